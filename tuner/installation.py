"""Whether the packages that come with `tuner` are the ones that Python will import."""

from importlib.util import find_spec
from pathlib import Path


def hidden_package() -> str | None:
    """What to tell a user whose own file or folder has the name of one of ours."""
    home = Path(__file__).resolve().parents[1]
    for name in ("certify", "studies", "vehicles"):
        try:
            spec = find_spec(name)
        except ValueError:
            continue
        found = Path(spec.origin).resolve() if spec and spec.origin else None
        if found and found != (home / name / "__init__.py").resolve():
            place = found.parent if found.name == "__init__.py" else found
            return f"{place}: hides iqc-tuner's own package {name}; give it another name"
    return None
