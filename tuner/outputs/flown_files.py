"""The files of a run that go to the vehicle. Each is written from, and checked against, a result.

To add one, add a line to `FLOWN`: runs then write it, and `verify` checks it.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from studies.files.documents import read_json
from studies.files.size_limits import MAX_DATA_BYTES
from studies.files.text import quoted
from studies.proofs.evaluation import Evaluation
from studies.proofs.verification import AGREEMENT
from studies.results.controller_file import controller
from studies.results.parameter_files import CHANGED_FILES


@dataclass(frozen=True)
class FlownFile:
    """`content` is plain data, or None if the design has no such file. `read` undoes `text`."""

    name: str
    content: Callable[[Evaluation], Any]
    text: Callable[[Any], str]
    read: Callable[[Path], Any]

    def content_for(self, evaluation: Evaluation) -> Any:
        """Only a certified design has anything to fly."""
        return self.content(evaluation) if evaluation.status == "certified" else None


CONTROLLER = "controller.json"
FLOWN = (
    FlownFile(
        CONTROLLER,
        controller,
        lambda content: json.dumps(content, indent=2) + "\n",
        lambda path: read_json(path, MAX_DATA_BYTES),
    ),
    *(FlownFile(file.name, file.content, file.text, file.read) for file in CHANGED_FILES),
)

PROSE = frozenset({"law", "frames", "source", "name"})
"""Fields that only explain. No pilot reads them, and a release may reword them."""


@dataclass(frozen=True)
class Difference:
    """`place` holds the keys and indices that lead to it."""

    place: tuple[str | int, ...]
    words: str
    missing: bool = False

    def __str__(self) -> str:
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.place)
        return f"{place.lstrip('.')[:200] or 'it'} {self.words}"


def differences(
    found: Any, wanted: Any, place: tuple[str | int, ...] = (), size: float = 0.0
) -> Iterator[Difference]:
    """A float may differ by rounding: a share of itself, and a trace of its row's `size`."""
    if isinstance(wanted, dict) and isinstance(found, dict):
        for key in (key for key in wanted | found if key not in PROSE):
            if key not in found:
                yield Difference((*place, key), "is missing", missing=True)
            elif key not in wanted:
                yield Difference((*place, key), "is no part of the design")
            else:
                yield from differences(found[key], wanted[key], (*place, key))
    elif isinstance(wanted, list | tuple) and isinstance(found, list | tuple):
        if len(found) != len(wanted):
            yield Difference(place, f"has {len(found)} entries, and the design {len(wanted)}")
            return
        size = max((abs(x) for x in wanted if isinstance(x, float)), default=0.0)
        for index, pair in enumerate(zip(found, wanted, strict=True)):
            yield from differences(*pair, (*place, index), size)
    elif not _same(found, wanted, size):
        yield Difference(place, f"is {_shown(found)}, and the design has {_shown(wanted)}")


def _same(found: Any, wanted: Any, size: float) -> bool:
    if isinstance(wanted, float) and type(found) in (int, float):
        slack = AGREEMENT * (abs(float(wanted)) + 1e-4 * float(size))
        return bool(float(wanted) - slack <= found <= float(wanted) + slack)
    return bool(found == wanted) and isinstance(found, bool) == isinstance(wanted, bool | np.bool_)


def _shown(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else quoted(value)
