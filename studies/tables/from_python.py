"""Python objects as the plain data of a study file: arrays, systems and graphs."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from studies.errors import InputError
from studies.files.edge_rules import check_both_ways
from studies.files.link_attributes import check_nodes
from studies.files.model_variables import bare, check_meaning, is_setting
from studies.files.size_limits import MAX_ENTRIES, MAX_NESTING

_SYSTEMS = "give a python-control or SciPy system, (A, B, C) or (numerator, denominator)"


def plain(value: Any, key: str, depth: int = 0) -> Any:
    """Lists, dicts, numbers and text. A system becomes matrices, and a graph becomes edges."""
    if value is None or type(value) in (int, float, str, bool):
        return value
    if depth > MAX_NESTING:
        raise InputError(f"{key}: is nested more than {MAX_NESTING} levels deep; flatten it")
    if isinstance(value, Mapping):
        return _table(value, depth)
    if isinstance(value, list | tuple | range):
        return [plain(item, key, depth + 1) for item in value]
    if hasattr(value, "unit") or hasattr(value, "units"):
        raise InputError(f"{key}: carries a unit, which would be lost; give numbers in SI units")
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind == "c" and value.imag.any():
            raise InputError(f"{key}: is complex; give a real model")
        items = (value.real if value.dtype.kind == "c" else value).tolist()
        return plain(items, key, depth + 1) if value.dtype.kind == "O" else items
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "is_multigraph"):
        return graph_keys(value, key)
    if hasattr(value, "toarray"):
        if np.prod(value.shape, dtype=float) > MAX_ENTRIES:
            raise InputError(f"{key}: is over the limit of {MAX_ENTRIES:,} entries; give edges")
        return plain(value.toarray(), key, depth)
    if hasattr(value, "dt"):
        return _system(value, key)
    raise InputError(f"{key}: a {type(value).__name__} cannot be used here; give numbers or arrays")


def _table(table: Mapping[Any, Any], depth: int) -> dict[Any, Any]:
    """A system or a graph stands for several keys of the table that holds it."""
    readers = {"system": system_keys, "graph": graph_keys}
    own = {name: item for name, item in table.items() if str(name).lower() not in readers}
    keys = {name: plain(item, str(name), depth + 1) for name, item in own.items()}
    for name in table.keys() - own.keys():
        found = {} if table[name] is None else readers[name.lower()](table[name], name, depth + 1)
        for key, value in found.items():
            if keys.get(key) is None or (key == "agents" and keys[key] == len(value)):
                keys[key] = value
            elif key != "agents" or not _same_agents(keys[key], value):
                raise InputError(f"{name}: gives {key} itself; remove the table's own {key}")
    return keys


def _same_agents(own: Any, names: list[str]) -> bool:
    return isinstance(own, list) and set(map(agent_name, own)) == set(names)


def system_keys(system: Any, key: str, depth: int = 0) -> dict[str, Any]:
    """The keys of [vehicle] that a system stands for."""
    parts = plain(system, key, depth)
    if isinstance(parts, dict):
        return parts
    if not isinstance(system, tuple | list) or len(parts) not in (2, 3, 4, 5):
        raise InputError(f"{key}: {_SYSTEMS}")
    if len(parts) == 5:
        raise InputError(f"{key}: has a sample time; give the continuous-time (A, B, C, D)")
    names = ("numerator", "denominator") if len(parts) == 2 else "ABCD"
    return dict(zip(names, parts, strict=False))


def _system(system: Any, key: str) -> dict[str, Any]:
    if system.dt not in (None, 0) or any(t.__name__ == "dlti" for t in type(system).__mro__):
        raise InputError(f"{key}: the system is discrete-time; give its continuous-time model")
    # Other libraries' systems, and subclasses, may have a descriptor matrix or a delay.
    further = {
        name: np.asarray(value)
        for name in dir(system)
        if name[0] != "_" and (bare(name) in ("a", "e") or is_setting(name))
        if (value := getattr(system, name, None)) is not None and not callable(value)
    }
    check_meaning({name: _dense(value) for name, value in further.items()}, key)
    if all(hasattr(system, name) for name in "ABCD"):
        return {name: plain(_dense(np.asarray(getattr(system, name))), key) for name in "ABCD"}
    if hasattr(system, "gain") and hasattr(system, "poles") and np.ndim(system.zeros) == 1:
        parts = system.gain * np.poly(system.zeros), np.poly(system.poles)
    elif hasattr(system, "den_list") or hasattr(system, "den"):
        if any(getattr(system, count, 1) > 1 for count in ("ninputs", "noutputs", "outputs")):
            raise InputError(f"{key}: give a system with several inputs or outputs as a StateSpace")
        suffix = "_list" if hasattr(system, "den_list") else ""
        parts = getattr(system, "num" + suffix), getattr(system, "den" + suffix)
    else:
        raise InputError(f"{key}: a {type(system).__name__} cannot be used here; {_SYSTEMS}")
    numerator, denominator = (plain(np.ravel(part), key) for part in parts)
    return {"numerator": numerator, "denominator": denominator}


def _dense(array: Any) -> Any:
    """NumPy wraps a sparse matrix as a single object."""
    is_sparse = array.dtype.kind == "O" and not array.ndim and hasattr(array.item(), "toarray")
    return array.item().toarray() if is_sparse else array


def agent_name(node: Any) -> str:
    """A node's name. That of a tuple is the same whether it comes as a tuple or as a list."""

    def builtin(item: Any) -> Any:
        if isinstance(item, list | tuple):
            return tuple(map(builtin, item))
        return item.item() if isinstance(item, np.generic) else item

    return str(builtin(node))


def graph_keys(graph: Any, key: str, depth: int = 0) -> dict[str, Any]:
    """The keys of [network] that a networkx graph, an adjacency matrix or a list of edges gives."""
    if not hasattr(graph, "is_multigraph"):
        rows = plain(graph, key, depth)
        if isinstance(rows, dict):
            return rows
        return {"adjacency" if _is_adjacency(rows) else "edges": rows}
    check_nodes(graph, key)
    edges = [
        [agent_name(a), agent_name(b), _attributes(data)] for a, b, data in graph.edges(data=True)
    ]
    if graph.is_directed():
        check_both_ways(edges, key, f"this is a {type(graph).__name__}")
    return {"agents": [agent_name(node) for node in graph.nodes], "edges": edges}


def _attributes(data: Mapping[Any, Any]) -> Any:
    """A link's weight, or all its attributes if it has others, which may be any objects."""
    items = {str(k): v.item() if isinstance(v, np.generic) else v for k, v in data.items()}
    items = {k: v if type(v) in (int, float, str, bool) else str(v) for k, v in items.items()}
    return items if items.keys() - {"weight"} else items.get("weight", 1)


def _is_adjacency(rows: Any) -> bool:
    """A square with a zero diagonal is no list of edges, bar two that meet at agent 0."""
    if not isinstance(rows, list) or not rows:
        return False
    if not all(isinstance(row, list) and len(row) == len(rows) for row in rows):
        return False
    if len(rows) not in (2, 3):
        return True
    return all(row[k] == 0 for k, row in enumerate(rows)) and (
        len(rows) == 3 or rows[0][1] == rows[1][0]
    )
