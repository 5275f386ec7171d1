"""The non-linear quadrotor: a rigid body under four lagging, saturating rotors.

A state is a row of position, velocity, the quaternion (x, y, z, w) and the body rates. A wrench is
thrust and the moments about x, y and z.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vehicles.machines.airframe import GRAVITY, Airframe
from vehicles.runtime.sampling import memory
from vehicles.tracking import Array


def at_rest(positions: Array) -> Array:
    states = np.zeros((len(positions), 13))
    states[:, : positions.shape[1]], states[:, 9] = positions, 1.0
    return states


def sensed(states: Array) -> dict[str, Array]:
    """What the autopilot reads, with angles in the order yaw, pitch, roll."""
    x, y, z, w = states[:, 6:10].T
    names = ("x", "y", "z", "vx", "vy", "vz", "roll_rate", "pitch_rate", "yaw_rate")
    return dict(zip(names, [*states.T[:6], *states.T[10:]], strict=True)) | {
        "roll": np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
        "pitch": np.arcsin(np.clip(2 * (w * y - z * x), -1, 1)),
        "yaw": np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
    }


def tilt(states: Array) -> Array:
    """The angle between the thrust and the vertical, in radians."""
    return np.asarray(2 * np.arcsin(np.minimum(np.hypot(states[:, 6], states[:, 7]), 1.0)))


@dataclass(frozen=True)
class RigidBody:
    """An airframe at the heavy end of its ranges of mass and inertia."""

    frame: Airframe

    @property
    def mass(self) -> float:
        return self.frame.mass * self.frame.mass_range[1]

    @cached_property
    def inertia(self) -> Array:
        heavy = self.frame.inertia_range[1]
        return np.multiply(self.frame.inertia, [heavy, heavy, 1.0])

    @cached_property
    def _mixer(self) -> tuple[Array, Array]:
        """From the rotors' thrusts to the wrench, and back."""
        lever = (self.frame.arm or 1.0) / math.sqrt(2)
        signs = np.array([[1, 1, 1, 1], [1, -1, -1, 1], [-1, -1, 1, 1], [1, -1, 1, -1]])
        mixer = signs * np.array([[1.0], [lever], [lever], [self.frame.torque_ratio or 0.02]])
        return mixer, np.linalg.inv(mixer)

    def achievable(self, wrench: Array) -> Array:
        """The wrench with each rotor kept in its range, where the airframe states one."""
        if not (self.frame.arm and self.frame.rotor_thrust):
            return wrench
        mixer, inverse = self._mixer
        return np.asarray((wrench @ inverse.T).clip(0.0, self.frame.rotor_thrust) @ mixer.T)

    def slope(self, states: Array, wrench: Array) -> Array:
        _, _, _, vx, vy, vz, x, y, z, w, p, q, r = states.T
        lift, (Ix, Iy, Iz) = wrench[:, 0] / self.mass, self.inertia
        return np.array(
            [
                *(vx, vy, vz),
                lift * 2 * (x * z + w * y),
                lift * 2 * (y * z - w * x),
                lift * (1 - 2 * (x * x + y * y)) - GRAVITY,
                (w * p + y * r - z * q) / 2,
                (w * q + z * p - x * r) / 2,
                (w * r + x * q - y * p) / 2,
                -(x * p + y * q + z * r) / 2,
                (wrench[:, 1] + (Iy - Iz) * q * r) / Ix,
                (wrench[:, 2] + (Iz - Ix) * r * p) / Iy,
                (wrench[:, 3] + (Ix - Iy) * p * q) / Iz,
            ]
        ).T

    def step(self, states: Array, wrench: Array, command: Array, dt: float) -> tuple[Array, Array]:
        """The states and the rotors' wrench after dt, by the midpoint rule and the exact lag."""
        target, lag = self.achievable(command), self.frame.motor_lag
        left = memory(lag, dt)
        mean = target + (wrench - target) * lag / dt * (1 - left)
        after = states + dt * self.slope(states + dt / 2 * self.slope(states, mean), mean)
        after[:, 6:10] /= np.linalg.norm(after[:, 6:10], axis=1, keepdims=True)
        return after, target + (wrench - target) * left
