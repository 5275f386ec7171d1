"""What a search returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from studies.proofs.evaluation import Evaluation
from studies.study import problem_of
from tuner.search.options import Options


@dataclass(frozen=True)
class TrialRecord:
    """One finished trial. `value` is its objective, and present only if that was proved."""

    number: int
    source: str
    outcome: str
    guide: float
    value: float | None
    values: Mapping[str, float]
    broken: tuple[str, ...]
    measures: Mapping[str, float | None]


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
            "seed": self._options.seed,
        }

    def __repr__(self) -> str:
        lines = [f"before: {self.baseline!r}", f"after {self.trials} trials: {self.best!r}"]
        return "\n".join([*lines, *self.notes])


def records_of(tuning: Tuning) -> tuple[TrialRecord, ...]:
    return tuning._records


def options_of(tuning: Tuning) -> Options:
    return tuning._options


def edges_reached(tuning: Tuning) -> dict[str, str]:
    """The searched parameters that ended at the "low" or "high" end of their range."""
    space = problem_of(tuning.best.study).space
    ends = {name: span.edge(tuning.best.design[name]) for name, span in space.items()}
    return {name: end for name, end in ends.items() if end}


def before_and_after(result: Evaluation | Tuning) -> tuple[Evaluation | None, Evaluation]:
    return (result.baseline, result.best) if isinstance(result, Tuning) else (None, result)


def notes_on(result: Evaluation | Tuning) -> tuple[str, ...]:
    return (*result.best.notes, *result.notes) if isinstance(result, Tuning) else result.notes
