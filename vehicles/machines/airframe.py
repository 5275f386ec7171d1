"""A quadrotor's physical data, and the presets."""

import math
from dataclasses import dataclass

GRAVITY = 9.81


@dataclass(frozen=True)
class Airframe:
    """Four rotors in an X, in SI units. The defaults are the paper's quadrotor.

    `arm` runs from the centre to a rotor, and `torque_ratio` is yaw torque per thrust. The payload
    is anything from nothing up to `payload`, a point mass `payload_offset` below the centre.
    """

    mass: float = 0.64
    inertia: tuple[float, float, float] = (1.0, 1.0, 1.0)
    arm: float | None = None
    rotor_thrust: float | None = None
    torque_ratio: float | None = None
    motor_lag: float = 0.0
    delay: float = 0.0
    pade_order: int = 2
    mass_tolerance: float = 0.0
    inertia_tolerance: float = 0.0
    payload: float = 0.0
    payload_offset: float = 0.0

    @property
    def mass_range(self) -> tuple[float, float]:
        """The least and the greatest mass, as multiples of the nominal one."""
        return 1 - self.mass_tolerance, 1 + self.mass_tolerance + self.payload / self.mass

    @property
    def inertia_range(self) -> tuple[float, float]:
        """The same for the roll and pitch inertias."""
        added = self.payload * self.payload_offset**2 / min(self.inertia[:2])
        return 1 - self.inertia_tolerance, 1 + self.inertia_tolerance + added


@dataclass(frozen=True)
class Preset:
    """An airframe, the rate in Hz at which it is controlled, and the origin of the figures."""

    airframe: Airframe
    control_rate: float
    max_tilt_deg: float
    max_speed: float
    source: str


PRESETS = {
    "crazyflie": Preset(
        Airframe(0.030, (1.43e-5, 1.43e-5, 2.89e-5), 0.043, 0.144, 0.0339, 0.072, delay=0.010),
        control_rate=100.0,
        max_tilt_deg=20.0,
        max_speed=2.0,
        source="RotorPy 3.0.0, crazyflie_params.py; the delay is Crazyswarm2's latency warning",
    ),
    "hummingbird": Preset(
        Airframe(0.500, (3.65e-3, 3.68e-3, 7.03e-3), 0.17, 12.5, 0.0244, 0.005),
        control_rate=500.0,
        max_tilt_deg=20.0,
        max_speed=5.0,
        source="RotorPy 3.0.0, hummingbird_params.py",
    ),
    "x500": Preset(
        Airframe(2.064, (0.021667, 0.021667, 0.040), 0.174 * math.sqrt(2), 8.55, 0.016, 0.025),
        control_rate=400.0,
        max_tilt_deg=20.0,
        max_speed=5.0,
        source="PX4-gazebo-models, x500 and x500_base; the slower of its two motor lags",
    ),
}
