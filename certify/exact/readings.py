"""The exact check of a gradient's error. See "A gradient from readings" in docs/theory.md."""

from fractions import Fraction
from itertools import product

import numpy as np

from certify.certificate import Readings
from certify.exact.arithmetic import Exact, exact, require

MAX_SENSORS = 12
"""Each sensor doubles the number of corners that are tried."""


def check_readings(readings: Readings) -> None:
    count, d = readings.offsets.shape
    m, L = readings.curvature
    require(0 < d < count <= MAX_SENSORS and d <= 3, "the sensors are too few or too many")
    require(
        0 <= m <= L and min(readings.reading_error, readings.error) >= 0,
        "the readings' curvature or errors are out of range",
    )
    offsets = exact(readings.offsets)
    centroid = exact(Fraction(1, count)) * (exact(np.ones(count)) @ offsets)
    weights = _least_squares(offsets - centroid)
    require(
        any(_holds(readings, weights, offsets - c, c) for c in (exact(np.zeros(d)), centroid)),
        "the readings do not bound the gradient's error",
    )


def _least_squares(centred: Exact) -> Exact:
    """W' = D (D'D)⁻¹, by Cramer's rule. So W takes a constant to zero and a plane to its slope."""
    gram = centred.T @ centred
    G = np.eye(3, dtype=np.int64).astype(object)
    d = len(gram.ints)
    G[:d, :d] = gram.ints
    cofactors = np.array([np.cross(G[i - 2], G[i - 1]) for i in range(3)])
    determinant = G[0] @ cofactors[0]
    require(determinant > 0, "the sensors do not span the space")
    return centred @ Exact(cofactors[:d, :d] * gram.denominator, determinant)


def _holds(readings: Readings, weights: Exact, arms: Exact, centre: Exact) -> bool:
    """Whether the error about `centre`, at the worst corner, plus L |centre| is within bounds."""
    m, L = (exact(float(k)) for k in readings.curvature)
    noise = exact(float(readings.reading_error))
    halves = exact(0.5) * _squares(arms).T
    low, high = m * halves - noise, L * halves + noise
    corners = Exact(np.array([*product((0, 1), repeat=len(arms.ints))], dtype=object))
    a = _largest(_squares((low + corners * (high - low)) @ weights))
    b = _largest(_squares(L * centre))
    # √a + √b <= error, without the roots.
    spare = Fraction(readings.error) ** 2 - a - b
    return spare >= 0 and spare**2 >= 4 * a * b


def _squares(rows: Exact) -> Exact:
    """The squared length of each row, as a column."""
    return (rows * rows) @ exact(np.ones((rows.ints.shape[1], 1)))


def _largest(values: Exact) -> Fraction:
    return Fraction(values.ints.max(), values.denominator)
