"""The matrix of a Matrix Market file."""

import io
import re
from pathlib import Path
from typing import Any

from studies.errors import InputError
from studies.files.size_limits import MAX_AGENTS, MAX_DATA_BYTES, MAX_ENTRIES
from studies.files.text import quoted, read_text

_WHOLE = r"-?\d{1,18}"
_REAL = r"-?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_VALUES = {"pattern": [], "integer": [_WHOLE], "real": [_REAL], "double": [_REAL]}
_VALUES["unsigned-integer"] = [_WHOLE]


def read_matrix_market(path: Path) -> Any:
    """A dense or sparse array.

    SciPy stops reading a line at the first character that it does not expect, so that 0,5 would be
    0, and it adds up repeated entries. Both are refused here.
    """
    from scipy.io import mminfo, mmread

    lines = [" ".join(line.split()) for line in read_text(path, MAX_DATA_BYTES).split("\n")]
    body = [(k, line) for k, line in enumerate(lines, 1) if line and line[0] != "%"]
    banner = next(filter(None, lines), "").lower().replace("matrixmarket", "MatrixMarket")
    data = "\n".join([banner, *(line for _, line in body), ""]).encode()
    try:
        rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(data))
        if max(rows, columns) > MAX_AGENTS or entries > MAX_ENTRIES:
            raise ValueError(f"the limit is {MAX_AGENTS:,} rows and {MAX_ENTRIES:,} entries")
        if field not in _VALUES or min(rows, columns) < 1:
            raise ValueError("it is complex or empty")
        if symmetry != "general":
            if rows != columns:
                raise ValueError(f"it is {symmetry} but not square")
            if layout == "array":
                entries = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
        if len(body) - 1 != entries:
            raise ValueError(f"it declares {entries} entries and holds {len(body) - 1}")
        entry = re.compile(" ".join([_WHOLE] * 2 * (layout != "array") + _VALUES[field]), re.A)
        for number, line in body[1:]:
            if not entry.fullmatch(line):
                raise ValueError(f"line {number}, {quoted(line)}, is no {field} {layout} entry")
        matrix = mmread(io.BytesIO(data), spmatrix=False)
        if layout != "array" and matrix.nnz != matrix.tocsr().nnz:
            raise ValueError("an entry is listed twice; a symmetric file lists one triangle")
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(
            f"{path}: is not a usable Matrix Market file ({str(error)[:120]}); write it again"
        ) from None
    return matrix
