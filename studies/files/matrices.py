"""Real, finite matrices from MATLAB, NumPy and delimited text files."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from studies.errors import InputError
from studies.files.arrays import is_array_file, is_numeric, read_variables, why_missing
from studies.files.delimited import Row, Table, is_text, read_table, to_number, without_margin
from studies.files.size_limits import MAX_ENTRIES
from studies.files.text import quoted

_MODEL_NAMES = frozenset({"a", "b", "c", "d", "bq", "bp"})
_INPUT_NAMES = frozenset({"b", "bq", "bp"})
_SAMPLE_TIMES = frozenset({"ts", "dt"})
_LABEL = re.compile(r"[^\W\d]|\d+\W*[^\W\d]{2}|[\[(]\s*[^\W\d]|[-=*_]{3}")


def read_matrix(path: Path, name: str) -> NDArray[np.float64]:
    """The matrix in a text or .npy file, or the variable `name` of a .mat or .npz file.

    A one-dimensional array is a column if `name` is B, Bq or Bp, and otherwise a row.
    """
    if not is_array_file(path):
        return _real_matrix(_parse(read_table(path)), name, path)
    variables = _continuous(read_variables(path), path)
    found = [name] if name in variables else [k for k in variables if k.lower() == name.lower()]
    if len(found) > 1:
        raise InputError(f"{path}: both {found[0]} and {found[1]} could be {name}; rename one")
    if not found:
        found = [key for key in variables if key.lower() not in _SAMPLE_TIMES and key[:2] != "__"]
        found = [key for key in found if len(found) == 1 and key.lower() not in _MODEL_NAMES]
    if not found or not is_numeric(variables[found[0]]):
        raise InputError(f"{path}: has no numeric matrix {name}; {why_missing(variables, path)}")
    return _real_matrix(variables[found[0]], name, path)


def read_matrices(path: Path) -> dict[str, NDArray[np.float64]]:
    """The numeric variables of a .mat or .npz file, under their own names.

    A saved workspace holds more than the model, so a variable that is not a real, finite matrix
    is left out, unless it is named A, B, C, D, Bq or Bp.
    """
    if not is_array_file(path) or "" in (variables := _continuous(read_variables(path), path)):
        raise InputError(f"{path}: does not hold named matrices; use a .mat or .npz file")
    matrices: dict[str, NDArray[np.float64]] = {}
    room = MAX_ENTRIES
    for name in sorted(variables, key=lambda name: name.lower() not in _MODEL_NAMES):
        try:
            matrices[name] = _real_matrix(variables[name], name, path, room)
            room -= matrices[name].size
        except InputError:
            value = variables[name]
            absent = not is_numeric(value) or 0 in value.shape
            if name.lower() in _MODEL_NAMES and not (absent and name not in ("A", "B", "C")):
                raise
    advice = why_missing(variables, path)
    if not matrices or ("ssdata" in advice and not _MODEL_NAMES & {k.lower() for k in matrices}):
        raise InputError(f"{path}: has no numeric matrices of a model; {advice}")
    return matrices


def _continuous(variables: dict[str, Any], path: Path) -> dict[str, Any]:
    for name, value in variables.items():
        scalar = isinstance(value, np.ndarray) and is_numeric(value) and value.size == 1
        if name.lower() in _SAMPLE_TIMES and scalar and value.item() != 0:
            raise InputError(
                f"{path}: {name} = {value.item()} marks a discrete-time model; convert it to "
                f"continuous time (d2c in MATLAB), or remove {name} if it means something else"
            )
    return variables


def _real_matrix(value: Any, name: str, path: Path, room: int = MAX_ENTRIES) -> NDArray[np.float64]:
    where = f"{path}: {name}"
    if not is_numeric(value):
        raise InputError(f"{where} is not numeric; save it as a plain array of numbers")
    if value.ndim > 2:
        raise InputError(f"{where} has {value.ndim} dimensions; save a single matrix")
    if 0 in value.shape:
        raise InputError(f"{where} is empty; save it with its entries")
    if math.prod(value.shape) > room:
        raise InputError(f"{where} is over the limit of {MAX_ENTRIES:,} entries; reduce the model")
    dense = value.toarray() if hasattr(value, "toarray") else value
    if dense.ndim < 2:
        dense = dense.reshape((-1, 1) if name.lower() in _INPUT_NAMES else (1, -1))
    if dense.dtype.kind == "c" and dense.imag.any():
        raise InputError(f"{where} is complex; use a real realisation")
    with np.errstate(all="ignore"):
        matrix = np.array(dense.real, dtype=np.float64, order="C")
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(
            f"{where} has {matrix[row, column]} in row {row + 1}, column {column + 1}; "
            "every entry must be finite"
        )
    return matrix


def _parse(table: Table) -> NDArray[np.float64]:
    rows = _body(table)
    first, width = rows[0][0], len(rows[0][1])
    for line, cells in rows:
        if len(cells) != width:
            remedy = "fill every cell"
            if table.delimiter == ",":
                remedy += ", and write decimal points, not decimal commas"
            raise table.error(
                line, f"has {len(cells)} entries where line {first} has {width}; {remedy}"
            )
        if table.delimiter == "," and any(re.fullmatch(r"0\d+", cell) for cell in cells[1:]):
            raise table.error(
                line, f"{quoted(','.join(cells))} seems to hold decimal commas; write points"
            )
    return np.array([[table.number(cell, line) for cell in cells] for line, cells in rows])


def _body(table: Table) -> list[Row]:
    """The rows without titles, column headings and row labels."""
    rows = table.rows
    last = rows[-1][1]
    start = 0
    while start < len(rows) - 1 and _is_heading(rows[start][1], last):
        start += 1
    corner_is_blank = start > 0 and not without_margin(rows[start - 1 :])[0][1][0]
    rows = without_margin(rows[start:])
    numbering = tuple(map(str, range(len(rows[0][1]))))
    if len(rows) > 1 and rows[0][1] in (("", *numbering[:-1]), ("", *numbering[1:])):
        rows, corner_is_blank = rows[1:], True
    labels = tuple(cells[0] for _, cells in rows)
    counted = any(labels == tuple(map(str, range(k, len(rows) + k))) for k in (0, 1))
    labelled = all(map(_is_label, labels)) or (corner_is_blank and counted)
    if labelled and len(rows[0][1]) > 1:
        return [(line, cells[1:]) for line, cells in rows]
    return rows


def _is_label(cell: str) -> bool:
    return is_text(cell) and bool(_LABEL.match(cell))


def _is_heading(cells: tuple[str, ...], last: tuple[str, ...]) -> bool:
    """Whether a row is words, as opposed to a row of the matrix with a slip in it."""
    filled = [cell for cell in cells if cell]
    if not _is_label(filled[0]):
        return False
    numbers = sum(to_number(cell) is not None for cell in filled)
    return not numbers or (len(cells) != len(last) and numbers < len(filled) - 1)
