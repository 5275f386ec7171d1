"""A Crazyflie's parameters: Crazyswarm's `firmware_params`, and cflib's persistent state."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from studies.errors import InputError, suggestion
from studies.files.crazyswarm import read_crazyswarm
from studies.files.delimited import to_number
from studies.files.edge_rules import fold
from studies.files.parameters.saved import Saved
from studies.files.text import quoted
from studies.files.yaml_tree import compose, error_at, flag, mapping

_CFLIB = "persistent_param_state"


def read_crazyflies(path: Path, robot: str | None = None) -> dict[str, Saved]:
    """The parameters of one robot, or of each that is enabled. A file with none has the key ""."""
    root = compose(path)
    top = mapping(root, "the file", path) if root else {}
    if "params" in top:
        return {"": _cflib(top, path)}
    shared = [_child(root, path, "firmware_params"), _child(root, path, "all", "firmware_params")]
    if "crazyflies" in top:
        types = path.with_name("crazyflieTypes.yaml")
        tree = compose(types) if types.is_file() else None
        found = {
            one.name: _layered(
                types, _child(tree, types, "crazyflieTypes", one.type, "firmwareParams")
            )
            for one in read_crazyswarm(path)
        }
    elif robots := _child(root, path, "robots"):
        found = {}
        for name, node in mapping(robots, "robots", path).values():
            enabled, kind = _child(node, path, "enabled"), _child(node, path, "type")
            if robot or not enabled or flag("enabled", enabled, path):
                kind = str(kind.value) if kind else ""
                if _child(root, path, "robot_types") and not _child(
                    root, path, "robot_types", kind
                ):
                    problem = f"robot {quoted(name)} has an unknown type; use one of robot_types"
                    raise error_at(path, node, problem)
                of_type = _child(root, path, "robot_types", kind, "firmware_params")
                found[name] = _layered(
                    path, *shared, of_type, _child(node, path, "firmware_params")
                )
    elif any(shared):
        return {"": _layered(path, *shared)}
    else:
        raise InputError(f"{path}: has no robots, firmware_params or params; check the file")
    if robot:
        if own := {name: saved for name, saved in found.items() if fold(name) == fold(robot)}:
            return own
        raise InputError(f"{path}: has no robot {quoted(robot)}; {suggestion(robot, found)}")
    if not found:
        raise InputError(f"{path}: no robot is enabled; enable one, or give autopilot.robot")
    return found


def _child(node: Any, path: Path, *keys: str) -> Any:
    """The node at the end of these keys, or None."""
    for key in keys:
        if node is None:
            break
        node = mapping(node, f"the section that holds {quoted(key)}", path).get(
            fold(key), (0, None)
        )[1]
    return node


def _layered(path: Path, *layers: Any) -> Saved:
    """A later layer wins: all robots, then the robot's type, then the robot."""
    saved = Saved("Crazyflie")
    for layer in filter(None, layers):
        for group, node in mapping(layer, "firmware_params", path).values():
            if node.id == "mapping":
                for name, value in mapping(node, quoted(group), path).values():
                    _put(saved, saved.values, f"{group}.{name}", value, path)
            elif node.value:
                _put(saved, saved.values, group, node, path)
    return saved


def _put(saved: Saved, table: dict[str, float], name: str, node: Any, path: Path) -> None:
    word = node.value.strip().lower() if node.id == "scalar" else ""
    value = {"true": 1.0, "false": 0.0}.get(word, None if "," in word else to_number(word))
    saved.unclear.pop(name, None)
    if value is None:
        problem = f"{quoted(name)} must be a number, with a decimal point"
        saved.unclear[name] = str(error_at(path, node, problem))
    else:
        table[name] = value


def _cflib(top: Mapping[str, tuple[str, Any]], path: Path) -> Saved:
    kind, version = (top[key][1].value if key in top else None for key in ("type", "version"))
    if (kind, version) != (_CFLIB, "1"):
        raise InputError(f"{path}: cflib's file needs type: {_CFLIB} and version: '1'; check them")
    saved = Saved("Crazyflie")
    for name, node in mapping(top["params"][1], "params", path).values():
        fields = mapping(node, quoted(name), path)
        stored = "is_stored" in fields and flag(*fields["is_stored"], path)
        key = "stored_value" if stored else "default_value"
        if missing := [k for k in ("is_stored", key) if k not in fields]:
            raise error_at(path, node, f"{quoted(name)} has no {missing[0]}; save the file again")
        if "default_value" in fields:
            _put(saved, saved.defaults, name, fields["default_value"][1], path)
        if stored:
            _put(saved, saved.values, name, fields[key][1], path)
    return saved


def _number(value: float) -> str:
    """PyYAML takes 1e-05 for text, and 1.0e-05 for a number."""
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")


def crazyswarm_text(values: Mapping[str, float]) -> str:
    lines = ["# Add these to crazyflies.yaml, under all, a robot type or a robot.", "all:"]
    lines.append("  firmware_params:")
    for group in sorted({name.partition(".")[0] for name in values}):
        lines.append(f"    {group}:")
        for name in sorted(name for name in values if name.startswith(f"{group}.")):
            lines.append(f"      {name.partition('.')[2]}: {_number(values[name])}")
    return "\n".join(lines) + "\n"


def cflib_text(values: Mapping[str, float], defaults: Mapping[str, float]) -> str:
    lines = ["params:"]
    for name, value in sorted(values.items()):
        lines += [f"  {name}:", f"    default_value: {_number(defaults[name])}"]
        lines += ["    is_stored: true", f"    stored_value: {_number(value)}"]
    return "\n".join([*lines, f"type: {_CFLIB}", "version: '1'"]) + "\n"
