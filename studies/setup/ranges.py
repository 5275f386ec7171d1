"""The searched parameters and their ranges."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from certify.certificate import Array
from studies.errors import InputError
from studies.setup.fleet import Kind
from studies.tables.schema import Tables
from vehicles.autopilots.protocol import PREFILTER


@dataclass(frozen=True)
class Span:
    """A range on a logarithmic or a linear scale. `key` is the design key, with no kind's name.

    `scale` is the factor by which a default range was moved to suit the machine's units.
    """

    low: float
    high: float
    log: bool
    key: str
    scale: float = 1.0

    @property
    def unscaled(self) -> tuple[float, float]:
        return _times(self.low, 1 / self.scale), _times(self.high, 1 / self.scale)

    def position(self, value: float) -> float:
        """0 at the low end and 1 at the high end."""
        if self.low == self.high:
            return 0.5
        scale = math.log if self.log else float
        return (scale(self.clip(value)) - scale(self.low)) / (scale(self.high) - scale(self.low))

    def value(self, position: float) -> float:
        if self.log:
            return self.clip(self.low ** (1 - position) * self.high**position)
        return self.clip(self.low + position * (self.high - self.low))

    def clip(self, value: float) -> float:
        return float(min(max(value, self.low), self.high))

    def edge(self, value: float) -> str | None:
        """Which end a value has reached, if any."""
        position = self.position(value)
        return "low" if position < 0.005 else "high" if position > 0.995 else None


def search_space(tables: Tables, kinds: Sequence[Kind], steepest: float) -> dict[str, Span]:
    """Each searched parameter by its name. `steepest` is the largest curvature of the cost."""
    listed = tables.search.given() if tables.search else {}
    defaults = listed.pop("keep_defaults", tables.search is None)
    for key in listed:
        if not any(key in kind.tunable for kind in kinds):
            raise InputError(f"search.{key}: has no effect on this vehicle; remove it")
    space = {}
    for kind in kinds:
        scale = kind.variants[0].autopilot.weight_scale({**kind.design, **kind.variants[0].fixed})
        for key, gain in kind.tunable.items():
            if key in listed:
                _check_bounds(key, listed[key], gain.bounds)
                space[kind.parameter(key)] = Span(listed[key][0], listed[key][1], gain.log, key)
            # Beyond the pre-filter, a gain is searched only where there is a limit to hold it.
            elif gain.search and defaults and (key in PREFILTER or kind.limits):
                low, high = gain.search
                if key == "kp":
                    low, high = (float(f"{end / steepest:.2g}") for end in (low, high))
                factor = scale if gain.weight else 1.0
                low, high = _times(low, factor), _times(high, factor)
                space[kind.parameter(key)] = Span(low, high, gain.log, key, factor)
    return space


def _check_bounds(key: str, ends: tuple[float, float], bounds: tuple[float, float] | None) -> None:
    if bounds and not bounds[0] <= ends[0] <= ends[1] <= min(bounds[1], 1e9):
        raise InputError(
            f"search.{key}: the firmware allows {bounds[0]:g} to {min(bounds[1], 1e9):g}; narrow "
            "the range"
        )


def _times(value: float, factor: float) -> float:
    """For short decimals: the product with no rounding error to show."""
    return value if factor == 1 else float(f"{value * factor:.12g}")


def positions(space: Mapping[str, Span], values: Mapping[str, float]) -> Array:
    return np.array([span.position(values[name]) for name, span in space.items()])


def values_at(space: Mapping[str, Span], at: Array) -> dict[str, float]:
    return {name: span.value(x) for (name, span), x in zip(space.items(), at, strict=True)}
