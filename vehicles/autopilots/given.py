"""Loops that the user brings already closed: a tracker, or the whole way from the gradient."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from vehicles.autopilots.protocol import MOTION_LIMITS, Assumption, Autopilot, Gain, Values
from vehicles.autopilots.riccati import Riccati
from vehicles.tracking import Array, Axis, Tracker


@dataclass(frozen=True, eq=False)
class GivenTracker(Autopilot):
    """A point mass is the tracker with no states."""

    tracker: Tracker

    def trackers(self, design: Values, riccati: Riccati) -> dict[str, list[Tracker]]:
        return {"axis": [self.tracker]}

    @cached_property
    def start(self) -> Array | None:
        """The q that holds the vehicle at rest at y = I, unless that is I as well."""
        t, (n, d) = self.tracker, self.tracker.Bq.shape
        if not n:
            return None
        system, wanted = np.block([[t.A, t.Bq], [t.C, np.zeros((d, d))]]), np.eye(n + d)[:, n:]
        try:
            q = np.linalg.solve(system, wanted)[n:]
        except np.linalg.LinAlgError:
            q = np.linalg.lstsq(system, wanted, rcond=None)[0][n:]
        return None if abs(q - np.eye(d)).max() < 1e-11 else q

    def assumptions(self) -> Iterator[Assumption]:
        yield from super().assumptions()
        if self.start is not None:
            factor = f"{self.start.item():.12g}" if self.start.size == 1 else "prefilter.start"
            yield Assumption(
                "The tracker's steady gain is not 1, so a start at rest has q = "
                f"{factor} times the position. The envelope does not hold from q = position.",
                prominent=True,
            )

    def export(self, design: Values, period: float, riccati: Riccati) -> dict[str, Any]:
        entry = super().export(design, period, riccati)
        if self.start is not None:
            law = entry["prefilter"]["law"].replace("q = position", "q = start · position")
            start = np.kron(np.eye(self.dimensions // len(self.start)), self.start)
            entry["prefilter"] |= {"law": law, "start": start.tolist()}
        return entry


@dataclass(frozen=True, eq=False)
class GivenLoop(Autopilot):
    """It has no pre-filter, and so nothing to design or to export.

    A `realised` loop came as a transfer function, so its states are our choice.
    """

    loop: Axis
    realised: bool = False
    switches: bool = False

    GAINS: ClassVar[Mapping[str, Gain]] = {}

    @property
    def limit_keys(self) -> tuple[str, ...]:
        return MOTION_LIMITS

    @property
    def states(self) -> dict[str, str]:
        return {"model": "a transfer function" if self.realised else "a whole loop as A, B and C"}

    def after(self, first: Autopilot) -> Autopilot:
        super().after(first)
        return replace(self, switches=True)

    def axes(self, design: Values, riccati: Riccati) -> dict[str, list[Axis]]:
        return {"axis": [self.loop]}

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("The loop is the linear model given.", shared=True)
        if self.realised and self.switches:
            yield Assumption(
                "A transfer function has no states of its own, so the switching that is proved is "
                "that of its observer form. Give A, B and C to say which states do not jump.",
                prominent=True,
                shared=True,
            )

    def export(self, design: Values, period: float, riccati: Riccati) -> dict[str, Any]:
        return {}
