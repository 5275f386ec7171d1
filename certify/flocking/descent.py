"""A speed for a flock: the bound ∫|v|² dt <= (f(start) - f_min) / sigma.

docs/theory.md, "A speed for flocks", has the argument. The centre z = q + p / kd moves at exactly
-k v, with k = kp / kd, so f(z) falls unless the gradient in use is far from that at z.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from certify.certificate import Array, Descent, Loop, Mode, Path
from certify.channels.wiring import weight_places, wire
from certify.exact.arithmetic import Refuted
from certify.exact.descent import check_descent
from certify.loops.scaling import balance, row_weights
from certify.rounding import round_down
from certify.solving.sdp import (
    Program,
    Solver,
    identity_times,
    number,
    solve,
    trace,
    unknowns,
    value,
)


@dataclass(frozen=True, eq=False)
class _Open:
    """Rows over the states but q, then v, the gradient's miss ∇f(seen) - ∇f(z), and the channels'.

    `pairs` are (w, bound) for the miss and then for each constraint, whose forms are in `forms`.
    """

    k: float
    slope: Array
    v: Array
    sensed: Array
    pairs: list[tuple[Array, Array]]
    forms: list[Array]

    def response(self, omega: Array) -> np.ndarray:
        """From the inputs to all variables."""
        n, count = self.slope.shape
        s = 1j * omega[:, None, None] * np.eye(n)
        states = np.linalg.solve(s - self.slope[:, :n], self.slope[None, :, n:] + 0j)
        return np.asarray(np.eye(count, n) @ states + np.eye(count)[:, n:])


def _opened(loop: Loop, mode: Mode, path: Path, kp: float, kd: float, lipschitz: float) -> _Open:
    w, (n, d) = wire(loop, mode, path, clipped=True), mode.B.shape
    q, states = np.arange(n - 2 * d, n - d), len(w.state)
    # The variable that was the cut becomes v.
    change = np.eye(w.u.shape[1]) + w.cut.T @ (w.sensed - 2 * w.cut)
    change = np.delete(change, q, axis=1)
    apart = lipschitz * (w.seen - w.state[q] - w.state[q + d] / kd)
    pairs = [(w.u, apart), *((c.w, c.bound) for c in w.constraints)]
    forms = [apart.T @ apart - w.u.T @ w.u, *(c.form(0.0, 0.0) for c in w.constraints)]
    return _Open(
        kp / kd,
        w.slope[np.delete(np.arange(states), q)] @ change,
        (w.sensed - w.cut) @ change,
        w.sensed @ change,
        [(a @ change, b @ change) for a, b in pairs],
        [change.T @ form @ change for form in forms],
    )


@dataclass(frozen=True, eq=False)
class DescentProblem:
    """Each loop rests at its pre-filter's q, and has its (kp, kd) in `gains`."""

    loops: Sequence[Loop]
    gains: Sequence[tuple[float, float]]
    path: Path
    lipschitz: float
    solver: Solver

    @cached_property
    def _open(self) -> list[list[_Open]]:
        return [
            [_opened(loop, mode, self.path, kp, kd, self.lipschitz) for mode in loop.modes]
            for loop, (kp, kd) in zip(self.loops, self.gains, strict=True)
        ]

    def frequencies(self) -> Array:
        poles = np.concatenate(
            [np.linalg.eigvals(o.slope[:, : len(o.slope)]) for modes in self._open for o in modes]
        )
        return np.geomspace(np.abs(poles).min() / 30, np.abs(poles).max() * 3, 240)

    def estimates(self, omega: Array) -> Array:
        """About the sigma that each mode allows at each frequency. Not a proof."""
        rows = []
        for o in (o for modes in self._open for o in modes):
            response = o.response(omega)
            n = len(o.slope)

            def gain(out: Array, into: Array, G: np.ndarray = response, n: int = n) -> Array:
                return np.asarray(np.linalg.norm(out @ G @ into[:, n:].T, axis=(1, 2)))

            (_, apart), *others = o.pairs
            miss = gain(apart, o.v) / np.sqrt(len(o.v))
            for w, bound in {w.tobytes(): (w, bound) for w, bound in reversed(others)}.values():
                miss += gain(bound, o.v) * (gain(apart, w) + gain(o.sensed, w)) / len(o.v)
            rows.append(o.k * (1 - miss))
        return np.array(rows)

    def _units(self, omega: Array) -> list[float]:
        """For each weight, the size of its input at which it is as strongly driven as heard."""
        found: dict[int, list[float]] = {}
        for modes, places in zip(self._open, weight_places(self.loops, self.path), strict=True):
            for o in modes:
                G, n, heard = o.response(omega), len(o.slope), np.vstack([o.pairs[0][1], o.sensed])
                for place, (w, bound) in zip(places, o.pairs[1:], strict=True):
                    sizes = abs(bound @ G @ o.v[:, n:].T).max(), abs(heard @ G @ w[:, n:].T).max()
                    found.setdefault(place, []).append(
                        np.sqrt((sizes[0] + 1e-30) / (sizes[1] + 1e-30))
                    )
        return [1.0, *(float(np.exp(np.mean(np.log(found[k])))) for k in sorted(found))]

    def prove(self) -> Descent | None:
        """A proof that passed the exact check, or None."""
        opened = [o for modes in self._open for o in modes]
        if any(np.linalg.eigvals(o.slope[:, : len(o.slope)]).real.max() >= 0 for o in opened):
            return None
        units, k = self._units(self.frequencies()[::12]), min(o.k for o in opened)
        sizes = [len(modes[0].slope) for modes in self._open]
        one, fresh = unknowns([*sizes, *[1] * (1 + len(units))])
        matrices, (sigma, *weights) = fresh[: len(sizes)], fresh[len(sizes) :]
        strict, backs = list(matrices), []
        places = [[0, *(1 + k for k in own)] for own in weight_places(self.loops, self.path)]
        for modes, X, own, n in zip(self._open, matrices, places, sizes, strict=True):
            inputs = np.ones(modes[0].slope.shape[1])
            for place, (w, _) in zip(own, modes[0].pairs, strict=True):
                inputs[w.any(axis=0)] = units[place]
            heard = [
                np.vstack([b / units[i] for i, (_, b) in zip(own, o.pairs, strict=True)])
                for o in modes
            ]
            frame = balance(
                [
                    Mode(o.slope[:, :n], (o.slope * inputs)[:, n:], C[:, :n])
                    for o, C in zip(modes, heard, strict=True)
                ]
            )
            backs.append(frame.inverse)
            for o in modes:
                rows = row_weights(frame.inverse @ o.slope[:, :n] @ frame.T)
                change = block_diag(frame.T @ rows, np.diag(inputs[n:]))
                half = (frame.inverse @ np.eye(n, len(change))).T @ X @ frame.inverse @ o.slope
                half += one * (o.k / k * o.v.T @ (o.sensed - o.v)) + sigma * (o.v.T @ o.v)
                half += sum(
                    weights[i] * form / units[i] ** 2 for i, form in zip(own, o.forms, strict=True)
                )
                strict.append(-change.T @ (half + half.mT) @ change)
        for slack in (1e-7, 1e-5):
            margin = slack * (one + sum(trace(X) / X.shape[-1] for X in matrices))
            definite = [F - identity_times(margin, F) for F in strict]
            solution = solve(Program(sigma, definite + weights), self.solver)
            if solution is None or number(sigma, solution) <= 0:
                return None
            found = [
                k * back.T @ value(X, solution) @ back
                for back, X in zip(backs, matrices, strict=True)
            ]
            descent = Descent(
                round_down(k * number(sigma, solution) * (1 - 1e-5)),
                self.lipschitz,
                (*self.loops,),
                (*self.gains,),
                tuple(
                    k * max(number(w, solution), 0.0) / unit**2
                    for w, unit in zip(weights, units, strict=True)
                ),
                tuple((X + X.T) / 2 for X in found),
            )
            try:
                check_descent(descent, self.path)
                return descent
            except Refuted:
                continue
        return None
