"""A [vehicle] table as a machine with its autopilot."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from studies.errors import InputError
from studies.files.size_limits import MAX_STATES
from vehicles.autopilots.given import GivenLoop, GivenTracker
from vehicles.autopilots.lqr_plant import LqrPlant
from vehicles.autopilots.lqr_quadrotor import LqrQuadrotor
from vehicles.autopilots.protocol import Autopilot
from vehicles.machines.airframe import PRESETS, Airframe
from vehicles.machines.plant import steady_motion
from vehicles.machines.transfer import from_transfer_function
from vehicles.tracking import Array, Axis, Tracker, point_mass

_FORMS = (
    "give numerator and denominator, or A, B and C (the whole loop from the gradient to y), or "
    "A, Bq, Bp and C (a tracking loop)"
)


def build_autopilot(given: Mapping[str, Any], where: str) -> Autopilot:
    """What a [vehicle] table describes. `where` is that table's key, for messages."""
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
        return LqrQuadrotor(
            dimensions or 2, replace(preset.airframe if preset else Airframe(), **keys), preset
        )
    if name == "point-mass":
        only(set())
        return GivenTracker(dimensions or 2, point_mass())

    if name == "linear" and ("numerator" in keys or "denominator" in keys):
        only({"numerator", "denominator"}, _FORMS)
        if len(keys) < 2:
            raise InputError(f"{where}: {_FORMS}")
        return GivenLoop(dimensions or 1, from_transfer_function(**keys), realised=True)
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
        return LqrPlant(dimensions, A, drives[0], C)
    if tracking:
        Bq, Bp = drives[0], drives[1] if len(drives) > 1 else 0 * drives[0]
        return GivenTracker(dimensions, Tracker(A, Bq, Bp, C))
    return GivenLoop(dimensions, Axis(A, drives[0], C))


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
