"""Graphs from adjacency matrices."""

from pathlib import Path
from typing import Any

import numpy as np

from studies.errors import InputError
from studies.files.arrays import is_array_file, is_numeric, read_variables, why_missing
from studies.files.delimited import (
    MAX_TITLES,
    Row,
    Table,
    is_text,
    read_table,
    to_number,
    without_margin,
)
from studies.files.edge_rules import Agent, Edge, check_count, fold, identify
from studies.files.link_attributes import Warn
from studies.files.remarks import NOT_PLAIN
from studies.files.size_limits import MAX_AGENTS
from studies.files.text import quoted

_NAMES = ("adjacency", "adj", "a", "w")
_ROUNDING = 1e-12


def read_adjacency(path: Path, warn: Warn = lambda text: None) -> tuple[list[Agent], list[Edge]]:
    """All the agents, linked or not, and the edges between them."""
    if is_array_file(path):
        variables = read_variables(path)
        matrix, names = _choose(variables, path), None
        alike = [k for k, v in variables.items() if is_numeric(v) and v.shape == matrix.shape]
        if unread := [name for name in alike if variables[name] is not matrix]:
            warn(f"{path.name}: no use is made of {', '.join(map(quoted, unread[:10]))}.")
    else:
        matrix, names = _parse(read_table(path))
    edges = adjacency_edges(matrix, str(path))
    if names is None:
        return list(range(1, matrix.shape[0] + 1)), edges
    return names, [(names[int(i) - 1], names[int(j) - 1], weight) for i, j, weight in edges]


def adjacency_edges(matrix: Any, where: str) -> list[Edge]:
    """The edges of a dense or sparse adjacency matrix, between agents counted from 1."""
    from scipy.sparse import coo_array, issparse

    try:
        matrix = matrix if issparse(matrix) else np.asarray(matrix)
    except (TypeError, ValueError):
        raise InputError(f"{where}: the rows differ in length; give a square matrix") from None
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{where}: an entry is not a real number; give weights, and 0 for no link")
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        raise InputError(f"{where}: the shape is {matrix.shape}; give a square matrix")
    if matrix.shape[0] > MAX_AGENTS:
        raise InputError(f"{where}: is over the limit of {MAX_AGENTS:,} agents; use fewer")
    check_count(int(matrix.nnz if issparse(matrix) else np.count_nonzero(matrix)) // 2, where)
    with np.errstate(all="ignore"):
        if issparse(matrix):
            lookup = matrix.astype(np.float64).tocsr()
        else:
            cells = np.nonzero(matrix)
            lookup = coo_array((matrix[cells].astype(np.float64), cells), matrix.shape).tocsr()
        lookup.sum_duplicates()
        lookup.eliminate_zeros()
        if not lookup.nnz:
            return []
        entries = lookup.tocoo()
        i, j, weights = entries.row, entries.col, entries.data
        mirrored = np.asarray(lookup[j, i]).ravel()
        uneven = abs(weights - mirrored) > _ROUNDING * weights
    for bad, remedy in (
        (~np.isfinite(weights), "every entry must be finite"),
        (weights < 0, "weights cannot be negative (give the adjacency, not the Laplacian)"),
        (i == j, "an agent cannot link to itself, so make the diagonal zero"),
        (uneven, "links are undirected, so make the matrix symmetric"),
    ):
        if bad.any():
            k = bad.argmax()
            raise InputError(
                f"{where}: row {i[k] + 1}, column {j[k] + 1} is {weights[k]:g}; {remedy}"
            )
    upper = i < j
    columns = (i[upper] + 1).tolist(), (j[upper] + 1).tolist(), weights[upper].tolist()
    return list(zip(*columns, strict=True))


def _choose(variables: dict[str, Any], path: Path) -> Any:
    """The only matrix in the file, or the one with a usual name."""
    numeric = {name: value for name, value in variables.items() if is_numeric(value)}
    square = [value for value in numeric.values() if value.ndim == 2 and min(value.shape) > 1]
    named = ([v for name, v in numeric.items() if name.lower() == usual] for usual in _NAMES)
    for candidates in (list(numeric.values()), square, *named):
        if len(candidates) == 1:
            return candidates[0]
    advice = why_missing(variables, path)
    if "ssdata" in advice:
        advice = "for a graph G, run in MATLAB: A = adjacency(G,'weighted'); save('A.mat','A')"
    raise InputError(f"{path}: has no single matrix, nor one named adjacency; {advice}")


def _parse(table: Table) -> tuple[Any, list[Agent] | None]:
    rows = _without_titles(table.rows)
    header = None
    if _has_header(table, rows):
        header, *rows = rows
    table.check_skipped(rows[0][0], NOT_PLAIN)
    size = len(rows)
    width = max((len(cells) for _, cells in rows), default=0)
    labelled = all(is_text(cells[0]) for _, cells in rows) or (
        width <= size + 1 and header is not None and len(header[1]) == size + 1
    )
    labels = [(line, cells[0]) for line, cells in rows] if labelled else []
    if labelled:
        rows = [(line, cells[1:]) for line, cells in rows]
    if not any(cells for _, cells in rows):
        raise InputError(f"{table.path}: holds no weights; give a square matrix of numbers")
    if header:
        line, headings = header
        headings = headings[1:] if labelled and len(headings) == size + 1 else headings
        names = _agents(table, [(line, name) for name in headings])
        if len(names) != size:
            raise table.error(
                line, f"names {len(names)} agents above {size} rows; give each agent a row"
            )
        if labels:
            keys = [fold(str(name)) for name in _agents(table, labels)]
            by_name = dict(zip(keys, rows, strict=True))
            if missing := [name for name in names if fold(str(name)) not in by_name]:
                raise table.error(
                    line, f"{quoted(missing[0])} has no row; name the rows as the columns"
                )
            rows = [by_name[fold(str(name))] for name in names]
    else:
        names = _agents(table, labels)
    filled = [k < len(cells) and bool(cells[k]) for k, (_, cells) in enumerate(rows)]
    if not names and not filled[0] and size > 1 and all(filled[1:]):
        raise table.error(rows[0][0], "may hold agent numbers or weights; fill every cell of it")
    if not names and not any(filled) and table.has_empty_rows:
        raise InputError(
            f"{table.path}: an empty row may be spacing or an agent without links; "
            "write 0 on the diagonal"
        )
    return _weights(table, rows), names or None


def _weights(table: Table, rows: list[Row]) -> Any:
    from scipy.sparse import coo_array

    size = len(rows)
    starts, ends, weights = [], [], []
    for row, (line, cells) in enumerate(rows):
        if len(cells) > size:
            raise table.error(
                line, f"has {len(cells)} entries but there are {size} rows; give a square matrix"
            )
        for column, cell in enumerate(cells):
            if cell not in ("", "0"):
                starts.append(row)
                ends.append(column)
                weights.append(table.number(cell, line))
    return coo_array((weights, (starts, ends)), shape=(size, size), dtype=np.float64)


def _without_titles(rows: list[Row]) -> list[Row]:
    """Drop leading rows of words that can be neither the header nor an agent's row."""
    start = 0
    while start < min(len(rows) - 2, MAX_TITLES):
        filled = [cell for cell in rows[start][1] if cell]
        following = rows[start + 1][1]
        below = len(rows) - start - 1
        words = sum(map(is_text, filled))
        if not is_text(filled[0]) or "0" in filled or (words == 1 and len(filled) > 1):
            break
        if words == 1:
            # A lone name among named rows may be an agent without links.
            named = is_text(following[0]) and not any(map(is_text, following[1:]))
            if named and max(len(cells) for _, cells in rows[start : start + 1000]) > below + 1:
                break
        elif abs(len(filled) - below) <= 1 and not _is_words(following):
            break
        start += 1
    return without_margin(rows[start:])


def _is_words(cells: tuple[str, ...]) -> bool:
    """Whether a row holds names, as opposed to weights with a slip among them."""
    return any(map(is_text, cells[1:])) and "0" not in cells


def _has_header(table: Table, rows: list[Row]) -> bool:
    line, cells = rows[0]
    if len(rows) < 2:
        return False
    if _is_words(cells):
        return True
    numbers = [to_number(cell) for cell in cells]
    if None in numbers[1:] or len(set(numbers)) < len(numbers):
        return False
    if not all(number is None or number.is_integer() for number in numbers):
        return False
    if len(cells) == len(rows) - 1:
        return numbers[0] is not None and max(len(other) for _, other in rows) <= len(cells) + 1
    labels = [to_number(other[0]) for _, other in rows[1:]]
    if numbers[0] is not None or len(labels) < 2 or set(labels) != set(numbers[1:]):
        return False
    # A blank corner above numbers may instead be the first zero of a blank diagonal.
    diagonal = any(k < len(other) and other[k] for k, (_, other) in enumerate(rows))
    if diagonal or (len(labels) > 2 and labels == list(range(1, len(rows)))):
        return True
    raise table.error(line, "may hold agent numbers or weights; write 0 on the diagonal")


def _agents(table: Table, names: list[tuple[int, str]]) -> list[Agent]:
    known = identify({name: line for line, name in names}, lambda k: f"{table.path}, line {k}")
    agents: dict[Agent, None] = {}
    for line, name in names:
        if known[name] in agents:
            raise table.error(line, f"{quoted(name)} appears twice; give each agent its own name")
        agents[known[name]] = None
    return list(agents)
