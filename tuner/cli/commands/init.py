"""`tuner init`."""

import os
from pathlib import Path
from typing import Any

import tomlkit

from studies.errors import InputError
from studies.files.crazyswarm import read_crazyswarm
from studies.study import study_from_tables, warnings_of
from studies.tables.catalogue import bundled, bundled_path
from studies.tables.overrides import parse_setting, set_key
from studies.tables.spelling import folded
from tuner.cli.terminal import say_table, tell
from tuner.outputs.folder import disk_errors, write_files


def _seen_from(folder: Path, file: Path) -> str:
    """The path to write in a study. Links are followed first, as they will be on reading."""
    file = file.parent.resolve() / file.name
    try:
        return Path(os.path.relpath(file, folder.resolve())).as_posix()
    except ValueError:  # On Windows, no relative path leads to another drive.
        return file.as_posix()


def _swarm(yaml: Path, reach: float, informed: list[str], beside: Path) -> dict[str, Any]:
    informed = [name.strip() for names in informed for name in names.split(",") if name.strip()]
    if not informed:
        names = ", ".join(robot.name for robot in read_crazyswarm(yaml))
        raise InputError(f"--informed: name the robots that sense the field, from {names}")
    return {"crazyswarm": _seen_from(beside, yaml), "radio_range": reach, "informed": informed}


def _update(document: Any, wanted: dict[str, Any]) -> None:
    """Make a TOML table equal to `wanted`, touching only what differs, so that comments stay."""
    for key in [key for key in document if key not in wanted]:
        del document[key]
    for key, value in wanted.items():
        if isinstance(value, dict) and isinstance(document.get(key), dict):
            _update(document[key], value)
        elif document.get(key) != value:
            document[key] = value


def run(
    name: str | None,
    path: Path | None,
    settings: list[str],
    crazyswarm: Path | None,
    radio_range: float,
    informed: list[str],
) -> None:
    if informed and not crazyswarm:
        raise InputError("--informed: goes with --crazyswarm; or use --set network.informed=[1]")
    if name is None and not (crazyswarm or settings):
        say_table(["study", ""], bundled().items())
        tell("Write one out with: tuner init NAME [PATH]")
        return
    if name is None and not crazyswarm:
        raise InputError("--set: name the bundled study to start from, as in tuner init crazyflie")
    if crazyswarm and name and not path and name.lower() not in bundled():
        path, name = Path(name), None
    source = bundled_path(name or "crazyflie")
    path = path or Path(source.name if name else "swarm.toml")
    with disk_errors(path):
        if path.is_dir():
            path = path / source.name
        if os.path.lexists(path):
            raise InputError(f"{path}: already exists and is left as it is; give another path")
    document = tomlkit.parse(source.read_text(encoding="utf-8"))
    tables = folded(document.unwrap())
    if crazyswarm:
        tables["network"] = _swarm(crazyswarm, radio_range, informed, path.parent)
    hidden = [text for pair in map(parse_setting, settings) for text in set_key(tables, *pair)]
    with disk_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    for warning in (*hidden, *warnings_of(study_from_tables(tables, (), str(path), path.parent))):
        tell(warning, "yellow")
    _update(document, tables)
    write_files(path.parent, {path.name: tomlkit.dumps(document)})
    tell(f"Wrote {path}. Next: tuner certify {path}, or tuner tune {path}")
