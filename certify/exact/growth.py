"""Fractions on either side of exp(x), for x >= 0."""

from fractions import Fraction
from math import ceil, factorial

from certify.exact.arithmetic import require


def exp_below(x: Fraction) -> Fraction:
    """Any partial sum of the series of exp(x) is below exp(x), and so is exp of a smaller x."""
    require(x >= 0, "a time or a rate is negative")
    x = Fraction(int(min(x, Fraction(64)) * 2**40), 2**40)
    return sum((x**k / factorial(k) for k in range(20 + 3 * int(x))), Fraction(0))


def exp_above(x: Fraction) -> Fraction:
    """exp(-x / 16) is at least 1 - x / 16. The result is rounded up to a short fraction."""
    require(0 <= x < 16, "a delay is negative, or too long for the rate")
    return Fraction(ceil(2**30 / (1 - x / 16) ** 16), 2**30)
