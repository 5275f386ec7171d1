from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tuner
from certify.certificate import FieldClass, Graph, Mode
from certify.exact import Refuted, check_network
from certify.loops.equilibrium import make_loop
from certify.loops.graphs import formation_bounds
from certify.rate.multipliers import Choice
from certify.rate.prover import RateProblem
from certify.solving import sdp
from studies.study import problem_of
from tests.support import candidate, slowest, study

PATH = {"topology": "path", "agents": 3, "informed": [1]}


def spectrum(graph, informed, grounding):
    L = nx.laplacian_matrix(graph, nodelist=sorted(graph)).toarray().astype(float)
    L[informed, informed] += grounding
    return np.linalg.eigvalsh(L)


def test_the_path_of_three():
    field = problem_of(study(curvature=(1, 2), network=PATH | {"informed": [2]})).field
    assert field.m == pytest.approx(2 - np.sqrt(3), abs=1e-6) and field.m < 2 - np.sqrt(3)
    assert (round(field.m, 4), round(field.L, 4)) == (0.2679, 4.5616)


def test_the_formation_example_is_certified_up_to_where_it_is_unstable():
    formation = tuner.load_study("paper-formation")
    assert tuner.certify(formation, (0.3, 17.5)).status == "certified"
    assert tuner.certify(formation, (0.3, 17.8)).status == "unstable"


def test_a_network_is_unstable_only_at_a_curvature_that_it_has():
    """A complete graph has curvature up to agents + L. Its bound is about twice that."""
    agents = 65
    swarm = study(
        curvature=(1, 2), network={"topology": "complete", "agents": agents, "informed": "all"}
    )
    gentle, hard = (swarm.change({"kp": kp / agents, "kd": 9.0}) for kp in (13.0, 30.0))
    assert tuner.certify(gentle).status == "unproven"
    assert tuner.certify(hard).status == "unstable"


@given(st.integers(0, 1000), st.sampled_from([2, 9, 20, 65, 200]))
def test_bounds_err_outwards_and_cannot_be_moved_inwards(seed, agents):
    rng = np.random.default_rng(seed)
    links = nx.random_labeled_tree(agents, seed=seed)
    links.add_edges_from(nx.gnm_random_graph(agents, agents * (seed % 2), seed=seed).edges)
    for a, b in links.edges:
        links[a][b]["weight"] = 10 ** rng.uniform(-1, 1)
    informed = np.unique(rng.integers(agents, size=3))
    a, b, weights = map(np.array, zip(*links.edges(data="weight"), strict=True))
    found = formation_bounds(Graph(agents, a + 1, b + 1, weights, informed + 1), 0.5, 4.0, None)
    check_network(found)
    m, L = spectrum(links, informed, 0.5)[0], spectrum(links, informed, 4.0)[-1]
    assert 0.99 * m < found.lower.bound <= m
    assert L <= found.upper.bound < (1.02 if nx.is_bipartite(links) or agents <= 64 else 2) * L
    for side, bound in (("lower", m * (1 + 1e-7)), ("upper", L * (1 - 1e-7))):
        with pytest.raises(Refuted):
            check_network(replace(found, **{side: replace(getattr(found, side), bound=bound)}))


@pytest.mark.parametrize(
    ("topology", "graph"),
    [
        ("path", nx.path_graph(9)),
        ("cycle", nx.cycle_graph(9)),
        ("star", nx.star_graph(8)),
        ("complete", nx.complete_graph(9)),
        ("grid", nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3))),
    ],
)
def test_named_topologies(topology, graph):
    field = problem_of(study(network={"topology": topology, "agents": 9, "informed": [1]})).field
    wanted = spectrum(graph, [0], 1.0)[0], spectrum(graph, [0], 10.0)[-1]
    assert (field.m, field.L) == pytest.approx(wanted, rel=2e-6)


def test_an_uncertain_graph_covers_every_graph_within_its_degree():
    field = problem_of(tuner.load_study("paper-uncertain-graph")).field
    assert (field.m, field.L) == pytest.approx((3 - np.sqrt(6), 10.0), rel=1e-6)
    for graph in (nx.star_graph(2), nx.cycle_graph(3)):
        assert field.m <= spectrum(graph, [0], 3.0)[0] <= spectrum(graph, [0], 6.0)[-1] <= field.L


def test_the_lmi_of_a_whole_network_agrees_with_that_of_one_agent():
    own = candidate(
        study(
            {"model": "point-mass", "dimensions": 1},
            (1, 2),
            design={"kp": 1.0, "kd": 1.5},
            network=PATH,
            multiplier={"kind": "noncausal"},
        )
    )
    mode, field = own.loops[0].modes[0], own.problem.field
    A, B, C = (np.kron(np.eye(3), M) for M in (mode.A, mode.B, mode.C))
    whole = RateProblem(
        [make_loop("all", [Mode(A, B, C)])],
        FieldClass(field.m, field.L),
        Choice("noncausal"),
        sdp.Solver(),
    )
    assert whole.prove().rate == pytest.approx(own.rate, rel=1e-3)
    hessian = np.array([[2.0, -1, 0], [-1, 2, -1], [0, -1, 1]])
    assert own.rate < slowest(A + B @ hessian @ C)


def test_a_large_graph_is_certified_and_verified(tmp_path):
    agents = 5000
    result = tuner.certify(
        study(curvature=(1, 2), network={"topology": "cycle", "agents": agents, "informed": "all"})
    )
    assert result.curvature == pytest.approx((1, 6), rel=1e-5)
    tuner.save(result, tmp_path, report=False)
    assert tuner.verify(tmp_path).rate == result.rate
    assert tuner.certify(result.study, (1, 30)).status == "unstable"


@pytest.mark.parametrize("informed", [[2], [1, 3]])
def test_the_equilibrium_of_a_formation(informed):
    formation = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 2.0]])
    network = PATH | {"informed": informed, "formation": formation}
    shown = tuner.certify(study(curvature=(2, 3), network=network)).to_dict()["network"]
    y = np.array(list(shown["equilibrium"].values()))
    gradient = nx.laplacian_matrix(nx.path_graph(3)) @ (y - formation)
    rows = np.array(informed) - 1
    gradient[rows] += 2 * y[rows]
    assert abs(gradient).max() < 1e-9 and abs(y[rows].mean(axis=0)).max() < 1e-9
    assert ("convex hull" in shown["equilibrium_note"]) == (len(informed) > 1)
