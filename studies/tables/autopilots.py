"""Complete each [autopilot] table: its files read, its kind known, and every parameter listed."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from studies.errors import InputError, about, suggestion
from studies.files.parameters.reading import read_parameters
from studies.files.parameters.saved import Saved
from studies.files.text import named_path, quoted
from vehicles.autopilots.registry import STOCK
from vehicles.autopilots.stock.crazyflie import CONTROLLER, Crazyflie
from vehicles.autopilots.stock.firmware import Firmware, Version, as_stored, version_text

Warn = Callable[[str], None]
_CRAZYFLIES = {kind: stock for kind, stock in STOCK.items() if issubclass(stock, Crazyflie)}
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


def version_of(text: object, stock: type[Firmware]) -> Version:
    found = re.fullmatch(r"v?(\d{1,4})\.(\d{1,3})(?:\.(\d{1,3}))?", str(text).strip())
    version = tuple(int(part) for part in found.groups() if part) if found else ()
    if not isinstance(text, str) or not version or (version[0] > 2000) != (stock.CHECKED[0] > 2000):
        example = version_text(stock.CHECKED)
        raise InputError(f'firmware: must be a version in quotes, such as "{example}"')
    return version


def kind_of(saved: Saved) -> str | None:
    """The controller that a vehicle's parameters select, if they do."""
    if saved.stack == "PX4":
        return "px4"
    if CONTROLLER in saved.unclear:
        raise InputError(saved.unclear[CONTROLLER])
    if (number := saved.values.get(CONTROLLER)) is None:
        return None
    for kind, stock in _CRAZYFLIES.items():
        if (number or 1) == stock.NUMBER:
            return kind
    name = {3: "INDI", 4: "Brescianini", 5: "Lee"}.get(int(min(max(0, number), 9)), "another")
    raise InputError(
        f"{CONTROLLER} = {number:g} selects the {name} controller, which is not modelled; fly 1 "
        '(PID) or 2 (Mellinger), or set autopilot.kind = "lqr"'
    )


def bearing(saved: Saved) -> dict[str, object]:
    """What of a robot's parameters can matter to its controller, for telling robots apart."""
    stocks = [STOCK[kind]] if (kind := kind_of(saved)) else _CRAZYFLIES.values()
    values = saved.values | dict.fromkeys(saved.unclear)
    return {n: v for n, v in values.items() if any(s.concerns(n) for s in stocks)} | {"": kind}


def _word(value: object) -> str:
    return str(value).strip().lower().replace("_", "-").replace(" ", "-")


def _completed(table: dict[str, Any], base: dict[str, Any], folder: Path, warn: Warn) -> Any:
    table, kind = dict(table), _word(table["kind"]) if "kind" in table else None
    if kind not in (None, "lqr", *STOCK):
        raise InputError(
            f"kind: {quoted(kind)} is not modelled; {suggestion(kind, ['lqr', *STOCK])}"
        )
    sources = _sources(table, folder) if kind != "lqr" else []
    named = {found for _, saved in sources if (found := kind_of(saved))}
    if not (kind := kind or max(named, default=None) or base.get("kind")):
        kind = _likely(sources, warn) if sources else "lqr"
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
        found = _checked(name, saved, known | saved.values, stock, warn)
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
    sources, robots = [], False
    for item in given if isinstance(given, list) else [given]:
        if isinstance(item, Mapping):
            sources += _typed(item, frozenset([] if sources else assumed))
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


def _typed(table: Mapping[str, Any], assumed: frozenset[str]) -> list[tuple[str, Saved]]:
    """A table in the study itself, where a name that no model reads is a mistake."""
    names = [CONTROLLER, *(name for s in STOCK.values() for name in (*s.PARAMETERS, *s.SWITCHES))]
    spelt, values = {name.lower(): name for name in names}, {}
    for word, item in table.items():
        pairs = item.items() if isinstance(item, Mapping) else [("", item)]
        for typed, value in ((f"{word}.{inner}".strip(". "), value) for inner, value in pairs):
            if (name := spelt.get(typed.lower())) is None:
                remedy = f"remove it, or {suggestion(typed, names)}"
                raise InputError(f"parameters: no model reads {quoted(typed)}; {remedy}")
            if type(value) not in (int, float) or name in values:
                raise InputError(f"parameters.{name}: must be given once, as a number")
            values[name] = float(min(max(value, -1e300), 1e300))
    px4 = {name: value for name, value in values.items() if "." not in name}
    rest = {name: value for name, value in values.items() if "." in name}
    parts = Saved("PX4", px4, assumed=assumed), Saved("Crazyflie", rest, assumed=assumed)
    return [("the table of parameters", saved) for saved in parts if saved.values]


def _likely(sources: list[tuple[str, Saved]], warn: Warn) -> str:
    """The Crazyflie's default controller, unless only the other one has had its gains set."""
    names = [name for _, saved in sources for name in saved.values]
    touched = [k for k, stock in _CRAZYFLIES.items() if stock.PARAMETERS.keys() & names]
    kind = touched[0] if len(touched) == 1 else "crazyflie-pid"
    warn(f"{CONTROLLER} is not given, so {kind} is assumed; if not so, set autopilot.kind.")
    return kind


def _checked(
    source: str, saved: Saved, values: Mapping[str, float], stock: type[Firmware], warn: Warn
) -> dict[str, float]:
    """Those that the model reads, as the firmware stores them. None that matters is passed over."""
    for note in saved.notes:
        warn(note)
    spelt = {name.lower(): name for name in (*stock.PARAMETERS, *stock.SWITCHES)}
    for name in filter(stock.concerns, saved.unclear):
        raise InputError(saved.unclear[name])
    found = {}
    for name, value in values.items():
        if not (stock.concerns(name) or name.lower() in spelt):
            continue
        if name not in spelt.values():
            remedy = f"remove it, or {suggestion(name, spelt.values())}"
            raise InputError(f"{source}: {quoted(name)} is not modelled; {remedy}")
        switch = stock.SWITCHES.get(name)
        if not (abs(value) <= 1e9 and (switch or value >= 0)):
            raise InputError(f"{source}: {name} is {value:g}; give a number from 0 to 1e9")
        if switch and switch.refused and switch.is_on(value):
            raise InputError(
                f"{source}: {name} = {value:g} turns on {switch.what}, which is not modelled; "
                "turn it off on the vehicle and here"
            )
        found[name] = as_stored(value)
    others = [s for s in _CRAZYFLIES.values() if s is not stock]
    if idle := [name for name in saved.values if any(name in s.PARAMETERS for s in others)]:
        warn(f"{', '.join(idle[:4])}{', …' * (len(idle) > 4)}: no effect under {stock.TITLE}.")
    return found
