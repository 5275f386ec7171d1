"""Every way of giving a graph, as the `edges` and `agents` that a study is stored with."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from studies.errors import InputError, about
from studies.files.adjacency import adjacency_edges
from studies.files.edge_rules import Agent, Edge, fold, identify, one_way_links
from studies.files.graphs import read_graph
from studies.files.link_attributes import Warn, weigh
from studies.files.size_limits import MAX_AGENTS
from studies.files.text import named_path, quoted
from studies.tables.from_python import agent_name
from studies.tables.model_forms import from_matlab_text


def as_lists(edges: list[Edge]) -> list[list[int | str | float]]:
    return [[a, b] if weight == 1 else [a, b, weight] for a, b, weight in edges]


def name_agents(table: dict[str, Any], key: str) -> None:
    """An agent that a tuple stood for has arrived as a list, and goes by the tuple's text."""
    if isinstance(table.get(key), list):
        table[key] = [agent_name(a) if isinstance(a, list) else a for a in table[key]]


def inline_graph(network: dict[str, Any], folder: Path, warn: Warn) -> None:
    """Leave the graph as a list of edges, between agents that have names or count from 1."""
    if isinstance(network.get("agents"), list):
        network["agents"] = [str(a) if type(a) is int else a for a in network["agents"]]
    key = "adjacency" if "adjacency" in network else "edges"
    given = from_matlab_text(network.get(key), f"network.{key}")
    # A stored design has its edges inline or in edges.csv, and must open: there a doubt is a note.
    lenient = not isinstance(given, str | Path) or (
        given == "edges.csv" and (folder / "run.json").exists()
    )
    if isinstance(given, str | Path):
        with about(f"network.{key}"):
            path = named_path(folder, given)
            agents, edges = read_graph(path, key, warn, may_mix=lenient)
        _set_graph(network, agents, edges)
    elif key == "adjacency":
        edges = adjacency_edges(given, "network.adjacency")
        _set_graph(network, list(range(1, len(given) + 1)), edges)
    elif isinstance(given, list) and all(isinstance(e, list) and len(e) > 1 for e in given):
        network["edges"] = _own_edges(given, warn)
    else:
        return  # The schema and the roster say what is wrong, if anything is.
    network.pop("adjacency", None)
    if not isinstance(network.get("agents"), list):
        _number_agents(network, warn, lenient)


def set_agents(network: dict[str, Any], names: Sequence[str]) -> None:
    """The agents that a source lists. The study's own list may only put them in another order."""
    own = network.get("agents", len(names))
    if own == len(names):
        network["agents"] = list(names)
    elif not isinstance(own, list) or {fold(str(a)) for a in own} != set(map(fold, names)):
        raise InputError(
            f"network.agents: the graph has its own {len(names)} agents, {_some(names)}; list "
            "just those, or remove the key"
        )


def _set_graph(network: dict[str, Any], agents: list[Agent] | None, edges: list[Edge]) -> None:
    own = network.get("agents")
    if agents and set(agents) == set(range(1, len(agents) + 1)):
        if isinstance(own, list) and len(own) == len(agents):  # Names for the rows of a matrix.
            edges = [(own[int(a) - 1], own[int(b) - 1], weight) for a, b, weight in edges]
        elif network.setdefault("agents", len(agents)) != len(agents):
            raise InputError(f"network.agents: the matrix has {len(agents)} rows; make them agree")
    elif agents:
        set_agents(network, [str(agent) for agent in agents])
        edges = [(str(a), str(b), weight) for a, b, weight in edges]
    network["edges"] = as_lists(edges)


def _own_edges(given: list[list[Any]], warn: Warn) -> list[list[Any]]:
    """Edges written in the study, or taken from Python."""
    edges = [
        [*map(agent_name, edge[:2]), *edge[2:]] if list in map(type, edge[:2]) else edge
        for edge in given
    ]
    if any(isinstance(edge[-1], dict) for edge in edges) and {len(e) for e in edges} == {3}:
        rows = ((a, b, w if isinstance(w, dict) else {"weight": w}) for a, b, w in edges)
        edges = weigh(rows, "network.edges", warn)
    if 0 < len(lone := one_way_links(edges)) < len(edges):
        a, b = map(quoted, edges[lone[0]][:2])
        warn(
            f"network.edges lists some links both ways, and that from {a} to {b} one way. All are "
            "taken to go both ways: nothing is proved of a directed graph."
        )
    return edges


def _number_agents(network: dict[str, Any], warn: Warn, lenient: bool) -> None:
    """Numbers from 0 become names. A number that no link uses is never passed over in silence."""
    ends = [end for edge in network["edges"] for end in edge[:2]]
    spellings = {str(end).strip(): 0 for end in ends if type(end) is not int}
    try:
        spelt = identify(spellings, str)
    except InputError:
        return  # The roster reports a bad agent, with its place.
    ends = [end if type(end) is int else spelt[str(end).strip()] for end in ends]
    linked = set(ends)
    if set(map(type, linked)) != {int} or min(linked) < 0 or max(linked) > MAX_AGENTS:
        return
    first, count = min(1, *linked), network.get("agents")
    if count is None:
        count = max(linked) + 1 - first
        if gaps := [number for number in range(first, max(linked)) if number not in linked]:
            _report_gaps(gaps, sorted(linked), network.get("informed"), warn, lenient)
    if first == 0 and type(count) is int and count <= MAX_AGENTS:
        network["agents"] = [str(number) for number in range(count)]
        rows = zip(ends[::2], ends[1::2], network["edges"], strict=True)
        network["edges"] = [[str(a), str(b), *edge[2:]] for a, b, edge in rows]


def _report_gaps(
    gaps: list[int], linked: list[int], informed: object, warn: Warn, lenient: bool
) -> None:
    """An agent without links can only be one that senses the field for itself."""
    if isinstance(informed, list) and set(map(str, gaps)) <= set(map(str, informed)):
        return
    problem = f"the numbers have gaps, and no link names agent{'s' * (len(gaps) > 1)} {_some(gaps)}"
    remedy = f"If there are only {len(linked)} agents, add agents = [{_some(linked)}]"
    if informed != "all":
        raise InputError(
            f"network.edges: {problem}, so no path leads from there to an informed one. {remedy}; "
            "otherwise add the links"
        )
    if not lenient:
        count = len(gaps) + len(linked)
        raise InputError(f"network.edges: {problem}. {remedy}; otherwise add agents = {count}")
    warn(f"network.edges: {problem}; each is counted as an agent that flies alone. {remedy}.")


def _some(agents: Sequence[Agent]) -> str:
    return ", ".join(str(agent)[:40] for agent in agents[:12]) + ", ..." * (len(agents) > 12)
