"""One mode of a loop and all its channels, joined into one linear system.

    y -> path.before -> the field -> u -> path.after -> the clip -> pushes -> v -> the loop -> y

The variables are the states (η, then the channels'), u, the channels' unknown inputs, and then as
many spare inputs as are asked for: what the clip cuts off, and the pushes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from certify.certificate import Array, Loop, Mode, Path
from certify.channels.kinds import CHANNELS, Constraint, Finished, Known
from certify.uncertainties import AnyChannel, Push


@dataclass(frozen=True, eq=False)
class Wiring:
    """Rows over the variables. `seen` is what the field sees of y; `sensed` reaches the clip.

    The constraints of the path come first, and then those of the loop's timing.
    """

    state: Array
    slope: Array
    y: Array
    y_slope: Array
    seen: Array
    u: Array
    sensed: Array
    cut: Array
    pushes: list[Array]
    constraints: list[Constraint]


def constraint_count(channels: Sequence[AnyChannel]) -> int:
    return sum(channel.constraints for channel in channels)


def weight_places(loops: Sequence[Loop], path: Path) -> list[list[int]]:
    """For each loop, where the weights of its wiring's constraints stand among all of them."""
    shared = first = constraint_count(path.channels)
    places = []
    for loop in loops:
        own = constraint_count(loop.timing)
        places.append([*range(shared), *range(first, first + own)])
        first += own
    return places


def wire(
    loop: Loop, mode: Mode, path: Path, clipped: bool = False, pushes: Sequence[Push] = ()
) -> Wiring:
    n, d = mode.B.shape
    widths = [(c, 1) for c in loop.timing] + [(c, d) for c in path.channels]
    states = [width for c, width in widths for _ in range(c.states)]
    inputs = [width for c, width in widths for _ in range(c.inputs)]
    sizes = [n, *states, d, *inputs, *[d] * (clipped + len(pushes))]
    eta, *others = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
    own, (u, *free) = others[: len(states)], others[len(states) :]
    state = np.vstack([eta, *own])
    unfinished: list[Callable[[Known], Finished]] = []

    def through(channels: Sequence[AnyChannel], z: Array) -> Array:
        for c in channels:
            x, w = [own.pop(0) for _ in range(c.states)], [free.pop(0) for _ in range(c.inputs)]
            z, finish = CHANNELS[type(c)](c, z, x, w)
            unfinished.append(finish)
        return z

    absolute, y = mode.A @ eta, mode.C @ eta
    if mode.taps is not None and mode.feeds is not None:
        tapped = zip(loop.timing, (mode.taps @ eta)[:, None], strict=True)
        absolute += mode.feeds @ np.vstack([through([c], z) - z for c, z in tapped])
    seen, sensed = through(path.before, y), through(path.after, u)
    cut = free.pop(0) if clipped else 0 * u
    absolute += mode.B @ (sensed - cut)
    carried = 0 * absolute
    for push, w in zip(pushes, free, strict=True):
        if push.port == "source":
            carried += loop.equilibrium @ w
        else:
            absolute += np.asarray(mode.B if push.port == "gradient" else mode.gust) @ w

    # The timing acts on what the vehicle does; the path sees that from the moving source.
    slope, relative = np.zeros(state.shape), absolute - carried
    known = Known(lambda z: z[:, : len(state)] @ slope, mode.C @ relative)
    done, constraints = n, []
    for number, finish in enumerate(unfinished):
        slope[:n] = absolute if number < len(loop.timing) else relative
        slopes, found = finish(known)
        constraints += found
        for rows in slopes:
            slope[done : done + len(rows)], done = rows, done + len(rows)
    slope[:n] = relative
    timed = constraint_count(loop.timing)
    constraints = constraints[timed:] + constraints[:timed]
    return Wiring(state, slope, y, known.y_slope, seen, u, sensed, cut, free, constraints)
