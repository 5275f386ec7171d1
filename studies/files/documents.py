"""TOML and JSON documents, within limits and with advice on the usual slips."""

import json
import math
import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from studies.errors import InputError
from studies.files.size_limits import MAX_NESTING, MAX_STUDY_BYTES
from studies.files.text import quoted, read_text

# Every integer of this many digits converts to a float.
_MAX_DIGITS = 308
_TOO_DEEP = f"is nested more than {MAX_NESTING} levels deep; flatten it"
# tomllib takes quadratic time over the parts of a dotted key.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?:^[ \t]*+\[{{0,2}}|[{{,])(?:{_KEY_PART}\.){{{MAX_NESTING}}}", re.M)
# Text pasted from a web page has non-breaking spaces, which are content only inside quotes.
_UNQUOTED = re.compile(r"""^[^"'\n]+""", re.M)
_ESCAPED_PATH = re.compile(r"[\b\t\n\f\r].*\.[A-Za-z]{3,4}\Z")
_BACKSLASH = "write a path with forward slashes, or in 'single quotes'"
_SLIPS = (
    (r"[“”„‘’]", "use straight quotes (\"), not a word processor's curly ones"),
    (r'"[^"]*\\', _BACKSLASH),
    (r"[−–—]", "use a plain hyphen (-) as the minus sign"),
    (r"[\xa0\u2000-\u200b\u202f]", "replace the non-breaking or invisible space with a plain one"),
    (r"=\s*[-+]?\d+,\d", "write a decimal point, as in 1.5, and put a list in [brackets]"),
    (r"[=\[,]\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))", "put a digit on each side of the point, as in 0.5"),
    (r"\[[^\]\"']*(;|\d\s+[-+]?\d)", "separate entries with commas, as in [[1, 2], [3, 4]]"),
    (r"^\s*(;|//|%)", "start a comment with #"),
    (r"^\s*[\w.]+\s*:", "write key = value"),
    (r"=\s*(#|$)", "give the key a value, or remove the line"),
    (r"=\s*[-+]?[\d.]+\s*(?![eE][-+]?\d)[A-Za-z°%]", "write the number alone, without a unit"),
    (r"=\s*\[?\s*(?!true|false|inf|nan)[A-Za-z]", 'put text in "quotes"'),
)


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML document, with its keys as written."""
    text = read_text(path, MAX_STUDY_BYTES)
    if "\xa0" in text:
        text = _UNQUOTED.sub(lambda start: start[0].replace("\xa0", " "), text)
    if _LONG_KEY.search(text):
        raise InputError(f"{path}: {_TOO_DEEP}")
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {_explain(str(error), text)}") from None
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except ValueError:
        raise InputError(f"{path}: an integer has too many digits; shorten it") from None
    _check_nesting(document, path)
    for key, value in _leaves(document, ""):
        if isinstance(value, int) and value.bit_length() > 64:
            raise InputError(f"{path}: {key} has too many digits; write it as in 1e20")
        if isinstance(value, str) and _ESCAPED_PATH.search(value[-1000:]):
            raise InputError(
                f"{path}: in {key} = {quoted(value)} a backslash became a control character; "
                f"{_BACKSLASH}"
            )
    return document


def read_json(path: Path, max_bytes: int) -> Any:
    """A JSON document whose numbers are all finite and whose keys are all distinct."""
    text = read_text(path, max_bytes)
    try:
        document = json.loads(
            text,
            parse_float=_finite,
            parse_constant=_finite,
            parse_int=_integer,
            object_pairs_hook=_distinct,
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}); "
            "correct it, or write the file again"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    _check_nesting(document, path)
    return document


def _explain(error: str, text: str) -> str:
    place = re.search(r"\(at line (\d+), column \d+\)$", error)
    lines = text.split("\n")
    number = int(place[1]) if place else len(lines)
    line = lines[number - 1][:500]
    cause = error.rpartition(" (at ")[0][:100]
    if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        remedy = "give each key and each table only once"
    else:
        code = re.sub(r"\s#.*", "", line)
        remedies = (advice for slip, advice in _SLIPS if re.search(slip, code))
        remedy = next(remedies, "check the quotes, commas and brackets up to here")
    return f"not valid TOML at line {number}, {quoted(line.strip())} ({cause}); {remedy}"


def _check_nesting(document: Any, path: Path) -> None:
    level = [[document]]
    for _ in range(MAX_NESTING + 1):
        level = [
            child
            for parent in level
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if type(child) in (dict, list)
        ]
    if level:
        raise InputError(f"{path}: {_TOO_DEEP}")


def _leaves(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, child in value.items():
            yield from _leaves(child, f"{key}.{name[:40]}" if key else name[:40])
    elif isinstance(value, list):
        for child in value:
            yield from _leaves(child, key)
    else:
        yield key, value


def _finite(literal: str) -> float:
    value = float(literal)
    if not math.isfinite(value):
        raise ValueError(f"{quoted(literal)} is not a finite number; replace it with one")
    return value


def _integer(literal: str) -> int:
    if len(literal) > _MAX_DIGITS:
        raise ValueError(f"{quoted(literal)} has more than {_MAX_DIGITS} digits; shorten it")
    return int(literal)


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {quoted(key)} appears twice; keep one")
    return members
