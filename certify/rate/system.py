"""A wired mode with its multipliers' filters: all that the rate LMI needs, as plain matrices.

With p = u - m y and q = L y - u, and V = ξ'Xξ on the states, the LMI asks for

    V' + 2 α V + Σ weight · form < 0,

where the forms are p·q, then p·q less each Zames-Falb kernel's term, the Popov terms, and the
channels' constraints. This is the α-IQC theorem of Datar, Hespe and Werner; docs/theory.md, "The
rate", has the argument.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certify.certificate import Array, Kernel, Multiplier
from certify.channels.wiring import Wiring
from certify.loops.scaling import extended
from certify.rate.multipliers import Basis
from certify.rate.units import ScaledLoops


@dataclass(frozen=True, eq=False)
class System:
    """Rows over the variables, of which the states come first. `rate` is in the solver's units.

    `forms` has a symmetric matrix for each weight. A wiring's rows, times `spread`, are rows here.
    """

    state: Array
    slope: Array
    forms: Array
    rate: float
    wiring: Wiring
    spread: Array

    def dissipation(self, X: Array, weights: Array) -> Array:
        """The LMI's matrix. X and the weights may have a leading axis, as unknowns do."""
        half = self.state.T @ X @ (self.slope + self.rate * self.state)
        return np.asarray(half + half.mT + np.tensordot(weights, self.forms, axes=1))


@dataclass(frozen=True, eq=False)
class Family:
    """The systems of all loops and modes, for one basis. With `clip`, that has a basis too.

    `top_rate` is the highest rate at which they are used. It fixes the filters' units.
    """

    scaled: ScaledLoops
    basis: Basis
    top_rate: float
    clip: Basis | None = None

    @property
    def weight_count(self) -> int:
        own = 1 + self.basis.order + 2 * self.basis.popov + len(self.scaled.units)
        return own + (1 + self.clip.order if self.clip else 0)

    def _filter_speeds(self, d: int) -> Array:
        chains = self.basis.chains + (self.clip.chains if self.clip else ())
        speeds = [self.top_rate - c.pole for c in chains for _ in range(c.order * d)]
        return np.asarray(np.array(speeds) / self.scaled.speed)

    def back(self, index: int) -> Array:
        """From a loop's true states to the solver's."""
        speeds = self._filter_speeds(self.scaled.loops[index].equilibrium.shape[1])
        return extended(self.scaled.frames[index].inverse, speeds**-0.5 / self.scaled.width)

    def systems(self, rate: float) -> list[list[System]]:
        """For each loop, those of its modes."""
        return [
            [self._system(wiring, places, rate) for wiring in wirings]
            for wirings, places in zip(self.scaled.wirings, self.scaled.places, strict=True)
        ]

    @cached_property
    def ends(self) -> tuple[list[list[System]], list[list[System]]]:
        """The systems at the rates 0 and `speed`. The LMI is affine in the rate."""
        return self.systems(0.0), self.systems(self.scaled.speed)

    def _system(self, w: Wiring, places: list[int], rate: float) -> System:
        scaled, field = self.scaled, self.scaled.field
        alpha, (n, count), d = rate / scaled.speed, w.state.shape, len(w.y)
        speeds = self._filter_speeds(d)
        variables = np.eye(count + len(speeds))
        spread = np.delete(variables, slice(n, n + len(speeds)), axis=0)
        filters = variables[n : n + len(speeds)]
        y, seen, u = w.y @ spread, w.seen @ spread / scaled.width, w.u @ spread
        p, q = u - field.m * seen, field.L * seen - u
        slopes, rows = [w.slope @ spread], iter(range(0, len(speeds), d))

        def zames_falb(basis: Basis, p: Array, q: Array) -> Iterator[Array]:
            yield p.T @ q
            for chain in basis.chains:
                source, partner = (q, p) if chain.side == "causal" else (p, q)
                for row in (next(rows) for _ in range(chain.order)):
                    x = filters[row : row + d]
                    slope = chain.pole / scaled.speed * (x - source) - 2 * alpha * x
                    slopes.append(slope / math.sqrt(speeds[row]))
                    yield p.T @ q - partner.T @ x
                    source = x

        forms = list(zames_falb(self.basis, p, q))
        if self.basis.popov:
            moving = (field.L - field.m) / scaled.width * (w.y_slope @ spread + 2 * alpha * y)
            forms += [r.T @ (moving - alpha * r) for r in (p, q)]
        own = dict(zip(places, w.constraints, strict=True))
        forms += [
            spread.T @ own[k].form(rate, self.top_rate) @ spread if k in own else 0 * forms[0]
            for k in range(len(scaled.units))
        ]
        if self.clip:
            forms += zames_falb(self.clip, (w.sensed - w.cut) @ spread, w.cut @ spread)
        state = np.vstack([w.state @ spread, filters / np.sqrt(speeds)[:, None]])
        halves = np.array(forms)
        return System(state, np.vstack(slopes), halves + halves.mT, alpha, w, spread)

    def multipliers(self, weights: Sequence[float]) -> tuple[Multiplier, Multiplier]:
        """The field's and the clip's in the user's own units, with the signs made exact."""
        scaled, left = self.scaled, iter(weights)

        def take(factor: float, signed: bool = False) -> float:
            found = float(next(left)) * factor
            return found if signed else max(found, 0.0)

        def zames_falb(basis: Basis) -> tuple[float, tuple[Kernel, ...]]:
            unit = scaled.speed / scaled.width**2
            spare = take(unit)
            kernels = tuple(
                Kernel(c.side, c.pole, tuple(take(unit, basis.signed) for _ in range(c.order)))
                for c in basis.chains
            )
            area = math.fsum(tap for kernel in kernels for tap in kernel.weights)
            return max(area + spare, math.nextafter(area, math.inf)), kernels

        H, kernels = zames_falb(self.basis)
        popov = (take(scaled.width**-2), take(scaled.width**-2)) if self.basis.popov else (0.0, 0.0)
        channels = tuple(take(scaled.speed / unit**2) for unit in scaled.units)
        of_clip = zames_falb(self.clip) if self.clip else (0.0, ())
        return Multiplier(H, kernels, popov, channels), Multiplier(*of_clip, (0.0, 0.0))

    def true_matrices(self, matrices: Sequence[Array]) -> tuple[Array, ...]:
        found = ((back := self.back(i)).T @ X @ back for i, X in enumerate(matrices))
        return tuple((X + X.T) / 2 for X in found)
