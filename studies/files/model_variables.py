"""What else a saved model may hold besides its matrices, and which of that changes its meaning."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from studies.errors import InputError
from studies.files.arrays import is_numeric
from studies.files.text import quoted

_SAMPLE_TIME = re.compile(r"ts|dt|tsamp\w*|sampl\w*(?:time|period|interval|rate)|(?:is)?discrete")
_DELAY = re.compile(r".*(?:delay|deadtime|latency).*|td")


def bare(name: str) -> str:
    """A variable's name without its struct, its capitals and its underscores: sys.B_q is bq."""
    return name.rpartition(".")[2].lower().replace("_", "")


def is_setting(name: str) -> bool:
    """Whether `check_meaning` knows what a variable of this name says."""
    word = bare(name)
    return bool(_SAMPLE_TIME.fullmatch(word) or _DELAY.fullmatch(word) or word == "timeunit")


def check_meaning(variables: dict[str, Any], where: Path | str) -> None:
    """Refuse a model that is anything other than x' = A x + B u with time in seconds."""
    states = {
        size
        for name, value in variables.items()
        if bare(name) in ("a", "b", "c", "bq", "bp") and is_numeric(value)
        for size in [max(value.shape, default=1)]
    }
    for name, value in variables.items():
        word, problem = bare(name), ""
        if _SAMPLE_TIME.fullmatch(word) and not _is_zero(value):
            problem = "marks a discrete-time model; convert it to continuous time (d2c in MATLAB)"
        elif _DELAY.fullmatch(word) and not _is_zero(value):
            problem = "is a delay, which would be lost; put it into the matrices (pade in MATLAB)"
        elif word == "timeunit" and _shown(value).lower() not in ("", "s", "second", "seconds"):
            problem = "is not seconds; convert the model (chgTimeUnit in MATLAB)"
        elif word == "e" and _is_descriptor(value, states):
            problem = "makes this a descriptor model, E x' = A x + B u; give E⁻¹A and E⁻¹B instead"
        if problem:
            label = name if name.replace(".", "").isidentifier() else quoted(name)
            found = f"{label[:40]} = {_shown(value)}" if _shown(value) else label[:40]
            raise InputError(
                f"{where}: {found} {problem}, or remove {label[:40]} if it means something else"
            )


def _shown(value: Any) -> str:
    """A single number or word as text, and otherwise nothing."""
    if isinstance(value, np.ndarray) and value.size == 1:
        return quoted(value.item())[1:-1]
    return ""


def _is_zero(value: Any) -> bool:
    if isinstance(value, dict):
        return all(map(_is_zero, value.values()))
    if is_numeric(value):
        return not (value.data if hasattr(value, "nnz") else value).any()
    return value is None


def _is_descriptor(value: Any, states: set[int]) -> bool:
    """An E of another shape is something else, such as the poles that `lqr` returns."""
    if not is_numeric(value) or (size := max(value.shape, default=1)) not in states:
        return False
    if value.shape != (size, size) and size > 1:
        return False
    from scipy.sparse import coo_array

    entries = coo_array(value if value.ndim == 2 else value.reshape(1, 1), dtype=complex)
    return bool(entries.count_nonzero() != size or (entries.diagonal() != 1).any())
