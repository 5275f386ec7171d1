"""Complete each [autopilot] table: its files read, its kind known, and every parameter listed."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from studies.errors import InputError, about, suggestion
from studies.files.parameters.reading import read_parameters
from studies.files.parameters.saved import Saved
from studies.files.text import named_path, quoted
from studies.tables.firmware_values import (
    Warn,
    bearing,
    checked_values,
    kind_of,
    likely_kind,
    typed_values,
    version_of,
)
from vehicles.autopilots.registry import STOCK
from vehicles.autopilots.stock.parameters import version_text

_STREAM = ("setpoint_rate", "latency")


def complete_autopilots(raw: dict[str, Any], folder: Path, warn: Warn) -> None:
    """A fleet's entry starts from the study's table, unless it names another kind."""
    if "autopilot" in raw:
        with about("autopilot"):
            raw["autopilot"] = _completed(raw["autopilot"], {}, folder, warn)
    for number, entry in enumerate(raw.get("fleet", []), 1):
        if "autopilot" in entry:
            with about(f"fleet.{number}.autopilot"):
                base = raw.get("autopilot", {})
                entry["autopilot"] = _completed(entry["autopilot"], base, folder, warn)
    owners = [owner for owner in (raw, *raw.get("fleet", [])) if "autopilot" in owner]
    if all(owner["autopilot"]["kind"] == "lqr" for owner in owners):
        for owner in owners:  # It says nothing new, and the study stays one of version 1.
            del owner["autopilot"]


def check_complete(raw: dict[str, Any]) -> None:
    """Validated tables that stand alone, as a certificate's do, must need nothing completed."""
    for owner in (raw, *raw.get("fleet", [])):
        if (table := owner.get("autopilot")) and table.get("kind") != "lqr":
            with about("autopilot"):
                whole = _completed(table, {}, Path(), lambda warning: None)
            if any(whole[key] != table.get(key) for key in ("kind", "build", "parameters")) or (
                set(table.get("assumed", ())) - whole["parameters"].keys()
            ):
                raise InputError("autopilot: its table is not as `tuner certify` writes it")


def _word(value: object) -> str:
    return str(value).strip().lower().replace("_", "-").replace(" ", "-")


def _completed(table: dict[str, Any], base: dict[str, Any], folder: Path, warn: Warn) -> Any:
    table, kind = dict(table), _word(table["kind"]) if "kind" in table else None
    if kind is not None and kind not in ("lqr", *STOCK):
        raise InputError(
            f"kind: {quoted(kind)} is not modelled; {suggestion(kind, ['lqr', *STOCK])}"
        )
    sources = _sources(table, folder) if kind != "lqr" else []
    named = {own for _, saved in sources if (own := kind_of(saved))}
    if not (kind := kind or max(named, default=None) or base.get("kind")):
        kind = likely_kind([saved for _, saved in sources], warn) if sources else "lqr"
    if kind == "lqr":
        for key in table.keys() - {"kind"}:
            raise InputError(f"{key}: has no meaning for our LQR; remove it, or name another kind")
        return {"kind": kind}
    stock = STOCK[kind]
    for name, saved in sources:
        own = kind_of(saved) or ("a Crazyflie" if kind == "px4" else kind)
        if own != kind:
            raise InputError(f"{name} is for {own}, and the kind is {kind}; make them agree")
    for name, saved in sources:
        for key, value in {"firmware": saved.version, "build": saved.build}.items():
            if value and key not in table:
                table[key] = value
            elif value and not f"{value}.".startswith(f"{_word(table[key]).lstrip('v')}."):
                warn(f"{name} is of {key} {value}, but autopilot.{key} says {table[key]}.")
    if base.get("kind") == kind:
        sources, table = _sources(base, folder) + sources, base | table
    else:
        table = {key: base[key] for key in _STREAM if key in base} | table
    version = version_of(table.get("firmware", version_text(stock.CHECKED)), stock)
    if (build := _word(table.get("build", stock.BUILDS[0]))) not in stock.BUILDS:
        raise InputError(f"build: {quoted(build)} is not known; {suggestion(build, stock.BUILDS)}")
    defaults, stated = stock.defaults(version, build), set()
    given: dict[str, float] = {}
    for name, saved in sources:
        known = {
            n: v for n, v in saved.defaults.items() if n in stock.PARAMETERS and n not in given
        }
        found = checked_values(name, saved, known | saved.values, stock, warn)
        stated |= {n for n, v in found.items() if n not in saved.assumed or v != defaults.get(n)}
        given |= found
    for name in stock.PARAMETERS.keys() - defaults.keys() - given.keys():
        raise InputError(f"parameters: {name} has no known default on the {build} build; give it")
    ordered = {name: given.get(name, defaults.get(name)) for name in stock.PARAMETERS}
    switched = {
        n: v for n, v in given.items() if n in stock.SWITCHES and stock.SWITCHES[n].is_on(v)
    }
    return {key: value for key, value in table.items() if key != "robot"} | {
        "kind": kind,
        "firmware": version_text(version),
        "build": build,
        "assumed": [name for name in stock.PARAMETERS if name not in stated],
        "parameters": ordered | switched,
    }


def _sources(table: dict[str, Any], folder: Path) -> list[tuple[str, Saved]]:
    """The files and tables under `parameters`, in order, each with its name for messages."""
    given, robot, assumed = (
        table.get("parameters", []),
        table.get("robot"),
        table.get("assumed", []),
    )
    if not (isinstance(assumed, list) and all(isinstance(name, str) for name in assumed)):
        raise InputError("assumed: must be a list of names; remove it")
    sources: list[tuple[str, Saved]] = []
    robots = False
    for item in given if isinstance(given, list) else [given]:
        if isinstance(item, Mapping):
            sources += typed_values(item, frozenset([] if sources else assumed))
            continue
        with about("parameters"):
            path = named_path(folder, item)
            found = read_parameters(path, None if robot is None else str(robot))
        (first, saved), *others = found.items()
        robots = robots or bool(first)
        for name, other in others:
            if bearing(other) != bearing(saved):
                raise InputError(
                    f"{path}: {quoted(first)} and {quoted(name)} have different parameters; name "
                    "one with autopilot.robot, or use tuner init --crazyswarm"
                )
        sources.append((str(path), saved))
    if robot is not None and not robots:
        raise InputError("robot: needs a crazyflies.yaml under parameters; remove it")
    return sources
