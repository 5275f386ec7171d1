"""The exact check of bounds on the eigenvalues of grounded Laplacians."""

import numpy as np

from certify.certificate import Graph, Network, SpectralBound
from certify.exact.arithmetic import Exact, exact, positive_definite, require

DENSE_AGENTS = 64
"""Up to this many agents, a bound is checked on the whole matrix and needs no vector."""


def check_network(network: Network) -> None:
    graph = network.graph
    listed = np.concatenate([graph.tails, graph.heads, graph.informed])
    require(
        len(graph.tails) == len(graph.heads) == len(graph.weights)
        and graph.agents > 0
        and np.all((listed >= 1) & (listed <= graph.agents))
        and np.all(graph.tails != graph.heads)
        and np.all(graph.weights > 0),
        "the graph is not a weighted graph on its agents",
    )
    if network.lower:
        # More edges only raise the eigenvalues, so this holds for an uncertain graph too.
        _check_bound(graph, network.lower, 1)
    for upper in filter(None, (network.upper, network.ungrounded)):
        if network.max_degree is None:
            _check_bound(graph, upper, -1)
        else:
            gershgorin = exact(2.0) * exact(network.max_degree) + exact(upper.grounding)
            require(
                upper.grounding >= 0 and (exact(upper.bound) - gershgorin).is_nonnegative(),
                "the upper bound is below twice the largest degree plus the field's L",
            )


def _adjacency_times(graph: Graph, v: Exact) -> Exact:
    """v is a matrix with one row for each agent."""
    product = np.zeros(v.ints.shape, dtype=object)
    weights = exact(graph.weights).T
    np.add.at(product, graph.tails - 1, weights.ints * v.ints[graph.heads - 1])
    np.add.at(product, graph.heads - 1, weights.ints * v.ints[graph.tails - 1])
    return Exact(product, weights.denominator * v.denominator)


def _check_bound(graph: Graph, claim: SpectralBound, sign: int) -> None:
    """M = sign (Laplacian + grounding · informed - bound I) is positive semidefinite."""
    informed = np.zeros((graph.agents, 1))
    informed[graph.informed - 1] = 1
    degrees = _adjacency_times(graph, Exact(np.ones(informed.shape, dtype=object)))
    diagonal = exact(sign) * (degrees + exact(claim.grounding * informed) - exact(claim.bound))
    if claim.vector is None:
        require(graph.agents <= DENSE_AGENTS, "a bound on a large graph needs its vector")
        identity = exact(np.eye(graph.agents))
        holds = positive_definite(
            diagonal * identity - exact(sign) * _adjacency_times(graph, identity)
        )
    else:
        # With v > 0, diag(v) M diag(v) is diagonally dominant if this is non-negative.
        require(
            claim.vector.shape == (graph.agents,) and np.all(claim.vector > 0),
            "a graph bound's vector must have one positive entry for each agent",
        )
        v = exact(claim.vector).T
        holds = (diagonal * v - _adjacency_times(graph, v)).is_nonnegative()
    require(holds, "a bound on the network's eigenvalues does not hold")
