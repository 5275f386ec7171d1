"""Replace the file names in a study with what the files hold, so that it stands alone."""

from pathlib import Path
from typing import Any

from studies.errors import InputError, about
from studies.files.crazyswarm import radio_edges, read_crazyswarm
from studies.files.edge_rules import fold
from studies.files.link_attributes import Warn
from studies.files.matrices import read_matrix, read_model
from studies.files.text import named_path
from studies.tables.autopilots import complete_autopilots
from studies.tables.model_forms import MATRICES, settle_models, tidy_values
from studies.tables.network_forms import as_lists, inline_graph, name_agents, set_agents


def inline_files(raw: dict[str, Any], folder: Path) -> list[str]:
    """Read every file that folded tables name, relative to `folder`. Returns warnings."""
    owners = {"": raw} | {
        f"{table}.{number}.": entry
        for table in ("modes", "fleet")
        for number, entry in enumerate(raw.get(table, []), 1)
    }
    warnings: list[str] = []
    vehicles = {f"{prefix}vehicle": owner.get("vehicle", {}) for prefix, owner in owners.items()}
    for where, vehicle in vehicles.items():
        tidy_values(vehicle, where)
        _inline_matrices(vehicle, folder, where, warnings.append)
    settle_models(vehicles, warnings.append)
    complete_autopilots(raw, folder, warnings.append)
    for entry in raw.get("fleet", []):
        name_agents(entry, "agents")
    if "network" in raw:
        warnings += _inline_network(raw["network"], folder)
    return warnings


def _inline_matrices(vehicle: dict[str, Any], folder: Path, where: str, warn: Warn) -> None:
    if "file" in vehicle:
        with about(f"{where}.file"):
            wanted = [name for name in MATRICES if name not in vehicle]
            found = read_model(named_path(folder, vehicle.pop("file")), wanted, warn)
        vehicle.update({name: matrix.tolist() for name, matrix in found.items()})
    for name in MATRICES:
        if isinstance(vehicle.get(name), str | Path):
            with about(f"{where}.{name}"):
                vehicle[name] = read_matrix(named_path(folder, vehicle[name]), name).tolist()


def _inline_network(network: dict[str, Any], folder: Path) -> list[str]:
    given = [key for key in ("edges", "topology", "adjacency", "crazyswarm") if key in network]
    if len(given) > 1:
        raise InputError(f"network: has both {given[0]} and {given[1]}; keep one")
    if ("radio_range" in network) != ("crazyswarm" in network):
        raise InputError("network: crazyswarm and radio_range (in metres) go together; give both")
    name_agents(network, "agents")
    name_agents(network, "informed")
    if "crazyswarm" in network:
        return _inline_crazyswarm(network, folder)
    warnings: list[str] = []
    inline_graph(network, folder, warnings.append)
    return warnings


def _inline_crazyswarm(network: dict[str, Any], folder: Path) -> list[str]:
    reach = network.pop("radio_range")
    if type(reach) not in (int, float) or not 0 < reach < 1e15:
        raise InputError("network.radio_range: must be a positive distance in metres")
    with about("network.crazyswarm"):
        robots = read_crazyswarm(named_path(folder, network.pop("crazyswarm")))
    set_agents(network, [robot.name for robot in robots])
    places = {fold(robot.name): list(robot.position) for robot in robots}
    network["edges"] = as_lists(radio_edges(robots, reach))
    network.setdefault("formation", [places[fold(str(name))] for name in network["agents"]])
    if big := [robot.name for robot in robots if robot.big_quad]:
        return [
            f"{', '.join(big)}: big_quad is set, so not a stock Crazyflie. The result holds only "
            "for the vehicles that the study describes; add a [[fleet]] entry for these."
        ]
    return []
