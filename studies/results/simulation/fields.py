"""Fields of the class S(m, L), with the source at the origin."""

from dataclasses import dataclass

import numpy as np

from certify.certificate import Array

_WAVES = 2.0
"""How fast the curvature of a non-quadratic field swings, per factor e in distance."""


@dataclass(frozen=True, eq=False)
class RidgeField:
    """m |y|² / 2 plus (L - m) Σ Φ_j(a_j · y), with Σ a_j a_j' = I and each Φ_j'' in [0, 1].

    Φ_j'' is the constant `level` in a quadratic field. Otherwise it swings over all of [0, 1] as
    the logarithm of the distance changes, so the field looks quadratic at no scale.
    """

    m: float
    L: float
    directions: Array
    level: Array
    phase: Array | None = None

    def _swing(self, x: Array) -> Array:
        assert self.phase is not None
        return np.asarray(_WAVES * np.log(abs(x) + 1e-300) + self.phase)

    def gradient(self, y: Array) -> Array:
        x = y @ self.directions
        slope = self.level
        if self.phase is not None:
            slope = slope + np.sin(self._swing(x)) / (2 * np.hypot(1, _WAVES))
        return np.asarray(self.m * y + (self.L - self.m) * (slope * x) @ self.directions.T)

    def value(self, y: Array) -> Array:
        x = y @ self.directions
        height = self.level / 2
        if self.phase is not None:
            wave = 2 * np.sin(self._swing(x)) - _WAVES * np.cos(self._swing(x))
            height = height + wave / (2 * np.hypot(1, _WAVES) * (4 + _WAVES**2))
        return np.asarray(
            self.m * (y * y).sum(-1) / 2 + (self.L - self.m) * (height * x * x).sum(-1)
        )


def make_field(shape: str, m: float, L: float, size: int, rng: np.random.Generator) -> RidgeField:
    """`quadratic` runs from m to L along turned axes; `flat` is m and `steep` L all round."""
    directions = np.linalg.qr(rng.normal(size=(size, size)))[0]
    if shape == "non-quadratic":
        return RidgeField(m, L, directions, np.full(size, 0.5), rng.uniform(0, 2 * np.pi, size))
    levels = {"quadratic": np.linspace(0, 1, size), "flat": np.zeros(size), "steep": np.ones(size)}
    return RidgeField(m, L, directions, levels[shape])
