"""The rate LMI of `certify.rate.system` in its unknowns, and the conditions on a start at rest.

docs/theory.md, "The rate", has the argument.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from certify.certificate import Array, Multiplier, Proof
from certify.rate.multipliers import Basis
from certify.rate.system import Family
from certify.rate.units import ScaledLoops
from certify.solving.sdp import identity_times, number, trace, unknowns, value


@dataclass(frozen=True, eq=False)
class Start:
    """A loop at rest, over y and, if a slow sensor has settled, its reading in units of L.

    `state` is in the solver's units. The form `sector` is non-negative for every field.
    """

    y: Array
    state: Array
    sector: Array


def starts(family: Family) -> list[Start]:
    field, found = family.scaled.field, []
    settled = [c.settles for c in field.path.channels for _ in range(c.states)]
    for index, loop in enumerate(family.scaled.loops):
        d = loop.equilibrium.shape[1]
        count = d * (1 + any(settled))
        y, u = np.eye(d, count), field.L * np.eye(d, count, d)
        timing = np.zeros((sum(c.states for c in loop.timing), count))
        known = np.vstack([loop.equilibrium @ y, timing, *(flag * u for flag in settled)])
        half = (u - field.m * y).T @ (field.L * y - u) / field.L**2
        found.append(Start(y, family.back(index)[:, : len(known)] @ known, half + half.T))
    return found


class Storage:
    """An unknown X for each loop, the multipliers' unknown weights, and `spare` further numbers.

    Each of `signs` must be non-negative, and each of `positivity` positive definite.
    """

    def __init__(self, family: Family, spare: int) -> None:
        self.family, basis = family, family.basis
        sizes = [len(family.back(index)) for index in range(len(family.scaled.loops))]
        self.settles = any(c.settles for c in family.scaled.field.path.channels)
        numbers = [spare, family.weight_count, self.settles]
        signed = [chain.order - 1 for chain in basis.chains if basis.signed]
        self.one, fresh = unknowns([*sizes, *[1] * sum(numbers), *signed])

        def take(count: int) -> list[Array]:
            return [fresh.pop(0) for _ in range(count)]

        self.X, self.spare, weights, self.start = map(take, (len(sizes), *numbers))
        self.weights = np.concatenate(weights, axis=1)[..., 0]
        taps, others = weights[1 : 1 + basis.order], weights[1 + basis.order :]
        self.popov = sum(others[: 2 * basis.popov], 0 * self.one)
        self.size = np.asarray(sum(weights))
        self.signs = [weights[0], *others, *self.start, *([] if basis.signed else taps)]
        self.positivity = [
            _positivity([taps.pop(0) for _ in range(chain.order)], *take(1))
            for chain in basis.chains
            if basis.signed
        ]

    @property
    def _margin(self) -> Array:
        return np.asarray(1e-7 * (sum(trace(X) / X.shape[-1] for X in self.X) + self.size))

    def margin_at(self, solution: Array) -> float:
        return number(self._margin, solution)

    def with_margin(self, strict: list[Array]) -> list[Array]:
        """Semidefinite if these are definite by more than the solver's error."""
        return [F - identity_times(self._margin, F) for F in strict]

    def bounding_y(self) -> list[Array]:
        """Positive definite if |y|² < V."""
        found = []
        for index, (loop, X) in enumerate(zip(self.family.scaled.loops, self.X, strict=True)):
            eta = np.linalg.inv(self.family.back(index))[: len(loop.equilibrium)]
            outputs = {mode.C.tobytes(): mode.C @ eta for mode in loop.modes}
            found += [X - self.one * (y.T @ y) for y in outputs.values()]
        return found

    def at_rest(self, allowance: Array) -> list[Array]:
        """Semidefinite if V <= allowance · |y|² at rest, where a slow sensor has settled."""
        found = []
        for start, X in zip(starts(self.family), self.X, strict=True):
            room = allowance * (start.y.T @ start.y) - start.state.T @ X @ start.state
            for weight in self.start:
                room -= weight * start.sector + identity_times(1e-7 * allowance, room)
            found.append(room)
        return found

    def solved(self, solution: Array) -> tuple[Multiplier, Multiplier, tuple[Array, ...]]:
        """The field's multiplier, the clip's and the matrices X, in the user's own units."""
        field, clip = self.family.multipliers(value(self.weights, solution).tolist())
        for weight in self.start:
            start = max(number(weight, solution), 0.0) / self.family.scaled.field.L**2
            field = replace(field, start=start)
        return field, clip, self.family.true_matrices([value(X, solution) for X in self.X])


class RateLmi(Storage):
    """The conditions for one rate and one basis. Each of `strict` must be positive definite."""

    def __init__(self, scaled: ScaledLoops, basis: Basis, rate: float, spare: int) -> None:
        super().__init__(Family(scaled, basis, rate), spare)
        self.rate = rate
        self.strict = self.positivity + [
            -system.dissipation(X, self.weights)
            for systems, X in zip(self.family.systems(rate), self.X, strict=True)
            for system in systems
        ]

    def proof(self, solution: Array) -> Proof:
        multiplier, _, X = self.solved(solution)
        return Proof(self.rate, multiplier, X)


def _positivity(weights: list[Array], free: Array) -> Array:
    """The paper's positivity condition: definite only if Σ weights[k] t^k / k! > 0 for t >= 0.

    With v = (1, jω, (jω)², ...) and t = ω², v* (this) v is that polynomial, whatever `free` is.
    """
    basis = np.diag([math.sqrt(math.factorial(k)) for k in range(len(weights))])
    vanishing = basis[:-1].T @ free @ basis[1:]
    diagonal = np.concatenate(weights, axis=1) * np.eye(len(weights))
    return np.asarray(diagonal + vanishing + vanishing.mT)
