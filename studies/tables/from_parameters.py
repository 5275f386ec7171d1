"""The tables with which a new study flies the controllers that a parameter file describes."""

from pathlib import Path
from typing import Any

from studies.errors import about
from studies.files.parameters.reading import read_parameters
from studies.tables.firmware_values import Warn, bearing, kind_of, likely_kind


def autopilot_tables(file: Path, written: str, warn: Warn, swarm: bool) -> dict[str, Any]:
    """[autopilot], or in a `swarm` of unlike robots a [[fleet]] entry for each sort.

    The study will call the file `written`. A swarm whose file has no word on controllers gets none.
    """
    robots = read_parameters(file)
    sorts: dict[tuple[object, ...], list[str]] = {}
    for name, saved in robots.items():
        with about(f"{file}: {name}" if name else file):
            sorts.setdefault((*sorted(bearing(saved).items()),), []).append(name)
    if swarm and [*sorts] == [(("", None),)]:
        warn(
            f"{file} sets no controller and no gains, so this study is for our LQR. For the "
            "firmware's own, add --set autopilot.kind=crazyflie-pid or mellinger."
        )
        return {}
    tables = []
    for first, *_ in sorts.values():
        kind = kind_of(robots[first]) or likely_kind([robots[first]], warn)
        tables.append({"kind": kind, "parameters": written})
    if len(tables) == 1 or not swarm:
        return {"autopilot": tables[0]}
    return {
        "fleet": [
            {"name": names[0], "agents": names, "autopilot": table | {"robot": names[0]}}
            for names, table in zip(sorts.values(), tables, strict=True)
        ]
    }
