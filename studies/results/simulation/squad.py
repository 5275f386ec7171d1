"""The vehicles of one kind, each under its own Pilot, with the true delay of their commands."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from vehicles.physics.rigid_body import Vector
from vehicles.runtime.pilot import Pilot

Entry = Mapping[str, Any]


class Body(Protocol):
    """What a Pilot flies. `weight` is the thrust to which an LQR's hover is trimmed."""

    @property
    def weight(self) -> float: ...
    def switch(self, mode: int) -> None: ...
    def position(self) -> Vector: ...
    def sensed(self) -> Any: ...
    def tilt_and_speed(self) -> tuple[float, float]: ...
    def sent(self, command: Any) -> Any:
        """The pilot's command, as `take` will want it when it arrives."""

    def take(self, command: Any) -> None: ...
    def advance(self, time: float, gust: Vector) -> None: ...


class Switching(Protocol):
    mode_count: int
    mode: int


def switch_at_random(flight: Switching, chance: float, rng: np.random.Generator) -> None:
    if flight.mode_count > 1 and rng.random() < chance:
        flight.mode = (flight.mode + int(rng.integers(1, flight.mode_count))) % flight.mode_count


class Squad:
    """`modes` has the entry of `controller.json` for each mode that the bodies can take."""

    def __init__(
        self, modes: Sequence[Entry], pilots: Sequence[Pilot], bodies: Sequence[Body]
    ) -> None:
        self.modes, self.crew = modes, list(zip(pilots, bodies, strict=True))
        self.mode_count, self.mode, self.now = len(modes), 0, 0.0
        self.on_the_way: deque[tuple[float, list[Any]]] = deque()

    @property
    def mode(self) -> int:
        return self._mode

    @mode.setter
    def mode(self, mode: int) -> None:
        self._mode, entry = mode, self.modes[mode]
        delay = entry.get("airframe", {}).get("delay", 0.0)
        self.delay = entry.get("autopilot", {}).get("latency", delay)
        for pilot, body in self.crew:
            body.switch(mode)
            pilot.mode = entry["mode"]
            pilot.hover_thrust = body.weight

    def command(self, gradients: Sequence[Vector], heard: Sequence[Mapping[str, Vector]]) -> None:
        commands = [
            body.sent(pilot.step(gradient, body.sensed(), positions=positions))
            for (pilot, body), gradient, positions in zip(self.crew, gradients, heard, strict=True)
        ]
        self.on_the_way.append((self.now + self.delay, commands))

    def fly_until(self, end: float, gusts: Sequence[Vector]) -> None:
        while self.now < end - 1e-11:
            while self.on_the_way and self.on_the_way[0][0] < self.now + 1e-11:
                for (_, body), command in zip(self.crew, self.on_the_way.popleft()[1], strict=True):
                    body.take(command)
            until = min(self.on_the_way[0][0], end) if self.on_the_way else end
            for (_, body), gust in zip(self.crew, gusts, strict=True):
                body.advance(until - self.now, gust)
            self.now = until
