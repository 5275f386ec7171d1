"""Bounds on the curvature of a swarm's cost, from its grounded Laplacians. They err outwards."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, cg, eigsh, splu

from certify.certificate import Array, Graph, Network, SpectralBound
from certify.exact.network import DENSE_AGENTS
from certify.rounding import round_down, round_up

_DIGITS = 7


def adjacency(graph: Graph) -> sparse.csr_array:
    one_way = sparse.coo_array(
        (graph.weights, (graph.tails - 1, graph.heads - 1)), shape=(graph.agents,) * 2
    )
    return sparse.csr_array(one_way + one_way.T)


def grounded_laplacian(graph: Graph, grounding: float) -> sparse.csr_array:
    links = adjacency(graph)
    diagonal = np.asarray(links.sum(axis=1), dtype=np.float64)
    diagonal[graph.informed - 1] += grounding
    return sparse.csr_array(sparse.diags_array(diagonal) - links)


def unreached(graph: Graph) -> NDArray[np.int64]:
    """The agents with no path to an informed one."""
    _, part = connected_components(adjacency(graph), directed=False)
    return np.flatnonzero(~np.isin(part, part[graph.informed - 1])) + 1


def solver_for(matrix: sparse.csr_array) -> Callable[[Array], Array]:
    """b -> matrix⁻¹ b for a grounded Laplacian.

    Conjugate gradients are quick on well-connected graphs, where a factorisation would fill in.
    Long, thin graphs defeat them and factorise cheaply.
    """
    jacobi = sparse.diags_array(1 / matrix.diagonal())

    def iterate(b: Array) -> tuple[Array, int]:
        x, failed = cg(matrix, b, rtol=1e-10, maxiter=400, M=jacobi)
        return x, failed

    if matrix.shape[0] > 2000 and not iterate(np.ones(matrix.shape[0]))[1]:
        return lambda b: iterate(b)[0]
    factors = splu(
        matrix.tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )
    return lambda b: np.asarray(factors.solve(b))


def _rounding(matrix: sparse.csr_array, v: Array) -> Array:
    """More than the rounding error in each entry of matrix @ v."""
    return np.asarray(2.3e-16 * (np.diff(matrix.indptr) + 2) * (abs(matrix) @ v))


def lower_bound(graph: Graph, grounding: float) -> SpectralBound:
    """min (M v)_i / v_i over the agents, for a positive v from inverse iteration."""
    M = grounded_laplacian(graph, grounding)
    if graph.agents <= DENSE_AGENTS:
        values = np.linalg.eigvalsh(M.toarray())
        return SpectralBound(grounding, round_down(values[0] - 1e-13 * values[-1], _DIGITS), None)
    solve, v = solver_for(M), np.ones(graph.agents)
    best, witness = float((M @ v - _rounding(M, v)).min()), v
    for _ in range(30):
        v = solve(v)
        if not np.all(v > 0):
            break
        v = v / v.max()
        bound = float(((M @ v - _rounding(M, v)) / v).min())
        settled = 0 <= bound - best < 1e-4 * best
        if bound > best:
            best, witness = bound, v
        if settled:
            break
    return SpectralBound(grounding, round_down(best, _DIGITS), witness)


def upper_bound(graph: Graph, grounding: float, max_degree: float | None) -> SpectralBound:
    """max (|M| v)_i / v_i, for v from power iteration. It is tight for bipartite graphs."""
    if max_degree is not None:
        return SpectralBound(
            grounding, at_least(2 * Fraction(max_degree) + Fraction(grounding)), None
        )
    M = grounded_laplacian(graph, grounding)
    if graph.agents <= DENSE_AGENTS:
        top = np.linalg.eigvalsh(M.toarray())[-1]
        return SpectralBound(grounding, round_up(top * (1 + 1e-13) + 1e-100, _DIGITS), None)
    M, v = abs(M), np.ones(graph.agents)
    for _ in range(200):
        v = M @ v
        v = v / (v.max() or 1.0) + 1e-9
    return SpectralBound(grounding, round_up(((M @ v + _rounding(M, v)) / v).max(), _DIGITS), v)


def some_eigenvalues(graph: Graph, grounding: float) -> Array:
    """Curvatures that the swarm's cost does have: all, or for a large graph the greatest."""
    M = grounded_laplacian(graph, grounding)
    if graph.agents <= 500:
        return np.asarray(np.linalg.eigvalsh(M.toarray()))
    try:
        start = np.random.default_rng(0).random(graph.agents)
        return np.asarray(eigsh(M, 1, which="LA", v0=start, tol=1e-3, maxiter=100)[0])
    except ArpackError:
        return np.zeros(0)


def at_least(value: Fraction) -> float:
    """The least float that is not below a fraction."""
    near = float(value)
    return near if Fraction(near) >= value else float(np.nextafter(near, np.inf))


def formation_bounds(graph: Graph, m: float, L: float, max_degree: float | None) -> Network:
    """The swarm's f lies in S(lower, upper) for every field in S(m, L)."""
    return Network(
        graph, max_degree, lower_bound(graph, m), upper_bound(graph, L, max_degree), None
    )


def potential_grounding(L: float, stiffness: float, epsilon: float) -> float:
    return at_least(Fraction(L) * Fraction(epsilon) / Fraction(stiffness))


def potential_bounds(graph: Graph, grounding: float, max_degree: float | None) -> Network:
    upper, ungrounded = (upper_bound(graph, g, max_degree) for g in (grounding, 0.0))
    return Network(graph, max_degree, None, upper, ungrounded)


def potential_curvature(
    network: Network, stiffness: float, distance: float, epsilon: float
) -> tuple[float, float]:
    """The range of f's curvature under Σ (k / 2) (|y_i - y_j|_σ - d)², plus the field.

    The Hessian of one link lies between -k d and k / ε.
    """
    assert network.ungrounded
    k = Fraction(stiffness)
    return (
        -at_least(k * Fraction(distance) * Fraction(network.ungrounded.bound)),
        at_least(k / Fraction(epsilon) * Fraction(network.upper.bound)),
    )
