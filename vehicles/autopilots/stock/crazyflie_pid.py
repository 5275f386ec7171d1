"""The Crazyflie's cascade of four PID loops. docs/autopilots.md has the equations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from vehicles.autopilots.protocol import Clamp, Gain, Values
from vehicles.autopilots.stock.crazyflie import ANY, GYRO_HERTZ, MOTOR_RANGE, Crazyflie
from vehicles.autopilots.stock.diagram import Diagram
from vehicles.autopilots.stock.parameters import Parameter, Switch, Version, design_keys
from vehicles.machines.hover import effects
from vehicles.tracking import Array, Tracker, VehicleError

_ANGLES = {"x": "pitch", "y": "roll"}
_DERIVATIVE_HERTZ = 20.0
_COUNTS = 1000.0
"""Thrust counts for each unit of the climb loop's output."""
_OVERHEAD = 1.1
"""The velocity setpoint is clamped at this times its parameter."""


def _names(loop: str, axis: str) -> tuple[str, ...]:
    """A loop's proportional, integral, derivative and feedforward gains."""
    if loop == "position":
        return tuple(f"posCtlPid.{axis}{term}" for term in ("Kp", "Ki", "Kd"))
    if loop == "velocity":
        return tuple(f"velCtlPid.v{axis}{term}" for term in ("Kp", "Ki", "Kd", "KFF"))
    return tuple(f"pid_{loop}.{_ANGLES[axis]}_{term}" for term in ("kp", "ki", "kd", "kff"))


_STOCK = {
    ("position", "xy"): (2.0, 0.0, 0.0),
    ("velocity", "xy"): (25.0, 1.0, 0.0, 0.0),
    ("attitude", "xy"): (6.0, 3.0, 0.0, 0.0),
    ("rate", "xy"): (250.0, 500.0, 2.5, 0.0),
    ("position", "z"): (2.0, 0.5, 0.0),
    ("velocity", "z"): (25.0, 15.0, 0.0, 0.0),
}
_PARAMETERS = {
    **{
        name: Parameter(default, axis, ANY)
        for (loop, axes), defaults in _STOCK.items()
        for axis in axes
        for name, default in zip(_names(loop, axis), defaults, strict=True)
    },
    **{f"posCtlPid.{axis}VelMax": Parameter(1.0, axis) for axis in "xyz"},
    "posCtlPid.pLimit": Parameter(20.0, "x"),
    "posCtlPid.rLimit": Parameter(20.0, "y"),
    "posCtlPid.thrustBase": Parameter(36000.0, "z"),
    "posCtlPid.thrustMin": Parameter(20000.0, "z"),
}
_SWITCHES = {
    **Crazyflie.SWITCHES,
    **{f"posCtlPid.{a}Kff": Switch("a speed that grows with the position itself") for a in "xyz"},
    "pid_attitude.attFiltEn": Switch("a filter in the attitude loop"),
    "pid_rate.rateFiltEn": Switch("a filter in the rate loop"),
}
_CLAMPS = (
    *(
        Clamp(f"posCtlPid.{a}VelMax", f"{a} velocity setpoint", "m/s", "velocity_setpoint", a)
        for a in "xyz"
    ),
    Clamp("posCtlPid.pLimit", "pitch setpoint", "°", "tilt_setpoint", "x"),
    Clamp("posCtlPid.rLimit", "roll setpoint", "°", "tilt_setpoint", "y"),
    Clamp("position_integrator", "position integrator", "m s", "position_integral", "xyz"),
    Clamp("velocity_integrator", "velocity integrator", "m", "velocity_integral", "xyz"),
    Clamp("attitude_integrator", "attitude integrator", "° s", "attitude_integral", "xy"),
    Clamp("rate_integrator", "rate integrator", "°", "rate_integral", "xy"),
    Clamp("torque_range", "torque command", "counts", "torque", "xy"),
    Clamp("posCtlPid.thrustBase", "thrust from hover", "counts", "thrust", "z"),
    Clamp("posCtlPid.thrustMin", "thrust below hover", "counts", "thrust", "z"),
    MOTOR_RANGE,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class CrazyfliePid(Crazyflie):
    """It ignores the velocity and the acceleration of a setpoint, so it has no feedforwards."""

    KIND, TITLE, NUMBER = "crazyflie-pid", "the Crazyflie's PID controller", 1
    GROUPS = ("posCtlPid", "velCtlPid", "pid_attitude", "pid_rate")
    IDLE_NAMES = ("yaw", "attFiltCut", "omxFiltCut", "omyFiltCut", "omzFiltCut")
    PARAMETERS, SWITCHES, CLAMPS = _PARAMETERS, _SWITCHES, _CLAMPS
    GAINS: ClassVar[Mapping[str, Gain]] = design_keys({}, _PARAMETERS)
    INTEGRATORS: ClassVar[Mapping[str, tuple[str, float]]] = {
        **{f"velCtlPid.v{a}Ki": (f"velCtlPid.v{a}Kp", 25.0) for a in "xyz"},
        **{f"posCtlPid.{a}Ki": (f"posCtlPid.{a}Kp", 2.0) for a in "xyz"},
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.version < (2024, 10):
            raise VehicleError(
                "before firmware 2024.10 the PID differentiates its error, which is not modelled; "
                "update the firmware"
            )
        self.levels(self.parameters)

    @classmethod
    def defaults(cls, version: Version, build: str) -> dict[str, float]:
        defaults = super().defaults(version, build)
        if build == "brushless":
            for axis in "xy":
                defaults |= dict(zip(_names("rate", axis), (200.0, 400.0), strict=False))
        if build != "cf2":
            del defaults["posCtlPid.thrustBase"]
        return defaults

    def corners(
        self, axis: str, values: Values, feedforwards: tuple[float, float]
    ) -> list[Tracker]:
        spread = self.airframe.mass_range if axis == "z" else self.airframe.inertia_range
        return [self._axis(self.diagram(e, (0.0, 0.0)), values, axis) for e in effects(spread)]

    def _axis(self, d: Diagram, values: Values, axis: str) -> Tracker:
        def pid(loop: str, wanted: Array, error: Array, slope: Array, hertz: float = 0.0) -> Array:
            """The derivative acts on the measurement, whose `slope` is given."""
            kp, ki, kd, *ahead = (values[name] for name in _names(loop, axis))
            integral = d.signals[f"{loop}_integral"] = d.integral(error, ki)
            damping = d.butterworth(kd * slope, hertz)
            return kp * error + ki * integral - damping + sum(ahead) * wanted

        def outer() -> Array:
            speed = pid("position", d.zero, d.error, d.velocity, _DERIVATIVE_HERTZ)
            d.signals["velocity_setpoint"] = speed
            slope = d.slope(d.velocity)
            return pid("velocity", speed, speed - d.velocity, slope, _DERIVATIVE_HERTZ)

        if axis == "z":
            d.climbing()
            return self.lift(d, _COUNTS * outer())
        tilt, rate = (math.degrees(1) * signal for signal in d.tilting())
        lean = d.signals["tilt_setpoint"] = outer()
        spin = pid("attitude", lean, lean - tilt, rate)
        gyro = math.degrees(1) * d.butterworth(math.radians(1) * rate, GYRO_HERTZ)
        return self.turn(d, axis, pid("rate", spin, spin - gyro, d.slope(gyro)))

    def levels(self, values: Values) -> dict[str, float]:
        levels = {
            "posCtlPid.xVelMax": _OVERHEAD * values["posCtlPid.xVelMax"],
            "posCtlPid.yVelMax": _OVERHEAD * values["posCtlPid.yVelMax"],
            "posCtlPid.zVelMax": _OVERHEAD * max(values["posCtlPid.zVelMax"], 0.5),
            "position_integrator": 5000.0,
            "velocity_integrator": 5000.0,
            "attitude_integrator": 20.0,
            "rate_integrator": 33.3,
            "torque_range": 32767.0,
            "motor_range": self.motor_room,
        }
        if self.dimensions < 3:
            return levels
        # At hover the climb integrator already holds what thrustBase has wrong of the weight.
        wrong = max(abs(count - values["posCtlPid.thrustBase"]) for count in self.hover)
        ki = values["velCtlPid.vzKi"]
        if (
            wrong >= min(32767, ki * _COUNTS * 5000)
            or self.hover[0] <= values["posCtlPid.thrustMin"]
        ):
            raise VehicleError(
                f"the PID cannot settle at this vehicle's hover thrust of {self.hover[0]:.0f} "
                "counts; check posCtlPid.thrustBase, thrustMin and velCtlPid.vzKi, or set "
                "dimensions = 2"
            )
        return levels | {
            "velocity_integrator": 5000 - wrong / (ki * _COUNTS),
            "posCtlPid.thrustBase": 32767 - wrong,
            "posCtlPid.thrustMin": self.hover[0] - values["posCtlPid.thrustMin"],
        }
