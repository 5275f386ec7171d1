"""A rigid body under a firmware that runs by itself, and the parts that such firmwares share."""

import math
from collections.abc import Sequence
from typing import Any

from vehicles.autopilots.protocol import Values
from vehicles.machines.airframe import Airframe
from vehicles.physics.rigid_body import RigidBody, Vector

TICK = 0.002
OUTER = 5
"""The inner loops run at each tick, and an outer loop of 100 Hz at every fifth."""
MIXER = ((1, -1), (-1, -1), (-1, 1), (1, 1))
"""Each rotor's sign in the moments about x and y, in the order of `RigidBody.spin`."""


def clamp(value: float, bound: float) -> float:
    return max(-bound, min(value, bound))


class Butterworth:
    """Of the second order, by the bilinear map. It passes all at 0 Hz, or near Nyquist's."""

    def __init__(self, hertz: float, period: float) -> None:
        self.b, self.a, self.held = (1.0, 0.0, 0.0), (0.0, 0.0), (0.0, 0.0)
        if 0 < hertz * period < 0.45:
            k = math.tan(math.pi * hertz * period)
            size = 1 + math.sqrt(2) * k + k * k
            self.b = (k * k / size, 2 * k * k / size, k * k / size)
            self.a = (2 * (k * k - 1) / size, (1 - math.sqrt(2) * k + k * k) / size)

    def __call__(self, x: float) -> float:
        (b0, b1, b2), (a1, a2) = self.b, self.a
        y = b0 * x + self.held[0]
        self.held = (b1 * x - a1 * y + self.held[1], b2 * x - a2 * y)
        return y


class Slope:
    """The derivative of a sampled signal, behind a first-order filter unless `hertz` is 0."""

    def __init__(self, period: float, hertz: float = 0.0, start: float = 0.0) -> None:
        self.period, self.before, self.value = period, start, 0.0
        self.share = 1 - math.exp(-2 * math.pi * hertz * period) if hertz else 1.0

    def __call__(self, x: float) -> float:
        self.value += self.share * ((x - self.before) / self.period - self.value)
        self.before = x
        return self.value


class StockBody(RigidBody):
    """It takes setpoints. A subclass gives `thrusts`; the heading is held by a fixed law."""

    def __init__(self, frame: Airframe, values: Values, position: Vector) -> None:
        super().__init__([frame], position)
        self.values, self.ticks, self.until_tick = values, 0, 0.0
        self.setpoint: Sequence[Vector] = (position, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))

    def thrusts(self) -> list[float]:
        """One tick of the firmware: what it asks of each rotor, in N."""
        raise NotImplementedError

    def sensed(self) -> dict[str, float]:
        return {}

    def take(self, command: Any) -> None:
        self.setpoint = command

    def advance(self, time: float, gust: Vector) -> None:
        while time > 1e-11:
            if self.until_tick < 1e-11:
                # The heading's own moment replaces what unequal thrusts would give.
                self.spin(self.thrusts())
                heading = -self.inertia[2] * (32 * self.state[8] + 8 * self.state[12])
                self.command = (*self.command[:3], heading)
                self.ticks, self.until_tick = self.ticks + 1, TICK
            step = min(time, self.until_tick)
            super().advance(step, gust)
            time, self.until_tick = time - step, self.until_tick - step
