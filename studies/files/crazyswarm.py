"""The enabled robots of a `crazyflies.yaml` (Crazyswarm 1 or 2), and their radio links."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from studies.errors import InputError
from studies.files.delimited import to_number
from studies.files.edge_rules import Edge, check_count, fold
from studies.files.size_limits import MAX_NESTING, MAX_YAML_BYTES
from studies.files.text import quoted, read_text

_MAX_NODES = 500_000
_MAX_COORDINATE = 1e9
_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Robot:
    """An enabled robot, at its initial position in metres."""

    name: str
    position: tuple[float, float, float]
    type: str
    big_quad: bool


def read_crazyswarm(path: Path) -> tuple[Robot, ...]:
    """The enabled robots, in the order of the file."""
    root = _compose(path)
    top = _mapping(root, "the file", path) if root else {}
    if ("robots" in top) == ("crazyflies" in top):
        problem = "both a robots and a crazyflies" if "robots" in top else "no robots or crazyflies"
        raise InputError(f"{path}: has {problem} section; give one version's crazyflies.yaml")
    robots = _version_2(top, path) if "robots" in top else _version_1(top["crazyflies"][1], path)
    if not robots:
        raise InputError(f"{path}: no robot is enabled; list those that fly, with enabled: true")
    return tuple(robots)


def _version_1(entries: Any, path: Path) -> list[Robot]:
    """Crazyswarm 1 lists the robots that fly, and calls the one with id 7 `cf7`."""
    if entries.id != "sequence" and entries.value:
        raise _error(path, entries, "crazyflies must be a list; start each robot with - id:")
    big = _big_types(path.with_name("crazyflieTypes.yaml"))
    robots: dict[str, Robot] = {}
    for node in entries.value:
        fields = _mapping(node, "a robot", path)
        if "enabled" in fields and not _flag(*fields["enabled"], path):
            continue
        for key in ("id", "initialPosition"):
            if fold(key) not in fields:
                raise _error(path, node, f"a robot has no {key}; add it")
        name = f"cf{_identifier(fields['id'][1], path)}"
        if name in robots:
            raise _error(path, node, f"the id of {name} appears twice; give each robot its own")
        kind = fields["type"][1].value if "type" in fields else "default"
        if not isinstance(kind, str):
            raise _error(path, node, f"the type of {name} must be one word, such as default")
        position = _position(*fields["initialposition"], name, path)
        robots[name] = Robot(name, position, kind, fold(kind) in big)
    return list(robots.values())


def _identifier(node: Any, path: Path) -> int:
    """An id as Crazyswarm's YAML parser takes it, for which 0x10 is 16 and 010 is 8."""
    word = node.value.strip().lower() if node.id == "scalar" else ""
    if not re.fullmatch(r"[0-9]{1,15}|0x[0-9a-f]{1,12}", word):
        raise _error(path, node, "id must be a whole number")
    octal = not node.style and re.fullmatch("0[0-7]+", word)
    return int(word, 16 if "x" in word else 8 if octal else 10)


def _big_types(path: Path) -> set[str]:
    """Crazyswarm 1 keeps its types in a file of their own. Without it, they are the stock ones."""
    root = _compose(path) if path.is_file() else None
    top = _mapping(root, "the file", path) if root else {}
    if "crazyflietypes" not in top:
        return {"medium", "large"}
    types = _mapping(top["crazyflietypes"][1], "crazyflieTypes", path)
    traits = {name: _mapping(node, "a robot type", path) for name, (_, node) in types.items()}
    return {name for name, t in traits.items() if "bigquad" in t and _flag(*t["bigquad"], path)}


def _version_2(top: dict[str, tuple[str, Any]], path: Path) -> list[Robot]:
    types = _mapping(top["robot_types"][1], "robot_types", path) if "robot_types" in top else None
    robots = []
    for name, node in _mapping(top["robots"][1], "robots", path).values():
        owner = f"robot {quoted(name)}"
        fields = _mapping(node, owner, path)
        for key in ("enabled", "initial_position", "type"):
            if key not in fields:
                raise _error(path, node, f"{owner} has no {key}; add it")
            if key == "enabled" and not _flag(*fields[key], path):
                break
        else:
            kind = fields["type"][1]
            if kind.id != "scalar" or (types is not None and fold(kind.value) not in types):
                raise _error(path, kind, f"{owner} has an unknown type; use one of robot_types")
            traits = _mapping(types[fold(kind.value)][1], "a robot type", path) if types else {}
            big_quad = "big_quad" in traits and _flag(*traits["big_quad"], path)
            position = _position(*fields["initial_position"], owner, path)
            robots.append(Robot(name, position, kind.value, big_quad))
    return robots


def radio_edges(robots: Sequence[Robot], radio_range: float) -> list[Edge]:
    """A link of weight 1, by name, between every two robots at most `radio_range` apart."""
    from scipy.spatial import KDTree

    if not 0 < radio_range < math.inf:
        raise InputError(f"the radio range is {radio_range}; give a positive distance in metres")
    if not robots:
        return []
    tree = KDTree([robot.position for robot in robots])
    # Robots on a grid stand exactly one range apart, which rounding must not undo.
    reach = min(radio_range, 4 * _MAX_COORDINATE) * (1 + 1e-9)
    check_count((tree.count_neighbors(tree, reach) - len(robots)) // 2, "the radio graph")
    return [(robots[i].name, robots[j].name, 1.0) for i, j in sorted(tree.query_pairs(reach))]


def _compose(path: Path) -> Any:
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
            raise _error(path, event, f"is nested more than {MAX_NESTING} levels deep; flatten it")
        if total > _MAX_NODES:
            raise _error(path, event, f"expands to over {_MAX_NODES:,} values; use fewer aliases")


def _error(path: Path, node: Any, message: str) -> InputError:
    return InputError(f"{path}, line {node.start_mark.line + 1}: {message}")


def _mapping(node: Any, owner: str, path: Path, depth: int = 0) -> dict[str, tuple[str, Any]]:
    """The spelling and the value of each key, by its folded form, with `<<` merges applied."""
    if node.id == "scalar" and not node.value:
        return {}
    if node.id != "mapping" or any(key.id != "scalar" for key, _ in node.value):
        raise _error(path, node, f"{owner} must be lines of key: value; check the indentation")
    if depth > MAX_NESTING:
        raise _error(path, node, f"merges more than {MAX_NESTING} levels deep; flatten it")
    own: dict[str, tuple[str, Any]] = {}
    merged: dict[str, tuple[str, Any]] = {}
    for key, value in node.value:
        if key.value == "<<":
            for parent in reversed(value.value if value.id == "sequence" else [value]):
                merged |= _mapping(parent, owner, path, depth + 1)
        elif fold(key.value) in own:
            raise _error(path, key, f"{quoted(key.value)} appears twice in {owner}; keep one")
        else:
            own[fold(key.value)] = (key.value.strip(), value)
    return merged | own


def _flag(key: str, node: Any, path: Path) -> bool:
    if node.id != "scalar" or fold(node.value) not in _TRUTH:
        raise _error(path, node, f"{key} must be true or false")
    return _TRUTH[fold(node.value)]


def _position(key: str, node: Any, owner: str, path: Path) -> tuple[float, float, float]:
    items = node.value if node.id == "sequence" else []
    cells = [item.value.strip() if item.id == "scalar" else "," for item in items]
    match [None if "," in cell else to_number(cell) for cell in cells]:
        case [float(x), float(y), float(z)] if all(abs(v) <= _MAX_COORDINATE for v in (x, y, z)):
            return x, y, z
    raise _error(
        path,
        node,
        f"{key} of {owner} must be three finite numbers in metres, as in [0.5, 0, 0]",
    )
