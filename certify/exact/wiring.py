"""A loop and its channels as one linear system, in exact arithmetic.

    y -> path.before -> the field -> u -> path.after -> the clip -> pushes -> v -> the loop -> y

The variables are η, the states of the timing and of the path, the multipliers' filters, u, the
unknown inputs of the timing and of the path, what the clip cuts off, and the pushes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass
from fractions import Fraction

import numpy as np

from certify.certificate import Loop, Mode, Multiplier, Path
from certify.exact.arithmetic import Exact, exact, require, selectors, stack
from certify.exact.channels import CHANNELS, Closed, Constraint, Known
from certify.uncertainties import AnyChannel, Hold, Push


@dataclass(frozen=True)
class Wiring:
    """`seen` is what the field sees of y, and `sensed` what reaches the clip.

    Each constraint comes with the place of its weight.
    """

    state: Exact
    slope: Exact
    filters: list[Exact]
    y: Exact
    y_slope: Exact
    seen: Exact
    u: Exact
    sensed: Exact
    cut: Exact
    pushes: list[Exact]
    constraints: list[tuple[int, Constraint]]

    def supply(self, weights: Sequence[float], rate: float) -> Exact:
        total = exact(0.0)
        for place, terms in self.constraints:
            for factor, power, a, b in terms:
                total += (
                    exact(Fraction(weights[place]) * factor * Fraction(rate) ** power) * a
                ).T @ b
        return total


def _count(channels: Sequence[AnyChannel]) -> int:
    return sum(channel.constraints for channel in channels)


def check_loops(loops: tuple[Loop, ...], path: Path, weights: Sequence[float]) -> None:
    """The matrices fit together, the loops can rest anywhere, and the channels apply to them."""
    channels = [*path.channels, *(channel for loop in loops for channel in loop.timing)]
    require(len(weights) == _count(channels), "there must be one weight for each constraint")
    require(min(weights, default=0) >= 0, "a multiplier weight is negative")
    require(
        all(figure > 0 for channel in channels for figure in astuple(channel)[:-1]),
        "a channel's figure is not positive",
    )
    for loop in loops:
        (n, d), k, E = loop.equilibrium.shape, len(loop.timing), exact(loop.equilibrium)
        require(n and d and loop.modes and loop.latency >= 0, "a loop is empty")
        first = loop.modes[0]
        for mode in loop.modes:
            shapes = [
                getattr(M, "shape", ()) for M in (mode.A, mode.B, mode.C, mode.taps, mode.feeds)
            ]
            require(
                shapes == [(n, n), (n, d), (d, n), *([(k, n), (n, k)] if k else [(), ()])]
                and (mode.gust is None or mode.gust.shape == (n, d)),
                "a loop's matrices do not fit together",
            )
            require(
                (exact(mode.A) @ E).is_zero() and (exact(mode.C) @ E - exact(np.eye(d))).is_zero(),
                "a loop cannot rest at the source: A E = 0 and C E = I do not hold",
            )
            # A hold starts afresh at a switch. Every other timed signal must be continuous.
            kept = [not isinstance(channel, Hold) for channel in loop.timing]
            timed = any(hasattr(channel, "time") for channel in path.channels)
            require(
                (not timed or np.array_equal(mode.C, first.C))
                and (
                    not k
                    or np.array_equal(np.asarray(mode.taps)[kept], np.asarray(first.taps)[kept])
                ),
                "a delayed signal is not the same in every mode",
            )


def wire(
    loops: tuple[Loop, ...],
    index: int,
    mode: Mode,
    path: Path,
    filters: int,
    top_rate: float,
    clipped: bool = False,
    pushes: Sequence[Push] = (),
) -> Wiring:
    """One mode of loops[index]. Unless `clipped`, nothing is cut off."""
    loop = loops[index]
    n, d = mode.B.shape
    widths = [(c, 1) for c in loop.timing] + [(c, d) for c in path.channels]
    states = [width for c, width in widths for _ in range(c.states)]
    inputs = [width for c, width in widths for _ in range(c.inputs)]
    eta, *rest = selectors(
        n, *states, *[d] * (filters + 1), *inputs, *[d] * (clipped + len(pushes))
    )
    own_states, free = rest[: len(states)], iter(rest[len(states) :])
    filter_states, u, unused = [next(free) for _ in range(filters)], next(free), iter(own_states)
    closers: list[Callable[[Known], Closed]] = []

    def through(channels: Sequence[AnyChannel], z: Exact) -> Exact:
        for c in channels:
            x, w = [next(unused) for _ in range(c.states)], [next(free) for _ in range(c.inputs)]
            z, close = CHANNELS[type(c)](c, z, x, w)
            closers.append(close)
        return z

    slope = exact(mode.A) @ eta
    for k, channel in enumerate(loop.timing):
        z = exact(np.asarray(mode.taps)[k]) @ eta
        slope += exact(np.asarray(mode.feeds)[:, [k]]) @ (through([channel], z) - z)
    y = exact(mode.C) @ eta
    seen, sensed = through(path.before, y), through(path.after, u)
    cut = next(free) if clipped else exact(0) * u
    slope += exact(mode.B) @ (sensed - cut)
    pushed, carried = list(free), exact(0) * slope
    for push, w in zip(pushes, pushed, strict=True):
        drive = {"gradient": mode.B, "gust": mode.gust, "source": loop.equilibrium}[push.port]
        require(drive is not None, "a loop has no input for the gust")
        if push.port == "source":
            carried += exact(np.asarray(drive)) @ w
        else:
            slope += exact(np.asarray(drive)) @ w

    # The timing acts on what the vehicle does; the path sees that from the moving source.
    slopes, constraints = [slope], list[Constraint]()
    y_slope = exact(mode.C) @ (slope - carried)

    def slope_of(z: Exact) -> Exact:
        known = stack(slopes)
        require(
            z[:, len(known.ints) :].is_zero(), "a channel needs the slope of a signal that jumps"
        )
        return z[:, : len(known.ints)] @ known

    for number, close in enumerate(closers):
        slopes[0] = slope if number < len(loop.timing) else slope - carried
        more, found = close(Known(slope_of, y_slope, Fraction(top_rate)))
        slopes, constraints = slopes + more, constraints + found
    first = _count(path.channels) + sum(_count(other.timing) for other in loops[:index])
    places = [*range(first, first + _count(loop.timing)), *range(_count(path.channels))]
    return Wiring(
        stack([eta, *own_states]),
        stack([slope - carried, *slopes[1:]]),
        filter_states,
        *(y, y_slope, seen, u, sensed, cut),
        pushed,
        list(zip(places, constraints, strict=True)),
    )


def zames_falb(
    multiplier: Multiplier, p: Exact, q: Exact, states: Iterator[Exact], alpha: Exact
) -> tuple[Exact, list[Exact]]:
    """The supply, and the slopes of the filters, whose states it takes from `states`."""
    supply, slopes = (exact(multiplier.H) * p).T @ q, []
    for kernel in multiplier.kernels:
        source, partner = (q, p) if kernel.side == "causal" else (p, q)
        for weight in kernel.weights:
            x = next(states)
            slopes.append(exact(kernel.pole) * (x - source) - (alpha + alpha) * x)
            supply -= (exact(weight) * partner).T @ x
            source = x
    return supply, slopes
