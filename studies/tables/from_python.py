"""Python objects as the plain data of a study file: arrays, python-control systems and graphs."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from studies.errors import InputError
from studies.files.size_limits import MAX_NESTING


def plain(value: Any, key: str, depth: int = 0) -> Any:
    """Lists, dicts, numbers and text. A system becomes matrices, and a graph becomes edges."""
    if value is None or type(value) in (int, float, str, bool):
        return value
    if depth > MAX_NESTING:
        raise InputError(f"{key}: is nested more than {MAX_NESTING} levels deep; flatten it")
    if isinstance(value, Mapping):
        table = {name: plain(item, str(name), depth + 1) for name, item in value.items()}
        # A system or a graph stands for several keys of the table that holds it.
        for name in ("system", "graph"):
            if isinstance(table.get(name), dict):
                table = table.pop(name) | table
        return table
    if isinstance(value, list | tuple | range):
        return [plain(item, key, depth + 1) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "is_directed"):
        return _graph(value, key)
    if hasattr(value, "toarray"):
        return value.toarray().tolist()
    if hasattr(value, "dt"):
        return _system(value, key)
    raise InputError(f"{key}: a {type(value).__name__} cannot be used here; give numbers or arrays")


def _system(system: Any, key: str) -> dict[str, Any]:
    if system.dt not in (None, 0):
        raise InputError(f"{key}: the system is discrete-time; give its continuous-time model")
    if hasattr(system, "A"):
        return {name: np.asarray(getattr(system, name)).tolist() for name in "ABCD"}
    suffix = "_list" if hasattr(system, "den_list") else ""
    if not hasattr(system, "den" + suffix):
        raise InputError(f"{key}: give a StateSpace or a TransferFunction")
    if any(getattr(system, count, 1) > 1 for count in ("ninputs", "noutputs", "outputs")):
        raise InputError(f"{key}: give a system with several inputs or outputs as a StateSpace")
    names = ("numerator", "denominator")
    return {name: np.ravel(getattr(system, name[:3] + suffix)).tolist() for name in names}


def _graph(graph: Any, key: str) -> dict[str, Any]:
    """A networkx graph. Its nodes become names, so node 0 is fine."""
    if graph.is_directed() or graph.is_multigraph():
        raise InputError(f"{key}: links go both ways and count once; give a networkx.Graph")
    edges = [[str(a), str(b), plain(w, key)] for a, b, w in graph.edges(data="weight", default=1)]
    return {"agents": [str(node) for node in graph.nodes], "edges": edges}
