"""What each channel guarantees, in exact arithmetic (docs/theory.md, "Channels").

A signal is a matrix of rows over all the variables. Each function takes the channel's input z, its
own states x and its unknown inputs w. It returns its output, and a function that gives the slopes
of x and its constraints once the slopes of earlier states are known. A constraint is a list of
terms (factor, power, a, b), and says that Σ factor · alpha^power · a·b has a non-negative integral
under the weight exp(2 ∫alpha).
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certify.exact.arithmetic import Exact, exact
from certify.exact.growth import exp_above
from certify.uncertainties import Age, Delay, Hold, Lag, LateHold, Links, Noise

TWO_OVER_PI = Fraction(63662, 100000)
"""A little more than 2 / π."""

Constraint = list[tuple[Fraction, int, Exact, Exact]]
Closed = tuple[list[Exact], list[Constraint]]


@dataclass(frozen=True)
class Known:
    """The derivative of a signal, the vehicles' velocity, and the highest rate that is used."""

    slope_of: Callable[[Exact], Exact]
    y_slope: Exact
    top_rate: Fraction

    def gain(self, w: Exact, mass: Fraction, z: Exact, span: Fraction) -> Constraint:
        """w has a gain of at most `mass` from the last `span` seconds of z."""
        growth = exp_above(2 * self.top_rate * span)
        return [(growth * mass**2, 0, z, z), (Fraction(-1), 0, w, w)]


Wired = tuple[Exact, Callable[[Known], Closed]]


def noise(c: Noise, z: Exact, x: list[Exact], w: list[Exact]) -> Wired:
    return z + w[0], lambda known: ([], [known.gain(w[0], Fraction(c.share), z, Fraction(0))])


def delay(c: Delay | Age, z: Exact, x: list[Exact], w: list[Exact]) -> Wired:
    """m + T m' + T² m'' / 2 = z, with x = (m - z, T m'). Taylor's remainder is the rest."""
    T = Fraction(c.time)

    def close(known: Known) -> Closed:
        slopes = [exact(1 / T) * x[1] - known.slope_of(z), exact(-2 / T) * (x[0] + x[1])]
        return slopes, [known.gain(w[0], T / 3, slopes[0] + slopes[1], T)]

    return z + x[0] + w[0], close


def age(c: Age, z: Exact, x: list[Exact], w: list[Exact]) -> Wired:
    """It differs from the mean of the newest and the oldest z by half the path between them."""
    oldest, close_delay = delay(c, z, x, w)
    T = Fraction(c.time)

    def close(known: Known) -> Closed:
        slopes, constraints = close_delay(known)
        return slopes, [*constraints, known.gain(w[1], T / 2, known.slope_of(z), T)]

    return exact(0.5) * (z + oldest) + w[1], close


def hold(c: Hold, z: Exact, x: list[Exact], w: list[Exact]) -> Wired:
    """w' = -z', and w is zero at each sample: Wirtinger's inequality, and w² is a storage."""
    h = Fraction(c.time)

    def close(known: Known) -> Closed:
        slope = known.slope_of(z)
        stored = [(-h, 0, w[0], slope), (h, 1, w[0], w[0])]
        return [], [known.gain(w[0], TWO_OVER_PI * h, slope, h), stored]

    return z + w[0], close


def late_hold(c: LateHold, z: Exact, x: list[Exact], w: list[Exact]) -> Wired:
    mass, span = TWO_OVER_PI * Fraction(c.time), Fraction(c.time) + Fraction(c.delay)
    return z + w[0], lambda known: ([], [known.gain(w[0], mass, known.slope_of(z), span)])


def lag(c: Lag, z: Exact, x: list[Exact], w: list[Exact]) -> Wired:
    return x[0], lambda known: ([exact(1 / Fraction(c.time)) * (z - x[0])], [])


def links(c: Links, z: Exact, x: list[Exact], w: list[Exact]) -> Wired:
    mass, span = Fraction(c.strength) * Fraction(c.time), Fraction(c.time)
    return z + w[0], lambda known: ([], [known.gain(w[0], mass, known.y_slope, span)])


CHANNELS: dict[type, Callable[[Any, Exact, list[Exact], list[Exact]], Wired]] = {
    Noise: noise,
    Delay: delay,
    Age: age,
    Hold: hold,
    LateHold: late_hold,
    Lag: lag,
    Links: links,
}
