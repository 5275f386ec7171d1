"""What all autopilots of a quadrotor share: its airframe, its limits and its modes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from vehicles.autopilots.protocol import MOTION_LIMITS, Assumption, Autopilot, Peak
from vehicles.machines.airframe import GRAVITY, Airframe, Preset
from vehicles.tracking import VehicleError

_PLAUSIBLE = {"delay": (0.5, "s"), "motor_lag": (1.0, "s"), "arm": (3.0, "m")}


def _inside(low: float, high: float) -> str:
    """A range in few digits, rounded inwards. The proof's own is wider by a share of 1e-12."""
    for digits in range(4, 15):
        first = Context(digits, ROUND_CEILING).create_decimal(f"{low:.14g}")
        last = Context(digits, ROUND_FLOOR).create_decimal(f"{high:.14g}")
        if float(last - first) > 0.9 * (high - low):
            break
    return f"{float(first):.14g} to {float(last):.14g}"


@dataclass(frozen=True, eq=False)
class Quadrotor(Autopilot):
    """`first` is the airframe of the vehicle's first mode, if this is a later one.

    Each tracker has the signal "command", an angular acceleration or on the vertical axis an
    acceleration. A horizontal one also has "tilt" and "angular_acceleration".
    """

    airframe: Airframe
    preset: Preset | None
    first: Airframe | None = field(default=None, kw_only=True)

    @property
    def frame(self) -> Airframe:
        return self.airframe

    @property
    def limit_keys(self) -> tuple[str, ...]:
        rotors = ("max_rotor_thrust", "min_rotor_thrust") if self.airframe.arm else ()
        return ("max_tilt_deg", "max_angular_acceleration", *rotors, *MOTION_LIMITS)

    @property
    def default_limits(self) -> dict[str, float]:
        """Those that are not among `limit_keys` are left out of a study."""
        limits = {}
        if self.airframe.rotor_thrust and self.airframe.arm:
            limits = {"max_rotor_thrust": self.airframe.rotor_thrust, "min_rotor_thrust": 0.0}
        if preset := self.preset:
            limits |= {
                "max_tilt_deg": preset.max_tilt_deg,
                "max_speed": preset.max_speed,
                "max_sensitivity": 2.0,
                "min_delay_margin": max(0.01, 2 / preset.control_rate),
                "control_rate": preset.control_rate,
            }
        return limits

    @property
    def states(self) -> dict[str, str]:
        frame = self.airframe
        return {
            "model": "a quadrotor",
            "motor_lag": "motors with a lag" if frame.motor_lag else "motors with no lag",
            "delay": "a delay" if frame.delay else "no delay",
            "pade_order": f"a Padé model of order {frame.pade_order if frame.delay else 0}",
        }

    def switch_gap(self, first: Autopilot, sampled: bool) -> str | None:
        """The model's thrust is measured from the weight, so it would jump with the mass."""
        own, other = self.airframe, first.frame
        assert other
        same = (own.mass, own.mass_range) == (other.mass, other.mass_range)
        if same or not (sampled or own.motor_lag or own.delay):
            return None
        return (
            "the modes differ in mass, and lagging, delayed or sampled motors cannot take up a new "
            "weight at once. Each switch then knocks the vehicle off the source, so no proof here "
            "covers free switching. For a mass that is fixed in each flight, use [[fleet]], or "
            "payload and mass_tolerance"
        )

    @property
    def peak_limits(self) -> dict[str, Peak]:
        frame, level = self.airframe, ("horizontal", "x", "y")
        peaks = super().peak_limits | {
            "max_tilt_deg": Peak("tilt", dict.fromkeys(level, math.degrees(1))),
            "max_angular_acceleration": Peak("angular_acceleration", dict.fromkeys(level, 1.0)),
        }
        if frame.arm:
            (Ixx, Iyy, _), lever = frame.inertia, math.sqrt(2) / (4 * frame.arm)
            shares = {"x": lever * Iyy, "y": lever * Ixx, "vertical": frame.mass / 4}
            shares["horizontal"], hover = lever * math.hypot(Ixx, Iyy), frame.mass * GRAVITY / 4
            light, heavy = (hover * multiple for multiple in frame.mass_range)
            peaks["max_rotor_thrust"] = Peak("command", shares, heavy, 1.0, True)
            peaks["min_rotor_thrust"] = Peak("command", shares, light, -1.0, True, hover)
        return peaks

    def after(self, first: Autopilot) -> Autopilot:
        super().after(first)
        assert first.frame
        frame = self.airframe
        roll, pitch, _ = np.divide(frame.inertia, first.frame.inertia)
        if (frame.motor_lag or frame.delay) and abs(roll / pitch - 1) > 1e-14:
            raise VehicleError(
                "inertia: with a motor lag or delay, Ixx and Iyy must change by the same factor "
                "between modes; make them so, or use inertia_tolerance"
            )
        return replace(self, first=first.frame)

    def assumptions(self) -> Iterator[Assumption]:
        frame = self.airframe
        yield Assumption(
            "The quadrotor is linearised about hover: large tilts, drag and rotor saturation are "
            "not covered.",
            shared=True,
        )
        if frame.motor_lag:
            yield Assumption(f"The motors are a first-order lag of {frame.motor_lag:.15g} s.")
        else:
            yield Assumption("The motors are ideal: they have no lag.")
        if frame.delay:
            yield Assumption(
                f"The delay of {frame.delay:.15g} s is a Padé model of order {frame.pade_order}; "
                "the proof is for that model, not for the true delay.",
                prominent=True,
                untimed=True,
            )
        yield from self._tolerances()
        if self.airframe.mass_range != (1.0, 1.0):
            yield Assumption("Within its range, the mass does not change during a flight.")
        flat = " Altitude, and so any effect of the mass, is not covered." * (self.dimensions < 3)
        yield Assumption(
            f"The hover thrust is trimmed to the true weight, and yaw is held at zero.{flat}"
        )

    def _tolerances(self) -> Iterator[Assumption]:
        frame, ranges = self.airframe, []
        (light, heavy), (low, high) = frame.mass_range, frame.inertia_range
        if light < heavy and self.dimensions == 3:
            ranges.append(f"mass {_inside(light * frame.mass, heavy * frame.mass)} kg")
        elif light < heavy:
            yield Assumption(
                "The range of mass is not part of the proof; set dimensions = 3 to cover it.",
                prominent=True,
            )
        if low < high:
            ranges.append(f"roll and pitch inertia {_inside(low, high)} times nominal")
        if ranges:
            yield Assumption(
                "One fixed controller is covered over the entire range, not only at its corners: "
                f"{', and '.join(ranges)}.",
                prominent=True,
            )

    def cautions(self) -> Iterator[str]:
        frame = self.airframe
        for key, (most, unit) in _PLAUSIBLE.items():
            if (value := getattr(frame, key) or 0) > most:
                yield (
                    f"vehicle.{key} is read as {value:g} {unit}, which is a lot; check its unit."
                )
        # The radius of gyration is about half the arm. With no arm, any size up to a metre will do.
        radius = (frame.inertia[0] / frame.mass) ** 0.5
        least, most = (frame.arm / 10, 2 * frame.arm) if frame.arm else (0.003, 1.0)
        if not least <= radius <= most and (self.preset or frame.inertia != Airframe().inertia):
            yield (
                f"vehicle.inertia is read as {frame.inertia[0]:g} kg m², as if the {frame.mass:g} "
                f"kg lay {radius:.2g} m from the centre; check the units."
            )
        if frame.rotor_thrust:
            weight, thrust = frame.mass * frame.mass_range[1] * GRAVITY, 4 * frame.rotor_thrust
            sizes = (
                f"it weighs {weight:.4g} N and its rotors give {thrust:.4g} N. Give vehicle.mass "
                "in kg, and rotor_thrust in N for one rotor."
            )
            if weight >= thrust:
                yield f"This vehicle cannot hover: {sizes}"
            elif thrust > 50 * weight:
                yield f"This vehicle is unusually strong: {sizes}"
        if frame.payload_offset and not frame.payload:
            yield "vehicle.payload_offset has no effect without a payload; add one, in kg."
