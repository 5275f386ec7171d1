"""What the commands that take a study have in common."""

import re
from collections.abc import Iterable
from pathlib import Path

from studies.keys import parse_setting
from studies.study import Study, read_study, source_of
from tuner.terminal import tell


def open_with(name: str, settings: Iterable[str]) -> Study:
    return read_study(name, [parse_setting(text) for text in settings])


def default_folder(study: Study, suffix: str = "") -> Path:
    """runs/STEM. A run's design.toml goes by the name of its folder, which is not overwritten."""
    path = Path(source_of(study)).absolute()
    if path.name == "design.toml" or (path / "design.toml").exists():
        stem = (path.parent if path.name == "design.toml" else path).name
        suffix = suffix or "-again"
    else:
        stem = path.stem
    return Path("runs") / (re.sub(r"[^\w.-]", "_", stem) + suffix)


def tell_written(folder: Path, names: Iterable[str]) -> None:
    tell(f"Wrote {', '.join(name for name in names if (folder / name).exists())} to {folder}")
