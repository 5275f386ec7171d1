"""The vehicle models a study may name: the keys of each, and the axes it has under a design."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from studies.errors import InputError
from studies.files.size_limits import MAX_STATES
from vehicles.autopilots.lqr_plant import (
    PlantLaw,
    PlantWeights,
    Riccati,
    design_plant,
    plant_tracker,
    steady_motion,
)
from vehicles.autopilots.lqr_quadrotor import (
    HORIZONTAL,
    VERTICAL,
    AxisLaw,
    axis_tracker,
    design_axis,
    effects,
)
from vehicles.machines.airframe import PRESETS, Airframe, Preset
from vehicles.machines.transfer import from_transfer_function
from vehicles.tracking import Array, Axis, Tracker, point_mass, with_prefilter

Values = Mapping[str, float]
ALTITUDE_KEYS = ("q_altitude", "q_climb", "r_thrust")
_PREFILTER = ("kp", "kd")
_MOTION_LIMITS = ("max_speed", "max_overshoot", "max_settling_time")
_LQR_LIMITS = ("max_bandwidth", "control_rate", "max_sensitivity", "min_delay_margin")


@dataclass(frozen=True)
class Model(ABC):
    """`design_keys` and `limit_keys` are those that have a meaning for the model."""

    dimensions: int

    @property
    def design_keys(self) -> tuple[str, ...]:
        return _PREFILTER

    @property
    def limit_keys(self) -> tuple[str, ...]:
        return (*_MOTION_LIMITS, "control_rate")

    @abstractmethod
    def axes(self, design: Values, riccati: Riccati) -> dict[str, list[Axis]]:
        """Each unlike axis by name, at each end of the range of its uncertain parameter."""


@dataclass(frozen=True)
class Quadrotor(Model):
    """`first` is the airframe of the vehicle's first mode, if this is a later one."""

    airframe: Airframe
    preset: Preset | None
    first: Airframe | None = None

    @property
    def design_keys(self) -> tuple[str, ...]:
        weights = ("q_position", "q_velocity", "q_angle", "q_rate", "r_input")
        return (*_PREFILTER, *weights, "velocity_feedforward", *ALTITUDE_KEYS)

    @property
    def limit_keys(self) -> tuple[str, ...]:
        rotors = ("max_rotor_thrust", "min_rotor_thrust") if self.airframe.arm else ()
        return ("max_tilt_deg", "max_angular_acceleration", *rotors, *_MOTION_LIMITS, *_LQR_LIMITS)

    def law(self, axis: str, design: Values, riccati: Riccati) -> AxisLaw:
        links, keys = {
            "horizontal": (
                HORIZONTAL,
                ("q_position", "q_velocity", "q_angle", "q_rate", "r_input"),
            ),
            "vertical": (VERTICAL, ALTITUDE_KEYS),
        }[axis]
        *weights, effort = (design[key] for key in keys)
        feedforward = design["velocity_feedforward"]
        return design_axis(
            links, self.airframe.motor_lag, (*weights,), effort, feedforward, riccati
        )

    def axes(self, design: Values, riccati: Riccati) -> dict[str, list[Axis]]:
        frame, first = self.airframe, self.first or self.airframe
        loads = {"horizontal": (frame.inertia_range, frame.inertia[0] / first.inertia[0])}
        if self.dimensions == 3:
            loads["vertical"] = (frame.mass_range, frame.mass / first.mass)
        axes = {}
        for axis, (multiples, size) in loads.items():
            law = self.law(axis, design, riccati)
            trackers = (axis_tracker(law, frame, effect, size) for effect in effects(multiples))
            axes[axis] = [with_prefilter(t, design["kp"], design["kd"]) for t in trackers]
        return axes


@dataclass(frozen=True)
class GivenTracker(Model):
    tracker: Tracker

    def axes(self, design: Values, riccati: Riccati) -> dict[str, list[Axis]]:
        return {"axis": [with_prefilter(self.tracker, design["kp"], design["kd"])]}


@dataclass(frozen=True)
class GivenLoop(Model):
    loop: Axis

    @property
    def design_keys(self) -> tuple[str, ...]:
        return ()

    @property
    def limit_keys(self) -> tuple[str, ...]:
        return _MOTION_LIMITS

    def axes(self, design: Values, riccati: Riccati) -> dict[str, list[Axis]]:
        return {"axis": [self.loop]}


@dataclass(frozen=True, eq=False)
class Plant(Model):
    A: Array
    B: Array
    C: Array

    @property
    def design_keys(self) -> tuple[str, ...]:
        weights = ("q_position", "q_velocity", "q_state", "r_input")
        return (*_PREFILTER, *weights, "velocity_feedforward")

    @property
    def limit_keys(self) -> tuple[str, ...]:
        return ("max_input", *_MOTION_LIMITS, *_LQR_LIMITS)

    def law(self, design: Values, riccati: Riccati) -> PlantLaw:
        weights = PlantWeights(*(design[key] for key in self.design_keys[2:]))
        return design_plant(self.A, self.B, self.C, weights, riccati)

    def axes(self, design: Values, riccati: Riccati) -> dict[str, list[Axis]]:
        tracker = plant_tracker(self.A, self.B, self.C, self.law(design, riccati))
        return {"axis": [with_prefilter(tracker, design["kp"], design["kd"])]}


_FORMS = (
    "give numerator and denominator, or A, B and C (the whole loop from the gradient to y), or "
    "A, Bq, Bp and C (a tracking loop)"
)


def build_model(given: Mapping[str, Any], where: str) -> Model:
    """The model that a [vehicle] table describes. `where` is that table's key, for messages."""
    keys = dict(given)
    name = keys.pop("model", "quadrotor" if "preset" in keys else None)
    dimensions = keys.pop("dimensions", None)

    def only(allowed: set[str], remedy: str = "remove it") -> None:
        if extra := sorted(set(keys) - allowed):
            raise InputError(f"{where}.{extra[0]}: has no meaning in this {name} model; {remedy}")

    if name is None:
        raise InputError(f'{where}.model: is missing; add model = "quadrotor", or a preset')
    if name == "quadrotor":
        only({"preset", *(field.name for field in fields(Airframe))})
        preset = PRESETS.get(keys.pop("preset", ""))
        return Quadrotor(
            dimensions or 2, replace(preset.airframe if preset else Airframe(), **keys), preset
        )
    if name == "point-mass":
        only(set())
        return GivenTracker(dimensions or 2, point_mass())

    if name == "linear" and ("numerator" in keys or "denominator" in keys):
        only({"numerator", "denominator"}, _FORMS)
        if len(keys) < 2:
            raise InputError(f"{where}: {_FORMS}")
        return GivenLoop(dimensions or 1, from_transfer_function(**keys))
    tracking = name == "linear" and ("Bq" in keys or "Bp" in keys)
    inputs = ["Bq", *(["Bp"] if "Bp" in keys else [])] if tracking else ["B"]
    only({"A", "C", "D", *inputs}, _FORMS if name == "linear" else "remove it")
    if missing := [key for key in ("A", *inputs, "C") if key not in keys]:
        remedy = _FORMS if name == "linear" else "give the open-loop A, B and C"
        raise InputError(f"{where}.{missing[0]}: is missing; {remedy}")
    A, C, drives = _fitted(keys, inputs, square=name == "linear", where=where)
    if len(C) > 1 and dimensions not in (None, len(C)):
        raise InputError(f"{where}.dimensions: C has {len(C)} rows; make them agree")
    dimensions = dimensions or len(C)
    if name == "plant":
        steady_motion(A, drives[0], C)
        return Plant(dimensions, A, drives[0], C)
    if tracking:
        Bq, Bp = drives[0], drives[1] if len(drives) > 1 else 0 * drives[0]
        return GivenTracker(dimensions, Tracker(A, Bq, Bp, C))
    return GivenLoop(dimensions, Axis(A, drives[0], C))


def as_later_mode(model: Model, first: Model, where: str) -> Model:
    """The model in the state coordinates of the vehicle's first mode, with which it shares X."""
    if isinstance(model, Quadrotor) != isinstance(first, Quadrotor):
        raise InputError(
            f"{where}.model: one vehicle cannot switch between a quadrotor and another model; "
            "give all modes the same kind, or use [[fleet]] for separate vehicles"
        )
    if not (isinstance(model, Quadrotor) and isinstance(first, Quadrotor)):
        return model
    frame = model.airframe
    roll, pitch, _ = np.divide(frame.inertia, first.airframe.inertia)
    if (frame.motor_lag or frame.delay) and abs(roll / pitch - 1) > 1e-14:
        raise InputError(
            f"{where}.inertia: with a motor lag or delay, Ixx and Iyy must change by the same "
            "factor between modes; make them so, or use inertia_tolerance"
        )
    return replace(model, first=first.airframe)


def _fitted(
    keys: Mapping[str, Any], inputs: list[str], *, square: bool, where: str
) -> tuple[Array, Array, list[Array]]:
    """A, C and the input matrices, checked for size. A lone row or column may lie either way."""
    A, C = np.array(keys["A"]), np.array(keys["C"])
    n = len(A)
    if A.shape != (n, n) or n > MAX_STATES:
        raise InputError(f"{where}.A: is {n} by {A.shape[1]}; it must be square")
    C = C.T if C.shape == (n, 1) else C
    if C.shape[1] != n or len(C) > 3:
        raise InputError(
            f"{where}.C: is {len(C)} by {C.shape[1]}; it needs {n} columns, and 1 to 3 rows that "
            "give the position"
        )
    drives = []
    for key in inputs:
        B = np.array(keys[key])
        B = B.T if B.shape == (1, n) and n > 1 else B
        if len(B) != n or (square and B.shape[1] != len(C)):
            columns = f" and as many columns as C has rows ({len(C)})" if square else ""
            raise InputError(
                f"{where}.{key}: is {len(B)} by {B.shape[1]}; it needs {n} rows{columns}"
            )
        drives.append(B)
    if np.any(keys.get("D", 0)):
        raise InputError(
            f"{where}.D: is not zero, so the model is not strictly proper, and the theorem needs "
            "that; add the actuator's lag as a state"
        )
    return A, C, drives
