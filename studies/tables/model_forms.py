"""Models as other tools write them, in the forms that a study is stored with."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import ValidationError

from studies.errors import InputError
from studies.files.delimited import to_number
from studies.files.text import quoted
from studies.tables.schema import Vehicle
from vehicles.machines.hidden import hidden_poles, without_spare_integrators

MATRICES = ("A", "B", "C", "D", "Bq", "Bp")
_POLYNOMIALS = ("numerator", "denominator")
_BRACKETS = re.compile(r"\s*\[(.*)\]\s*+(\.?')?[\s;]*+", re.S)
_ROUNDING = 1e-12

Vehicles = dict[str, dict[str, Any]]
"""Each [vehicle] table of a study by its key: "vehicle", "modes.1.vehicle" and so on."""


def from_matlab_text(value: Any, key: str) -> Any:
    """The rows of a text such as "[0 1; 0 -0.5]". Any other value comes back as it is."""
    if not isinstance(value, str) or not (found := _BRACKETS.fullmatch(value)):
        return value
    # NumPy prints each row in brackets of its own.
    text = re.sub(r"\][ \t]*+[,;\n]\s*+\[", ";", re.sub(r"\.\.\.[ \t]*\n", " ", found[1]))
    text = re.sub(r"\A\s*\[(.*)\]\s*\Z", r"\1", text, flags=re.S)
    lines = [line.strip().removesuffix(",").strip() for line in re.split("[;\n]", text)]
    cells = [re.split(r"\s*,\s*|\s+", line) for line in lines if line]
    for cell in (cell for row in cells for cell in row):
        if to_number(cell) is None or cell.count(".") > 1 or re.search("['’]", cell):
            raise InputError(f"{key}: {quoted(cell)} is not a number; write each entry as one")
    if len({len(row) for row in cells}) != 1:
        raise InputError(f"{key}: its rows must all have the same, non-zero length")
    rows = [[to_number(cell) for cell in row] for row in cells]
    return [list(column) for column in zip(*rows, strict=True)] if found[2] else rows


def tidy_values(vehicle: dict[str, Any], where: str) -> None:
    """Read MATLAB's notation, unwrap polynomials, and take the diagonal of an inertia tensor."""
    for key in vehicle.keys() & {*MATRICES, *_POLYNOMIALS, "inertia"}:
        vehicle[key] = from_matlab_text(vehicle[key], f"{where}.{key}")
    for key in vehicle.keys() & _POLYNOMIALS:
        vehicle[key] = _coefficients(vehicle[key], f"{where}.{key}")
    if isinstance(vehicle.get("inertia"), list):
        vehicle["inertia"] = _principal_moments(vehicle["inertia"], f"{where}.inertia")


def _coefficients(value: Any, key: str) -> Any:
    """`ss2tf` wraps the coefficients in one more list, and `tfdata` in two."""
    if type(value) in (int, float):
        return [value]
    while isinstance(value, list) and value and all(isinstance(row, list) for row in value):
        if len(value) > 1:
            raise InputError(
                f"{key}: has {len(value)} rows, one for each output or input; give a single row of "
                "coefficients, or the model as A, B and C"
            )
        value = value[0]
    return value


def _principal_moments(value: list[Any], key: str) -> list[Any]:
    if len(value) == 1 and isinstance(value[0], list):
        return value[0]
    if not value or not all(isinstance(row, list) for row in value):
        return value
    if all(len(row) == 1 for row in value):
        return [row[0] for row in value]
    if [len(row) for row in value] != [3, 3, 3] or any(
        type(entry) not in (int, float) or not abs(entry) < 1e30 for row in value for entry in row
    ):
        raise InputError(f"{key}: give one number, [Ixx, Iyy, Izz], or a 3 by 3 matrix of numbers")
    moments = [value[k][k] for k in range(3)]
    if abs(np.array(value, float) - np.diag(moments)).max() > _ROUNDING * abs(min(moments)):
        raise InputError(
            f"{key}: has products of inertia off its diagonal. They couple the axes, which the "
            f"model does not; to neglect them, write inertia = {moments}"
        )
    return moments


def settle_models(vehicles: Vehicles, warn: Callable[[str], None]) -> None:
    """Give a plant's transfer function its matrices, and take spare integrators out of a loop."""
    base = dict(vehicles["vehicle"])
    # Coordinates are ours to choose only where no other table's matrices must fit them.
    shared = [
        where
        for where, own in vehicles.items()
        if where != "vehicle" and own.keys() & {*MATRICES, *_POLYNOMIALS}
        if where.startswith("modes") or 0 < len(own.keys() & set(MATRICES) - {"D"}) < 3
    ]
    for where, own in vehicles.items():
        if not own.keys() & {*MATRICES, *_POLYNOMIALS}:
            continue
        inherited = base if _model(own) in (_model(base), "") else {}
        try:
            given = Vehicle.model_validate(inherited | own)
        except ValidationError:
            continue  # The schema says what is wrong.
        if given.model == "plant" and own.keys() & _POLYNOMIALS:
            if shared:
                raise InputError(
                    f"{shared[0]}: changes part of a plant that is given as a transfer function, "
                    "which does not say what its states are; give the plant as A, B and C"
                )
            _realise(own, given, where, warn)
        elif given.model == "linear" and given.A and given.C:
            _reduce(own, given, where, warn, may_change=not shared)


def _model(vehicle: dict[str, Any]) -> str:
    return str(vehicle.get("model", "")).strip().lower()


def _realise(own: dict[str, Any], given: Vehicle, where: str, warn: Callable[[str], None]) -> None:
    """The controller form, which is also what `control.ss` makes of a transfer function."""
    if both := sorted(own.keys() & set(MATRICES)):
        raise InputError(f"{where}: has both a transfer function and {both[0]}; keep one")
    polynomials = given.numerator, given.denominator
    top, bottom = (np.trim_zeros(np.array(c or [0.0]), "f") for c in polynomials)
    if not len(top) or not len(bottom):
        raise InputError(f"{where}: give both numerator and denominator, and neither as zero")
    while top[-1] == bottom[-1] == 0:
        top, bottom = top[:-1], bottom[:-1]
    if len(top) > (n := len(bottom) - 1):
        raise InputError(
            f"{where}: the plant is not strictly proper, and the theorem needs that; give the "
            "denominator a higher degree than the numerator, as by adding the actuator's lag"
        )
    A, C = np.eye(n, k=-1), np.zeros((1, n))
    with np.errstate(all="ignore"):
        A[0], C[0, n - len(top) :] = 0.0 - bottom[1:] / bottom[0], top / bottom[0]
    for key in _POLYNOMIALS:
        own.pop(key, None)
    own.update(A=A.tolist(), B=np.eye(n, 1).tolist(), C=C.tolist())
    warn(
        f"{where}: the transfer function is flown in controller form, as the A, B and C of "
        "design.toml; q_state and the gains refer to those states."
    )


def _reduce(
    own: dict[str, Any], given: Vehicle, where: str, warn: Callable[[str], None], may_change: bool
) -> None:
    A, C = np.array(given.A), np.array(given.C)
    n = len(A)
    C = C.T if C.shape == (n, 1) else C
    drives = {key: np.array(B) for key in ("B", "Bq", "Bp") if (B := getattr(given, key))}
    drives = {key: B.T if B.shape == (1, n) else B for key, B in drives.items()}
    if not drives or {A.shape[1], C.shape[1], *map(len, drives.values())} != {n}:
        return
    B = np.hstack([*drives.values()])
    if may_change and own.keys() >= {"A", "C", *drives}:
        A, B, C = without_spare_integrators(A, B, C)
    if spare := n - len(A):
        parts = np.split(B, np.cumsum([drive.shape[1] for drive in drives.values()]), axis=1)
        own.update({key: part.tolist() for key, part in zip(drives, parts, strict=False)})
        own.update(A=A.tolist(), C=C.tolist())
        warn(
            f"{where}: the model is not minimal. It is proved without {spare} spare "
            f"integrator{'s' * (spare > 1)}, which can never affect the position."
        )
    for pole in hidden_poles(A, B, C)[:1]:
        what = f"its pole at {pole:.4g}" if pole else "a spare integrator"
        warn(
            f"{where}: the model is not minimal: {what} is cut off from the input or the output, "
            "so no feedback can make it decay. Remove it, as control.minreal does."
        )
