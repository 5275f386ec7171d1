"""PX4's multicopter controllers in offboard mode. docs/autopilots.md has the equations."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

from vehicles.autopilots.protocol import Assumption, Clamp, Gain, Values
from vehicles.autopilots.stock.diagram import Diagram
from vehicles.autopilots.stock.firmware import Firmware
from vehicles.autopilots.stock.parameters import (
    FEEDFORWARDS,
    Parameter,
    Switch,
    Version,
    design_keys,
)
from vehicles.machines.airframe import GRAVITY
from vehicles.machines.hover import effects
from vehicles.tracking import Array, Tracker, VehicleError

IDLE = 0.15
"""A rotor's speed at zero command, as a share of its full speed, as on the simulated x500."""
_ANGLES = {"x": "PITCH", "y": "ROLL"}
_ANY = (0.0, math.inf)

_PARAMETERS = {
    "MPC_XY_P": Parameter(0.95, "xy", (0, 2)),
    "MPC_XY_VEL_P_ACC": Parameter(1.8, "xy", (1.2, 5)),
    "MPC_XY_VEL_I_ACC": Parameter(0.4, "xy", (0, 60)),
    "MPC_XY_VEL_D_ACC": Parameter(0.2, "xy", (0.1, 2)),
    **{
        name: parameter
        for axis, angle in _ANGLES.items()
        for name, parameter in {
            f"MC_{angle}_P": Parameter(6.5, axis, (0, 12)),
            f"MC_{angle}RATE_P": Parameter(0.15, axis, (0.01, 0.6 if axis == "x" else 0.5)),
            f"MC_{angle}RATE_I": Parameter(0.2, axis, _ANY),
            f"MC_{angle}RATE_D": Parameter(0.003, axis, _ANY if axis == "x" else (0, 0.01)),
            f"MC_{angle}RATE_K": Parameter(1.0, axis, (0.01, 5)),
            f"MC_{angle}RATE_FF": Parameter(0.0, axis, _ANY),
            f"MC_{angle}RATE_MAX": Parameter(220.0, axis),
            f"MC_{angle[0]}R_INT_LIM": Parameter(0.3, axis),
        }.items()
    },
    "MPC_VELD_LP": Parameter(5.0, "xyz"),
    "IMU_GYRO_CUTOFF": Parameter(40.0, "xy"),
    "IMU_DGYRO_CUTOFF": Parameter(30.0, "xy"),
    "MPC_XY_VEL_MAX": Parameter(12.0, "xy"),
    "MPC_TILTMAX_AIR": Parameter(45.0, "xy"),
    "MPC_THR_MAX": Parameter(1.0, "xyz"),
    "THR_MDL_FAC": Parameter(0.0, "xyz"),
    "MPC_USE_HTE": Parameter(1.0, "z"),
    "MPC_THR_MIN": Parameter(0.12, "z"),
    "MPC_Z_P": Parameter(1.0, "z", (0.1, 1.5)),
    "MPC_Z_VEL_P_ACC": Parameter(4.0, "z", (2, 15)),
    "MPC_Z_VEL_I_ACC": Parameter(2.0, "z", (0.2, 3)),
    "MPC_Z_VEL_D_ACC": Parameter(0.0, "z", (0, 2)),
    "MPC_Z_VEL_MAX_UP": Parameter(3.0, "z"),
    "MPC_Z_VEL_MAX_DN": Parameter(1.5, "z"),
}
_NOTCH = Switch("a notch filter on the gyro", refused=False)
_SWITCHES = {
    "MPC_VEL_LP": Switch("a low-pass filter on the velocity"),
    "MPC_VEL_NF_FRQ": Switch("a notch filter on the velocity"),
    **dict.fromkeys(("IMU_GYRO_NF_FREQ", "IMU_GYRO_NF0_FRQ", "IMU_GYRO_NF1_FRQ"), _NOTCH),
    "IMU_GYRO_DNF_EN": _NOTCH,
    "MC_BAT_SCALE_EN": Switch("scaling of the commands with the battery", refused=False),
    "CA_ROTOR_COUNT": Switch("a mixer for other than four rotors", refused=False, off=(4, 4)),
    **{f"CA_R{i}_SLEW": Switch("a limit on a motor's slew", refused=False) for i in range(12)},
    **{
        name: Switch(f"an override of {what} at each start", refused=False, off=(-math.inf, -1e-9))
        for name, what in {
            "MPC_XY_VEL_ALL": "MPC_XY_VEL_MAX",
            "MPC_Z_VEL_ALL": "MPC_Z_VEL_MAX_UP and _DN",
            "SYS_VEHICLE_RESP": "MPC_TILTMAX_AIR",
        }.items()
    },
    **{
        f"MPC_{axis}_VEL_{term}": Switch("the velocity loop of PX4 before 1.11")
        for axis in ("XY", "Z")
        for term in "PID"
    },
}
_CLAMPS = (
    Clamp("MPC_XY_VEL_MAX", "velocity setpoint", "m/s", "velocity_setpoint", "xy"),
    Clamp("MPC_TILTMAX_AIR", "tilt setpoint", "°", "tilt_setpoint", "xy"),
    Clamp("MPC_THR_MAX", "acceleration asked", "m/s²", "acceleration_setpoint", "xyz"),
    Clamp("MC_PITCHRATE_MAX", "pitch rate setpoint", "°/s", "rate_setpoint", "x"),
    Clamp("MC_ROLLRATE_MAX", "roll rate setpoint", "°/s", "rate_setpoint", "y"),
    Clamp("MC_PR_INT_LIM", "pitch rate integrator", "", "rate_integral", "x"),
    Clamp("MC_RR_INT_LIM", "roll rate integrator", "", "rate_integral", "y"),
    Clamp("MPC_Z_VEL_MAX_UP", "climb setpoint", "m/s", "velocity_setpoint", "z"),
    Clamp("MPC_Z_VEL_MAX_DN", "descent setpoint", "m/s", "velocity_setpoint", "z"),
    Clamp("MPC_THR_MIN", "descent asked", "m/s²", "acceleration_setpoint", "z"),
    Clamp("climb_integrator", "climb integrator", "m/s²", "velocity_integral", "z"),
    Clamp("motor_range", "motor command from hover", "of full", "motor", "xyz"),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Px4(Firmware):
    KIND, TITLE, PRESET, CHECKED = "px4", "PX4", "x500", (1, 15)
    BUILDS = ("multicopter", "vtol")
    PARAMETERS, SWITCHES, CLAMPS = _PARAMETERS, _SWITCHES, _CLAMPS
    GAINS: ClassVar[Mapping[str, Gain]] = design_keys(FEEDFORWARDS, _PARAMETERS)
    SPANS: ClassVar[Mapping[str, str]] = {
        f"MC_{angle[0]}R_INT_LIM": f"MC_{angle}RATE_I" for angle in _ANGLES.values()
    }
    INTEGRATORS: ClassVar[Mapping[str, tuple[str, float]]] = {
        "MPC_XY_VEL_I_ACC": ("MPC_XY_VEL_P_ACC", 4.0),
        "MPC_Z_VEL_I_ACC": ("MPC_Z_VEL_P_ACC", 3.0),
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.airframe.rotor_thrust:
            raise VehicleError("PX4 commands shares of full thrust; give rotor_thrust, or a preset")
        if self.version < (1, 12):
            raise VehicleError("PX4 before 1.12 is not modelled; update the firmware")
        values = self.parameters
        if not values["MPC_VELD_LP"] or values["THR_MDL_FAC"] > 1:
            raise VehicleError("the model needs MPC_VELD_LP above 0, and THR_MDL_FAC at most 1")
        light, heavy = (self.rotor(share)[0] for share in self.airframe.mass_range)
        if not 0 < light <= heavy < min(1, values["MPC_THR_MAX"]):
            raise VehicleError(
                "PX4 cannot hover this vehicle between idle and MPC_THR_MAX; check mass (kg) and "
                "rotor_thrust (N for one rotor)"
            )
        if self.dimensions == 3 and not values["MPC_USE_HTE"]:
            raise VehicleError(
                "PX4's height loop is modelled only with its hover thrust estimator; set "
                "MPC_USE_HTE to 1, or dimensions to 2"
            )

    @classmethod
    def defaults(cls, version: Version, build: str) -> dict[str, float]:
        defaults = super().defaults(version, build)
        if version < (1, 15):  # The lower of the two that older versions have had.
            defaults["MPC_Z_VEL_MAX_DN"] = 1.0
        if version >= (1, 17):
            defaults |= {"MC_PITCH_P": 4.0, "MC_ROLL_P": 4.0}
        return defaults

    def rotor(self, mass_share: float) -> tuple[float, float]:
        """A motor's command at hover, and there its thrust in N for each unit of command.

        Thrust goes with the square of speed. PX4 takes it to be f s² + (1 - f) s of the signal s
        that it sends, with f = THR_MDL_FAC. Both results are monotone in the mass.
        """
        full, f = self.airframe.rotor_thrust or 0.0, self.parameters["THR_MDL_FAC"]
        speed = math.sqrt(mass_share * self.airframe.mass * GRAVITY / (4 * full))
        signal = max((speed - IDLE) / (1 - IDLE), 0.0)
        bend = max(2 * f * signal + 1 - f, 1e-9)
        return f * signal**2 + (1 - f) * signal, 2 * full * speed * (1 - IDLE) / bend

    def corners(
        self, axis: str, values: Values, feedforwards: tuple[float, float]
    ) -> list[Tracker]:
        frame = self.airframe
        rotors = [self.rotor(share) for share in frame.mass_range]
        hovers, slopes = zip(*rotors, strict=True)
        if axis == "z":
            # Asked for an acceleration a, PX4 adds a / g of its hover command.
            least, most = min(hovers) * min(slopes), max(hovers) * max(slopes)
            gain = 4 * most / (frame.mass * GRAVITY)
            spread = frame.mass_range[0], frame.mass_range[1] * (most / least)
            diagrams = (self.diagram(effect, feedforwards) for effect in effects(spread))
            return [self._vertical(d, values, gain, max(hovers)) for d in diagrams]
        gain = 2 * (frame.arm or 0.0) * max(slopes) / self.inertia(axis)
        spread = frame.inertia_range[0], frame.inertia_range[1] * (max(slopes) / min(slopes))
        diagrams = (self.diagram(effect, feedforwards) for effect in effects(spread))
        return [self._horizontal(d, values, gain, _ANGLES[axis]) for d in diagrams]

    def _asked(self, d: Diagram, values: Values, axis: str) -> Array:
        """The position and velocity loops, which ask for an acceleration."""
        P, I, D = (values[f"MPC_{axis}_VEL_{term}_ACC"] for term in "PID")  # noqa: E741
        wanted = values[f"MPC_{axis}_P"] * d.error + d.velocity_setpoint
        integral = I * d.integral(wanted - d.velocity, I)
        damping = d.low_pass(D * d.slope(d.velocity), values["MPC_VELD_LP"])
        asked = d.acceleration_setpoint + P * (wanted - d.velocity) + integral - damping
        d.signals |= {
            "velocity_setpoint": wanted,
            "velocity_integral": integral,
            "acceleration_setpoint": asked,
        }
        return asked

    def _horizontal(self, d: Diagram, values: Values, gain: float, angle: str) -> Tracker:
        tilt, rate = d.tilting()
        K, P, I, D, FF = (values[f"MC_{angle}RATE_{t}"] for t in [*"KPID", "FF"])  # noqa: E741
        lean = self._asked(d, values, "XY") / GRAVITY
        wanted = values[f"MC_{angle}_P"] * (lean - tilt)
        gyro = d.butterworth(rate, values["IMU_GYRO_CUTOFF"])
        integral = K * I * d.integral(wanted - gyro, K * I)
        damping = d.low_pass(K * D * d.slope(gyro), values["IMU_DGYRO_CUTOFF"])
        torque = K * P * (wanted - gyro) + integral - damping + FF * wanted
        d.signals |= {
            "tilt_setpoint": math.degrees(1) * lean,
            "rate_setpoint": math.degrees(1) * wanted,
            "rate_integral": integral,
            "motor": math.sqrt(self.dimensions / 2) * torque,
        }
        return d.close(gain * torque)

    def _vertical(self, d: Diagram, values: Values, gain: float, hover: float) -> Tracker:
        d.climbing()
        asked = self._asked(d, values, "Z")
        d.signals["motor"] = math.sqrt(self.dimensions) * hover / GRAVITY * asked
        return d.close(gain * asked)

    def levels(self, values: Values) -> dict[str, float]:
        light, heavy = (self.rotor(share)[0] for share in self.airframe.mass_range)
        spare = values["MPC_THR_MAX"] / heavy
        return {
            "MPC_THR_MAX": GRAVITY * (spare - 1 if "z" in self.moving else math.sqrt(spare**2 - 1)),
            "MPC_THR_MIN": GRAVITY * (1 - values["MPC_THR_MIN"] / light),
            "climb_integrator": GRAVITY,
            "motor_range": min(light, 1 - heavy),
        }

    def assumptions(self) -> Iterator[Assumption]:
        yield from super().assumptions()
        hover, slope = self.rotor(1.0)
        yield Assumption(
            f"The rotors lie in a square X, idle at {IDLE:.0%} of full speed, and so hover at a "
            f"command of {hover:.2f} with {slope:.3g} N for each unit of it. PX4's estimate of "
            "that command has settled. Its dead zone of about 2 mm, and the fading of its rate "
            "integrator at large errors, are not covered."
        )
        if self.build == "vtol":
            yield Assumption(
                "The parameters are those of a VTOL. Only its hover is covered, as the quadrotor "
                "of the [vehicle] table: not its wings, its pusher or a transition.",
                prominent=True,
            )
