"""Where an edge list starts, and which of its columns hold what."""

import difflib
import re
from collections import Counter
from dataclasses import dataclass

from studies.errors import InputError
from studies.files.delimited import (
    MAX_TITLES,
    Row,
    Table,
    is_text,
    to_number,
    without_margin,
)
from studies.files.edge_rules import fold
from studies.files.link_attributes import is_mark, word_of
from studies.files.text import quoted

_NOUN = "(?:agent|node|vertex|robot|drone|vehicle|uav|id|name)"
_ENDS = (
    ("from|source|src|start|origin|sender|tx|tail|von", "to|target|dst|dest|destination|end"),
    ("from|source|src|sender|tx|tail|von", "receiver|rx|head|sink|nach"),
    ("i", "j"),
    ("u", "v"),
    ("agent|node|robot|drone", "neighbou?r|peer"),
    ("endnodes1", "endnodes2"),
)
_HEADINGS = [tuple(f"{_NOUN}?(?:{end}){_NOUN}{{0,2}}" for end in ends) for ends in _ENDS]
# Agents are often called "drone 1" and "drone 2" too, so these are headings only if unused.
_NUMBERED = (f"{_NOUN}[1a]", f"{_NOUN}[2b]")
_WEIGHT = re.compile(r".*weight.*|w|wij|aij|gain|strength|coupling|gewicht|poids|peso")
INDEX = ("", "id", "index", "no", "nr", "edge", "link")
_NOT_WEIGHT = re.compile(r"(?:dist|cost|length|range).*")


@dataclass(frozen=True)
class Layout:
    """Which columns hold what, and how many columns a row may have."""

    first: int = 0
    second: int = 1
    weight: int | None = 2
    width: int = 3
    header: tuple[str, ...] = ()


def never_weighs(word: str) -> bool:
    return bool(_NOT_WEIGHT.fullmatch(word)) or is_mark(word)


def find_layout(table: Table) -> tuple[Layout, list[Row]]:
    """The meaning of the columns, and the rows below any titles and header."""
    rows = table.rows
    uses = _count_uses(rows)
    for start, (line, cells) in enumerate(rows[:MAX_TITLES]):
        # Split on spaces, a title such as "From lab to field" has the words of a header.
        may_head = table.delimiter != " " or len(cells) == len(rows[-1][1])
        if may_head and (layout := _recognise(cells)):
            ends = cells[layout.first], cells[layout.second]
            words = [word_of(end) for end in ends]
            body = [row for row in rows[start + 1 :] if row[1] != cells]
            if layout.width > 2 or words == ["from", "to"]:
                return layout, body
            used = any(uses[fold(end)] > len(rows) - start - len(body) for end in ends)
            if all(map(re.fullmatch, _NUMBERED, words)):
                if used or not body:
                    break
                used = any(word_of(cell).startswith(words[0][:-1]) for cell in body[0][1])
            if used:
                raise _undecided(table, line, cells)
            return layout, body
        if _is_link(cells, uses, len(rows[-1][1])):
            break
    else:
        start = next((k for k, (_, cells) in enumerate(rows) if len(cells) > 1), 0)
        if start < len(rows) - 1:
            raise _undecided(table, *rows[start])
    above = [row for row in rows[:start] if sum(map(bool, row[1])) > 1]
    if not above:
        body = without_margin(rows[start:])
        fits = len(table.comment_above) == max(len(cells) for _, cells in body)
        return (_recognise(table.comment_above) if fits else None) or Layout(), body
    return _unknown_header(table, without_margin([above[-1], *rows[start:]]))


def _count_uses(rows: list[Row]) -> Counter[str]:
    """How often each word of the first rows occurs in the whole table."""
    words = {fold(cell) for _, cells in rows[:MAX_TITLES] for cell in cells if is_text(cell)}
    if not words:
        return Counter()
    names = (fold(cell) for _, cells in rows for cell in cells if not cell.isdecimal())
    return Counter(filter(words.__contains__, names))


def _weight_column(words: list[str]) -> int | None:
    """The column headed "weight", or else one headed by a synonym or a misspelling."""
    if "weight" in words:
        return words.index("weight")
    for column, word in enumerate(words):
        if _WEIGHT.fullmatch(word) or (
            word[:1] == "w" and difflib.get_close_matches(word, ["weight"], cutoff=0.8)
        ):
            return column
    return None


def _recognise(cells: tuple[str, ...]) -> Layout | None:
    if len(cells) > 1000 or any(to_number(cell) is not None for cell in cells):
        return None
    words = [word_of(cell) for cell in cells]
    for ends in (*_HEADINGS, _NUMBERED):
        first, second = (
            [column for column, word in enumerate(words) if re.fullmatch(end, word)] for end in ends
        )
        if first and second and first[0] != second[0]:
            return Layout(first[0], second[0], _weight_column(words), len(words), cells)
    return None


def _is_link(cells: tuple[str, ...], uses: Counter[str], width: int) -> bool:
    """Whether a row cannot be a title or header: it is numbers, or its agents appear again."""
    filled = [cell for cell in cells if cell]
    if not any(map(is_text, filled[:2])):
        return True
    if len(filled) == 3 and len(cells) == width and not is_text(filled[2]):
        return True
    own = Counter(map(fold, filled))
    return any(uses[name] > own[name] for name in map(fold, filled[:2]))


def _unknown_header(table: Table, rows: list[Row]) -> tuple[Layout, list[Row]]:
    """Take the first row as a header if it is words above a column of numbers."""
    (line, header), *body = rows
    numeric = [
        all(k < len(cells) and to_number(cells[k]) is not None for _, cells in body[:1000])
        for k in range(3)
    ]
    if not all(is_text(cell) for cell in header[:3] if cell) or not (
        all(numeric[:2]) or (numeric[2] and len(header) > 2)
    ):
        raise _undecided(table, line, header)
    if len(header) != max(len(cells) for _, cells in body) or len(header) == 2:
        return Layout(), body
    words = [word_of(cell) for cell in header[:1000]]
    weight = _weight_column(words)
    columns = [k for k, word in enumerate(words) if k != weight and (k or word not in INDEX)]
    if len(columns) == 3 and never_weighs(words[columns[2]]):
        columns.pop()
    elif len(columns) == 3 and weight is None:
        weight = columns.pop()
    if len(columns) != 2:
        raise table.error(line, "cannot tell the columns apart; head them from, to and weight")
    return Layout(columns[0], columns[1], weight, len(header), header), body


def _undecided(table: Table, line: int, cells: tuple[str, ...]) -> InputError:
    return table.error(
        line,
        f"cannot tell whether {quoted(', '.join(cells))} is a header or a link; "
        "put the header from,to above the first link",
    )
