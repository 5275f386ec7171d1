"""Titles and comments are skipped, unless they say what the numbers mean."""

import math
import re
from pathlib import Path

from studies.errors import InputError
from studies.files.text import quoted

_NUMBER = r"[-+]?(?:\d++(?:\.\d*+)?|\.\d++)(?:e[-+]?\d++)?"
# How Octave and MATLAB display a matrix whose entries share a factor.
_FACTOR = re.compile(
    rf"""[\s"#%,;]*+(?:common\s+scale\s+factor\s+is\s+({_NUMBER})|({_NUMBER})\s*+\*)[\s",;]*""",
    re.I | re.A,
)

Meaning = tuple[re.Pattern[str], str]
"""What a remark may say, and the refusal that goes with it."""

SCALED: Meaning = (
    re.compile(
        r"(?<![-\w])(?:(?:re)?scal(?:ed?|ing)|factor|multipl\w+|divided?|times|units?\s+of)"
        r"(?:[\W_]|by|of|is|factor|with)*\d"
        r"|(?<!\d)(?<!\d\s)(?:\bx|[×*])\s*(?:1(?:\.0*)?e[-+−]?\d|10\s*(?:\^|\*\*|[⁻²³⁴-⁹])|1[0,]{2,})"
        r"|\bin\s+(?:thousand|million|hundred|per\s?cent)|[(\[]\s*%\s*[)\]]",
        re.I,
    ),
    "seems to scale the numbers; write them in full",
)
NOT_PLAIN: Meaning = (
    re.compile(r"\btype:\s*(?:sparse|diagonal|permutation)|\btransposed?\b", re.I),
    "says that the rows below are not those of the matrix; save the full matrix row by row",
)
DISCRETE: Meaning = (
    re.compile(
        r"(?<!not )\bdiscreti?[esz]|\b(?:ts|dt|sampl\w*[\s_]*(?:time|period|rate))\W*?[0.]*[1-9]",
        re.I,
    ),
    "marks a discrete-time model; convert it to continuous time (d2c in MATLAB)",
)
DELAYED: Meaning = (
    re.compile(
        r"(?:delays?|dead[\s_]*time)(?:[\s:=,;\[]|\(s\w*\)|of|is)*?[0.]*[1-9]|exp\(-[\d.*\s]+s\)",
        re.I,
    ),
    "gives a delay, which would be lost; put it into the matrices (pade in MATLAB)",
)


def take_factor(lines: list[str], path: Path) -> float:
    """The common factor that stands above the numbers, whose line is blanked. Otherwise 1."""
    factor, is_late = 1.0, False
    for index, line in enumerate(lines):
        if found := _FACTOR.fullmatch(line):
            factor, lines[index] = float(found[1] or found[2]), ""
            if is_late or not 0 < abs(factor) < math.inf:
                raise refusal(path, index + 1, line, SCALED)
        is_late = is_late or bool(found or re.fullmatch(r"[-+\s,;.]*+\d[-+\d\s,;.eE]*", line))
    return factor


def refusal(path: Path, line: int, remark: str, meaning: Meaning) -> InputError:
    return InputError(
        f"{path}, line {line}: {quoted(remark.strip())} {meaning[1]}, or remove these words if "
        "they mean something else"
    )
