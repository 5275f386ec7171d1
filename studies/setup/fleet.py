"""The kinds of vehicle in a study, each with its modes, its design, its limits and its ranges."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from studies.errors import InputError, about
from studies.setup.machines import (
    ALTITUDE_KEYS,
    Model,
    Quadrotor,
    Values,
    as_later_mode,
    build_model,
)
from studies.tables.schema import FleetEntry, Override, Tables
from vehicles.tracking import VehicleError

SETTINGS = ("start_distance", "settling_tolerance")
"""The keys of [limits] that say how limits are measured."""


@dataclass(frozen=True)
class Variant:
    """One mode of a vehicle. `fixed` are the design values that the mode sets for itself."""

    name: str
    model: Model
    fixed: Values
    limits: Values


@dataclass(frozen=True)
class Kind:
    """One kind of vehicle. Outside a fleet there is one, with no name."""

    name: str
    variants: tuple[Variant, ...]
    design: Values
    agents: tuple[int | str, ...] | None

    @property
    def limits(self) -> set[str]:
        """The keys of the limits that apply in any mode."""
        return {key for variant in self.variants for key in variant.limits}

    def parameter(self, key: str) -> str:
        """The name of one of this kind's design values in the search."""
        return f"{self.name}.{key}" if self.name else key

    @property
    def tunable(self) -> list[str]:
        """The design keys that have an effect on what is certified."""
        flat = self.variants[0].model.dimensions < 3
        return [
            key
            for key in self.design
            if not (flat and key in ALTITUDE_KEYS)
            and any(key in v.model.design_keys and key not in v.fixed for v in self.variants)
        ]


def _merged(base: Mapping[str, Any], override: Mapping[str, Any]) -> dict[str, Any]:
    """An override that names another model starts afresh."""

    def model(keys: Mapping[str, Any]) -> object:
        return keys.get("model", "quadrotor" if "preset" in keys else None)

    if model(base) and model(override) and model(base) != model(override):
        base = {key: value for key, value in base.items() if key == "dimensions"}
    return {**base, **override}


def _preset_limits(model: Model) -> dict[str, float]:
    if not isinstance(model, Quadrotor):
        return {}
    limits = {}
    if model.airframe.rotor_thrust and model.airframe.arm:
        limits = {"max_rotor_thrust": model.airframe.rotor_thrust, "min_rotor_thrust": 0.0}
    if preset := model.preset:
        limits |= {
            "max_tilt_deg": preset.max_tilt_deg,
            "max_speed": preset.max_speed,
            "max_sensitivity": 2.0,
            "min_delay_margin": max(0.01, 2 / preset.control_rate),
            "control_rate": preset.control_rate,
        }
    return limits


def _kind(tables: Tables, entry: FleetEntry, name: str, where: str) -> Kind:
    vehicle = _merged(tables.vehicle.given(), entry.vehicle.given())
    variants: list[Variant] = []
    for number, mode in enumerate(tables.modes or [Override()], 1):
        place = f"modes.{number}.vehicle" if mode.vehicle.given() else f"{where}vehicle"
        try:
            model = build_model(_merged(vehicle, mode.vehicle.given()), place)
        except VehicleError as error:
            raise InputError(f"{place}: {error}") from None
        if variants:
            model = as_later_mode(model, variants[0].model, place)
        limits = {
            key: value
            for key, value in (_preset_limits(model) | tables.limits.given()).items()
            if value is not False and key in model.limit_keys
        }
        variants.append(Variant(mode.name or f"mode {number}", model, mode.design.given(), limits))
    models = [variant.model for variant in variants]
    design = dict(tables.design) | entry.design.given()
    return Kind(
        name,
        tuple(variants),
        {key: value for key, value in design.items() if any(key in m.design_keys for m in models)},
        None if entry.agents is None else tuple(entry.agents),
    )


def kind_name(given: object, number: int) -> str:
    """The name of a fleet's entry, which it need not give itself."""
    return str(given or f"type{number}")


def build_kinds(tables: Tables) -> tuple[Kind, ...]:
    """Apply the overrides: [vehicle] and [design], then the fleet's entry, then the mode."""
    names = [kind_name(entry.name, number) for number, entry in enumerate(tables.fleet, 1)]
    if len({name.lower() for name in names}) < len(names):
        raise InputError("fleet: two entries have the same name; give each its own")
    kinds = tuple(
        _kind(tables, entry, name, f"fleet.{number}.")
        for number, (entry, name) in enumerate(zip(tables.fleet, names, strict=True), 1)
    ) or (_kind(tables, FleetEntry(), "", ""),)
    models = [variant.model for kind in kinds for variant in kind.variants]
    if len({model.dimensions for model in models}) > 1:
        raise InputError(
            "vehicle.dimensions: differs between entries; set it once, under [vehicle]"
        )
    if len(models) > 64:
        raise InputError("fleet, modes: more than 64 combinations are not supported; list fewer")

    used = {key for kind in kinds for key in kind.design}
    designs = [("design", tables.design, used)]
    designs += [(f"modes.{i}.design", m.design, used) for i, m in enumerate(tables.modes, 1)]
    designs += [
        (f"fleet.{i}.design", entry.design, set(kinds[i - 1].design))
        for i, entry in enumerate(tables.fleet, 1)
    ]
    for where, design, keys in designs:
        for key in design.given().keys() - keys:
            raise InputError(f"{where}.{key}: this vehicle model has no such value; remove it")
    for key, value in tables.limits.given().items():
        if key not in SETTINGS and value is not False:
            with about(f"limits.{key}"):
                _check_limit(key, value, kinds)
    return kinds


def _check_limit(key: str, value: float, kinds: tuple[Kind, ...]) -> None:
    if not any(key in kind.limits for kind in kinds):
        remedy = "give vehicle.arm, or a preset" if "rotor" in key else "remove it"
        raise InputError(f"cannot be measured on this vehicle model; {remedy}")
    if value == 0 and key not in ("max_overshoot", "min_rotor_thrust", "min_delay_margin"):
        raise InputError("must be greater than 0; write false to drop the limit")


def search_ranges(
    tables: Tables, kinds: tuple[Kind, ...], steepest: float
) -> dict[str, tuple[float, float]]:
    """The range of each searched parameter. `steepest` is the largest curvature of the cost."""
    listed = tables.search.given() if tables.search else {}
    defaults = listed.pop("keep_defaults", tables.search is None)
    for key in listed:
        if not any(key in kind.tunable for kind in kinds):
            raise InputError(f"search.{key}: has no effect on this vehicle; remove it")
    ranges: dict[str, tuple[float, float]] = {}
    for kind in kinds:
        offered = (_default_ranges(kind, steepest) if defaults else {}) | listed
        ranges |= {kind.parameter(key): offered[key] for key in kind.tunable if key in offered}
    return ranges


def _default_ranges(kind: Kind, steepest: float) -> dict[str, tuple[float, float]]:
    """The gains; and the weights too where there is a limit to hold them."""
    ranges = {"kp": (float(f"{0.1 / steepest:.2g}"), float(f"{1e3 / steepest:.2g}"))}
    ranges["kd"] = (0.1, 50.0)
    if kind.limits:
        weights = ("q_position", "q_velocity", "q_angle", "q_rate", "q_state", "q_altitude")
        ranges |= dict.fromkeys((*weights, "q_climb"), (1e-3, 1e3))
        ranges["velocity_feedforward"] = (0.0, 1.0)
    return ranges
