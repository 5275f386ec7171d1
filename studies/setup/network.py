"""A study's [network] as a graph, and the equilibrium of its formation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from certify.certificate import Array, Graph
from certify.loops.graphs import adjacency, grounded_laplacian, solver_for, unreached
from studies.errors import InputError, suggestion
from studies.files.edge_rules import check_count, clean_edges, fold
from studies.files.size_limits import MAX_AGENTS
from studies.files.text import is_one_line, quoted
from studies.tables.schema import NetworkTable


@dataclass(frozen=True)
class Roster:
    """The agents: numbered from 1, and perhaps named."""

    count: int
    names: tuple[str, ...] = ()

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {fold(name): number for number, name in enumerate(self.names, 1)}

    def label(self, number: int) -> str:
        return self.names[number - 1] if self.names else str(number)

    def number(self, agent: object, key: str) -> int:
        if self.names:
            if found := self._numbers.get(fold(str(agent))):
                return found
            remedy = suggestion(str(agent), self.names[:1000])
        elif type(agent) is int and 1 <= agent <= self.count:
            return agent
        else:
            remedy = f"agents count from 1 to {self.count}"
        raise InputError(f"{key}: there is no agent {str(agent)[:60]!r}; {remedy}")


@dataclass(frozen=True, eq=False)
class Swarm:
    """`formation` has a row for each agent: the shape that the links try to hold."""

    roster: Roster
    graph: Graph
    formation: Array
    max_degree: float | None

    def equilibrium(self, curvature: float) -> Array:
        """Where the agents settle, relative to the source, in a round quadratic field."""
        if self.rests_in_formation:
            return np.asarray(self.formation - self.formation[self.graph.informed[0] - 1])
        pull = grounded_laplacian(self.graph, 0.0) @ self.formation
        solve = solver_for(grounded_laplacian(self.graph, curvature))
        return np.column_stack([solve(column) for column in pull.T])

    @property
    def rests_in_formation(self) -> bool:
        return not np.ptp(self.formation[self.graph.informed - 1], axis=0).any()

    @property
    def equilibrium_in_words(self) -> str:
        """What the paper's lemmas on the minimiser of f say of this swarm."""
        if not np.ptp(self.formation, axis=0).any():
            return "With no formation offsets, every agent settles at the source, in every field."
        if self.rests_in_formation:
            return (
                "In every field, the informed agent settles at the source and the others hold the "
                "formation around it exactly."
            )
        return (
            "Several informed agents pull against the formation, so the resting shape depends on "
            "the field. In a quadratic field their centre is at the source; in a radially "
            "symmetric one the source lies in their convex hull; in others it may lie outside."
        )


def _topology(name: str, count: int) -> list[tuple[int, int]]:
    if name == "complete":
        check_count(count * (count - 1) // 2, "network.topology")
        return list(combinations(range(1, count + 1), 2))
    if name == "star":
        return [(1, i) for i in range(2, count + 1)]
    if name == "grid":
        width = math.isqrt(count - 1) + 1
        across = [(i, i + 1) for i in range(1, count) if i % width]
        return across + [(i, i + width) for i in range(1, count - width + 1)]
    closing = [(count, 1)] if name == "cycle" and count > 2 else []
    return [(i, i + 1) for i in range(1, count)] + closing


def _roster(agents: object, ends: Sequence[int | str]) -> Roster:
    if agents is None and ends:
        named = isinstance(ends[0], str)
        agents = list(dict.fromkeys(ends)) if named else max(ends)
    if type(agents) is int and 1 <= agents <= MAX_AGENTS:
        return Roster(agents)
    if isinstance(agents, list) and agents and all(isinstance(name, str) for name in agents):
        if len(agents) > MAX_AGENTS or len(set(map(fold, agents))) < len(agents):
            raise InputError(f"network.agents: list at most {MAX_AGENTS:,} names, each once")
        if broken := [name for name in agents if not is_one_line(name)]:
            raise InputError(f"network.agents: write {quoted(broken[0])} as text on one line")
        return Roster(len(agents), tuple(agents))
    raise InputError(f"network.agents: give their number, 1 to {MAX_AGENTS:,}, or their names")


def _numbered(table: NetworkTable) -> list[Any]:
    """Where the agents are listed by name, the edges with their numbers: "0" is a name like any."""
    if not isinstance(table.agents, list):
        return table.edges or []
    roster = _roster(table.agents, [])
    return [
        [*(roster.number(end, "network.edges") for end in edge[:2]), *edge[2:]]
        if isinstance(edge, list)
        else edge
        for edge in table.edges or []
    ]


def _formation(rows: list[list[float]] | None, count: int, dimensions: int) -> Array:
    if rows is None:
        return np.zeros((count, dimensions))
    if len(rows) != count or len({len(row) for row in rows}) > 1 or len(rows[0]) < dimensions:
        raise InputError(
            f"network.formation: give {count} positions, one for each agent, each with "
            f"{dimensions} coordinates"
        )
    return np.array(rows)[:, :dimensions]


def build_swarm(table: NetworkTable, dimensions: int) -> Swarm:
    if (table.edges is None) == (table.topology is None):
        raise InputError("network: give either edges, or a topology with agents")
    if table.topology:
        roster = _roster(table.agents, [])
        ends = np.array(_topology(table.topology, roster.count), dtype=np.int64)
        weights = np.ones(len(ends))
    else:
        edges = clean_edges(_numbered(table), "network.edges")
        listed = [end for a, b, _ in edges for end in (a, b)]
        roster = _roster(table.agents, listed)
        known = Roster(roster.count) if isinstance(table.agents, list) else roster
        ends = np.array([known.number(end, "network.edges") for end in listed], dtype=np.int64)
        weights = np.array([weight for _, _, weight in edges])
        if len(edges) and not 1e-15 <= weights.min() <= weights.max() <= 1e15:
            raise InputError("network.edges: weights must be between 1e-15 and 1e15")
    if table.informed == "all":
        informed = np.arange(1, roster.count + 1)
    elif isinstance(table.informed, list) and table.informed:
        informed = np.unique([roster.number(agent, "network.informed") for agent in table.informed])
    else:
        raise InputError('network.informed: list the agents that sense the field, or write "all"')
    tails, heads = ends.reshape(-1, 2).T
    graph = Graph(roster.count, tails, heads, weights, informed)

    if len(lost := unreached(graph)):
        more = f" and {len(lost) - 10} more" if len(lost) > 10 else ""
        raise InputError(
            f"network: no path leads from agent{'s' * (len(lost) > 1)} "
            f"{', '.join(map(roster.label, lost[:10]))}{more} to an informed one; add a link, or "
            "list one of them under informed"
        )
    if table.max_degree and (degree := adjacency(graph).sum(axis=1).max()) > table.max_degree:
        raise InputError(f"network.max_degree: the edges already give {degree:g}; raise it")
    formation = _formation(table.formation, roster.count, dimensions)
    return Swarm(roster, graph, formation, table.max_degree)
