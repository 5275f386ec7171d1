"""However a file is damaged, a reader gives a valid result or an InputError that names it."""

import io
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import savemat

from studies.errors import InputError
from studies.files.adjacency import read_adjacency
from studies.files.crazyswarm import read_crazyswarm
from studies.files.documents import read_json, read_toml
from studies.files.edges import read_edges
from studies.files.graphs import read_graph
from studies.files.matrices import read_matrix

A = np.array([[0, 1.5], [1.5, 0]])


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def check_matrix(path):
    matrix = read_matrix(path, "A")
    assert matrix.ndim == 2 and matrix.size and np.isfinite(matrix).all()


def check_edges(path):
    edges = read_edges(path)
    assert all(a != b and 0 < weight < math.inf for a, b, weight in edges)
    assert len({frozenset(edge[:2]) for edge in edges}) == len(edges) > 0


def check_adjacency(path):
    agents, edges = read_adjacency(path)
    assert len(set(agents)) == len(agents) > 0
    assert all(a != b and {a, b} <= set(agents) and 0 < w < math.inf for a, b, w in edges)


def check_graph(path):
    agents, edges = read_graph(path, "edges")
    assert all(a != b and 0 < weight < math.inf for a, b, weight in edges)
    assert agents is None or {end for edge in edges for end in edge[:2]} <= set(agents)


def check_json(path):
    json.dumps(read_json(path, 10**6), allow_nan=False)


def check_robots(path):
    assert np.isfinite([robot.position for robot in read_crazyswarm(path)]).all()


# The text at the head of a MATLAB file holds the time of writing.
MAT = b"MATLAB".ljust(116) + written(lambda f: savemat(f, {"s": {"A": sparse.csc_array(A)}}))[116:]
SAMPLES = {
    "a.toml": (read_toml, b'[field]\ncurvature = [1.0, 10]\nedges = "a.csv"\n'),
    "a.json": (check_json, b'{"rate": 0.5, "X": [[1, 2e3]]}'),
    "a.yaml": (check_robots, b"robots:\n a: {enabled: on, type: t, initial_position: [0, 1, 2]}\n"),
    "numbered.csv": (check_edges, b"Title\nfrom,to,weight\n1,2,0.5\n2,3,1\n"),
    "named.csv": (check_edges, b"a;b\nb;c\n"),
    "adjacency.csv": (check_adjacency, b",a,b\na,0,1\nb,1,\n"),
    "networkx.txt": (check_graph, b"0 1 {}\n1 (2, 3) {'weight': 0.5}\n"),
    "a.graphml": (check_graph, b'<graphml><graph><edge source="a" target="b"/></graph></graphml>'),
    "a.mtx": (check_graph, b"%%MatrixMarket matrix coordinate real symmetric\n3 3 1\n2 1 0.5\n"),
    "matrix.csv": (check_matrix, b"x;v\n0;1,5\n-2;3\n"),
    "matrix.mat": (check_matrix, MAT),
    "level4.mat": (check_matrix, written(lambda f: savemat(f, {"A": A}, format="4"))),
    "adjacency.mat": (check_adjacency, MAT),
    "matrix.npy": (check_matrix, written(lambda f: np.save(f, A))),
    "matrix.npz": (check_matrix, written(lambda f: np.savez(f, A=A))),
}
PIECES = st.binary(max_size=3) | st.sampled_from(
    [piece.encode() for piece in (*'\n,;\t "#-.01[{:&*é²', "nan", "1e999", "\n\n,,")]
)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.booleans(), PIECES), min_size=1, max_size=4)


@pytest.mark.parametrize("name", SAMPLES)
@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(edits=EDITS)
def test_mutations(tmp_path_factory, name, edits):
    check, content = SAMPLES[name]
    for place, overwrite, piece in edits:
        start = int(place * len(content))
        content = content[:start] + piece + content[start + overwrite * max(len(piece), 1) :]
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(content)
    try:
        check(path)
    except InputError as error:
        assert name in str(error)
