"""Loops that the user brings already closed: a tracker, or the whole way from the gradient."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from vehicles.autopilots.protocol import MOTION_LIMITS, Assumption, Autopilot, Gain, Values
from vehicles.autopilots.riccati import Riccati
from vehicles.tracking import Axis, Tracker


@dataclass(frozen=True, eq=False)
class GivenTracker(Autopilot):
    """A point mass is the tracker with no states."""

    tracker: Tracker

    def trackers(self, design: Values, riccati: Riccati) -> dict[str, list[Tracker]]:
        return {"axis": [self.tracker]}


@dataclass(frozen=True, eq=False)
class GivenLoop(Autopilot):
    """It has no pre-filter, and so nothing to design or to export."""

    loop: Axis

    GAINS: ClassVar[Mapping[str, Gain]] = {}

    @property
    def limit_keys(self) -> tuple[str, ...]:
        return MOTION_LIMITS

    def axes(self, design: Values, riccati: Riccati) -> dict[str, list[Axis]]:
        return {"axis": [self.loop]}

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("The loop is the linear model given.", shared=True)

    def export(self, design: Values, period: float, riccati: Riccati) -> dict[str, Any]:
        return {}
