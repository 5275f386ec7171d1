import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from studies.errors import InputError
from studies.files.adjacency import adjacency_edges, read_adjacency
from studies.files.edge_rules import clean_edges
from studies.files.edges import read_edges

WEIGHTED = [(1, 2, 0.5), (2, 3, 1.0)]
NAMED = [("Zoë", "b 2", 1.0), ("b 2", "c", 1.0)]
MATRIX = [[0, 0.5, 0, 0], [0.5, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "1,2,0.5\n2,3\n",
        "1.0e+00 2.0e+00 5.0e-01\n2.0 3.0 1.0\n",
        "# from a to b\n1 2 0.5\n2 3 1\n",
        "From lab to field\n1 2 0.5\n2 3 1\n",
        "1 2 0,5\n2 3 1\n",
        "Links, March;;\n;;\nFrom;To;Weight;;\n1;2;0,5;;\n2;3;1;;\n",
        "Date,2024\nAgents,3\nfrom,to,weight\n1,2,0.5\n2,3,1\n",
        'Weight,note,Target ID,Source ID\n0.5,"a, b\nc",2,1\n1,,3,2\n',
        ",source,target,weight\n0,1,2,0.5\n1,2,3,1\n",
        "Agent 1\tAgent 2\tw\n1\t2\t0.5\n2\t3\t1\n",
        "départ,arrivée,valeur\n1,2,0.5\n2,3,1\n",
        "id,one,other,wieght\n7,1,2,0.5\n8,2,3,1\n",
        "# weight,i,j\n0.5,1,2\n1,2,3 # last\n",
        "1,2,0.5\n2,1,0.5\n2,3,1\n3,2,1\n",
        "Swarm links\n,1,2,0.5\n,2,3,1\n",
        "from,to,weight\n1,2,0.5\nfrom,to,weight\n2,3,1\n",
    ],
)
def test_numbered_forms(saved, text):
    edges = read_edges(saved(text))
    assert edges == WEIGHTED
    assert type(edges[0][0]) is int


@pytest.mark.parametrize(
    "text",
    [
        "Zoë,b 2\nb 2,c\n",
        "source;target\n Zoë ;b 2\nB 2;c\n",
        'Zoë "b 2"\n"b 2" c\n',
        "Source,Target,Weight\nZoë,b 2,\nb 2,c,\n",
        "Our swarm\nZoë,b 2\nb 2,c\n",
        "Wer,Wen,Wert\nZoë,b 2,1\nb 2,c,1\n",
        "drone 1,drone 2\nZoë,b 2\nb 2,c\n",
    ],
)
def test_named_forms(saved, text):
    assert read_edges(saved(text)) == NAMED


@pytest.mark.parametrize(
    "pairs",
    [
        [("a", "b")],
        [("drone 1", "drone 2")],
        [("agent 1", "agent 2"), ("agent 2", "agent 3")],
        [("h", "i"), ("i", "j"), ("j", "k")],
        [("hub", "1"), ("hub", "02")],
    ],
)
def test_first_link_is_kept(saved, pairs):
    assert read_edges(saved("\n".join(map(",".join, pairs)))) == [(*pair, 1) for pair in pairs]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n2,2\n", "line 2.*self-loop"),
        ("a,b\nb,B\n", "line 2.*self-loop"),
        ("1,2\n\n-1,2\n", "line 3.*count from 0 or 1"),
        ("1,2.5\n", "whole number"),
        ("1,2000000\n", "limit"),
        *((f"1,2,{weight}\n", "line 1.*weight") for weight in ("-1", "0", "NaN", "inf", "1e999")),
        ("1,2\n1,2\n", "line 2.*repeats line 1"),
        ("1,2\n2,1\n2,1\n", "line 3.*repeats line 2"),
        ("1,2,1\n2,1,2\n", "another weight"),
        ("1,2,0,5\n", "decimal point"),
        ("1,2\n3\n", "line 2.*not a link"),
        ("1,2\n,3\n", "line 2.*missing"),
        ("1,2\nn/a,3\n", "line 2.*missing"),
        ("1,2\n#N/A,3\n", "line 2"),
        ("1,2\n2,3\nTotal,2\n", "total"),
        ("a b 0,5\nb c 1,5\n", "mark decimals"),
        ("Wer,Wen\na,b\nb,c\n", "header or a link"),
        ("drone 1,drone 2\ndrone 3,drone 4\n", "header or a link"),
        ("i,j\nj,k\n", "header or a link"),
        ("base,1\n1,2\n", "header or a link"),
        ("from,to\n", "no links"),
        ("from,to,weight\n1,2,0.5\n2,3,\n3,4,\n", "line 3.*weight is missing"),
        ("from,to,Stiffness\n1,2,10\n", "'Stiffness' holds the weights"),
        ("from,to,weight,active\n1,2,1,yes\n2,3,1,no\n", "line 3.*off"),
        ("from,to,active\n1,2,1\n2,3,0\n", "line 3.*off"),
        ('from,to\n"a\tb",c\n', "line 2.*one line"),
    ],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_edges(saved(text))


def test_columns_that_are_left_out_are_named(saved):
    notes = []
    text = "id,from,to,Distance (m),note,active\n7,1,2,3.5,new,1\n"
    assert read_edges(saved(text), notes.append) == [(1, 2, 1)]
    assert len(notes) == 1 and notes[0].endswith(" of 'Distance (m)', 'note', 'active'.")


def test_edges_in_memory():
    assert clean_edges([(np.int64(1), 2.0, np.float32(0.5)), ["2", 3]], "edges") == WEIGHTED
    assert clean_edges(iter([("Zoë", "b 2"), ("B 2", "c")]), "edges") == NAMED


@pytest.mark.parametrize(
    "edge",
    [(1, 1), (-1, 1), (2, 1, 3), (1,), "ab", 5, (True, 3), (None, 3), ((0, 1), 3), (1, 3, 10**400)],
)
def test_refusals_in_memory(edge):
    with pytest.raises(InputError, match=r"^network\.edges, edge 2: "):
        clean_edges([(1, 2), edge], "network.edges")


@pytest.mark.parametrize(
    ("text", "agents"),
    [
        ("0,0.5,0,0\n0.5,0,1,0\n0,1,0,0\n0,0,0,0\n", [1, 2, 3, 4]),
        ("Links\n0;0,5\n0,5;0;1\n;1;0\n;;;0\n", [1, 2, 3, 4]),
        (",5,6,7,8\n5,0,0.5,0,0\n6,0.5,0,1,0\n7,0,1,0,0\n8,0,0,0,0\n", [5, 6, 7, 8]),
        ("1,2,3,4\n0,0.5,0,0\n0.5,0,1,0\n0,1,0,0\n0,0,0,0\n", [1, 2, 3, 4]),
        ("a,b,c,d\n0,0.5,0,0\n0.5,0,1,0\n0,1,0,0\n0,0,0,0\n", list("abcd")),
        ("Links\na,0,0.5,0,0\nb,0.5,0,1,0\nc,0,1,0,0\nd,0,0,0,0\n", list("abcd")),
        ("Links, March\n,a,b,c,d\na,,0.5,,\nb,0.5,,1,\nc,,1,,\nd,,,,\n", list("abcd")),
        ("name,a,b,c,d\nD,,,,\nB,0.5,,1,\nA,,0.5,,\nC,,1,,\n", list("abcd")),
    ],
)
def test_adjacency_text(saved, text, agents):
    a, b, c, _ = agents
    assert read_adjacency(saved(text)) == (agents, [(a, b, 0.5), (b, c, 1)])


def test_adjacency_with_blank_diagonal(saved):
    assert read_adjacency(saved(",1,1\n1,,\n1,,\n")) == ([1, 2, 3], [(1, 2, 1), (1, 3, 1)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n0,0\n", "row 1, column 2.*symmetric"),
        ("1,1\n1,0\n", "diagonal"),
        ("1,-1\n-1,1\n", "Laplacian"),
        ("0,nan\nnan,0\n", "finite"),
        ("0,1,0\n1,0,0\n", "square"),
        (",a,b\na,0,x\nb,1,0\n", "line 2.*'x' is not a number"),
        ("a\nb\n", "no weights"),
        (",a,A\na,0,1\nA,1,0\n", "twice"),
        (",a,b\na,0,1\nc,1,0\n", "'b' has no row"),
        (",,1\n0,0,2\n1,2,0\n", "agent numbers or weights"),
        (",1,\n1,,\n,,\n", "0 on the diagonal"),
        (",1,2\n1,,3\n2,3,\n", "0 on the diagonal"),
    ],
)
def test_adjacency_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_adjacency(saved(text))


def test_adjacency_arrays(tmp_path):
    np.save(tmp_path / "a.npy", MATRIX)
    np.savez(tmp_path / "a.npz", Adj=MATRIX, L=np.eye(4))
    sparse.save_npz(tmp_path / "b.npz", sparse.csr_array(MATRIX))
    savemat(tmp_path / "a.mat", {"links": sparse.csc_array(MATRIX), "n": 4, "dt": 0.1})
    for path in tmp_path.iterdir():
        assert read_adjacency(path) == ([1, 2, 3, 4], WEIGHTED)


def test_adjacency_in_memory():
    assert adjacency_edges(MATRIX, "graph") == WEIGHTED
    assert adjacency_edges(~np.eye(2, dtype=bool), "graph") == [(1, 2, 1)]
    for matrix in ([[0, 1], [1]], [["a"]], None, [], sparse.coo_array((10**7, 10**7))):
        with pytest.raises(InputError, match=r"^graph: "):
            adjacency_edges(matrix, "graph")
