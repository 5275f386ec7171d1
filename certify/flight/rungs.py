"""The LMI of one rung: the rate's, with the clip's sectors and the pushes' gains added.

docs/theory.md, "Arrival", has the argument. A rung's own weights are those of the sectors that
apply to it, and then rate · gain for each push.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
from scipy.linalg import eigh

from certify.certificate import Array, Multiplier, Rung
from certify.rate.lmi import Storage
from certify.rate.system import Family, System
from certify.solving.sdp import Program, Solver, identity_times, number, solve, unknowns, value
from certify.uncertainties import Push


@dataclass(frozen=True, eq=False)
class Stored:
    """A storage that the solver has found."""

    storage: Storage
    solution: Array

    @cached_property
    def X(self) -> list[Array]:
        return [value(X, self.solution) for X in self.storage.X]

    @cached_property
    def weights(self) -> Array:
        return np.maximum(value(self.storage.weights, self.solution), 0.0)

    @property
    def true(self) -> tuple[Multiplier, Multiplier, tuple[Array, ...]]:
        return self.storage.solved(self.solution)


@dataclass(frozen=True, eq=False)
class Falling:
    """With its `own` weights, a rung's distance falls at `rate` towards `floor`."""

    own: Array
    rate: float
    floor: float


@dataclass(frozen=True, eq=False)
class RungLmi:
    """For a clip that passes the share `theta`, leaves the curvature `slope` and keeps `pull`."""

    family: Family
    pushes: Sequence[Push]
    theta: float = 1.0
    slope: float = 0.0
    pull: float = 0.0

    @property
    def used(self) -> list[bool]:
        """Which of the four sectors apply."""
        clipped = self.theta < 1
        return [True, clipped, clipped and self.slope > 0, clipped and self.slope == 0]

    @property
    def sectors(self) -> int:
        return sum(self.used)

    @property
    def weight_count(self) -> int:
        return self.sectors + len(self.pushes)

    def _forms(self, system: System) -> Array:
        w, spread, scaled = system.wiring, system.spread, self.family.scaled
        seen, u, sensed, cut = (M @ spread for M in (w.seen / scaled.width, w.u, w.sensed, w.cut))
        v, m, L = sensed - cut, scaled.field.m, scaled.field.L
        pulled = self.pull * w.y @ spread / scaled.width
        sectors = [
            (u - m * seen).T @ (L * seen - u),
            (v - self.theta * sensed).T @ cut,
            (v - self.slope * seen).T @ (L * seen - v),
            sensed.T @ (v - pulled) + pulled.T @ pulled / 4,
        ]
        halves = np.array(
            [*compress(sectors, self.used), *(-(p @ spread).T @ p @ spread for p in w.pushes)]
        )
        return np.asarray(halves + halves.mT)

    def _matrices(
        self, X: Sequence[Array], weights: Array, own: Array
    ) -> list[tuple[Array, Array]]:
        """For each mode, (M0, M1) such that the LMI at a rate is M0 + rate · M1 < 0."""
        found, speed = [], self.family.scaled.speed
        for one, still, moving in zip(X, *self.family.ends, strict=True):
            for at_zero, at_one in zip(still, moving, strict=True):
                base = at_zero.dissipation(one, weights)
                step = (at_one.dissipation(one, weights) - base) / speed
                base = base + np.tensordot(own, self._forms(at_zero), axes=1)
                cut = (at_zero.wiring.cut @ at_zero.spread).any(axis=0)
                kept = np.eye(cut.size)[~cut if self.theta == 1 else slice(None)]
                found.append((kept @ base @ kept.T, kept @ step @ kept.T))
        return found

    def conditions(self, s: Storage, own: Sequence[Array], rate: float) -> list[Array]:
        """Each must be positive definite."""
        found = self._matrices(s.X, s.weights, np.concatenate(own, axis=1)[..., 0])
        return [-(M0 + rate * M1) for M0, M1 in found]

    def floor_squared(self, own: Sequence[Array], rate: float) -> Array:
        scaled = self.family.scaled
        pushes = zip(own[self.sectors :], self.pushes, scaled.push_units, strict=True)
        parts = (weight * push.count * (push.size / unit) ** 2 for weight, push, unit in pushes)
        return np.asarray(sum(parts, 0 * own[0]) * scaled.speed / rate)

    def falling(self, stored: Stored, weights: Sequence[float], hoped: float) -> Falling | None:
        """The highest rate at which the LMI holds with these values, if it does near `hoped`.

        Those rates are an interval, so one of them gives its end.
        """
        own, top = np.maximum(weights, 0.0), self.family.top_rate
        matrices = self._matrices(stored.X, stored.weights, own)
        for rate in min(hoped, top) * np.array([1.0, 0.999, 0.99]):
            with suppress(np.linalg.LinAlgError):
                worst = max(eigh(M1, -M0 - rate * M1, eigvals_only=True)[-1] for M0, M1 in matrices)
                rate += 0.9 * min(1 / max(worst, 1e-300), top - rate)
                return Falling(own, float(rate), float(self.floor_squared([*own], rate)) ** 0.5)
        return None

    def fastest(self, stored: Stored, radius: float, solver: Solver) -> Falling | None:
        """The weights under which a given storage falls fastest at this radius."""
        one, (share, *own) = unknowns([1] * (1 + self.weight_count))
        top, weights = self.family.top_rate, np.concatenate(own, axis=1)[..., 0]
        found = self._matrices([one * X for X in stored.X], one[:, 0] * stored.weights, weights)
        strict = [-(M0 + top * share * M1[0]) for M0, M1 in found]
        definite = [
            F - identity_times(0.5 * stored.storage.margin_at(stored.solution) * one, F)
            for F in strict
        ]
        gain = share - self.floor_squared(own, top) / radius**2
        solution = solve(Program(gain, [*definite, *own, one - share]), solver)
        if solution is None or number(share, solution) <= 0:
            return None
        return self.falling(
            stored, [number(w, solution) for w in own], top * number(share, solution)
        )


def mixed(
    lmi: RungLmi, far: tuple[RungLmi, Falling], near: tuple[RungLmi, Falling]
) -> tuple[Array, float]:
    """Weights and a rate for a rung between two that are solved, with no solve of its own.

    The LMI is affine in the weights, so a mixture of the two holds as long as the mean of each
    figure of the clip, under its weights, is no bolder than this rung's.
    """
    (a, from_a), (b, from_b), share = far, near, 1.0
    figures = np.array([[one.theta, one.slope, one.pull] for one in (a, lmi, b)])[:, a.used[1:]]
    spare = from_a.own[1 : a.sectors] * (figures[1] - figures[0])
    short = from_b.own[1 : a.sectors] * (figures[2] - figures[1])
    for has, lacks in zip(spare, short, strict=True):
        share = min(share, has / (has + lacks)) if lacks > 0 else share
    return from_a.own + share * (from_b.own - from_a.own), from_a.rate + share * (
        from_b.rate - from_a.rate
    )


def true_rung(lmi: RungLmi, falling: Falling, radius: float, duration: float) -> Rung:
    """The rung in the user's own units."""
    scaled, (sectors, pushes) = lmi.family.scaled, np.split(falling.own, [lmi.sectors])
    weights = sectors @ np.eye(4)[lmi.used] * scaled.speed / scaled.width**2
    gains = pushes * scaled.speed / falling.rate / np.square(scaled.push_units)
    return Rung(
        float(radius),
        falling.rate,
        duration,
        float(lmi.theta),
        float(lmi.slope),
        float(lmi.pull),
        tuple(weights.tolist()),
        tuple(gains.tolist()),
    )
