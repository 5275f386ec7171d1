"""The searched parameters and their ranges."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from certify.certificate import Array


@dataclass(frozen=True)
class Span:
    """A range, searched on a logarithmic scale unless it is the feedforward's."""

    low: float
    high: float
    log: bool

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


def spans(ranges: Mapping[str, tuple[float, float]]) -> dict[str, Span]:
    return {
        name: Span(low, high, not name.endswith("velocity_feedforward"))
        for name, (low, high) in ranges.items()
    }


def positions(space: Mapping[str, Span], values: Mapping[str, float]) -> Array:
    return np.array([span.position(values[name]) for name, span in space.items()])


def values_at(space: Mapping[str, Span], at: Array) -> dict[str, float]:
    return {name: span.value(x) for (name, span), x in zip(space.items(), at, strict=True)}
