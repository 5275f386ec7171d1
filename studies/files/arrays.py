"""The variables of .mat, .npz, .npy and Matrix Market files. Nothing is ever unpickled."""

import io
import math
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from studies.errors import InputError
from studies.files.matlab import MatlabObject, Unread, read_mat
from studies.files.matrix_market import read_matrix_market
from studies.files.size_limits import MAX_AGENTS, MAX_DATA_BYTES
from studies.files.text import read_bytes

_MAX_MEMBERS = 10_000


def is_array_file(path: Path) -> bool:
    """Whether the file holds arrays in a format of their own, and not as delimited text."""
    return path.suffix.lower() in (".mat", ".npz", ".npy") or _is_matrix_market(path)


def _is_matrix_market(path: Path) -> bool:
    """Whatever its name: its first line would pass for a comment, and the rest for a table."""
    start = read_bytes(path, MAX_DATA_BYTES)[:400].replace(b"\0", b"")
    return path.suffix.lower() == ".mtx" or b"%matrixmarket" in start.lower()


def is_numeric(value: Any) -> bool:
    """Whether a variable is a dense or sparse array of numbers."""
    return hasattr(value, "dtype") and value.dtype.kind in "biufc"


def read_variables(path: Path) -> dict[str, Any]:
    """Every variable, with the fields of a single struct among them. A lone array is named "".

    A field whose name is taken keeps that of its struct ahead of it, as in sys.Ts.
    """
    if _is_matrix_market(path):
        return {"": read_matrix_market(path)}
    data = read_bytes(path, MAX_DATA_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):
            if data.startswith(b"\x93NUMPY"):
                variables = {"": _read_npy(data, path)}
            elif data.startswith(b"PK"):
                variables = _read_npz(data, path)
            elif path.suffix.lower() == ".mat":
                variables = read_mat(data, path)
            else:
                raise ValueError("unknown format")
    except InputError:
        raise
    except Exception:  # NumPy, SciPy and zipfile raise a dozen types between them.
        raise InputError(
            f"{path}: is damaged or is not a {path.suffix} file; save it again"
        ) from None
    structs = [name for name, value in variables.items() if isinstance(value, dict)]
    if len(structs) == 1:
        fields = variables[structs[0]]
        variables |= {f"{structs[0]}.{k}" if k in variables else k: v for k, v in fields.items()}
    return variables


def why_missing(variables: dict[str, Any], path: Path) -> str:
    """Advice for a file that lacks the matrix asked of it."""
    for name, value in variables.items():
        if isinstance(value, MatlabObject) and name.isidentifier():
            target = f"{path.stem}_matrices.mat".replace("'", "''")
            return (
                f"{name} is a MATLAB object; for a model, run in MATLAB: "
                f"[A,B,C,D,Ts] = ssdata({name}); delay = hasdelay({name}); TimeUnit = "
                f"{name}.TimeUnit; save('{target}','A','B','C','D','Ts','delay','TimeUnit','-v7')"
            )
    names = [name[:40] for name, value in variables.items() if is_numeric(value)]
    if names:
        return f"it holds {', '.join(names[:12])}; save the matrix under the name asked for"
    return "save plain numeric arrays, not objects, cells, several structs or pickles"


def _read_npy(data: bytes, path: Path) -> Any:
    stream = io.BytesIO(data)
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:  # A single object is most often the None that stands for "no sample time".
        return Unread() if shape else None
    if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
        raise InputError(f"{path}: declares a larger array than it holds; save it again")
    return np.load(io.BytesIO(data), allow_pickle=False)


def _read_npz(data: bytes, path: Path) -> dict[str, Any]:
    arrays = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if len(members) > _MAX_MEMBERS or sum(m.file_size for m in members) > MAX_DATA_BYTES:
            raise InputError(
                f"{path}: unpacks to over {MAX_DATA_BYTES >> 20} MB or {_MAX_MEMBERS:,} "
                "variables; save only the matrices you need"
            )
        for member in members:
            # zipfile bounds its output for these two methods alone, and NumPy uses no other.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("unknown compression")
            with archive.open(member) as stream:
                arrays[member.filename[:-4]] = _read_npy(stream.read(member.file_size), path)
    return {"": _sparse(arrays, path)} if {"format", "shape", "data"} <= set(arrays) else arrays


def _sparse(arrays: dict[str, Any], path: Path) -> Any:
    """The array that `scipy.sparse.save_npz` wrote, once its indices are known to be in range."""
    from scipy.sparse import load_npz

    if max(arrays["shape"]) > MAX_AGENTS:
        raise InputError(f"{path}: has over {MAX_AGENTS:,} rows or columns; use a smaller matrix")
    checked = io.BytesIO()
    np.savez(checked, **arrays)
    checked.seek(0)
    matrix = load_npz(checked)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("bad row starts")
    return matrix.tocoo()
