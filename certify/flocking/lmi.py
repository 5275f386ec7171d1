"""The flocking LMI Z ⪯ 0, for the storage ξ'Xξ + 2 f(q) on ξ = (e, q - y*, p / kp).

d1 = ∇f(q) and d2 = ∇f(q) - ∇f(y). Unless f is known to pull towards y*, the rows of q and d1 in Z
must vanish, which fixes X = diag(Q, 0, kp I) and leaves a strict LMI in (e, p, d2): the reduced
form. Otherwise the whole of Z can be negative definite: the full form.

This is the LMI of the paper's Theorem 11 ("Analysis for Problem 2"); see "Flocking" in theory.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from certify.certificate import Array, Flock, Follower, FollowerMode, Mode
from certify.loops.scaling import balance, row_weights
from certify.solving.sdp import number, unknowns, value


@dataclass(frozen=True)
class _Units:
    """`signals` maps the solver's variables to (e, q, p / kp, d1, d2); `back` maps ξ to its own."""

    signals: Array
    back: Array
    force: float


def _units(follower: Follower, slope: float, full: bool) -> _Units:
    first, d = follower.modes[0], follower.dimensions
    force = np.sqrt(first.kd / follower.kp)
    v, q = force / first.kd, force / slope
    to_e = from_e = np.zeros((0, 0))
    if len(first.A):
        frame = balance(
            [
                Mode(m.A, m.B * follower.kp * v if m.B.any() else m.C.T, m.C / q)
                for m in follower.modes
            ]
        )
        to_e, from_e = frame.T @ row_weights(frame.inverse @ first.A @ frame.T), frame.inverse
    axis = np.eye(d)
    spare = axis if full else axis[:, :0]
    signals = block_diag(to_e, q * spare, v * axis, force * spare, force * axis)
    back = block_diag(from_e, np.sqrt(slope) * axis, np.sqrt(follower.kp) * axis)
    return _Units(signals, back, float(force))


class FlockLmi:
    """Each of `strict` must be positive definite, and each of `signs` non-negative.

    With `free_damping` (reduced form only), every kd is multiplied by the unknown `spare[0]`.
    """

    def __init__(
        self,
        followers: Sequence[Follower],
        M10: Array,
        M20: Array,
        *,
        full: bool,
        free_damping: bool = False,
    ) -> None:
        self.followers, self.M10, self.M20, self.full = tuple(followers), M10, M20, full
        slope = max(np.sqrt(abs(M20[0, 0] / M20[1, 1])), abs(M20[0, 1] / M20[1, 1])) or 1.0
        self.units = [_units(follower, slope, full) for follower in followers]
        sizes = [len(f.modes[0].A) + 2 * f.dimensions * full for f in followers]
        self.one, fresh = unknowns([*sizes, 1, 1, *[1] * (3 if full else 1)])
        self.free, self.spare = fresh[: len(sizes)], fresh[len(sizes) : len(sizes) + 2]
        self.signs = fresh[len(sizes) + 2 :]

        step = np.diag([1 / slope, 1.0]) * np.exp(np.mean([np.log(u.force) for u in self.units]))
        scaled = self.signs if full else [0 * self.one, self.signs[0], 0 * self.one]
        self.weights = [
            weight / (abs(step @ M @ step).max() or 1.0)
            for weight, M in zip(scaled, (M10, M20, M20), strict=True)
        ]
        self.strict = [X for X in self.free if X.shape[-1]]
        for follower, units, X in zip(followers, self.units, self.free, strict=True):
            for mode in follower.modes:
                damping = self.spare[0] if free_damping else self.one
                self.strict.append(-self._Z(follower, mode, units, X, damping))

    def _storage(self, follower: Follower, free: Array) -> Array:
        if self.full:
            return free
        n, d = free.shape[-1], follower.dimensions
        e, _, v = np.split(np.eye(n + 2 * d), [n, n + d])
        return np.asarray(e.T @ free @ e + self.one * (v.T @ v))

    def _Z(
        self, follower: Follower, mode: FollowerMode, units: _Units, free: Array, damping: Array
    ) -> Array:
        n, d = len(mode.A), follower.dimensions
        e, q, v, d1, d2 = np.split(units.signals, n + d * np.arange(4))
        p = follower.kp * v
        state = units.back @ np.vstack([e, q, v])
        slope = units.back @ np.vstack([mode.A @ e + mode.B @ p, p, d2 - d1 - mode.kd * v])
        half = state.T @ self._storage(follower, free) @ slope + self.one * (d1.T @ p)
        half -= (damping - self.one) * mode.kd * (p.T @ v)
        Z = half + half.mT
        pairs = [(self.M10, q, d1), (self.M20, -mode.C @ e, d2), (self.M20, q, d1)]
        for weight, (M, step, force) in zip(self.weights, pairs, strict=True):
            both = np.vstack([step, force])
            Z += weight * (both.T @ np.kron(M, np.eye(d)) @ both)
        return np.asarray(Z)

    def bounds_error(self, weight: Array) -> list[Array]:
        """Expressions that are ⪰ 0 if the storage is at least weight · |y - q|²."""
        bounds = []
        for follower, units, X in zip(self.followers, self.units, self.free, strict=True):
            n = len(follower.modes[0].A)
            to_e = np.linalg.inv(units.back)[:n, : X.shape[-1]]
            bounds += [X - weight * (to_e.T @ m.C.T @ m.C @ to_e) for m in follower.modes if n]
        return bounds

    def flock(self, solution: Array) -> Flock:
        matrices = []
        for follower, units, free in zip(self.followers, self.units, self.free, strict=True):
            X = units.back.T @ value(self._storage(follower, free), solution) @ units.back
            if not self.full:
                d = follower.dimensions
                X[-d:, -d:] = follower.kp * np.eye(d)
            matrices.append((X + X.T) / 2)
        first, second, third = (max(number(weight, solution), 0.0) for weight in self.weights)
        weights = (first, second, third)
        return Flock(self.M10, self.M20, self.followers, weights, tuple(matrices), None)


def with_damping(followers: Sequence[Follower], kd: float) -> tuple[Follower, ...]:
    return tuple(
        replace(f, modes=tuple(replace(mode, kd=kd) for mode in f.modes)) for f in followers
    )
