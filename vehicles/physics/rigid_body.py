"""The non-linear quadrotor: a rigid body under four lagging, saturating rotors.

A wrench is thrust and the moments about x, y and z. One vehicle's sums are quicker in plain floats
than in arrays, so none are used here.
"""

import math
from collections.abc import Sequence

from vehicles.machines.airframe import GRAVITY, Airframe

Vector = Sequence[float]
SENSED = (
    *("x", "y", "z", "vx", "vy", "vz"),
    *("roll", "pitch", "yaw", "roll_rate", "pitch_rate", "yaw_rate"),
)
_LONGEST_STEP = 0.005


class RigidBody:
    """One quadrotor, from rest in hover. `frames` are its modes, each flown at its heavy end.

    `state` is position, velocity, the quaternion (x, y, z, w) and the body rates. `wrench` is what
    the rotors give now, so it does not jump when the mass does.
    """

    def __init__(self, frames: Sequence[Airframe], position: Vector) -> None:
        self.frames = frames
        self.switch(0)
        self.state = [*position, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
        self.wrench: Vector = (self.weight, 0.0, 0.0, 0.0)
        self.command: Vector = self.wrench

    def switch(self, mode: int) -> None:
        self.frame = frame = self.frames[mode]
        self.mass, heavy = frame.mass * frame.mass_range[1], frame.inertia_range[1]
        self.weight = self.mass * GRAVITY
        self.inertia = (heavy * frame.inertia[0], heavy * frame.inertia[1], frame.inertia[2])

    def position(self) -> Vector:
        return self.state[:3]

    def angles(self) -> tuple[float, float, float]:
        """Roll, pitch and yaw, for turns in the order yaw, pitch, roll."""
        x, y, z, w = self.state[6:10]
        return (
            math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
            math.asin(max(-1.0, min(2 * (w * y - z * x), 1.0))),
            math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
        )

    def in_body(self, vector: Vector) -> tuple[float, float, float]:
        """A vector of the world along the body's axes."""
        (a, b, c), (x, y, z, w) = vector, self.state[6:10]
        return (
            a * (1 - 2 * (y * y + z * z)) + 2 * b * (x * y + w * z) + 2 * c * (x * z - w * y),
            2 * a * (x * y - w * z) + b * (1 - 2 * (x * x + z * z)) + 2 * c * (y * z + w * x),
            2 * a * (x * z + w * y) + 2 * b * (y * z - w * x) + c * (1 - 2 * (x * x + y * y)),
        )

    def sensed(self) -> dict[str, float]:
        return dict(zip(SENSED, (*self.state[:6], *self.angles(), *self.state[10:]), strict=True))

    def tilt_and_speed(self) -> tuple[float, float]:
        """The tilt is the angle between the thrust and the vertical, in radians."""
        return 2 * math.asin(min(math.hypot(*self.state[6:8]), 1.0)), math.hypot(*self.state[3:6])

    def sent(self, command: Vector) -> Vector:
        return command

    def take(self, wrench: Vector) -> None:
        """Command a wrench. Each rotor is kept in its range, where the airframe states one."""
        self.command, most = wrench, self.frame.rotor_thrust
        if not (self.frame.arm and most):
            return
        lever, twist = self.frame.arm / math.sqrt(2), self.frame.torque_ratio or 0.02
        t, x, y, z = wrench[0], wrench[1] / lever, wrench[2] / lever, wrench[3] / twist
        wanted = (t + x - y + z, t - x - y - z, t - x + y + z, t + x + y - z)
        if min(wanted) < 0 or max(wanted) > 4 * most:
            self.spin([max(0.0, min(thrust / 4, most)) for thrust in wanted])

    def spin(self, thrusts: Vector) -> None:
        """Command each rotor's thrust: front left, front right, rear right and rear left."""
        a, b, c, d = thrusts
        lever, twist = (self.frame.arm or 0.0) / math.sqrt(2), self.frame.torque_ratio or 0.02
        moments = lever * (a - b - c + d), lever * (c + d - a - b), twist * (a - b + c - d)
        self.command = (a + b + c + d, *moments)

    def _slope(self, state: Vector, wrench: Vector, gust: Vector) -> Vector:
        _, _, _, vx, vy, vz, x, y, z, w, p, q, r = state
        lift, (Ix, Iy, Iz) = wrench[0] / self.mass, self.inertia
        return (
            *(vx, vy, vz),
            gust[0] + lift * 2 * (x * z + w * y),
            gust[1] + lift * 2 * (y * z - w * x),
            gust[2] + lift * (1 - 2 * (x * x + y * y)) - GRAVITY,
            (w * p + y * r - z * q) / 2,
            (w * q + z * p - x * r) / 2,
            (w * r + x * q - y * p) / 2,
            -(x * p + y * q + z * r) / 2,
            (wrench[1] + (Iy - Iz) * q * r) / Ix,
            (wrench[2] + (Iz - Ix) * r * p) / Iy,
            (wrench[3] + (Ix - Iy) * p * q) / Iz,
        )

    def advance(self, time: float, gust: Vector) -> None:
        """By the midpoint rule and the exact lag. `gust` is an acceleration."""
        steps = math.ceil(time / _LONGEST_STEP - 1e-9) or 1
        dt, lag = time / steps, self.frame.motor_lag
        left = math.exp(-dt / lag) if lag else 0.0
        share = lag / dt * (1 - left)
        for _ in range(steps):
            gaps = [(to, now - to) for to, now in zip(self.command, self.wrench, strict=True)]
            mean, before = [to + share * gap for to, gap in gaps], self.state
            slope = self._slope(before, mean, gust)
            middle = [x + dt / 2 * dx for x, dx in zip(before, slope, strict=True)]
            slope = self._slope(middle, mean, gust)
            self.state = after = [x + dt * dx for x, dx in zip(before, slope, strict=True)]
            size = math.hypot(*after[6:10])
            after[6:10] = [x / size for x in after[6:10]]
            self.wrench = [to + left * gap for to, gap in gaps]
