"""Families of multipliers: which filters and Popov terms the LMI may weight."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from certify.certificate import Array, Side

Family = Literal["auto", "circle", "causal", "anticausal", "noncausal"]
SIDES: tuple[Side, Side] = ("causal", "anticausal")


@dataclass(frozen=True)
class Choice:
    """What the user asks for. `order` and `pole` belong to the paper's repeated-pole kinds."""

    kind: Family = "auto"
    order: int = 1
    pole: float = -1.0


class Chain(NamedTuple):
    """`order` equal first-order filters in series, whose outputs the multiplier weights."""

    side: Side
    pole: float
    order: int


@dataclass(frozen=True)
class Basis:
    """With `signed`, a weight may be negative so long as its kernel is not."""

    chains: tuple[Chain, ...] = ()
    popov: bool = False
    signed: bool = False

    @property
    def order(self) -> int:
        return sum(chain.order for chain in self.chains)


def paper_basis(choice: Choice) -> Basis:
    sides = [side for side in SIDES if choice.kind in (side, "noncausal")]
    return Basis(
        tuple(Chain(side, choice.pole, choice.order) for side in sides), signed=choice.order > 1
    )


def thinned(basis: Basis, use: Callable[[list[int]], Array | None]) -> Basis | None:
    """A small part of the basis that will still do, or None if not even all of it will.

    `use` takes the places of some of the filters, and gives their weights if those are enough.
    """
    taps = [(chain, k + 1) for chain in basis.chains for k in range(chain.order)]
    kept: list[int] = []
    if use(kept) is None:
        kept = list(range(len(taps)))
        if (weights := use(kept)) is None:
            return None
        for tap in sorted(kept, key=lambda tap: (-taps[tap][1], weights[tap])):
            rest = [other for other in kept if other != tap]
            if use(rest) is not None:
                kept = rest
    longest = dict(taps[tap] for tap in kept)
    return replace(basis, chains=tuple(c._replace(order=n) for c, n in longest.items()))


def _on_both_sides(speed: float, chains: Iterable[tuple[float, int]]) -> tuple[Chain, ...]:
    return tuple(Chain(side, -speed * ratio, order) for ratio, order in chains for side in SIDES)


def dictionary(speed: float, popov: bool) -> Basis:
    """Far more kernels than an LMI could hold, around the loop's speed, to choose a few from."""
    octaves = [*range(-2, 7), *([] if popov else [8, 10])]
    return Basis(_on_both_sides(speed, ((2.0**k, 1 + (0 <= k <= 4)) for k in octaves)), popov)


def ladder(speed: float, popov: bool) -> list[Basis]:
    """Ever richer bases, for loops whose frequency response does not tell which one will do."""
    fast = [] if popov else [(400.0, 1)]
    rungs = [[(16.0, 1)], [(4.0, 1), (48.0, 1)], [(1.0, 1), (8.0, 2), (100.0, 1)]]
    return [Basis(_on_both_sides(speed, rung + fast), popov) for rung in rungs]


def near_delays(speed: float, popov: bool) -> Basis:
    """Long chains, whose kernels come close to delays. They are costly, and a last resort."""
    return Basis(_on_both_sides(speed, [(3.0, 6)]), popov)
