"""Vehicles on their linear models, stepped exactly under a held command."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.linalg import expm

from vehicles.machines.airframe import GRAVITY, Airframe
from vehicles.physics.rigid_body import SENSED, Vector
from vehicles.tracking import Array


@dataclass(frozen=True, eq=False)
class Dynamics:
    """x' = A x + B command + G gust and y = C x, for all axes at once. `tilt` are rows on x."""

    A: Array
    B: Array
    C: Array
    G: Array | None = None
    tilt: Array | None = None
    _steps: dict[int, Array] = field(default_factory=dict)

    def step(self, time: float) -> Array:
        """The matrix from (x, command, gust) to x after this time."""
        if (key := round(time * 1e10)) not in self._steps:
            n = len(self.A)
            G = np.zeros((n, 3)) if self.G is None else self.G @ np.eye(self.G.shape[1], 3)
            top = np.hstack([self.A, self.B, G])
            self._steps[key] = expm(time * np.eye(top.shape[1], n) @ top)[:n]
        return self._steps[key]


class LinearBody:
    """One vehicle that switches among `modes`. Its command is a flat row of numbers."""

    weight = 0.0

    def __init__(self, modes: Sequence[Dynamics], state: Array, command: Vector) -> None:
        self.modes, self.dynamics, self.state, self.command = modes, modes[0], state, command

    def switch(self, mode: int) -> None:
        self.dynamics = self.modes[mode]

    def position(self) -> Vector:
        return (self.dynamics.C @ self.state).tolist()  # type: ignore[no-any-return]

    def sensed(self) -> Any:
        return self.state.tolist()

    def tilt_and_speed(self) -> tuple[float, float]:
        """The tilt is in radians, and not a number where the model has none."""
        now = self.dynamics
        tilt = math.nan if now.tilt is None else math.hypot(*now.tilt @ self.state)
        return tilt, math.hypot(*now.C @ (now.A @ self.state + now.B @ self.command))

    def sent(self, command: Any) -> Any:
        return command

    def take(self, command: Any) -> None:
        self.command = command

    def advance(self, time: float, gust: Vector) -> None:
        self.state = self.dynamics.step(time) @ np.concatenate([self.state, self.command, gust])


class Follower(LinearBody):
    """A closed tracking loop. Its command is the position, velocity and acceleration in turn."""

    def sent(self, command: Any) -> Any:
        return [x for part in command for x in part[: len(self.dynamics.C)]]


class PointMass(LinearBody):
    """It is its reference: each setpoint is its state, which then moves as the pre-filter does."""

    def __init__(self, dampings: Sequence[float], position: Array) -> None:
        y, v, a = np.split(np.eye(3 * len(position)), 3)
        modes = [Dynamics(np.vstack([v, a, -kd * a]), y.T[:, :0], y) for kd in dampings]
        super().__init__(modes, y.T @ position, [])

    def take(self, command: Any) -> None:
        self.state = np.array(command)[:, : len(self.dynamics.C)].ravel()


def small_angles(frame: Airframe, mass: float, inertia: float) -> Dynamics:
    """A quadrotor about hover, with these multiples of its nominal mass and inertia.

    The states are `SENSED`, then the rotors' wrench. Thrust is measured from the weight.
    """
    place, speed, angle, rate, rotors, command = np.split(np.eye(20), [3, 6, 9, 12, 16])
    wrench, lag = rotors if frame.motor_lag else command, frame.motor_lag or math.inf
    inertias = np.multiply(frame.inertia, [inertia, inertia, 1.0])[:, None]
    push = [GRAVITY * angle[1], -GRAVITY * angle[0], wrench[0] / (mass * frame.mass)]
    slopes = np.vstack([speed, *push, rate, wrench[1:] / inertias, (command - rotors) / lag])
    return Dynamics(slopes[:, :16], slopes[:, 16:], place[:, :16], speed[:, :16].T, angle[:2, :16])


class SmallAngleBody(LinearBody):
    """A quadrotor on `small_angles`."""

    def __init__(self, modes: Sequence[Dynamics], position: Vector) -> None:
        super().__init__(modes, modes[0].C.T @ position, [0.0] * 4)

    def sensed(self) -> Any:
        return dict(zip(SENSED, self.state.tolist(), strict=False))

    def sent(self, command: Any) -> Any:
        """The pilot adds thrust to make up for the tilt, which costs none on this model."""
        upright = max(math.cos(self.state[6]) * math.cos(self.state[7]), 0.5)
        return [command[0] * upright, *command[1:]]
