"""What the frequency response says of a rate: a cheap necessary condition for the LMI.

On the line s = -alpha + jω, the LMI implies Re[M(ω) z(ω)] > 0, where M is the multiplier and
z = (1 - L G) / (1 - m G). That is linear in the multiplier's weights. It picks poles, predicts the
rate and rules out designs that cannot win. It proves nothing.
"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import geometric_mean

import numpy as np

from certify.certificate import Array, FieldClass, Loop
from certify.loops.equilibrium import closed_poles
from certify.rate.multipliers import Basis, thinned
from certify.solving.bisection import vanishing_point
from certify.solving.cuts import weights_for, widest


class Phases:
    """The phase of z for each mode of each one-axis loop, from its poles at m and at L."""

    def __init__(self, loops: Sequence[Loop], field: FieldClass, per_decade: int = 80) -> None:
        self.per_decade = per_decade
        # The noise may turn the gradient by any angle at any frequency; a few angles are tried.
        errors = 1 + field.noise * np.exp(2j * np.pi * np.arange(8) / 8) if field.noise else [1.0]
        self.poles = [
            closed_poles(mode, [field.m * error, field.L * error])
            for loop in loops
            for mode in loop.modes
            for error in errors
            if len(mode.C) == 1
        ]

    def decay(self) -> float:
        """The condition has a meaning only for rates below this."""
        return min((-float(poles.real.max()) for poles in self.poles), default=np.inf)

    def frequencies(self, rate: float) -> list[Array]:
        """For each response a grid, denser where a pole lies close to the line."""
        grids: list[Array] = []
        for poles in self.poles:
            shifted = poles.ravel() + rate
            low, high = abs(poles).min() / 30, abs(poles).max() * 30
            parts: list[Array] = [
                np.zeros(1),
                _spread(low, high, 2 + int(self.per_decade * np.log10(high / low))),
            ]
            for pole in shifted[(shifted.imag > 0) & (-shifted.real < 0.2 * shifted.imag)]:
                steps = _spread(abs(pole.real) / 2 + 1e-9 * pole.imag, 0.3 * pole.imag, 16)
                parts += [pole.imag - steps, pole.imag + steps]
            grids.append(np.sort(np.concatenate(parts)))
        return grids

    def conditions(self, basis: Basis, rate: float, grids: list[Array]) -> Array:
        """Rows r with r · w > 0 for the weights w of each multiplier that proves `rate`.

        They vary smoothly with the loop and the rate, even as a pole crosses the line.
        """
        phases = []
        for (at_m, at_L), omega in zip(self.poles, grids, strict=True):
            s = 1j * omega - rate
            z = np.prod((s - at_L[:, None]) / (s - at_m[:, None]), axis=0)
            phases.append(z / (1 + abs(z) ** 2))
        M = _responses(basis, rate, np.concatenate(grids))
        return np.asarray((M * np.concatenate(phases)).real.T)

    def bound(self, basis: Basis, ceiling: float, tolerance: float) -> float:
        """About the highest rate that the basis could prove."""
        # The poles here are rounded differently from the ceiling's, which must not count.
        decay = self.decay()
        top = ceiling if decay > ceiling * (1 - 1e-5) else decay
        if top <= 0 or not self.poles:
            return max(top, 0.0)
        nearly = top * (1 - min(tolerance, 1e-4) / 4)
        dense = self.frequencies(nearly)
        grids = [np.append(omega[:-1:4], omega[-1]) for omega in dense]
        if all(widest(self.conditions(basis, nearly, each)) for each in (grids, dense)):
            return top

        def margin(rate: float) -> float | None:
            """Each success makes the grids finer where the condition is tight."""
            rows = self.conditions(basis, rate, grids)
            if not (found := widest(rows)):
                return None
            slack, start = rows @ found[1] / np.linalg.norm(rows, axis=1), 0
            for index, omega in enumerate(grids):
                grids[index] = _finer(omega, slack[start : start + len(omega)])
                start += len(omega)
            return found[0]

        return vanishing_point(margin, top, tolerance)

    def thinned(self, basis: Basis, rate: float) -> Basis | None:
        """A small part of the basis that still allows the rate."""
        if not self.poles:
            return replace(basis, chains=())
        rows = self.conditions(basis, rate, self.frequencies(rate))
        fixed = list(range(1 + 2 * basis.popov))

        def use(taps: list[int]) -> Array | None:
            weights = weights_for(rows[:, fixed + [len(fixed) + tap for tap in taps]])
            return None if weights is None else weights[len(fixed) :]

        return thinned(basis, use)


def _spread(low: float, high: float, count: int) -> Array:
    return np.asarray(low * (high / low) ** (np.arange(count) / (count - 1)))


def _finer(omega: Array, slack: Array) -> Array:
    """With points added on both sides of the lowest dips in the slack."""
    dips = np.flatnonzero((slack[1:-1] <= slack[:-2]) & (slack[1:-1] < slack[2:])) + 1
    dips = dips[slack[dips].argsort()[:8], None]
    steps = omega[dips + np.array([-1, -1, 1, 1])] - omega[dips]
    return np.sort(np.append(omega, omega[dips] + steps * [0.5, 0.2, 0.2, 0.5]))


def _responses(basis: Basis, rate: float, omega: Array) -> np.ndarray:
    """M(ω) for each generator of the cone of multipliers: 1, Popov terms, and 1 - kernel."""
    s = rate + 1j * omega
    speed = geometric_mean([-c.pole for c in basis.chains]) if basis.chains else rate
    taps = [(c.pole, c.side == "causal", k + 1) for c in basis.chains for k in range(c.order)]
    poles, causal, orders = np.array(taps).reshape(-1, 3).T[..., None]
    lags = powers = poles / (poles - rate - 1j * (2 * causal - 1) * omega)
    for k in range(1, int(orders.max(initial=0))):
        powers = np.where(orders > k, powers * lags, powers)
    fixed = [np.ones_like(s), *([s / speed, s.conj() / speed] if basis.popov else [])]
    M = np.vstack([*fixed, (1 - powers) * (1 - poles / speed / orders)])
    return np.asarray(M / np.sqrt((M.real**2 + M.imag**2).max(axis=0)))
