"""What a vehicle's saved parameters mean to the models of its firmware."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from studies.errors import InputError, suggestion
from studies.files.parameters.saved import Saved
from studies.files.text import quoted
from vehicles.autopilots.registry import STOCK
from vehicles.autopilots.stock.crazyflie import CONTROLLER, Crazyflie
from vehicles.autopilots.stock.firmware import Firmware
from vehicles.autopilots.stock.parameters import Version, as_stored, version_text

Warn = Callable[[str], None]
_CRAZYFLIES = {kind: stock for kind, stock in STOCK.items() if issubclass(stock, Crazyflie)}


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


def typed_values(table: Mapping[str, Any], assumed: frozenset[str]) -> list[tuple[str, Saved]]:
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


def likely_kind(sources: list[Saved], warn: Warn) -> str:
    """The Crazyflie's default controller, unless only the other one has had its gains set."""
    groups = {name.partition(".")[0] for saved in sources for name in saved.values}
    touched = [k for k, stock in _CRAZYFLIES.items() if groups & {*stock.GROUPS}]
    kind = touched[0] if len(touched) == 1 else "crazyflie-pid"
    warn(f"{CONTROLLER} is not given, so {kind} is assumed; if not so, set autopilot.kind.")
    return kind


def checked_values(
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
