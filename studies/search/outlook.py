"""A smooth estimate of how a design will do in flight, or as a flock. It only steers the search.

A proof of a flight takes seconds, so the search climbs this estimate and proves only its summits.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from certify.certificate import Array
from certify.flight.outlook import Outlook, peak_estimates
from studies.loops.clips import CLIP, Clipped, clipped_kinds
from studies.loops.measurements import Measurements
from studies.setup.problem import Problem

BANDS, PER_BAND = 12, 8
MISSED = 4
"""A radius that is missed by some share counts as a time that is longer by this many times it."""


def is_steered(problem: Problem) -> bool:
    """Whether the search needs this estimate. Otherwise the rate's own serves."""
    plan, objective = problem.flight, problem.objective
    if objective in ("rate", "settling-time", "lipschitz"):
        return bool(plan and (plan.table.range or problem.tables.limits.max_final_radius))
    return True


@dataclass(frozen=True)
class Corrections:
    """Proved figures over their estimates, at a design nearby."""

    peaks: dict[str, Array] = field(default_factory=dict)
    radius: float = 1.1


@dataclass(frozen=True, eq=False)
class Prospect:
    """One design. Its `pace` is the rate, or for a flock the descent."""

    measured: Measurements
    corrections: Corrections = field(default_factory=Corrections)

    @cached_property
    def clipped(self) -> list[tuple[Clipped, Array]]:
        """Each kind with the estimated gains of its peaks."""
        return [(one, peak_estimates(one.model)) for one in clipped_kinds(self.measured.assembly)]

    @cached_property
    def allowed(self) -> list[Array]:
        """For each kind, the largest clip that each limit allows."""
        scales = self.corrections.peaks
        return [
            one.allowed(gains * scales.get(one.kind.name, 1.0), one.gust)
            for one, gains in self.clipped
        ]

    def level(self, free: float = math.inf) -> float | None:
        """The lowest clip, where one that the study does not give is at most `free`."""
        levels = (
            one.kind.design.get(CLIP) or (free if free < math.inf else max(allowed.min(), 1e-9))
            for (one, _), allowed in zip(self.clipped, self.allowed, strict=True)
        )
        return min(levels, default=None)

    def clip_slacks(self, free: float) -> Array:
        parts = (
            np.arcsinh(allowed / (one.kind.design.get(CLIP) or free) - 1)
            for (one, _), allowed in zip(self.clipped, self.allowed, strict=True)
        )
        return np.concatenate([np.ones(1), *parts])

    @cached_property
    def _outlook(self) -> Outlook:
        a = self.measured.assembly
        flight = a.flight(None)
        assert a.field and flight
        return Outlook(a.loops, a.field, flight)

    @property
    def _descends(self) -> bool:
        return self.measured.assembly.problem.objective == "descent"

    def frequencies(self) -> Array:
        sizes = np.concatenate([abs(r.poles).ravel() for r in self.measured.responses()])
        slowest = max(float(sizes.min()), 1e-12)
        return np.geomspace(slowest / 20, min(float(sizes.max()), 3e3 * slowest), BANDS * PER_BAND)

    def conditions(self, pace: float, omega: Array) -> Array:
        """All are positive where a proof of this pace is to be expected."""
        if self._descends:
            problem = self.measured.assembly.descent_problem
            assert problem
            margins = np.arcsinh(problem.estimates(omega) / pace - 1)
            trackers = (a.tracker for axes in self.measured.assembly.axes.values() for a in axes)
            decays = np.array(
                [-np.linalg.eigvals(t.A).real.max(initial=-1.0) for t in trackers if t]
            )
        else:
            margins = self._outlook.margins(pace, omega)
            decays = (
                np.concatenate([-r.poles.real.max(axis=1)[::2] for r in self.measured.responses()])
                / pace
                - 1
            )
        return np.concatenate([margins.reshape(-1, PER_BAND).min(axis=1), np.arcsinh(decays)])

    def pace(self, omega: Array) -> float:
        """About the highest that the conditions allow; 0 if they allow none."""
        if self._descends:
            problem = self.measured.assembly.descent_problem
            return max(float(problem.estimates(omega).min()), 0.0) if problem else 0.0
        low, high = 0.0, self.measured.decay
        for share in (0.9, 0.5, 0.5, 0.5, 0.5, 0.5) if high > 0 else ():
            pace = low + share * (high - low)
            low, high = (pace, high) if self.conditions(pace, omega).min() > 0 else (low, pace)
        return low

    def radius(self, pace: float) -> float:
        return self.corrections.radius * self._outlook.radius(pace)

    def cost(self, pace: float, level: float | None, omega: Array) -> tuple[float, Array]:
        """Minus the logarithm of the merit; and the slack in what the pushes must leave."""
        problem = self.measured.assembly.problem
        if self._descends or not (plan := problem.flight):
            return -math.log(pace), np.ones(1)
        radius, slacks, time, target = self.radius(pace), [1.0], 1.0, 1.0
        if limit := problem.tables.limits.max_final_radius:
            slacks.append(math.log(0.99 * limit / radius))
        if plan.within:
            target = max(plan.within, 1.15 * radius)
            time, free = self._outlook.arrival(pace, level, radius, target, omega)
            slacks.append(math.asinh(free - 0.1))
        costs = {
            "arrival-time": time * (target / (plan.within or 1.0)) ** MISSED,
            "final-radius": radius,
        }
        return math.log(costs.get(problem.objective, 1 / pace)), np.array(slacks)

    def estimate(self) -> tuple[float, float]:
        """The merit, and by how much the design seems to break what must hold."""
        omega, level = self.frequencies(), self.level()
        if (pace := self.pace(omega)) <= 0:
            return 0.0, 0.0
        cost, slacks = self.cost(pace, level, omega)
        given = self.clip_slacks(1e-9)
        return math.exp(-cost), -float(np.minimum(np.append(slacks, given) + 0.05, 0.0).sum())
