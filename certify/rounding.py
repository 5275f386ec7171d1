"""Short decimals that err on the safe side."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def round_down(value: float, digits: int = 6) -> float:
    return float(Context(digits, rounding=ROUND_FLOOR).create_decimal(repr(float(value))))


def round_up(value: float, digits: int = 6) -> float:
    return float(Context(digits, rounding=ROUND_CEILING).create_decimal(repr(float(value))))
