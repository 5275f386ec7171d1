"""What is kept of each trial."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class TrialRecord:
    """One finished trial. `value` is its objective, and present only if that was proved.

    `foothold` is the number of the trial from which a local search led to this one, or its own
    number if the search began at a design that is no trial.
    """

    number: int
    source: str
    outcome: str
    guide: float
    value: float | None
    values: Mapping[str, float]
    broken: tuple[str, ...]
    measures: Mapping[str, float | None]
    foothold: int | None = None
