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
    """A range on a logarithmic or a linear scale. `key` is the design key, with no kind's name."""

    low: float
    high: float
    log: bool
    key: str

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
        for key, gain in kind.tunable.items():
            # Beyond the pre-filter, a gain is searched only where there is a limit to hold it.
            ends = gain.search if defaults and (key in PREFILTER or kind.limits) else None
            if ends and key == "kp":
                ends = float(f"{ends[0] / steepest:.2g}"), float(f"{ends[1] / steepest:.2g}")
            if ends := listed.get(key, ends):
                space[kind.parameter(key)] = Span(ends[0], ends[1], gain.log, key)
    return space


def positions(space: Mapping[str, Span], values: Mapping[str, float]) -> Array:
    return np.array([span.position(values[name]) for name, span in space.items()])


def values_at(space: Mapping[str, Span], at: Array) -> dict[str, float]:
    return {name: span.value(x) for (name, span), x in zip(space.items(), at, strict=True)}
