"""`tuner init`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import tomlkit

from studies.errors import InputError
from studies.files.crazyswarm import read_crazyswarm
from studies.files.parameters.reading import read_parameters
from studies.proofs.claims import assumptions
from studies.study import problem_of, study_from_tables, warnings_of
from studies.tables.catalogue import bundled, bundled_path
from studies.tables.from_parameters import autopilot_tables
from studies.tables.overrides import parse_setting, set_key
from studies.tables.spelling import LISTS, folded
from tuner.cli.terminal import say_table, tell
from tuner.outputs.folder import disk_errors, write_files
from vehicles.autopilots.stock.parameters import FEEDFORWARDS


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


def _fly_firmware(
    tables: dict[str, Any], file: Path, beside: Path, warn: Callable[[str], None], swarm: bool
) -> None:
    """Put the file's controllers in place of the study's own."""
    if swarm and (tables["vehicle"].get("preset") != "crazyflie" or tables.keys() & {*LISTS}):
        warn(f"The controllers in {file} are not used: this study is not of one stock Crazyflie.")
    elif found := autopilot_tables(file, _seen_from(beside, file), warn, swarm):
        stream = tables.pop("autopilot", {})
        stream = {key: stream[key] for key in ("setpoint_rate", "latency") if key in stream}
        for owner in found.get("fleet", [found]):
            owner["autopilot"] |= stream
        tables |= found
        tables.get("limits", {}).pop("max_sensitivity", None)  # That one was meant for our LQR.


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
    saved = None
    if name and not crazyswarm and name.lower() not in bundled() and os.path.isfile(name):  # noqa: PTH113
        saved = Path(name)
        name = "px4" if next(iter(read_parameters(saved).values())).stack == "PX4" else "mellinger"
    if crazyswarm and name and not path and name.lower() not in bundled():
        path, name = Path(name), None
    source = bundled_path(name or "crazyflie")
    default = f"{saved.stem}.toml" if saved else source.name
    path = path or Path(default if name else "swarm.toml")
    with disk_errors(path):
        if path.is_dir():
            path = path / default
        if os.path.lexists(path):
            raise InputError(f"{path}: already exists and is left as it is; give another path")
    document = tomlkit.parse(source.read_text(encoding="utf-8"))
    tables = folded(document.unwrap())
    if crazyswarm:
        tables["network"] = _swarm(crazyswarm, radio_range, informed, path.parent)
    pairs, hidden = [*map(parse_setting, settings)], list[str]()
    kinds = [value for key, value in pairs if key.strip().lower() in ("kind", "autopilot.kind")]
    if (file := saved or crazyswarm) and "lqr" not in kinds:
        _fly_firmware(tables, file, path.parent, hidden.append, swarm=not saved)
        hidden = [] if kinds else hidden
    hidden += [text for pair in pairs for text in set_key(tables, *pair)]
    if tables.get("autopilot", {}).get("kind") == "crazyflie-pid" and (saved or crazyswarm):
        for key in FEEDFORWARDS.keys() - {key.rpartition(".")[2] for key, _ in pairs}:
            tables.get("design", {}).pop(key, None)
    with disk_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    study = study_from_tables(tables, (), str(path), path.parent)
    for warning in dict.fromkeys((*hidden, *warnings_of(study))):
        tell(warning, "yellow")
    problem = problem_of(study)
    if problem.tables.format_version > 1:
        tables["version"] = problem.tables.format_version
    if any(autopilot.setpoint_rate for autopilot in problem.autopilots):
        for line in assumptions(problem, only_prominent=True):
            tell(line, "yellow")
    _update(document, tables)
    write_files(path.parent, {path.name: tomlkit.dumps(document)})
    tell(f"Wrote {path}. Next: tuner certify {path}, or tuner tune {path}")
