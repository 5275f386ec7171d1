"""The Riccati route: weights from the loops' whole frequency responses, and then an X for each.

Unlike `certify.rate.frequency`, it sees every channel and every axis. With one mode in each loop
its condition is also enough, but for X ≻ 0. With several modes it only picks kernels and a rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from certify.certificate import Array, Proof
from certify.rate.multipliers import Basis, thinned
from certify.rate.system import Family, System
from certify.rate.units import ScaledLoops
from certify.solving.bisection import highest
from certify.solving.cuts import Cuts, Weighting
from certify.solving.riccati import Plant, Storages

_FALLS = (0.99, 0.9, 0.6, 0.2, 0.03, 1e-3)
"""The shares of an upper bound at which a first rate is looked for."""


def _plant(system: System) -> Plant:
    n = len(system.state)
    moved = system.slope + system.rate * system.state
    slope: Array = np.asarray(np.linalg.solve(system.state[:, :n], moved))
    return Plant(slope[:, :n], slope[:, n:], system.forms)


@dataclass(frozen=True, eq=False)
class Weighted:
    """Loops of one mode each, with weights that meet the frequency condition at `rate`."""

    family: Family
    rate: float
    systems: Sequence[System]
    plants: Sequence[Plant]
    weighting: Weighting

    def storages(self, share: float = 0.5) -> list[Storages]:
        """For each loop, the X that keep this share of the margin. They are over the variables."""
        weights, margin = self.weighting.weights, share * self.weighting.margin
        return [Storages(plant, plant.supply(weights, margin)) for plant in self.plants]

    def proof(self, matrices: Sequence[Array], scale: float = 1.0) -> Proof:
        """It is still to be checked."""
        backs = [np.linalg.inv(s.state[:, : len(s.state)]) for s in self.systems]
        X = [scale * back.T @ X @ back for back, X in zip(backs, matrices, strict=True)]
        multiplier, _ = self.family.multipliers((scale * self.weighting.weights).tolist())
        return Proof(self.rate, multiplier, self.family.true_matrices(X))


class Responses:
    """Each question starts from the cuts that the last one left."""

    def __init__(self, scaled: ScaledLoops) -> None:
        self.scaled = scaled
        self._cuts: Cuts | None = None

    def _pose(self, basis: Basis, rate: float) -> tuple[Family, list[System], Cuts]:
        family = Family(self.scaled, basis, rate)
        systems = [system for modes in family.systems(rate) for system in modes]
        self._cuts = Cuts([*map(_plant, systems)], self._cuts)
        return family, systems, self._cuts

    def weighted(self, basis: Basis, rate: float) -> Weighted | None:
        family, systems, cuts = self._pose(basis, rate)
        weighting = cuts.solve()
        return Weighted(family, rate, systems, cuts.plants, weighting) if weighting else None

    def bound(self, basis: Basis, top: float, tolerance: float) -> float:
        """About the highest rate up to `top` that the basis could prove."""

        def allows(rate: float) -> tuple[float, float] | None:
            return (1.0, rate) if self.weighted(basis, rate) else None

        if allows(top * (1 - tolerance / 4)):
            return top
        return highest(allows, [top * share for share in _FALLS], top, tolerance) or 0.0

    def thinned(self, basis: Basis, rate: float) -> Basis | None:
        family, _, cuts = self._pose(basis, rate)
        others = [0, *range(1 + basis.order, family.weight_count)]

        def use(taps: list[int]) -> Array | None:
            found = cuts.solve(others + [1 + tap for tap in taps])
            return found.weights[1:][taps] if found else None

        return thinned(basis, use)
