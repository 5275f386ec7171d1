"""The highest value of one number at which a proof is found."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Found = TypeVar("Found")
Attempt = Callable[[float], tuple[float, Found] | None]
"""At one value: None, or a proof that passed the exact check with the LMI's margin before it."""


def highest(
    attempt: Attempt[Found], probes: Sequence[float], top: float, tolerance: float
) -> Found | None:
    """Try the falling `probes` until one succeeds, then close in on the first failure above it.

    The margin falls to zero at the best value, so two successes point to it. Where they point
    outside the bracket, the step is a bisection.
    """
    for low in probes:
        if best := attempt(low):
            break
        top = low
    else:
        return None
    target = None
    while top - low > 1.5 * tolerance * top:
        guided = target is not None and low < target < top
        trial = target if target is not None and guided else (low + top) / 2
        target = None
        if result := attempt(trial):
            if result[0] < best[0]:
                root = trial + result[0] * (trial - low) / (best[0] - result[0])
                target = max(root - 0.03 * (root - trial), trial * (1 + tolerance))
            low, best = trial, result
        else:
            top = trial
    return best[1]


def vanishing_point(margin: Callable[[float], float | None], top: float, tolerance: float) -> float:
    """About where a margin that falls with its argument reaches zero, below `top`. 0 if it is None.

    Unlike `highest`, this ends on the line through two margins, at a value that was not tried.
    """
    floor, low, last, root = 1e-4 * top, 0.0, None, top
    while top - low > tolerance / 4 * top and top > floor:
        trial = root - 0.02 * (root - low) if root < top else (low + top) / 2
        root = top
        if (found := margin(trial)) is None:
            top = trial
            continue
        if last and found < last:
            root = trial + found * (trial - low) / (last - found)
            if root < min(top, trial * (1 + 10 * tolerance), 1.03 * trial):
                return root
        low, last = trial, found
    return low
