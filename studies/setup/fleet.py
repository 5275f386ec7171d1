"""The kinds of vehicle in a study, each with its modes, its design and its limits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from studies.errors import InputError, about
from studies.setup.firmware import with_firmware
from studies.setup.machines import build_autopilot
from studies.setup.network import Swarm
from studies.tables.schema import FleetEntry, Override, Tables, kind_name
from vehicles.autopilots.protocol import Autopilot, Gain, Values
from vehicles.autopilots.registry import GAINS
from vehicles.tracking import VehicleError

SETTINGS = ("start_distance", "settling_tolerance")
"""The keys of [limits] that say how limits are measured."""
FINAL_RADIUS = "max_final_radius"
"""The one limit that belongs to no vehicle."""


@dataclass(frozen=True)
class Variant:
    """One mode of a vehicle. `fixed` are the design values that the mode sets for itself."""

    name: str
    autopilot: Autopilot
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
    def tunable(self) -> dict[str, Gain]:
        """The design keys that have an effect on what is certified."""
        free = {
            key: gain
            for v in reversed(self.variants)
            for key, gain in v.autopilot.gains.items()
            if key not in v.fixed and (v.autopilot.dimensions == 3 or not gain.vertical)
        }
        return {key: free[key] for key in self.design if key in free}


def _merged(base: Mapping[str, Any], override: Mapping[str, Any]) -> dict[str, Any]:
    """An override that names another model starts afresh."""

    def model(keys: Mapping[str, Any]) -> object:
        return keys.get("model", "quadrotor" if "preset" in keys else None)

    if model(base) and model(override) and model(base) != model(override):
        base = {key: value for key, value in base.items() if key == "dimensions"}
    return {**base, **override}


def _kind(tables: Tables, entry: FleetEntry, name: str, where: str) -> Kind:
    vehicle = _merged(tables.vehicle.given(), entry.vehicle.given())
    table = entry.autopilot or tables.autopilot
    if tables.modes and table and table.kind != "lqr":
        raise InputError(
            f"modes: switching between modes is not modelled under {table.kind}; use "
            "mass_tolerance, payload and inertia_tolerance, or one study for each mode"
        )
    designed = [*tables.design.given(), *entry.design.given()]
    designed += tables.search.given() if tables.search else []
    variants: list[Variant] = []
    for number, mode in enumerate(tables.modes or [Override()], 1):
        place = f"modes.{number}.vehicle" if mode.vehicle.given() else f"{where}vehicle"
        try:
            autopilot = build_autopilot(_merged(vehicle, mode.vehicle.given()), place)
            autopilot = with_firmware(autopilot, table, designed)
        except VehicleError as error:
            raise InputError(f"{place}: {error}") from None
        try:
            autopilot = autopilot.after(variants[0].autopilot) if variants else autopilot
        except VehicleError as error:
            raise InputError(f"{place}.{error}") from None
        limits = {
            key: value
            for key, value in (autopilot.default_limits | tables.limits.given()).items()
            if value is not False and key in autopilot.limit_keys
        }
        label = mode.name or f"mode {number}"
        variants.append(Variant(label, autopilot, mode.design.given(), limits))
    defaults = {
        key: gain.default for v in reversed(variants) for key, gain in v.autopilot.gains.items()
    }
    given = tables.design.given() | entry.design.given()
    design = {key: given.get(key, defaults[key]) for key in GAINS if key in defaults}
    if given.get("max_gradient") and tables.flight and tables.flight.range:
        design["max_gradient"] = given["max_gradient"]
    return Kind(name, tuple(variants), design, None if entry.agents is None else (*entry.agents,))


def build_kinds(tables: Tables) -> tuple[Kind, ...]:
    """Apply the overrides: [vehicle] and [design], then the fleet's entry, then the mode."""
    names = [kind_name(entry.name, number) for number, entry in enumerate(tables.fleet, 1)]
    if len({name.lower() for name in names}) < len(names):
        raise InputError("fleet: two entries have the same name; give each its own")
    kinds = tuple(
        _kind(tables, entry, name, f"fleet.{number}.")
        for number, (entry, name) in enumerate(zip(tables.fleet, names, strict=True), 1)
    ) or (_kind(tables, FleetEntry(), "", ""),)
    models = [variant.autopilot for kind in kinds for variant in kind.variants]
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
        if "max_gradient" in design.given() and ("max_gradient" not in keys or "modes" in where):
            raise InputError(
                f"{where}.max_gradient: a clip needs flight.range, and is the same in all modes; "
                "give it a number under [design], or remove it"
            )
        for key in design.given().keys() - keys:
            raise InputError(f"{where}.{key}: this vehicle model has no such value; remove it")
    if tables.limits.max_final_radius == 0 and tables.limits.max_final_radius is not False:
        raise InputError(f"limits.{FINAL_RADIUS}: must be greater than 0")
    for key, value in tables.limits.given().items():
        if key not in (*SETTINGS, FINAL_RADIUS) and value is not False:
            with about(f"limits.{key}"):
                _check_limit(key, value, kinds)
    return kinds


def _check_limit(key: str, value: float, kinds: tuple[Kind, ...]) -> None:
    if not any(key in kind.limits for kind in kinds):
        remedy = "give vehicle.arm, or a preset" if "rotor" in key else "remove it"
        raise InputError(f"cannot be measured on this vehicle model; {remedy}")
    if value == 0 and key not in ("max_overshoot", "min_rotor_thrust", "min_delay_margin"):
        raise InputError("must be greater than 0; write false to drop the limit")


def kinds_of_agents(kinds: tuple[Kind, ...], swarm: Swarm | None) -> list[int]:
    """The kind of each agent, for simulation. Agents that no entry lists take turns."""
    if swarm is None:
        if any(kind.agents for kind in kinds):
            raise InputError("fleet.agents: needs a [network]; add one, or remove the list")
        return list(range(len(kinds)))
    assigned: dict[int, int] = {}
    for index, kind in enumerate(kinds):
        for agent in kind.agents or ():
            number = swarm.roster.number(agent, f"fleet.{index + 1}.agents")
            if assigned.setdefault(number, index) != index:
                raise InputError(f"fleet: agent {agent} is listed in two entries; keep one")
    free = [index for index, kind in enumerate(kinds) if kind.agents is None]
    left = [n for n in range(1, swarm.roster.count + 1) if n not in assigned]
    if left and not free:
        raise InputError(f"fleet: no entry lists agent {swarm.roster.label(left[0])}; add it")
    assigned |= {number: free[turn % len(free)] for turn, number in enumerate(left)}
    return [assigned[number] for number in sorted(assigned)]
