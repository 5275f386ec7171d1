"""What the commands that take a study have in common."""

import re
from collections.abc import Iterable
from pathlib import Path

from studies.study import Study, problem_of, read_study, source_of
from studies.tables.overrides import parse_setting
from tuner.cli.terminal import tell
from tuner.outputs.folder import read_manifest

_DESIGNED_FOR = ("mass", "inertia", "motor_lag", "preset", "a", "b", "c", "file")


def open_with(name: str, settings: Iterable[str]) -> Study:
    parsed = [parse_setting(text) for text in settings]
    study = read_study(name, parsed)
    if _is_run(study):
        tell_of_redesign(study, [key for key, _ in parsed])
    return study


def tell_of_redesign(study: Study, keys: Iterable[str]) -> None:
    """A result for another vehicle is easily taken for the robustness of the tuned gains."""
    changed = [key for key in keys if key.strip().rpartition(".")[2].lower() in _DESIGNED_FOR]
    if changed and any(autopilot.designed_here for autopilot in problem_of(study).autopilots):
        tell(
            f"The tracker is designed anew when {changed[0]} changes, so this does not test fixed "
            "gains. For a quadrotor, mass_tolerance and inertia_tolerance do.",
            "yellow",
        )


def _is_run(study: Study) -> bool:
    path = Path(source_of(study))
    return path.name == "design.toml" or (path / "design.toml").exists()


def default_folder(study: Study, suffix: str = "") -> Path:
    """runs/STEM. A run's design.toml goes by the name of its folder, which is not overwritten."""
    path = Path(source_of(study)).absolute()
    if _is_run(study):
        stem = (path.parent if path.name == "design.toml" else path).name
        suffix = suffix or "-again"
    else:
        stem = path.stem
    return Path("runs") / (re.sub(r"[^\w.-]", "_", stem) + suffix)


def tell_written(folder: Path, names: Iterable[str]) -> None:
    ours = (read_manifest(folder) or {}).get("files", ())
    tell(f"Wrote {', '.join(name for name in names if name in ours)} to {folder}")
