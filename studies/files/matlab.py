"""The variables of a MATLAB file.

Level 5 files (MATLAB's -v6 and -v7) are decoded here, because `scipy.io.loadmat` trusts their
type codes and sizes: one damaged byte can crash the interpreter or exhaust its memory.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from studies.errors import InputError
from studies.files.size_limits import MAX_DATA_BYTES, MAX_ENTRIES

Element = tuple[int, memoryview]

_MAX_VARIABLES = 10_000
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_DTYPES |= {12: "i8", 13: "u8"}
_COMPRESSED = 15
_STRUCT, _OBJECT, _CHAR, _SPARSE, _OPAQUE = 2, 3, 4, 5, 17
_NUMERIC = range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200


class Unread:
    """Stands for a variable that holds something, but is not decoded: a cell, for instance."""


class MatlabObject(Unread):
    """Stands for an instance of a MATLAB class, such as `ss`, which only MATLAB can decode."""


def read_mat(data: bytes, path: Path) -> dict[str, Any]:
    """Arrays, sparse arrays, `MatlabObject`s and, for plain structs, dictionaries of those.

    Other variables are None. A damaged file raises whatever its decoding runs into.
    """
    if data[:4].count(0):
        from scipy.io import loadmat

        return dict(loadmat(io.BytesIO(data)))  # Level 4, which SciPy reads in pure Python.
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(data[124:128])
    if order is None:
        form = "a v7.3 file" if data.startswith(b"MATLAB 7.3") else "not a binary MATLAB file"
        raise InputError(
            f"{path}: is {form}; save it again in MATLAB or Octave with: "
            "S = load('model.mat'); save('model_v7.mat', '-struct', 'S', '-v7')".replace(
                "model", path.stem.replace("'", "''")
            )
        )
    variables = {}
    room = MAX_DATA_BYTES
    for count, (kind, body) in enumerate(_elements(memoryview(data)[128:], order)):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            inflated = stream.decompress(body, room + 1)
            room -= len(inflated)
            if room >= 0:
                if not stream.eof:
                    raise ValueError("truncated stream")
                _, body = next(_elements(memoryview(inflated), order))
        if room < 0 or count >= _MAX_VARIABLES:
            raise InputError(
                f"{path}: unpacks to over {MAX_DATA_BYTES >> 20} MB or {_MAX_VARIABLES:,} "
                "variables; save only the matrices you need"
            )
        name, value = _variable(body, order)
        if name:
            variables[name] = value
    return variables


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    offset = 0
    while offset < len(data):
        kind, size = struct.unpack_from(order + "II", data, offset)
        if kind >> 16:  # Up to four bytes are packed into the tag itself.
            kind, size, start, end = kind & 0xFFFF, kind >> 16, offset + 4, offset + 8
        else:
            start = offset + 8
            end = start + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > min(end, len(data)):
            raise ValueError("truncated element")
        yield kind, data[start : start + size]
        offset = end


def _numbers(element: Element, order: str) -> Any:
    return np.frombuffer(element[1], order + _DTYPES[element[0]])


def _variable(body: memoryview, order: str, depth: int = 0) -> tuple[str, Any]:
    if not body:
        return "", None
    parts = _elements(body, order)
    flags = int(_numbers(next(parts), order)[0])
    kind = flags & 0xFF
    if kind == _OPAQUE:
        return str(next(parts)[1], "latin-1"), MatlabObject()
    shape = tuple(map(int, _numbers(next(parts), order)[:64]))
    name = str(next(parts)[1], "latin-1")
    if min(shape) < 0:
        raise ValueError("negative dimension")
    if kind == _OBJECT:
        return name, MatlabObject()
    if kind == _STRUCT and depth < 2 and shape == (1, 1):
        width = int(_numbers(next(parts), order)[0])
        names = next(parts)[1]
        fields = {}
        for start in islice(range(0, len(names), max(width, 1)), _MAX_VARIABLES):
            field = str(names[start : start + width], "latin-1").partition("\0")[0]
            fields[field] = _variable(next(parts)[1], order, depth + 1)[1]
        return name, fields
    if kind != _SPARSE and kind not in _NUMERIC and not min(shape):
        return name, None
    if kind == _CHAR:  # Only words such as "seconds" matter, and their wide forms add zero bytes.
        return name, np.array(str(next(parts)[1][:200], "latin-1").replace("\0", ""))
    if kind != _SPARSE and kind not in _NUMERIC:
        return name, Unread()
    indices = [_numbers(next(parts), order) for _ in range(2 if kind == _SPARSE else 0)]
    real = next(parts)
    # MATLAB labels the bytes of a sparse logical array as doubles.
    is_mask = kind == _SPARSE and flags & _LOGICAL_FLAG
    values = np.broadcast_to(1.0, len(indices[0])) if is_mask else _numbers(real, order)
    if flags & _COMPLEX_FLAG:
        if len(values) > MAX_ENTRIES:
            return name, Unread()
        values = values + 1j * _numbers(next(parts), order)
    if kind != _SPARSE:
        return name, values.reshape(shape, order="F")
    from scipy.sparse import coo_array

    rows, starts = indices
    count = int(starts[-1])
    lengths = np.diff(starts[: MAX_ENTRIES + 1].astype(np.int64))
    if starts[0] or len(lengths) != shape[1] or count > MAX_ENTRIES or (lengths < 0).any():
        raise ValueError("bad column starts")
    columns = np.repeat(np.arange(shape[1]), lengths)
    values = values[:count].astype(np.result_type(values, np.float64))
    return name, coo_array((values, (rows[:count].astype(np.int64), columns)), shape=shape)
