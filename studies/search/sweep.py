"""The grid of a sweep: one or two quantities, each over a range."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from studies.errors import InputError, about
from studies.loops.limits import RULES, SETTLING, label_and_unit
from studies.setup.fleet import SETTINGS
from studies.study import Study, problem_of
from studies.tables.overrides import full_key

MAX_POINTS = 10_000
_UNITS = {
    "kp": "1/s² per unit curvature",
    "kd": "1/s",
    "m": "cost/m²",
    "L": "cost/m²",
    "lipschitz": "cost/m²",
    "mass": "kg",
    "payload": "kg",
    "start_distance": "m",
    "delay": "s",
    "motor_lag": "s",
    **dict.fromkeys(("range", "arrive_within"), "m"),
    **dict.fromkeys(("gradient_age", "sensor_lag", "link_age", "latency"), "s"),
    "gradient_error": "cost/m",
    "reading_error": "cost",
    "gust": "m/s²",
    "source_speed": "m/s",
    "setpoint_rate": "Hz",
}
_CURVATURE = {"m": "m", "l": "L", "curvature": "L", "field.curvature": "L"}


@dataclass(frozen=True)
class Variation:
    """`key` is a dotted key of the study, or `m` or `L` for one end of the curvature."""

    name: str
    key: str
    values: tuple[float, ...]
    log: bool

    @property
    def retunes(self) -> bool:
        """A limit, or the distance at which it is measured, changes nothing unless we re-tune."""
        return self.key.startswith("limits.") and self.key != f"limits.{SETTINGS[1]}"

    @property
    def label(self) -> str:
        last = self.key.rpartition(".")[2]
        unit = label_and_unit(last)[1] if last in (*RULES, SETTLING) else _UNITS.get(last)
        return f"{self.name} ({unit or 'no unit'})"


def parse_variation(text: str) -> Variation:
    """NAME=FROM:TO:COUNT, with :log after it for equal ratios."""
    name, _, rest = (part.strip() for part in text.partition("="))
    log = rest.lower().endswith(":log")
    with about(f"--vary {text}"):
        try:
            first, last, count = rest.split(":")[: -1 if log else None]
            low, high, points = float(first), float(last), int(count)
        except ValueError:
            raise InputError("write it as NAME=FROM:TO:COUNT, such as kd=5:30:26") from None
        if not (math.isfinite(high - low) and low != high and 2 <= points <= MAX_POINTS):
            raise InputError(f"give two different finite ends, and 2 to {MAX_POINTS:,} points")
        if log and min(low, high) <= 0:
            raise InputError("a log sweep needs positive ends")
        key = _CURVATURE.get(name.lower()) or ".".join(full_key(name)).lower()
    values = (np.geomspace if log else np.linspace)(low, high, points)
    return Variation(name, key, tuple(float(f"{value:.12g}") for value in values), log)


def sweep_points(
    study: Study, variations: Sequence[Variation]
) -> list[tuple[tuple[float, ...], Study]]:
    """The study at every point of the grid, all checked before any is certified."""
    if len({variation.key for variation in variations}) != len(variations) or len(variations) > 2:
        raise InputError("--vary: give one or two different quantities")
    if math.prod(len(variation.values) for variation in variations) > MAX_POINTS:
        raise InputError(f"--vary: the grid has more than {MAX_POINTS:,} points; use fewer")
    tables, points = problem_of(study).tables, []
    if any(variation.retunes for variation in variations):
        searched = {span.key.lower() for span in problem_of(study).space.values()}
        for v in variations:
            if any(v.key.endswith(f".{key}") for key in searched):
                raise InputError(f"--vary: re-tuning would move {v.name}; leave it out of [search]")
    for values in product(*(variation.values for variation in variations)):
        settings: dict[str, object] = {
            v.key: int(x) if x.is_integer() else x for v, x in zip(variations, values, strict=True)
        }
        if {"m", "L"} & settings.keys():
            if tables.field is None:
                raise InputError("--vary: the study has no [field], so no curvature to vary")
            m, L = tables.field.curvature
            settings["field.curvature"] = [settings.pop("m", m), settings.pop("L", L)]
        points.append((values, study.change(settings)))
    return points
