import io
import struct
import zipfile
import zlib

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat
from scipy.io.matlab import MatlabObject

from studies.errors import InputError
from studies.files.matrices import read_matrix, read_model

A = [[0.0, 1.5], [-2.0, -1234.5]]
MAT_HEADER = b"MATLAB 5.0".ljust(124) + b"\x00\x01IM"


@pytest.fixture(params=["v4", "v6", "v7", "npz"])
def store(request, tmp_path):
    def save(**variables):
        if request.param == "npz":
            np.savez_compressed(path := tmp_path / "model.npz", **variables)
        else:
            level = "4" if request.param == "v4" else "5"
            path = tmp_path / "model.mat"
            savemat(path, variables, format=level, do_compression=request.param == "v7")
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5\n-2,-1234.5",
        "0;1,5;;\n-2;-1234,5;;\n;;;\n",
        "0\t1,5\n-2\t-1.234,5\n",
        "  0.0e+00   1.5e+00\n -2.0e+00  -1.2345e+03\n",
        "0\t1,5\n-2\t-1\xa0234,5\n",
        "0 1,5\n-2 -1234,5\n",
        "sep=|\n0|1.5\n-2|-1234.5\n",
        '"0" , "1,5"\n"-2","-1,234.5"\n',
        "State matrix, version 2\n\n# note\nx,v\n0, 1.5\n−2,\xa0-1234.5 # damping\n",
        "Model of 2 states\n0 1.5\n-2 -1234.5\n",
        ";x;v\nx;0;1,5\nv;-2;-1\xa0234,5\n",
        ",0,1\n0,0,1.5\n1,-2,-1234.5\n",
        "Title,,\n,,\n,0,1.5\n,-2,-1234.5\n",
    ],
)
def test_text_forms(saved, text):
    assert read_matrix(saved(text), "A").tolist() == A


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,0\n", [[1, 0]]),
        ("B\n0\n1.125\n", [[0], [1.125]]),
        ("sep=;\n0,5\n1,5\n", [[0.5], [1.5]]),
        ("1,125;2\n", [[1.125, 2]]),
        ("1,125\t0,5\n", [[1.125, 0.5]]),
    ],
)
def test_text_vectors(saved, text, expected):
    assert read_matrix(saved(text), "B").tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3\n", "line 2.*1 entries"),
        ("0\n1,5\n", "decimal commas"),
        ("0,05\n1,25\n", "decimal commas"),
        ("1,234\t2\n", "decimals or thousands"),
        ("1.234;0,5\n", "decimals or thousands"),
        ("1,,2\n1,2,3\n", "empty"),
        ("O,1\n2,3\n", "line 1.*'O'"),
        ("1.O\n2\n", "line 1"),
        ("#REF!,1\n2,3\n", "line 1"),
        ("1,2\n3,nan\n", "row 2, column 2"),
        ("inf,2\n", "finite"),
        ('1,"2\n3,4\n', "quotes"),
        ("# nothing\n", "no data"),
    ],
)
def test_text_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(saved(text), "A")


def read_matrices(path, warn=print):
    return read_model(path, ("A", "B", "C", "D", "Bq", "Bp"), warn)


def test_variables_by_name(store):
    path = store(a=A, B=np.array([[0], [1]], "u1"), Ts=0, note="text", poles=[1j, -1j])
    assert read_matrix(path, "A").tolist() == A
    assert read_matrix(path, "B").dtype == np.float64
    notes = []
    found = {name: m.tolist() for name, m in read_matrices(path, notes.append).items()}
    assert found == {"A": A, "B": [[0], [1]]}
    assert notes == [f"{path.name}: no use is made of 'poles'."]


def test_single_variable(store):
    assert read_matrix(store(plant=A), "A").tolist() == A
    with pytest.raises(InputError, match="no numeric matrix A; it holds B"):
        read_matrix(store(B=A), "A")


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"Bq": A, "Ts": 0.01}, "discrete-time"),
        ({"Bq": A, "dt": -1}, "discrete-time"),
        ({"bq": A, "BQ": A}, "could be"),
        ({"Bq": [[1j]]}, "complex"),
        ({"Bq": [[np.inf]]}, "finite"),
        ({"Bq": "text"}, "no numeric"),
    ],
)
def test_variable_refusals(store, variables, message):
    with pytest.raises(InputError, match=message):
        read_matrix(store(**variables), "Bq")


def test_a_bad_model_matrix_is_not_left_out(store):
    with pytest.raises(InputError, match="finite"):
        read_matrices(store(A=A, D=[[np.nan]]))


def test_struct_and_sparse(tmp_path):
    savemat(path := tmp_path / "m.mat", {"plant": {"A": sparse.csc_array(A), "name": "x"}})
    assert read_matrix(path, "A").tolist() == A
    savemat(path, {"plant": {"A": A, "Ts": 0.1}})
    with pytest.raises(InputError, match="discrete-time"):
        read_matrices(path)


def test_flat_arrays(tmp_path):
    np.save(path := tmp_path / "v.npy", [0, 1])
    assert read_matrix(path, "B").tolist() == [[0], [1]]
    assert read_matrix(path, "C").tolist() == [[0, 1]]


def test_matlab_objects(tmp_path, saved):
    savemat(old := tmp_path / "old.mat", {"sys": MatlabObject(np.zeros(1, [("a", "O")]), "ss")})
    body = struct.pack("<4I2H4s2H4s", 6, 8, 17, 0, 1, 3, b"sys", 1, 4, b"MCOS")
    new = saved(MAT_HEADER + struct.pack("<2I", 14, len(body)) + body, "new.mat")
    for path in (old, new):
        with pytest.raises(InputError, match=r"ssdata\(sys\)"):
            read_matrix(path, "A")
        with pytest.raises(InputError, match=r"ssdata\(sys\)"):
            read_matrices(path)


def test_version_7_3(saved):
    with pytest.raises(InputError, match=r"v7\.3.*load\('big.mat'\).*'-v7'"):
        read_matrices(saved(b"MATLAB 7.3".ljust(124) + b"\x00\x02IM", "big.mat"))


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    np.savez(path := tmp_path / "m.npz", A=np.array([Marker()]))
    with pytest.raises(InputError, match="pickles"):
        read_matrix(path, "A")
    assert not (tmp_path / "unpickled").exists()


def test_huge_declared_shapes(tmp_path, saved):
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, fields)
    with pytest.raises(InputError, match="larger array"):
        read_matrix(saved(header.getvalue(), "a.npy"), "A")
    savemat(path := tmp_path / "a.mat", {"A": sparse.csc_array((10**5, 10**5))})
    with pytest.raises(InputError, match="limit"):
        read_matrix(path, "A")


def test_unpacked_size_is_limited(tmp_path, saved, monkeypatch):
    for module in ("arrays", "matlab"):
        monkeypatch.setattr(f"studies.files.{module}.MAX_DATA_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "a.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("A.npy", bytes(20_000))
    packed = zlib.compress(bytes(20_000))
    saved(MAT_HEADER + struct.pack("<2I", 15, len(packed)) + packed, "a.mat")
    for name in ("a.npz", "a.mat"):
        with pytest.raises(InputError, match="unpacks"):
            read_matrix(tmp_path / name, "A")
