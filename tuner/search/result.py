"""What a search returns."""

from dataclasses import asdict, dataclass
from typing import Any

from studies.proofs.evaluation import Evaluation
from studies.study import problem_of
from tuner.search.options import Options
from tuner.search.records import TrialRecord
from tuner.search.starts import Agreement


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """`best` is the winner, or if no design qualifies the one that came nearest.

    `baseline` is the study's own design, and `trials` the number of finished trials.
    """

    best: Evaluation
    baseline: Evaluation
    notes: tuple[str, ...]
    _records: tuple[TrialRecord, ...]
    _options: Options
    _agreement: Agreement | None = None

    @property
    def trials(self) -> int:
        return len(self._records)

    def to_dict(self) -> dict[str, Any]:
        """The object that `tuner tune --json` prints."""
        return self.best.to_dict() | {
            "notes": [*self.best.notes, *self.notes],
            "objective": problem_of(self.best.study).objective,
            "at_range_edge": edges_reached(self),
            "baseline": self.baseline.to_dict(),
            "trials": self.trials,
            "local_searches": self._agreement and asdict(self._agreement),
            "seed": self._options.seed,
        }

    def __repr__(self) -> str:
        lines = [f"before: {self.baseline!r}", f"after {self.trials} trials: {self.best!r}"]
        return "\n".join([*lines, *evidence_for(self), *self.notes])


def records_of(tuning: Tuning) -> tuple[TrialRecord, ...]:
    return tuning._records


def options_of(tuning: Tuning) -> Options:
    return tuning._options


def agreement_of(tuning: Tuning) -> Agreement | None:
    return tuning._agreement


def evidence_for(result: Evaluation | Tuning) -> list[str]:
    """A sentence on how many starts agreed, if that is known."""
    return [str(result._agreement)] if isinstance(result, Tuning) and result._agreement else []


def edges_reached(tuning: Tuning) -> dict[str, str]:
    """The searched parameters that ended at the "low" or "high" end of their range."""
    space = problem_of(tuning.best.study).space
    ends = {name: span.edge(tuning.best.design[name]) for name, span in space.items()}
    return {name: end for name, end in ends.items() if end}


def before_and_after(result: Evaluation | Tuning) -> tuple[Evaluation | None, Evaluation]:
    return (result.baseline, result.best) if isinstance(result, Tuning) else (None, result)


def notes_on(result: Evaluation | Tuning) -> tuple[str, ...]:
    return (*result.best.notes, *result.notes) if isinstance(result, Tuning) else result.notes
