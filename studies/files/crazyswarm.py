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
from studies.files.text import quoted
from studies.files.yaml_tree import compose, error_at, flag, mapping

_MAX_COORDINATE = 1e9


@dataclass(frozen=True)
class Robot:
    """An enabled robot, at its initial position in metres."""

    name: str
    position: tuple[float, float, float]
    type: str
    big_quad: bool


def read_crazyswarm(path: Path) -> tuple[Robot, ...]:
    """The enabled robots, in the order of the file."""
    root = compose(path)
    top = mapping(root, "the file", path) if root else {}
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
        raise error_at(path, entries, "crazyflies must be a list; start each robot with - id:")
    big = _big_types(path.with_name("crazyflieTypes.yaml"))
    robots: dict[str, Robot] = {}
    for node in entries.value:
        fields = mapping(node, "a robot", path)
        if "enabled" in fields and not flag(*fields["enabled"], path):
            continue
        for key in ("id", "initialPosition"):
            if fold(key) not in fields:
                raise error_at(path, node, f"a robot has no {key}; add it")
        name = f"cf{_identifier(fields['id'][1], path)}"
        if name in robots:
            raise error_at(path, node, f"the id of {name} appears twice; give each robot its own")
        kind = fields["type"][1].value if "type" in fields else "default"
        if not isinstance(kind, str):
            raise error_at(path, node, f"the type of {name} must be one word, such as default")
        position = _position(*fields["initialposition"], name, path)
        robots[name] = Robot(name, position, kind, fold(kind) in big)
    return list(robots.values())


def _identifier(node: Any, path: Path) -> int:
    """An id as Crazyswarm's YAML parser takes it, for which 0x10 is 16 and 010 is 8."""
    word = node.value.strip().lower() if node.id == "scalar" else ""
    if not re.fullmatch(r"[0-9]{1,15}|0x[0-9a-f]{1,12}", word):
        raise error_at(path, node, "id must be a whole number")
    octal = not node.style and re.fullmatch("0[0-7]+", word)
    return int(word, 16 if "x" in word else 8 if octal else 10)


def _big_types(path: Path) -> set[str]:
    """Crazyswarm 1 keeps its types in a file of their own. Without it, they are the stock ones."""
    root = compose(path) if path.is_file() else None
    top = mapping(root, "the file", path) if root else {}
    if "crazyflietypes" not in top:
        return {"medium", "large"}
    types = mapping(top["crazyflietypes"][1], "crazyflieTypes", path)
    traits = {name: mapping(node, "a robot type", path) for name, (_, node) in types.items()}
    return {name for name, t in traits.items() if "bigquad" in t and flag(*t["bigquad"], path)}


def _version_2(top: dict[str, tuple[str, Any]], path: Path) -> list[Robot]:
    types = mapping(top["robot_types"][1], "robot_types", path) if "robot_types" in top else None
    robots = []
    for name, node in mapping(top["robots"][1], "robots", path).values():
        owner = f"robot {quoted(name)}"
        fields = mapping(node, owner, path)
        for key in ("enabled", "initial_position", "type"):
            if key not in fields:
                raise error_at(path, node, f"{owner} has no {key}; add it")
            if key == "enabled" and not flag(*fields[key], path):
                break
        else:
            kind = fields["type"][1]
            if kind.id != "scalar" or (types is not None and fold(kind.value) not in types):
                raise error_at(path, kind, f"{owner} has an unknown type; use one of robot_types")
            traits = mapping(types[fold(kind.value)][1], "a robot type", path) if types else {}
            big_quad = "big_quad" in traits and flag(*traits["big_quad"], path)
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


def _position(key: str, node: Any, owner: str, path: Path) -> tuple[float, float, float]:
    items = node.value if node.id == "sequence" else []
    cells = [item.value.strip() if item.id == "scalar" else "," for item in items]
    match [None if "," in cell else to_number(cell) for cell in cells]:
        case [float(x), float(y), float(z)] if all(abs(v) <= _MAX_COORDINATE for v in (x, y, z)):
            return x, y, z
    raise error_at(
        path,
        node,
        f"{key} of {owner} must be three finite numbers in metres, as in [0.5, 0, 0]",
    )
