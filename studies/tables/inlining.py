"""Replace the file names in a study with what the files hold, so that it stands alone."""

from pathlib import Path
from typing import Any

import numpy as np

from studies.errors import InputError, about
from studies.files.crazyswarm import radio_edges, read_crazyswarm
from studies.files.edges import Edge, adjacency_edges, read_adjacency, read_edges
from studies.files.matrices import read_matrices, read_matrix

_MATRICES = ("A", "B", "C", "D", "Bq", "Bp")


def inline_files(raw: dict[str, Any], folder: Path) -> list[str]:
    """Read every file that folded tables name, relative to `folder`. Returns warnings."""
    owners = {"": raw} | {
        f"{table}.{number}.": entry
        for table in ("modes", "fleet")
        for number, entry in enumerate(raw.get(table, []), 1)
    }
    for prefix, owner in owners.items():
        _inline_matrices(owner.get("vehicle", {}), folder, f"{prefix}vehicle")
    return _inline_network(raw["network"], folder) if "network" in raw else []


def _path(folder: Path, name: object) -> Path:
    if not isinstance(name, str | Path) or "\0" in str(name):
        raise InputError("must be the path of a file, in quotes")
    return folder / str(name).replace("\\", "/")


def _inline_matrices(vehicle: dict[str, Any], folder: Path, where: str) -> None:
    if "file" in vehicle:
        with about(f"{where}.file"):
            path = _path(folder, vehicle.pop("file"))
            held = {name.lower().replace("_", "") for name in read_matrices(path)}
            names = [name for name in _MATRICES if name.lower() in held]
            for name in names or ["A"]:
                vehicle.setdefault(name, read_matrix(path, name).tolist())
    for name in _MATRICES:
        if isinstance(vehicle.get(name), str | Path):
            with about(f"{where}.{name}"):
                vehicle[name] = read_matrix(_path(folder, vehicle[name]), name).tolist()


def _as_lists(edges: list[Edge]) -> list[list[int | str | float]]:
    return [[a, b] if weight == 1 else [a, b, weight] for a, b, weight in edges]


def _inline_network(network: dict[str, Any], folder: Path) -> list[str]:
    given = [key for key in ("edges", "topology", "adjacency", "crazyswarm") if key in network]
    if len(given) > 1:
        raise InputError(f"network: has both {given[0]} and {given[1]}; keep one")
    if ("radio_range" in network) != ("crazyswarm" in network):
        raise InputError("network: crazyswarm and radio_range (in metres) go together; give both")
    if "crazyswarm" in network:
        return _inline_crazyswarm(network, folder)
    warnings: list[str] = []
    if isinstance(network.get("edges"), str | Path):
        with about("network.edges"):
            network["edges"] = _as_lists(
                read_edges(_path(folder, network["edges"]), warnings.append)
            )
    elif isinstance(matrix := network.pop("adjacency", None), list):
        edges = adjacency_edges(np.array(matrix, dtype=object), "network.adjacency")
        network.update(edges=_as_lists(edges), agents=len(matrix))
    elif matrix is not None:
        with about("network.adjacency"):
            agents, edges = read_adjacency(_path(folder, matrix))
        named = any(isinstance(agent, str) for agent in agents)
        network.update(edges=_as_lists(edges), agents=agents if named else len(agents))
    return warnings


def _inline_crazyswarm(network: dict[str, Any], folder: Path) -> list[str]:
    reach = network.pop("radio_range")
    if type(reach) not in (int, float) or not 0 < reach < 1e15:
        raise InputError("network.radio_range: must be a positive distance in metres")
    with about("network.crazyswarm"):
        robots = read_crazyswarm(_path(folder, network.pop("crazyswarm")))
    network["agents"] = [robot.name for robot in robots]
    network["edges"] = _as_lists(radio_edges(robots, reach))
    network.setdefault("formation", [list(robot.position) for robot in robots])
    if big := [robot.name for robot in robots if robot.big_quad]:
        return [
            f"{', '.join(big)}: big_quad is set, so not a stock Crazyflie. The result holds only "
            "for the vehicles that the study describes; add a [[fleet]] entry for these."
        ]
    return []
