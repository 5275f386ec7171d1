"""Matrix arithmetic without rounding: every float is a fraction."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, pairwise
from math import isfinite, lcm
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_BITS, _PASSES = 208, 10
"""Definiteness is judged on this many bits of each entry. A pass resolves about fifty of them."""


class Refuted(Exception):
    """A certificate does not prove what it claims. The message says where it fails."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Refuted(otherwise)


@dataclass(frozen=True)
class Exact:
    """ints / denominator, with `ints` an array of Python integers. A number is a 1 × 1 matrix."""

    ints: NDArray[Any]
    denominator: int = 1

    def over(self, denominator: int) -> NDArray[Any]:
        """The integers of the same matrix over a multiple of its denominator."""
        factor = denominator // self.denominator
        return self.ints if factor == 1 else self.ints * factor

    def __add__(self, other: "Exact") -> "Exact":
        common = lcm(self.denominator, other.denominator)
        return Exact(self.over(common) + other.over(common), common)

    def __neg__(self) -> "Exact":
        return Exact(-self.ints, self.denominator)

    def __sub__(self, other: "Exact") -> "Exact":
        return self + -other

    def __mul__(self, other: "Exact") -> "Exact":
        return Exact(self.ints * other.ints, self.denominator * other.denominator)

    def __matmul__(self, other: "Exact") -> "Exact":
        return Exact(self.ints @ other.ints, self.denominator * other.denominator)

    def __getitem__(self, index: Any) -> "Exact":
        return Exact(self.ints[index], self.denominator)

    @property
    def T(self) -> "Exact":
        return Exact(self.ints.T, self.denominator)

    def is_zero(self) -> bool:
        return bool(np.all(self.ints == 0))

    def is_nonnegative(self) -> bool:
        return bool(np.all(self.ints >= 0))


def exact(values: ArrayLike | Fraction) -> Exact:
    if isinstance(values, Fraction):
        return Exact(np.array([[values.numerator]], dtype=object), values.denominator)
    if isinstance(values, int | float) and isfinite(values):
        numerator, denominator = values.as_integer_ratio()
        return Exact(np.array([[numerator]], dtype=object), denominator)
    floats = np.atleast_2d(np.asarray(values, dtype=np.float64))
    require(np.isfinite(floats).all(), "a number is not finite")
    mantissa, exponent = np.frexp(floats)
    low = int(exponent.min(initial=0))
    ints = (mantissa * 2.0**53).astype(np.int64).astype(object)
    return Exact(ints << (exponent - low).astype(object), 1 << 53 - low)


def selectors(*sizes: int) -> list[Exact]:
    """The matrices that pick consecutive parts of these sizes out of one long vector."""
    rows = _identity(sum(sizes))
    return [Exact(rows[start:end]) for start, end in pairwise(accumulate(sizes, initial=0))]


def stack(parts: list[Exact]) -> Exact:
    common = lcm(*(part.denominator for part in parts))
    return Exact(np.vstack([part.over(common) for part in parts]), common)


def positive_definite(matrix: Exact) -> bool:
    """True only if the matrix is symmetric and positive definite.

    A symmetric matrix is so if each diagonal entry exceeds the sizes of the rest of its row. Until
    that shows, M is replaced by matrices that can be positive definite only if M is:

    - Rows and columns are scaled by powers of two, and the entries cut to whole numbers. That moves
      each entry by less than 1 and so the spectrum by less than n, which is then taken off.
    - M becomes T' M T. That is sound for any square T, so floating point may suggest one.
    """
    M, n = matrix.ints, len(matrix.ints)
    if np.any(M != M.T):
        return False
    for _ in range(_PASSES):
        if np.any(M.diagonal() <= 0):
            return False
        halves = np.array([entry.bit_length() // 2 for entry in M.diagonal()], dtype=object)
        M = ((M << _BITS) >> np.add.outer(halves, halves)) - n * _identity(n)
        sizes = abs(M)
        if np.all(2 * M.diagonal() > sizes.sum(axis=1)):
            return True
        if np.any(sizes > 4 << _BITS):
            return False
        eigenvectors = np.linalg.eigh(M.astype(np.float64)).eigenvectors
        T = (eigenvectors * 2.0**53).astype(np.int64).astype(object)
        M = T.T @ M @ T
    return False


def _identity(n: int) -> NDArray[Any]:
    return np.eye(n, dtype=np.int64).astype(object)


def nonnegative_polynomial(coefficients: list[Fraction]) -> bool:
    """True only if Σ coefficients[k] t^k >= 0 for all t >= 0: by inspection, or Sturm's theorem."""
    if all(c >= 0 for c in coefficients):
        return True

    def trimmed(poly: list[Fraction]) -> list[Fraction]:
        return trimmed(poly[:-1]) if poly and poly[-1] == 0 else poly

    def sign_changes(values: list[Fraction]) -> int:
        return sum(a * b < 0 for a, b in pairwise(v for v in values if v))

    chain = [trimmed(coefficients), trimmed([k * c for k, c in enumerate(coefficients)][1:])]
    while chain[-1]:
        rest, divisor = chain[-2:]
        while len(rest) >= len(divisor):
            shifted = [Fraction(0)] * (len(rest) - len(divisor)) + divisor
            factor = rest[-1] / divisor[-1]
            rest = trimmed([a - factor * b for a, b in zip(rest, shifted, strict=True)])
        chain.append([-c for c in rest])
    at_zero, at_infinity = ([poly[end] for poly in chain[:-1]] for end in (0, -1))
    return coefficients[0] > 0 and sign_changes(at_zero) == sign_changes(at_infinity)
