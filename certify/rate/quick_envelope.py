"""An envelope by the Riccati route: of the X that suit given weights, one with a small kappa.

The least X is smallest at rest, and larger ones bound y better. A few numbers choose between them.
The weights are not chosen for kappa, so the solver does somewhat better where it can be afforded.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from certify.certificate import Array, Proof
from certify.rate.lmi import Start, starts
from certify.rate.responses import Weighted
from certify.solving.riccati import Storages


@dataclass(frozen=True, eq=False)
class _Choice:
    """One loop's solutions X, with its position `y` and its state at rest in their coordinates."""

    storages: Storages
    y: Array
    start: Start

    @cached_property
    def _gramians(self) -> Array:
        reach, state = self.storages.reach, self.start.state
        others = [self.storages.gramian(state @ state.T), self.storages.everywhere]
        return np.array([reach, *(W * np.trace(reach) / np.trace(W) for W in others)])

    def X(self, logs: Array) -> Array:
        Y = self._gramians[0] + np.tensordot(np.exp(logs), self._gramians, axes=1)
        return np.asarray(self.storages.least + np.linalg.inv(Y))

    def reach(self, X: Array) -> float:
        """The most that |y|² can be of V."""
        return float(np.linalg.norm(np.linalg.solve(np.linalg.cholesky(X), self.y.T), 2) ** 2)

    def at_rest(self, X: Array, weight: float) -> float:
        """The most that V can be of |y|² at rest, with this weight on a slow sensor's sector."""
        M, d = self.start.state.T @ X @ self.start.state + weight * self.start.sector, len(self.y)
        if len(M) > d:
            across = np.linalg.solve(np.linalg.cholesky(-M[d:, d:]), M[d:, :d])
            M = M[:d, :d] + across.T @ across
        return float(np.linalg.eigvalsh(M)[-1])


def least_kappa(weighted: Weighted) -> tuple[float, Proof]:
    """kappa² before any latency, and its proof, unchecked. Raises ValueError if there is none."""
    family, choices = weighted.family, []
    for storages, system, start in zip(
        weighted.storages(0.1), weighted.systems, starts(family), strict=True
    ):
        n = len(system.state)
        state: Array = np.asarray(np.linalg.solve(system.state[:, :n], start.state))
        y = (system.wiring.y @ system.spread)[:, :n]
        choices.append(_Choice(storages, y, replace(start, state=state)))
    field, d = family.scaled.field, len(choices[0].y)
    multiplier, _ = family.multipliers(weighted.weighting.weights.tolist())
    popov = sum(multiplier.popov) * (field.L - field.m) ** 2

    def measure(logs: Array) -> tuple[float, float, float]:
        """kappa², the factor on X that bounds y, and the weight on the sensor's sector."""
        pairs = [(choice, choice.X(logs[:3])) for choice in choices]
        scale, weight = max(choice.reach(X) for choice, X in pairs) * (1 + 1e-6), 0.0
        if len(logs) > 3:
            sensed = (np.trace((c.start.state.T @ X @ c.start.state)[d:, d:]) for c, X in pairs)
            weight = max(sensed) / 2 * (1 + math.exp(logs[3]))
        return scale * (popov + max(c.at_rest(X, weight) for c, X in pairs)), scale, weight

    def cost(logs: Array) -> float:
        try:
            return math.log(measure(logs)[0])
        except ValueError:
            return 1e3

    count = 3 + (len(choices[0].start.sector) > d)
    tried = [np.array([a, b, min(a, b) - 6, 0.0])[:count] for a in (-6, 0, 6) for b in (-9, -3, 3)]
    first = min(tried, key=cost)
    best = minimize(
        cost,
        first,
        method="Nelder-Mead",
        bounds=[(-16, 16)] * count,
        options={"initial_simplex": first - 2 * np.eye(count + 1, count), "maxfev": 60},
    ).x
    kappa_squared, scale, weight = measure(best)
    proof = weighted.proof([choice.X(best[:3]) for choice in choices], scale)
    multiplier = replace(proof.multiplier, start=scale * weight / field.L**2)
    return kappa_squared, replace(proof, multiplier=multiplier)
