"""What each channel guarantees (docs/theory.md, "Channels").

A signal is a matrix of rows over all the variables. A channel is a function of its input z, its own
states x and its unknown inputs w. It returns its output, and a function that finishes it once the
slopes of earlier states are known.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from certify.records import Array
from certify.uncertainties import Age, Delay, Hold, Lag, LateHold, Links, Noise

_WIRTINGER = 0.636621
"""Just over 2 / π."""


def growth(x: float) -> float:
    """Just over what the exact check takes for exp(x)."""
    return float((1 - min(x, 15.9) / 16) ** -16 * (1 + 1e-8)) if x else 1.0


@dataclass(frozen=True, eq=False)
class Constraint:
    """w is no larger than `bound` was over the last `span` seconds.

    If `stored`, then w' = -bound / span instead, but for jumps to zero.
    """

    w: Array
    bound: Array
    span: float
    stored: bool = False

    def form(self, rate: float, top_rate: float) -> Array:
        """A matrix whose quadratic form has a non-negative integral under exp(2 ∫rate)."""
        if self.stored:
            return np.asarray(self.w.T @ (rate * self.span * self.w - self.bound))
        factor = growth(2 * top_rate * self.span)
        return np.asarray(factor * self.bound.T @ self.bound - self.w.T @ self.w)


@dataclass(frozen=True)
class Known:
    slope_of: Callable[[Array], Array]
    y_slope: Array


Finished = tuple[list[Array], list[Constraint]]
Connected = tuple[Array, Callable[[Known], Finished]]


def noise(c: Noise, z: Array, x: list[Array], w: list[Array]) -> Connected:
    return z + w[0], lambda known: ([], [Constraint(w[0], c.share * z, 0.0)])


def delay(c: Delay | Age, z: Array, x: list[Array], w: list[Array]) -> Connected:
    """A second-order filter stands for the delay, and w is what it leaves over."""
    behind, moving = x

    def finish(known: Known) -> Finished:
        slopes = [moving / c.time - known.slope_of(z), -2 * (behind + moving) / c.time]
        return slopes, [Constraint(w[0], c.time / 3 * (slopes[0] + slopes[1]), c.time)]

    return z + behind + w[0], finish


def age(c: Age, z: Array, x: list[Array], w: list[Array]) -> Connected:
    """Midway between the newest and the oldest value, give or take half the way between them."""
    oldest, finish_delay = delay(c, z, x, w)

    def finish(known: Known) -> Finished:
        slopes, of_delay = finish_delay(known)
        return slopes, [*of_delay, Constraint(w[1], c.time / 2 * known.slope_of(z), c.time)]

    return (z + oldest) / 2 + w[1], finish


def hold(c: Hold, z: Array, x: list[Array], w: list[Array]) -> Connected:
    def finish(known: Known) -> Finished:
        step = c.time * known.slope_of(z)
        return [], [
            Constraint(w[0], _WIRTINGER * step, c.time),
            Constraint(w[0], step, c.time, True),
        ]

    return z + w[0], finish


def late_hold(c: LateHold, z: Array, x: list[Array], w: list[Array]) -> Connected:
    gain, span = _WIRTINGER * c.time, math.fsum([c.time, c.delay])
    return z + w[0], lambda known: ([], [Constraint(w[0], gain * known.slope_of(z), span)])


def lag(c: Lag, z: Array, x: list[Array], w: list[Array]) -> Connected:
    return x[0], lambda known: ([(z - x[0]) / c.time], [])


def links(c: Links, z: Array, x: list[Array], w: list[Array]) -> Connected:
    gain = c.strength * c.time
    return z + w[0], lambda known: ([], [Constraint(w[0], gain * known.y_slope, c.time)])


CHANNELS: dict[type, Callable[[Any, Array, list[Array], list[Array]], Connected]] = {
    Noise: noise,
    Delay: delay,
    Age: age,
    Hold: hold,
    LateHold: late_hold,
    Lag: lag,
    Links: links,
}
