"""A proved time of arrival from far away (docs/theory.md, "Arrival").

One storage must serve every radius. It is found from a few radii, the anchors, whose rates are
searched for the shortest time. Each rung then gets the best rate that this storage allows it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from certify.certificate import Array, Flight, Ladder
from certify.flight.clip import Clip
from certify.flight.rungs import Falling, RungLmi, Stored, mixed, true_rung
from certify.rate.lmi import Storage
from certify.rate.system import Family
from certify.rounding import round_up
from certify.solving.sdp import Program, Solver, number, solve

Figures = Array | float
_STEP, _MOST_RUNGS = 1.07, 40
"""The ratio of one rung's radius to the next where the clip slows the flight, and their number."""
REACHABLE, FALLBACK = 1.01, 1.2
"""A radius must be this much over the final one to be reached; one that we choose is this much."""


def fall_time(outer: Figures, inner: Figures, rate: Figures, floor: Figures) -> Array:
    """How long a distance takes from one radius to the next. It is infinite at the floor."""
    with np.errstate(all="ignore"):
        time = np.log((outer**2 - floor**2) / (inner**2 - floor**2)) / (2 * rate)
    return np.where(floor < inner * (1 - 1e-9), time, np.inf)


@dataclass(frozen=True, eq=False)
class _Point:
    """A storage, with the rate and the final radius of each anchor under it."""

    stored: Stored
    kappa: float
    rates: Array
    floors: Array


@dataclass(frozen=True, eq=False)
class Climb:
    """`within` is the radius to reach. `rest` is about the least final radius, with its rate.

    The storage may reach up to `kappa` times as far as the start.
    """

    family: Family
    clip: Clip
    flight: Flight
    within: float
    rest: Falling | None
    solver: Solver
    kappa: float

    @property
    def _start(self) -> float:
        return self.flight.start * math.sqrt(self.flight.agents)

    @cached_property
    def _radii(self) -> Array:
        """The anchors, from the furthest inwards. Under pushes, the last is to settle with."""
        clip, floor = self.clip, self.rest.floor if self.rest else 0.0
        far, end = (
            self.kappa * max(self._start, floor),
            max(self.within, floor),
        )
        near = min(max(clip.knee, end), far)
        radii = [*np.geomspace(far, near, 1 + min(math.ceil(math.log(far / near, 30)), 3))]
        if self.rest or (not clip.direct and end < clip.free_radius < near):
            radii.append(min(max(end, clip.free_radius), 0.99 * radii[-1]))
        return np.array(radii)

    def _lmi(self, radius: float) -> RungLmi:
        return RungLmi(
            self.family,
            self.flight.pushes,
            self.clip.theta(radius),
            self.clip.slope(radius),
            self.clip.pull(radius),
        )

    @cached_property
    def _anchors(self) -> list[RungLmi]:
        return [*map(self._lmi, self._radii)]

    def _paces(self, radii: Array) -> Array:
        return np.array([*map(self.clip.pace, radii)])

    def _solve(self, rates: Array, prices: Array) -> _Point | None:
        """The storage at these rates with the least prices · (kappa², each floor²)."""
        s = Storage(self.family, 1 + sum(anchor.weight_count for anchor in self._anchors))
        kappa_squared, *left = s.spare
        strict, cost, owns = s.bounding_y(), prices[0] * kappa_squared, []
        for anchor, rate, price in zip(self._anchors, rates, prices[1:], strict=True):
            owns.append(own := [left.pop() for _ in range(anchor.weight_count)])
            strict += anchor.conditions(s, own, rate)
            cost = cost + price * anchor.floor_squared(own, rate)
        signs = s.at_rest(kappa_squared) + s.signs + s.spare
        if self.clip.level:
            signs.append(s.one - kappa_squared * (1.001 * self._start / self._radii[0]) ** 2)
        solution = solve(Program(-cost, s.with_margin(strict) + signs), self.solver)
        if solution is None or not 0.99 < number(kappa_squared, solution) < 1e8:
            return None
        stored, floors = Stored(s, solution), []
        for anchor, own, rate in zip(self._anchors, owns, rates, strict=True):
            if not (falling := anchor.falling(stored, [number(w, solution) for w in own], rate)):
                return None
            floors.append(falling.floor)
        kappa = math.sqrt(number(kappa_squared, solution)) * (1 + 1e-4)
        return _Point(stored, kappa, rates, np.array(floors))

    def _target(self, floor: float, spare: float) -> float:
        return self.within if REACHABLE * floor < self.within else spare * floor

    def _cost(self, point: _Point) -> float:
        """About the logarithm of the time, and much more as far as the radius is missed."""
        target = self._target(point.floors.min(), 1.05)
        radii = np.geomspace(max(point.kappa * self._start, 1.01 * target), target, 40)
        paces, own = self._paces(radii[:-1]), self._paces(self._radii)

        def between(values: Array) -> Array:
            return np.interp(-np.log(radii[:-1]), -np.log(self._radii), values)

        rates, floors = paces * between(point.rates / own), between(point.floors * own) / paces
        slowest = paces * point.rates[-1] / own[-1], point.floors[-1] * own[-1] / paces
        times = []
        for rate, floor in ((rates, floors), slowest):
            # A floor above a rung is no end here: the rung's own weights may yet lower it.
            share = floor / radii[1:]
            times.append(
                fall_time(radii[:-1], radii[1:], rate, share.clip(0, 0.95) * radii[1:])
                * np.maximum(share, 1) ** 4
            )
        return math.log(np.minimum(*times).sum()) + 4 * math.log(target)

    def _prices(self, point: _Point) -> Array:
        """The slopes of the cost. No floor is quite free, so that none is left needlessly high."""
        base, step = self._cost(point), 1 - 1e-4
        changes = [base - self._cost(replace(point, kappa=point.kappa * step))]
        for moved in np.eye(len(point.floors), dtype=bool):
            changes.append(
                base - self._cost(replace(point, floors=np.where(moved, step, 1) * point.floors))
            )
        sizes = np.append(point.kappa, np.maximum(point.floors, 1e-4 * self._radii))
        return np.asarray(np.clip(np.array(changes) / (1 - step), 0.01, 10) / sizes**2)

    @property
    def cost(self) -> float:
        return self._cost(self.best) if self.best else math.inf

    @property
    def is_tight(self) -> bool:
        """Whether the storage comes so near to the best rate and radius that no other would pay."""
        point, top = self.best, self.family.top_rate
        if point is None or (self.rest and point.floors.min() > 1.25 * self.rest.floor):
            return False
        return bool(
            (point.rates / self._paces(self._radii)).max() > 0.85 * top
            and point.kappa < 1.2 * self.clip.overshoot
        )

    @cached_property
    def best(self) -> _Point | None:
        """Search the share of its highest rate that the far anchor keeps, and the near ones."""
        top, paces = self.family.top_rate, self._paces(self._radii)
        scale = np.maximum((self.rest.floor if self.rest else 0.0) / paces, 0.1 * self._radii)
        first, found = (
            np.append(1.0, 1 / scale**2),
            list[tuple[float, _Point, tuple[float, float]]](),
        )

        def cost(far: float, near: float) -> float:
            shares = np.interp(-np.log(paces), [0.0, 1e-9 - math.log(paces[0])], [near, far])
            if self.rest:
                shares[-1] = min(near, self.rest.rate / top)
            prices = self._prices(found[0][1]) if found else first
            if not (point := self._solve(shares * paces * top, prices)):
                return 1e3 + far + near
            found.append((self._cost(point), point, (far, near)))
            value = found[-1][0]
            found.sort(key=lambda entry: entry[0])
            return value

        def search(along: tuple[bool, bool], low: float, high: float, steps: int) -> None:
            at = found[0][2]
            minimize_scalar(
                lambda x: cost(
                    *(x if moves else kept for moves, kept in zip(along, at, strict=True))
                ),
                bounds=(low, high),
                method="bounded",
                options={"xatol": 0.02, "maxiter": steps},
            )

        failed = 1.0
        for share in (0.85, 0.45, 0.15, 0.03):
            if cost(share, share) < 1e3:
                break
            failed = share
        else:
            return None
        search((True, True), share * 0.9, failed, 3)
        if paces[0] < 0.5 and found[0][2][0] < 0.75:
            search((True, False), found[0][2][0], 1.0, 2)
        return found[0][1]

    def _rung_radii(self, top: float, target: float) -> Array:
        knee, free = (min(max(r, target), top) for r in (self.clip.knee, self.clip.free_radius))
        # Where the rate no longer falls as fast as the radius grows, the steps can be longer.
        count = min(math.ceil(math.log(top / knee, _STEP) * 0.7), _MOST_RUNGS)
        slowed = top * (knee / top) ** (np.linspace(0, 1, count + 1) ** 1.3)
        settling = np.geomspace(free, target, 5 if self.rest else 2)
        anchors = self._radii[(self._radii > knee) & (self._radii < top)]
        radii = np.concatenate(
            [
                [top],
                slowed[1:-1],
                anchors,
                np.geomspace(knee, free, 2 if self.clip.direct else 8),
                settling[1:-1],
                [target],
            ]
        )
        return np.unique(radii)[::-1] if top > target else np.array([top, top])

    def _fallings(self, stored: Stored, radii: Array) -> list[tuple[RungLmi, Falling] | None]:
        """For each rung. Where they are close together, only every third is solved for."""
        lmis = [*map(self._lmi, radii[:-1])]

        def solved(k: int) -> tuple[RungLmi, Falling] | None:
            falling = lmis[k].fastest(stored, radii[k + 1], self.solver)
            return (lmis[k], falling) if falling else None

        found = [solved(0)]
        while (k := len(found)) < len(lmis):
            far = found[-1]
            if not (
                far
                and k + 2 < len(lmis)
                and radii[k + 2] > 0.55 * radii[k - 1]
                and lmis[k + 2].used == far[0].used
            ):
                found.append(solved(k))
                continue
            near = solved(k + 2)
            for lmi in lmis[k : k + 2]:
                own, rate = mixed(lmi, far, near or far)
                falling = lmi.falling(stored, own.tolist(), rate)
                found.append((lmi, falling) if falling else None)
            found.append(near)
        return found

    def ladder(self) -> Flight | None:
        """The flight with its arrival, not yet checked."""
        if not (point := self.best):
            return None
        target = self._target(point.floors.min(), FALLBACK)
        target = target if target == self.within else round_up(target, 2)
        radii = self._rung_radii(max(point.kappa * self._start, target), target)
        rungs, options = [], list[tuple[RungLmi, Falling]]()
        for outer, inner, own in zip(
            radii, radii[1:], self._fallings(point.stored, radii), strict=False
        ):
            options += [own] if own else []
            times = [float(fall_time(outer, inner, f.rate, f.floor)) for _, f in options]
            if not min(times, default=math.inf) < math.inf:
                return None
            lmi, falling = options[int(np.argmin(times))]
            rungs.append(true_rung(lmi, falling, outer, min(times) * (1 + 1e-6) + 1e-9))
        latency = max(loop.latency for loop in self.family.scaled.loops)
        time = round_up((sum(rung.duration for rung in rungs) + latency) * (1 + 1e-9), 4)
        return replace(
            self.flight, arrival=Ladder(*point.stored.true, (*rungs,), target), time=time
        )
