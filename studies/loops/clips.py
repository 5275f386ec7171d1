"""Each kind of vehicle's clip, and the peaks that it guarantees. This needs no solver."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certify.certificate import Array, Peaks, Sampled
from certify.exact.arithmetic import Refuted
from certify.exact.peaks import peak_gains
from certify.rounding import round_down, round_up
from studies.errors import about
from studies.loops.assembly import Assembly, Built
from studies.loops.limits import LimitCheck
from studies.loops.sampled import sampled_model
from studies.setup.fleet import Kind
from vehicles.autopilots.protocol import Peak

CLIP = "max_gradient"
_SPARE = 1e-5
"""Bounds have this much to spare, so that they hold for matrices that are rounded differently."""


@dataclass(frozen=True, eq=False)
class Clipped:
    """One kind of vehicle, with its gradient loop open."""

    assembly: Assembly
    kind: Kind

    @property
    def _modes(self) -> list[Built]:
        return [built for built in self.assembly.built if built.kind is self.kind]

    @property
    def gust(self) -> float:
        plan = self.assembly.problem.flight
        return plan.table.gust if plan else 0.0

    @cached_property
    def _rules(self) -> list[tuple[str, Peak, float | None]]:
        """Each peak of each mode, and its limit there. Tilt and speed are bounded in any case."""
        clamps = [
            (c.key, Peak(c.signal, dict.fromkeys(filter(c.covers, built.axes), 1.0)), c.level)
            for built in self._modes
            for c in built.variant.autopilot.clamps(built.design)
            if any(map(c.covers, built.axes))
        ]
        limits = [
            (key, peak, built.variant.limits.get(key))
            for built in self._modes
            for key, peak in built.variant.autopilot.peak_limits.items()
            if key in built.variant.limits or key in ("max_tilt_deg", "max_speed")
        ]
        return [*limits, *clamps]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(key for key, _, _ in self._rules))

    @cached_property
    def model(self) -> Sampled:
        """Where modes weight a signal differently, the largest weight serves for all."""
        axes = {
            name: [
                [d if self.gust else replace(d, gust=None) for d in b.digital[name]]
                for b in self._modes
            ]
            for name in self._modes[0].digital
        }
        parts: dict[str, dict[str, tuple[str, float]]] = {key: {} for key in self.names}
        for key, peak, _ in self._rules:
            for axis in axes.keys() & peak.axes.keys():
                factor = max(peak.axes[axis], parts[key].get(axis, ("", 0.0))[1])
                parts[key][axis] = (peak.signal, factor)
        ordered = {
            key: {axis: own[axis] for axis in axes if axis in own} for key, own in parts.items()
        }
        summed = [key for key, peak, _ in self._rules if peak.summed]
        period = self.assembly.period(self.kind)
        with about("flight.range"):
            return sampled_model(axes, ordered, period or self._own_period(), bool(period), summed)

    def _own_period(self) -> float:
        """A loop with no computer in it is cut into steps that suit its speed."""
        poles = [
            np.linalg.eigvals(a.A) for b in self._modes for own in b.axes.values() for a in own
        ]
        return math.ldexp(
            1.0, -math.ceil(math.log2(8 * np.abs(np.concatenate(poles)).max() or 1.0))
        )

    @cached_property
    def gains(self) -> Array | None:
        """For each name, its peak per unit of clip and of gust; None if there is no bound."""
        try:
            return peak_gains(self.model) * (1 + _SPARE)
        except Refuted:
            return None

    def allowed(self, gains: Array, gust: float) -> Array:
        """For each limit, the largest clip at which these gains meet it."""
        rows = dict(zip(self.names, gains, strict=True))
        return np.array(
            [
                (peak.room(limit) - gust * rows[key][1]) / max(rows[key][0], 1e-300)
                for key, peak, limit in self._rules
                if limit is not None
            ]
        )

    @cached_property
    def level(self) -> float | None:
        """The clip that is given, or the largest that the limits allow.

        If no clip meets them, it is half of what would in still air, and they are reported broken.
        """
        if given := self._modes[0].design.get(CLIP):
            return given
        if self.gains is None:
            return None
        level = self.allowed(self.gains, self.gust).min()
        if level <= 0:
            calm = self.allowed(self.gains, 0.0)
            level = calm[calm > 0].min(initial=1e15) / 2
        return min(max(round_down(level * (1 - 3 * _SPARE), 5), 1e-15), 1e15)

    @cached_property
    def peaks(self) -> Peaks | None:
        if self.gains is None or not self.level:
            return None
        bounds = tuple(round_up(bound, 7) for bound in self.gains @ [self.level, self.gust])
        return Peaks(self.kind.name, self.model, self.level, self.gust, self.names, bounds)

    def checks(self, peaks: Peaks | None) -> Iterator[tuple[str, LimitCheck]]:
        bounds = dict(zip(peaks.names, peaks.bounds, strict=True)) if peaks else {}
        for index, key in enumerate(bounds):
            if peaks and not any(mode.signals[index].any() for mode in peaks.model.modes):
                bounds[key] = 0.0
        for key, peak, limit in self._rules:
            if limit is not None:
                slack = (peak.room(limit) - bounds.get(key, math.inf)) / (
                    peak.scale or limit or 1.0
                )
                value = peak.value(bounds[key]) if peaks else None
                yield key, LimitCheck(value, limit, slack >= 0, slack, self.kind.name, bool(peaks))


def clipped_kinds(assembly: Assembly) -> list[Clipped]:
    plan = assembly.problem.flight
    return [Clipped(assembly, kind) for kind in assembly.problem.kinds if plan and plan.table.range]


def worst_checks(checks: Iterator[tuple[str, LimitCheck]]) -> Mapping[str, LimitCheck]:
    worst: dict[str, LimitCheck] = {}
    for key, check in checks:
        if key not in worst or check.slack < worst[key].slack:
            worst[key] = check
    return worst
