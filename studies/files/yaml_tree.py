"""A YAML file as a tree of nodes, within limits."""

from pathlib import Path
from typing import Any

from studies.errors import InputError
from studies.files.edge_rules import fold
from studies.files.size_limits import MAX_NESTING, MAX_YAML_BYTES
from studies.files.text import quoted, read_text

_MAX_NODES = 500_000
_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


def compose(path: Path) -> Any:
    """The file's tree of nodes. No object is constructed, and every scalar stays as spelt."""
    import yaml

    text = read_text(path, MAX_YAML_BYTES).replace("\xa0", " ")
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        _check_size(yaml.parse(text, loader), path)
        return yaml.compose(text, loader)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        problem = str(getattr(error, "problem", "a character is not allowed"))[:100]
        raise InputError(
            f"{path}{place}: not valid YAML ({problem}); check the brackets, and indent with spaces"
        ) from None


def _check_size(events: Any, path: Path) -> None:
    """Bound the depth and the number of nodes that the file has once its aliases are expanded."""
    import yaml

    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    total = 0
    for event in events:
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
            sizes[event.anchor] = _MAX_NODES  # An alias inside its own anchor never ends.
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = total - before
        total += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(opened) > MAX_NESTING:
            raise error_at(
                path, event, f"is nested more than {MAX_NESTING} levels deep; flatten it"
            )
        if total > _MAX_NODES:
            raise error_at(path, event, f"expands to over {_MAX_NODES:,} values; use fewer aliases")


def error_at(path: Path, node: Any, message: str) -> InputError:
    return InputError(f"{path}, line {node.start_mark.line + 1}: {message}")


def mapping(node: Any, owner: str, path: Path, depth: int = 0) -> dict[str, tuple[str, Any]]:
    """The spelling and the value of each key, by its folded form, with `<<` merges applied."""
    if node.id == "scalar" and not node.value:
        return {}
    if node.id != "mapping" or any(key.id != "scalar" for key, _ in node.value):
        raise error_at(path, node, f"{owner} must be lines of key: value; check the indentation")
    if depth > MAX_NESTING:
        raise error_at(path, node, f"merges more than {MAX_NESTING} levels deep; flatten it")
    own: dict[str, tuple[str, Any]] = {}
    merged: dict[str, tuple[str, Any]] = {}
    for key, value in node.value:
        if key.value == "<<":
            for parent in reversed(value.value if value.id == "sequence" else [value]):
                merged |= mapping(parent, owner, path, depth + 1)
        elif fold(key.value) in own:
            raise error_at(path, key, f"{quoted(key.value)} appears twice in {owner}; keep one")
        else:
            own[fold(key.value)] = (key.value.strip(), value)
    return merged | own


def flag(key: str, node: Any, path: Path) -> bool:
    if node.id != "scalar" or fold(node.value) not in _TRUTH:
        raise error_at(path, node, f"{key} must be true or false")
    return _TRUTH[fold(node.value)]
