"""Real, finite matrices from MATLAB, NumPy and delimited text files."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from studies.errors import InputError
from studies.files.arrays import is_array_file, is_numeric, read_variables, why_missing
from studies.files.delimited import Row, Table, is_text, read_table, to_number, without_margin
from studies.files.matlab import Unread
from studies.files.model_variables import bare, check_meaning, is_setting
from studies.files.remarks import DELAYED, DISCRETE, NOT_PLAIN
from studies.files.size_limits import MAX_ENTRIES
from studies.files.text import quoted

_MODEL_NAMES = frozenset({"a", "b", "c", "d", "bq", "bp"})
_OTHER_MEANINGS = _MODEL_NAMES | {"e", "ad", "bd"}
"""A lone variable stands for any matrix, unless it has one of these names."""
_INPUT_NAMES = frozenset({"b", "bq", "bp"})
_LABEL = re.compile(r"[^\W\d]|\d+\W*[^\W\d]{2}|[\[(]\s*[^\W\d]|[-=*_]{3}")


def read_matrix(path: Path, name: str) -> NDArray[np.float64]:
    """The matrix in a text or .npy file, or the variable `name` of a .mat or .npz file.

    A one-dimensional array is a column if `name` is B, Bq or Bp, and otherwise a row.
    """
    if not is_array_file(path):
        return _real_matrix(_parse(read_table(path)), name, path)
    variables = read_variables(path)
    check_meaning(variables, path)
    if (key := _find(variables, name, path)) is None:
        others = [key for key in variables if not is_setting(key) and key[:2] != "__"]
        others = [key for key in others if not isinstance(variables[key], dict)]
        if len(others) == 1 and bare(others[0]) not in _OTHER_MEANINGS:
            key = others[0]
    if key is None or not is_numeric(variables[key]):
        raise InputError(f"{path}: has no numeric matrix {name}; {why_missing(variables, path)}")
    return _real_matrix(variables[key], name, path)


def read_model(
    path: Path, names: Sequence[str], warn: Callable[[str], None] = lambda text: None
) -> dict[str, NDArray[np.float64]]:
    """Those of `names` that a .mat or .npz file holds. A warning names its other variables."""
    if not is_array_file(path) or "" in (variables := read_variables(path)):
        raise InputError(f"{path}: does not hold named matrices; use a .mat or .npz file")
    check_meaning(variables, path)
    keys = {name: key for name in names if (key := _find(variables, name, path))}
    # A workspace may hold a d or a b that is no matrix at all, and MATLAB writes [] for "none".
    keys = {n: k for n, k in keys.items() if k in ("A", "B", "C") or _has_entries(variables[k])}
    if not any(bare(key) in _MODEL_NAMES and is_numeric(variables[key]) for key in variables):
        if "A" in names and len(variables) == 1 and is_numeric(*variables.values()):
            return {"A": read_matrix(path, "A")}
        advice = why_missing(variables, path)
        raise InputError(f"{path}: has no numeric matrices of a model; {advice}")
    matrices = {name: _real_matrix(variables[key], name, path) for name, key in keys.items()}
    if keys.get("D") == "d" and "a" not in variables and matrices["D"].any():
        raise InputError(
            f"{path}: its d is not zero, and would be the feedthrough D, which must be; if d is "
            "something else, remove it, or write D = 0 in the study"
        )
    unread = [
        key
        for key, value in variables.items()
        if key not in keys.values() and not is_setting(key) and key[:2] != "__"
        if _has_entries(value) or isinstance(value, Unread)
    ]
    if unread:
        warn(f"{path.name}: no use is made of {', '.join(map(quoted, unread[:10]))}.")
    return matrices


def _has_entries(value: Any) -> bool:
    return is_numeric(value) and 0 not in value.shape


def _find(variables: dict[str, Any], name: str, path: Path) -> str | None:
    """The variable spelt as `name`, or else the one that differs in capitals or underscores."""
    found = [key for key in variables if key.rpartition(".")[2] == name]
    found = found or [key for key in variables if bare(key) == bare(name)]
    if len(found) > 1:
        raise InputError(f"{path}: both {found[0]} and {found[1]} could be {name}; rename one")
    return found[0] if found else None


def _real_matrix(value: Any, name: str, path: Path) -> NDArray[np.float64]:
    where = f"{path}: {name}"
    if not is_numeric(value):
        raise InputError(f"{where} is not numeric; save it as a plain array of numbers")
    if value.ndim > 2:
        raise InputError(f"{where} has {value.ndim} dimensions; save a single matrix")
    if 0 in value.shape:
        raise InputError(f"{where} is empty; save it with its entries")
    if math.prod(value.shape) > MAX_ENTRIES:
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
    table.check_skipped(first, NOT_PLAIN, DISCRETE, DELAYED)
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
        headings = tuple(filter(None, table.rows[start - 1][1]))[-len(labels) :] if start else ()
        if headings != labels and sorted(headings) == sorted(labels):
            raise table.error(rows[0][0], "the rows are not in the order of the columns; sort them")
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
