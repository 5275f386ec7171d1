"""The bundled studies."""

import os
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


def find_study(name: str) -> tuple[Path, tuple[str, ...]]:
    """The file that a name stands for, and a note if it could have stood for another.

    A file of just that name comes first, then a run's folder, then NAME.toml, then a bundled study.
    """
    path = Path(name)
    meanings = [path, path / "design.toml", Path(f"{name}.toml")]
    ours = name.lower() in bundled()
    if ours and not os.path.isfile(meanings[-1]):  # noqa: PTH113 (these never raise)
        meanings.append(Path(f"{name.lower()}.toml"))
    found = list(filter(os.path.isfile, meanings))
    if not found:
        if not ours and os.path.isdir(path):  # noqa: PTH112
            return path / "design.toml", ()
        return path if path.suffix or len(path.parts) > 1 else bundled_path(name), ()
    others = [*map(str, found[1:]), *["the bundled study of that name"] * ours]
    return found[0], (f"Read {found[0]}, not {' or '.join(others)}.",) if others else ()
