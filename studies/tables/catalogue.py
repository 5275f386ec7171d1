"""The bundled studies."""

from pathlib import Path

from studies.errors import InputError, suggestion

FOLDER = Path(__file__).parent / "bundled"


def bundled() -> dict[str, str]:
    """Each name, with the first line of its file."""
    return {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for path in sorted(FOLDER.glob("*.toml"), key=lambda path: path.stem)
    }


def bundled_path(name: str) -> Path:
    if name.lower() not in (names := bundled()):
        raise InputError(f"{name}: no such file or bundled study; {suggestion(name, names)}")
    return FOLDER / f"{name.lower()}.toml"


def find_study(name: str) -> Path:
    """A file of that name comes before a bundled study. A run's folder stands for its design."""
    path = Path(name)
    try:
        if path.is_dir() and name.lower() not in bundled():
            return path / "design.toml"
        if path.is_file() or path.suffix or len(path.parts) > 1:
            return path
        if name.lower() not in bundled() and Path(f"{name}.toml").is_file():
            return Path(f"{name}.toml")
    except (OSError, ValueError):
        return path
    return bundled_path(name)
