"""Matrix arithmetic in floating point, with a rigorous bound on its error.

A sum of n products, taken in any order, is off by at most about n · 2^-53 times the sum of their
sizes (Higham, Accuracy and Stability of Numerical Algorithms, section 3.5).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from certify.exact.arithmetic import require
from certify.records import Array

EPSILON = 2.0**-43
"""More than the relative error of a sum of 500 products."""
TINY = 1e-200
"""More than all that underflow can lose."""


@dataclass(frozen=True)
class Ball:
    """Each entry lies within `radius` of `middle`."""

    middle: Array
    radius: Array

    @property
    def size(self) -> Array:
        return np.asarray((abs(self.middle) + self.radius) * (1 + EPSILON))

    def __getitem__(self, index: Any) -> "Ball":
        return Ball(self.middle[index], self.radius[index])

    def __add__(self, other: "Ball") -> "Ball":
        return _rounded(
            self.middle + other.middle, self.radius + other.radius, self.size + other.size
        )

    def __mul__(self, factor: float) -> "Ball":
        """The factor may itself be rounded."""
        return _rounded(self.middle * factor, self.radius * factor, self.size * factor)

    def __matmul__(self, other: "Ball") -> "Ball":
        require(self.middle.shape[-1] <= 500, "a sampled model is too large")
        spread = self.size @ other.radius + self.radius @ other.size
        return _rounded(self.middle @ other.middle, spread, self.size @ other.size)


def _rounded(middle: Array, radius: Array, size: Array) -> Ball:
    return Ball(middle, radius * (1 + 2 * EPSILON) + 2 * EPSILON * size + TINY)


def ball(matrix: Array) -> Ball:
    """A matrix whose entries may each have been rounded once."""
    return Ball(matrix, EPSILON * abs(matrix))


def exponential(matrix: Ball) -> Ball:
    """Taylor's series. With row sums under 2, the terms left out come to less than 1e-30."""
    require(matrix.size.sum(axis=1).max() <= 2, "a step is too long for its series")
    total = identity = ball(np.eye(len(matrix.middle)))
    for k in range(36, 0, -1):
        total = identity + (matrix @ total) * (1 / k)
    return Ball(total.middle, total.radius * (1 + EPSILON) + 1e-30)
