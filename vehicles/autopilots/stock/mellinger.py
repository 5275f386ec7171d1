"""The Crazyflie's Mellinger controller. docs/autopilots.md has the equations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

from vehicles.autopilots.protocol import Clamp, Gain, Values
from vehicles.autopilots.stock.crazyflie import ANY, FULL, GYRO_HERTZ, MOTOR_RANGE, Crazyflie
from vehicles.autopilots.stock.diagram import Diagram
from vehicles.autopilots.stock.parameters import FEEDFORWARDS, Parameter, Version, design_keys
from vehicles.machines.airframe import GRAVITY
from vehicles.machines.hover import effects
from vehicles.tracking import Array, Tracker, VehicleError

_PARAMETERS = {
    "ctrlMel.kp_xy": Parameter(0.4, "xy", ANY),
    "ctrlMel.kd_xy": Parameter(0.2, "xy", ANY),
    "ctrlMel.ki_xy": Parameter(0.05, "xy", ANY),
    "ctrlMel.i_range_xy": Parameter(2.0, "xy"),
    "ctrlMel.kR_xy": Parameter(70000.0, "xy", ANY),
    "ctrlMel.kw_xy": Parameter(20000.0, "xy", ANY),
    "ctrlMel.ki_m_xy": Parameter(0.0, "xy", ANY),
    "ctrlMel.i_range_m_xy": Parameter(1.0, "xy"),
    "ctrlMel.kd_omega_rp": Parameter(200.0, "xy", ANY),
    "ctrlMel.mass": Parameter(0.029, "xyz"),
    "ctrlMel.massThrust": Parameter(132000.0, "xyz"),
    "ctrlMel.kp_z": Parameter(1.25, "z", ANY),
    "ctrlMel.kd_z": Parameter(0.4, "z", ANY),
    "ctrlMel.ki_z": Parameter(0.05, "z", ANY),
    "ctrlMel.i_range_z": Parameter(0.4, "z"),
}
_CLAMPS = (
    Clamp("ctrlMel.i_range_xy", "position integrator", "m s", "position_integral", "xy"),
    Clamp("ctrlMel.i_range_m_xy", "attitude integrator", "rad s", "attitude_integral", "xy"),
    Clamp("ctrlMel.i_range_z", "height integrator", "m s", "position_integral", "z"),
    Clamp("torque_range", "torque command", "counts", "torque", "xy"),
    Clamp("velocity_packet", "velocity sent", "m/s", "velocity_sent", "xyz"),
    Clamp("acceleration_packet", "acceleration sent", "m/s²", "acceleration_sent", "xyz"),
    MOTOR_RANGE,
)
_PACKET = 32.767
"""A full-state setpoint holds thousandths in 16 bits."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Mellinger(Crazyflie):
    KIND, TITLE, NUMBER = "mellinger", "the Crazyflie's Mellinger controller", 2
    GROUPS, IDLE_NAMES = ("ctrlMel",), ("kR_z", "kw_z", "_m_z")
    PARAMETERS, CLAMPS = _PARAMETERS, _CLAMPS
    GAINS: ClassVar[Mapping[str, Gain]] = design_keys(FEEDFORWARDS, _PARAMETERS)
    SPANS: ClassVar[Mapping[str, str]] = {
        f"ctrlMel.i_range_{loop}": f"ctrlMel.ki_{loop}" for loop in ("xy", "m_xy", "z")
    }
    INTEGRATORS: ClassVar[Mapping[str, tuple[str, float]]] = {
        "ctrlMel.ki_xy": ("ctrlMel.kp_xy", 0.5),
        "ctrlMel.ki_z": ("ctrlMel.kp_z", 1.5),
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.parameters["ctrlMel.massThrust"]:
            raise VehicleError("ctrlMel.massThrust is 0, so the motors never turn; raise it")
        self.levels(self.parameters)

    @classmethod
    def defaults(cls, version: Version, build: str) -> dict[str, float]:
        defaults = super().defaults(version, build)
        if version < (2025, 9):
            defaults["ctrlMel.mass"] = 0.027
        if build != "cf2":
            del defaults["ctrlMel.mass"], defaults["ctrlMel.massThrust"]
        return defaults

    def corners(
        self, axis: str, values: Values, feedforwards: tuple[float, float]
    ) -> list[Tracker]:
        frame = self.airframe
        if axis == "z":
            diagrams = (self.diagram(e, feedforwards) for e in effects(frame.mass_range))
            return [self._vertical(d, values) for d in diagrams]
        # The force asked for tilts the hover force, which grows with the true mass. Each matrix is
        # affine in 1 / mass and in 1 / inertia, so the corners of both cover all between.
        hover = self._worth(values) / (frame.mass * GRAVITY)
        return [
            self._horizontal(self.diagram(effect, feedforwards), values, axis, lightness * hover)
            for lightness in effects(frame.mass_range)
            for effect in effects(frame.inertia_range)
        ]

    def _worth(self, values: Values) -> float:
        """The true thrust for each newton that the controller asks for."""
        return 4 * self.thrust * values["ctrlMel.massThrust"] / FULL

    def _force(self, d: Diagram, values: Values, axis: str) -> Array:
        kp, kd, ki = (values[f"ctrlMel.{gain}_{axis}"] for gain in ("kp", "kd", "ki"))
        integral = d.integral(d.error, ki)
        d.signals |= {
            "position_integral": integral,
            "velocity_sent": d.velocity_setpoint,
            "acceleration_sent": d.acceleration_setpoint,
        }
        feedback = kp * d.error + kd * (d.velocity_setpoint - d.velocity) + ki * integral
        return values["ctrlMel.mass"] * d.acceleration_setpoint + feedback

    def _horizontal(self, d: Diagram, values: Values, axis: str, tilt_per_newton: float) -> Tracker:
        tilt, rate = d.tilting()
        kR, kw, ki, kd = (
            values[f"ctrlMel.{gain}"] for gain in ("kR_xy", "kw_xy", "ki_m_xy", "kd_omega_rp")
        )
        # The firmware's attitude error is twice the angle.
        error = 2 * (tilt_per_newton * self._force(d, values, "xy") - tilt)
        integral = d.signals["attitude_integral"] = d.integral(error, ki)
        gyro = d.butterworth(rate, GYRO_HERTZ)
        return self.turn(d, axis, kR * error + ki * integral - kw * gyro - kd * d.slope(gyro))

    def _vertical(self, d: Diagram, values: Values) -> Tracker:
        d.climbing()
        return self.lift(d, values["ctrlMel.massThrust"] * self._force(d, values, "z"))

    def _felt(self, values: Values) -> list[float]:
        """The value of ctrlMel.mass that would hold the lightest vehicle, and the heaviest."""
        return [s * self.airframe.mass / self._worth(values) for s in self.airframe.mass_range]

    def cautions(self) -> Iterator[str]:
        yield from super().cautions()
        values, span = self.parameters, "ctrlMel.i_range_z"
        best = float(f"{sum(self._felt(values)) / 2:.4g}")
        cramped = self.dimensions == 3 and self.levels(values)[span] < values[span] / 2
        if cramped and best != values["ctrlMel.mass"]:
            yield (
                f"Hover alone takes most of {span}. Set ctrlMel.mass to {best:g}, on the vehicle "
                "and here, to free it."
            )

    def levels(self, values: Values) -> dict[str, float]:
        levels = {
            "torque_range": 32000.0,
            "velocity_packet": _PACKET,
            "acceleration_packet": _PACKET,
            "motor_range": self.motor_room,
        }
        if self.dimensions < 3:
            return levels
        # At hover the integrator already holds what the controller has wrong of the weight.
        masses = self._felt(values)
        wrong = GRAVITY * max(abs(mass - values["ctrlMel.mass"]) for mass in masses)
        ki, span = values["ctrlMel.ki_z"], values["ctrlMel.i_range_z"]
        if wrong >= ki * span:
            raise VehicleError(
                f"Mellinger's height integrator holds {ki * span:.3g} N, but its idea of the "
                f"weight is off by {wrong:.3g} N, so the height never reaches its setpoint; set "
                f"ctrlMel.mass to {sum(masses) / 2:.4g}, raise ctrlMel.ki_z, or set dimensions = 2"
            )
        return levels | {"ctrlMel.i_range_z": span - wrong / ki}
