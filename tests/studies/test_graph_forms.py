"""A graph means the same however it is written, and a directed one is never proved."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

import tuner
from studies.study import problem_of, warnings_of

PATH = [[0, 0.5, 0], [0.5, 0, 1], [0, 1, 0]]
GRAPH = nx.from_numpy_array(np.array(PATH))


def load(informed="all", **network):
    tables = {"vehicle": {"model": "point-mass"}, "field": {"curvature": (1, 3)}}
    return tuner.load_study(tables | {"network": network | {"informed": informed}})


def described(informed="all", **network):
    """The agents, the adjacency matrix and the informed, of the study as it is written back."""
    swarm = problem_of(tuner.load_study(load(informed, **network).to_dict())).swarm
    graph, label = swarm.graph, swarm.roster.label
    matrix = np.zeros((graph.agents, graph.agents))
    matrix[graph.tails - 1, graph.heads - 1] = graph.weights
    names = [label(number) for number in range(1, graph.agents + 1)]
    return names, (matrix + matrix.T).tolist(), [label(number) for number in graph.informed]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "links.txt").write_text(text, encoding="utf-8")
        return path

    return save


def test_adjacency_matrices(tmp_path):
    mmwrite(path := tmp_path / "a.mtx", sparse.coo_array(PATH), symmetry="symmetric")
    forms = [{"adjacency": a} for a in (PATH, np.array(PATH), "[0 .5 0; .5 0 1; 0 1 0]", path)]
    for network in (*forms, {"edges": path}, {"graph": sparse.csr_array(PATH)}):
        assert described([1], **network) == (["1", "2", "3"], PATH, ["1"])
    assert described(["c"], adjacency=PATH, agents=list("abc")) == (list("abc"), PATH, ["c"])
    with pytest.raises(tuner.InputError, match="has 3 rows"):
        load(adjacency=PATH, agents=4)


def test_agents_numbered_from_zero(tmp_path, saved):
    nx.write_edgelist(GRAPH, tmp_path / "default.txt")
    nx.write_edgelist(GRAPH.to_directed(), tmp_path / "both.txt", delimiter=",")
    nx.write_weighted_edgelist(GRAPH, tmp_path / "weighted.txt")
    nx.write_graphml(GRAPH, tmp_path / "g.graphml")
    nx.write_graphml(GRAPH.to_directed(), tmp_path / "both.xml")
    saved("Source,Target,Type,Id,Weight\n0,1,Undirected,0,0.5\n1,2,Undirected,1,1\n")
    forms = [{"edges": path} for path in tmp_path.iterdir()]
    forms += [{"graph": g} for g in (GRAPH, GRAPH.to_directed(), nx.MultiGraph(GRAPH))]
    forms += [{"edges": np.array([[2, 1, 1], [0, 1, 0.5]])}, {"edges": [*GRAPH.edges(data=True)]}]
    for network in forms:
        assert described([0], **network) == (["0", "1", "2"], PATH, ["0"])
    with pytest.raises(tuner.InputError, match="no path leads from agents 2, 3 "):
        load([0], edges=[[0, 1], [2, 3]])


@pytest.mark.parametrize(
    "text",
    [
        "1 -- 2 0.5\n2 <-> 3 1\n",
        "1 -> 2 0.5\n1 <- 2 0.5\n2 -- 3 1\n",
        "# An undirected graph\nfrom,to,weight,directed,delay\n1,2,0.5,no,0\n2,3,1,FALSE,0\n",
        "1 2 {'Weight': np.float64(0.5), 'colour': 'red'}\n2 3 {}\n",
        "1.0e+03 *\n1 2 0.0005\n2 3 0.001\n",
    ],
)
def test_marks_that_are_applied(saved, text):
    assert described(edges=saved(text))[:2] == (["1", "2", "3"], PATH)


GRAPHML = """<graphml><key id="w" for="edge" attr.name="weight" attr.type="double">
<default>0.5</default></key><graph edgedefault="undirected">
<node id="a"/><node id="007"/><node id="c"/><edge source="a" target="007"/>
<edge source="007" target="c"><data key="w">1</data></edge></graph></graphml>"""


def test_graphml_defaults_and_names(saved):
    assert described(adjacency=saved(GRAPHML))[:2] == (["a", "007", "c"], PATH)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to\n2,1\n1,2\n2,3\n", "line 4.*'2' to '3'.*one-way.*listed both ways"),
        ("1 2 {}\n2 1 {}\n2 3 {}\n", "'2' to '3'.*one-way"),
        ("Source,Target,Type\n1,2,Undirected\n2,3,DIRECTED\n", "line 3.*'Type' is 'DIRECTED'"),
        ("from,to,Bidirectional\n1,2,1\n2,3,0\n", "line 3.*one-way"),
        ("# Directed graph\n1 2\n2 3\n", "one-way.*Directed graph"),
        ("1 -> 2\n2 -> 3\n", "written with ->"),
        ("1->2,0.5\n2->3,1\n", "arrow"),
        (GRAPHML.replace('"undirected"', '"directed"'), "one-way.*edgedefault"),
        (GRAPHML.replace('target="c"', 'target="c" directed="true"'), "directed"),
        ("from,to,weight,Latency (ms)\n1,2,1,20\n", "line 2.*delay"),
        ("one,other,delay\n1,2,0.1\n", "line 2.*delay"),
        ("1 2 {'DELAY': 0.1}\n", "'DELAY' gives the link a delay"),
        ("from,to,weight,disabled\n1,2,1,yes\n", "off"),
        ("from,to,weight,weight back\n1,2,1,2\n", "'weight back' holds the weights"),
        ("from,to,weight (%)\n1,2,50\n", "scale"),
        (GRAPHML.replace('edge" attr.name="weight', 'node" attr.name="lag'), "agent a delay"),
        ("1 2 {}\n3 {}\n2 3 {}\n", "line 2.*not a link"),
        ('<!DOCTYPE g [<!ENTITY e "a">]>' + GRAPHML, "entities"),
        (GRAPHML.replace("</graph>", "</graph><graph/>"), "2 graphs"),
        (GRAPHML.replace('"007" target="c"', '"a" target="007"'), "repeats"),
        ("digraph G {\n a -> b;\n}\n", "Graphviz"),
        ("graph [\n node [\n id 0\n ]\n]\n", "GML"),
    ],
)
def test_files_that_are_refused(saved, text, message):
    with pytest.raises(tuner.InputError, match=message):
        load(edges=saved(text))


def test_attributes_of_a_networkx_graph():
    graph = nx.Graph([(0, 1, {"WEIGHT": 0.5, "shape": object()}), (1, 2, {})])
    assert described(graph=graph)[1] == PATH
    assert warnings_of(load(graph=graph))[0].endswith("links' 'shape'.")
    for refused, message in (
        (nx.DiGraph(graph.edges), "one-way.*DiGraph"),
        (nx.DiGraph([(0, 1, {"weight": 2}), (1, 0, {})]), "another weight"),
        (nx.MultiGraph([(0, 1), (0, 1)]), "repeats"),
        (nx.Graph([(0, 1, {"latency": 0.1})]), "delay"),
    ):
        with pytest.raises(tuner.InputError, match=message):
            load(graph=refused)


def test_tuples_as_names(tmp_path):
    grid = nx.relabel_nodes(GRAPH, {k: (0, np.int64(k)) for k in range(3)})
    nx.write_edgelist(nx.relabel_nodes(GRAPH, lambda k: (0, k)), path := tmp_path / "grid.txt")
    for network in ({"graph": grid}, {"edges": [*grid.edges(data="weight")]}, {"edges": path}):
        assert described([(0, 2)], **network) == (["(0, 0)", "(0, 1)", "(0, 2)"], PATH, ["(0, 2)"])


def test_gaps_in_the_numbers(saved):
    path = saved("11,12,0.5\n12,15,1\n")
    for informed in ([11], "all"):
        with pytest.raises(tuner.InputError, match=r"gaps.*agents = \[11, 12, 15\]"):
            load(informed, edges=path)
    assert len(described(edges=path, agents=15)[0]) == 15
    assert "agents = [1, 3]" in warnings_of(load(edges=[[1, 3]]))[0]
    expected = (["11", "12", "15"], PATH, ["15"])
    assert described([15], edges=path, agents=[11, 12, 15]) == expected
    labelled = saved(",11,12,15\n11,0,0.5,0\n12,0.5,0,1\n15,0,1,0\n")
    assert described([15], adjacency=labelled) == expected


def test_stored_lists_with_some_links_both_ways_still_open(tmp_path, monkeypatch):
    assert "'2' to '3' one way" in warnings_of(load(edges=[[1, 2], [2, 1], [2, 3]]))[0]
    monkeypatch.setattr("studies.results.design_file.INLINE_EDGES", 1)
    result = tuner.certify(load(edges=[[1, 2], [2, 1], [2, 3]]))
    tuner.save(result, tmp_path, report=False)
    assert (tmp_path / "edges.csv").exists()
    assert tuner.verify(tmp_path).valid
