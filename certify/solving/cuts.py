"""Weights under which every plant's form is negative on all its motions, by cutting planes.

Each motion gives one linear condition on the weights, a cut. Weights that meet the cuts so far are
tested on a grid of frequencies, and then at all of them; the motions that they fail on are added.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from certify.certificate import Array
from certify.solving.riccati import Plant

_ROUNDS = 60
_KEPT = 150
"""So many of a plant's cuts, the tightest, are passed on to a like problem."""
_SHARE = 0.3
"""Weights will do once their margin is this share of what the cuts promise."""


def weights_for(rows: Array) -> Array | None:
    """The shortest w >= 0 with rows · w >= 1, as a non-negative least-squares problem."""
    found = widest(rows)
    return found[1] if found else None


def widest(rows: Array) -> tuple[float, Array] | None:
    """Those weights, with a sum of 1, after their least margin on rows of length 1."""
    cuts, count = rows.shape
    unit = rows.T / np.maximum(np.sqrt(np.einsum("ij,ij->i", rows, rows)), 1e-300)
    system, target = np.zeros((count + 1, cuts + count)), np.zeros(count + 1)
    system[:-1, :cuts], system[:-1, cuts:] = unit, np.eye(count)
    system[-1, :cuts] = target[-1] = 1.0
    try:
        dual, _ = nnls(system, target, maxiter=50 * (count + 10))
    except (RuntimeError, ValueError):
        return None
    w = np.maximum(system[:-1] @ dual, 0.0)
    least = float((w @ unit).min(initial=np.inf))
    return (least / float(np.linalg.norm(w)), w / w.sum()) if least > 0 and w.any() else None


@dataclass(frozen=True, eq=False)
class Weighting:
    """Under `weights`, each plant's form is under -`margin` |(x, w)|² on all its motions."""

    margin: float
    weights: Array


class _Sampled:
    """One plant's motions on a grid, and its cuts: `rows`, from `inputs` at frequencies `at`."""

    def __init__(self, plant: Plant, like: "_Sampled | None") -> None:
        self.plant, m = plant, plant.B.shape[1]
        self.omega = _grid(plant.poles, 24 if m == 1 else 8)
        self.added: Array = like.added[-_KEPT:] if like else np.zeros(0)
        self.omega = np.union1d(self.omega, self.added)
        self.motions = _orthonormal(plant.motions(self.omega))
        self.at, self.inputs = np.zeros(0), np.zeros((0, m), dtype=complex)
        self.rows = np.zeros((0, len(plant.forms)))
        if m == 1:
            self.cut(self.omega, self.motions[..., 0])
        elif like:
            at, inputs = like.at[like.tightest], like.inputs[like.tightest]
            self.cut(at, (plant.motions(at) @ inputs[..., None])[..., 0])
        else:
            self.cut(np.repeat(self.omega[::4], m), np.concatenate(self.motions[::4].mT))
        self.tightest: np.ndarray = np.arange(len(self.at))

    def cut(self, omega: Array, motions: np.ndarray) -> None:
        unit = motions / np.linalg.norm(motions, axis=1, keepdims=True)
        parts = np.vstack([unit.real, unit.imag])
        values = np.einsum("kci,ci->ck", parts @ self.plant.forms, parts)
        self.rows = np.vstack([self.rows, -values[: len(unit)] - values[len(unit) :]])
        self.at = np.append(self.at, omega)
        self.inputs = np.vstack([self.inputs, unit[:, len(self.plant.A) :]])

    def cut_on_grid(self, weights: Array, margin: float) -> bool:
        """Cut off the weights at each frequency at which they fall short by most."""
        self.tightest = np.argsort(self.rows @ weights)[:_KEPT]
        if self.plant.B.shape[1] == 1:
            return False
        forms = self.motions.conj().mT @ (self.plant.supply(weights, margin) @ self.motions)
        worst = np.linalg.eigvalsh(forms)[:, -1]
        beside = np.pad(worst, 1, constant_values=-np.inf)
        peaks = (worst >= beside[:-2]) & (worst >= beside[2:])
        chosen = (worst > 0) & (peaks | (np.arange(len(worst)) % 4 == 0))
        return self._cut_short(self.omega[chosen], self.motions[chosen], forms[chosen])

    def cut_between(self, weights: Array, margin: float) -> bool:
        """Likewise between the points of the grid, which gains the frequencies found."""
        Q = self.plant.supply(weights, margin)
        if not len(omega := self.plant.doubtful_frequencies(Q)):
            return False
        motions = _orthonormal(self.plant.motions(omega))
        # At a crossing itself the margin is just met, so a little more is asked for.
        forms = motions.conj().mT @ (Q @ motions) + 0.1 * margin * np.eye(motions.shape[-1])
        self.added = np.append(self.added, omega)
        self.omega, order = np.unique(np.append(self.omega, omega), return_index=True)
        self.motions = np.concatenate([self.motions, motions])[order]
        return self._cut_short(omega, motions, forms)

    def _cut_short(self, omega: Array, motions: np.ndarray, forms: np.ndarray) -> bool:
        values, vectors = np.linalg.eigh(forms)
        where, which = np.nonzero(values > 0)
        if len(where):
            self.cut(omega[where], (motions @ vectors)[where, :, which])
        return bool(len(where))


class Cuts:
    """`like` is the same problem at another rate or with other filters, whose cuts are reused."""

    def __init__(self, plants: Sequence[Plant], like: "Cuts | None" = None) -> None:
        self.plants = plants
        self._stable = all(plant.poles.real.max() < 0 for plant in plants)
        before = like._sampled if like else [None] * len(plants)
        self._sampled: list[_Sampled] = [*map(_Sampled, plants, before)]

    def solve(self, used: Sequence[int] | None = None) -> Weighting | None:
        """With `used`, all other weights are zero. None if there seem to be no such weights."""
        weights = np.zeros(len(self.plants[0].forms))
        columns = np.arange(len(weights)) if used is None else np.array(used)
        for _ in range(_ROUNDS * self._stable):
            rows = np.vstack([one.rows[:, columns] for one in self._sampled])
            if (found := weights_for(rows)) is None:
                return None
            weights[columns], margin = found, _SHARE * float((rows @ found).min())
            if not (
                sum(one.cut_on_grid(weights, margin) for one in self._sampled)
                or sum(one.cut_between(weights, margin) for one in self._sampled)
            ):
                return Weighting(margin, weights)
        return None


def _grid(poles: np.ndarray, per_decade: int) -> Array:
    """From 0 to as good as infinity, and denser about each lightly damped pole."""
    sizes = np.log10(np.maximum(abs(poles), 1e-12))
    low, high = sizes.min() - 1, sizes.max() + 2
    sharp = poles[poles.imag > 5 * abs(poles.real), None]
    around = sharp.imag + abs(sharp.real) * np.sinh(np.linspace(-5, 5, 1 + per_decade))
    spread = 10 ** np.linspace(low, high, int(per_decade * (high - low)))
    return np.concatenate([[0.0, 10 ** (high + 6)], spread, around[around > 0]])


def _orthonormal(motions: np.ndarray) -> np.ndarray:
    if motions.shape[-1] == 1:
        return np.asarray(motions / np.linalg.norm(motions, axis=1, keepdims=True))
    return np.linalg.qr(motions).Q
