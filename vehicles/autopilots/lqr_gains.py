"""The quadrotor's control law in physical units.

World and body frames are right-handed with z up. Positive pitch accelerates along +x, and positive
roll along -y. `vehicles/runtime/pilot.py` flies it.
"""

from dataclasses import dataclass

import numpy as np

from vehicles.autopilots.lqr_axis import AxisLaw, design_axis
from vehicles.autopilots.riccati import Riccati
from vehicles.machines.airframe import Airframe
from vehicles.machines.hover import VERTICAL
from vehicles.tracking import Array

_YAW_WEIGHTS, _YAW_EFFORT = (1.0, 1.0), 0.01


@dataclass(frozen=True, eq=False)
class AxisGains:
    """output = -K · state + Kq q + Kp p. `estimate` is the output as the motors have it so far."""

    output: str
    unit: str
    state: tuple[str, ...]
    state_units: tuple[str, ...]
    K: Array
    Kq: float
    Kp: float


def _channel(
    law: AxisLaw, size: float, output: str, states: dict[str, str], sign: float = 1.0
) -> AxisGains:
    """`size` is the mass or inertia; `sign` is -1 where a positive angle moves the vehicle back."""
    unit = "N" if output == "thrust" else "N m"
    K = law.K * np.array(
        [sign * size, sign * size, size, size][: len(states)] + [1.0] * bool(law.lag)
    )
    states = states | ({"estimate": unit} if law.lag else {})
    return AxisGains(output, unit, (*states,), (*states.values(),), K, K[0], law.feedforward * K[1])


def channels(
    frame: Airframe, horizontal: AxisLaw, vertical: AxisLaw, riccati: Riccati
) -> dict[str, AxisGains]:
    """The laws for x, y, z and yaw. Yaw is held at zero by a fixed design."""
    yaw = design_axis(VERTICAL, frame.motor_lag, _YAW_WEIGHTS, _YAW_EFFORT, 0.0, riccati)
    roll_inertia, pitch_inertia, yaw_inertia = frame.inertia

    def moving(axis: str) -> dict[str, str]:
        return {axis: "m", f"v{axis}": "m/s"}

    def turning(angle: str) -> dict[str, str]:
        return {angle: "rad", f"{angle}_rate": "rad/s"}

    return {
        "x": _channel(horizontal, pitch_inertia, "moment_y", moving("x") | turning("pitch")),
        "y": _channel(horizontal, roll_inertia, "moment_x", moving("y") | turning("roll"), -1.0),
        "z": _channel(vertical, frame.mass, "thrust", moving("z")),
        "yaw": _channel(yaw, yaw_inertia, "moment_z", turning("yaw")),
    }
