"""Graphs from edge lists and adjacency matrices."""

import difflib
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from studies.errors import InputError
from studies.files.adjacency import adjacency_edges, read_adjacency
from studies.files.delimited import (
    MAX_TITLES,
    Row,
    Table,
    is_text,
    read_table,
    to_number,
    without_margin,
)
from studies.files.edge_rules import Edge, Link, check_links, clean_edges, fold
from studies.files.text import quoted

__all__ = ["Edge", "adjacency_edges", "clean_edges", "read_adjacency", "read_edges"]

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
_INDEX = ("", "id", "index", "no", "nr", "edge", "link")
_NOT_WEIGHT = re.compile(r"(?:dist|cost|length|range).*")
_SWITCH = re.compile(r"(?:is)?(?:active|enabled?|connected|linked|used?|on|up|status)")
_OFF = ("", "0", "false", "no", "n", "off", "down", "inactive", "disabled")
_TOTALS = ("total", "totals", "sum", "summe", "count", "grand total")


@dataclass(frozen=True)
class _Layout:
    """Which columns hold what, and how many columns a row may have."""

    first: int = 0
    second: int = 1
    weight: int | None = 2
    width: int = 3
    header: tuple[str, ...] = ()


def read_edges(path: Path, warn: Callable[[str], None] = lambda text: None) -> list[Edge]:
    """An edge list: two agents and optionally a weight on each row, under an optional header."""
    table = read_table(path)
    layout, rows = _find_layout(table)
    if not rows:
        raise InputError(f"{path}: lists no links; add a row such as 1,2")
    links: list[Link] = []
    weights = {"": 1.0}
    unweighted = 0
    needed = max(layout.first, layout.second) + 1
    for line, cells in rows:
        if not needed <= len(cells) <= layout.width:
            raise table.error(line, _wrong_width(cells, needed))
        cell = "" if layout.weight is None or layout.weight >= len(cells) else cells[layout.weight]
        if not cell:
            unweighted = unweighted or line
        elif cell not in weights:
            weights[cell] = table.number(cell, line)
        a, b = cells[layout.first], cells[layout.second]
        if a[:1] == "#" or b[:1] == "#":
            raise table.error(line, "an agent starts with #, which marks a comment; rename it")
        links.append((line, a, b, weights[cell]))
    line, last, _, _ = links[-1]
    if fold(last).rstrip(":") in _TOTALS and not any(last in link for link in links[:-1]):
        raise table.error(line, f"{quoted(last)} looks like a total, not an agent; remove the row")
    # In a column of weights, a blank may mean 1, no link, or a value that was forgotten.
    if unweighted and len(weights) > 1 and layout.header:
        raise table.error(unweighted, "the weight is missing; write 1, or remove the link")
    if unread := _unread_columns(table, layout, rows):
        warn(f"{path.name}: no use is made of {', '.join(map(quoted, unread[:10]))}.")
    return check_links(links, str(path), "line")


def _unread_columns(table: Table, layout: _Layout, rows: list[Row]) -> list[str]:
    """The headings of further columns. One that may have been meant to count is refused."""
    unread = []
    for column, heading in enumerate(layout.header):
        word = _word(heading)
        if column in (layout.first, layout.second, layout.weight) or (heading and word in _INDEX):
            continue
        values = [(line, cells[column] if column < len(cells) else "") for line, cells in rows]
        if not (heading or column) or not any(cell for _, cell in values):
            continue
        may_weigh = layout.weight is None and not _NOT_WEIGHT.fullmatch(word)
        is_switch = _SWITCH.fullmatch(word)
        for line, cell in values:
            if is_switch and fold(cell) in _OFF:
                raise table.error(line, f"{quoted(heading)} marks the link as off; remove the row")
            if may_weigh and to_number(cell) not in (None, 1):
                raise table.error(
                    line,
                    f"cannot tell whether the column {quoted(heading)} holds the weights; "
                    "head it weight, or remove it",
                )
        unread.append(heading)
    return unread


def _wrong_width(cells: tuple[str, ...], needed: int) -> str:
    if len(cells) < needed:
        return f"{quoted(' '.join(cells))} is not a link; give two agents, or start it with #"
    return (
        f"has {len(cells)} cells; give two agents and optionally a weight (with a decimal point "
        "if commas separate the cells), and name any other column in a header"
    )


def _find_layout(table: Table) -> tuple[_Layout, list[Row]]:
    """The meaning of the columns, and the rows below any titles and header."""
    rows = table.rows
    uses = _count_uses(rows)
    for start, (line, cells) in enumerate(rows[:MAX_TITLES]):
        # Split on spaces, a title such as "From lab to field" has the words of a header.
        may_head = table.delimiter != " " or len(cells) == len(rows[-1][1])
        if may_head and (layout := _recognise(cells)):
            ends = cells[layout.first], cells[layout.second]
            words = [_word(end) for end in ends]
            body = [row for row in rows[start + 1 :] if row[1] != cells]
            if layout.width > 2 or words == ["from", "to"]:
                return layout, body
            used = any(uses[fold(end)] > len(rows) - start - len(body) for end in ends)
            if all(map(re.fullmatch, _NUMBERED, words)):
                if used or not body:
                    break
                used = any(_word(cell).startswith(words[0][:-1]) for cell in body[0][1])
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
        return (_recognise(table.comment_above) if fits else None) or _Layout(), body
    return _unknown_header(table, without_margin([above[-1], *rows[start:]]))


def _count_uses(rows: list[Row]) -> Counter[str]:
    """How often each word of the first rows occurs in the whole table."""
    words = {fold(cell) for _, cells in rows[:MAX_TITLES] for cell in cells if is_text(cell)}
    if not words:
        return Counter()
    names = (fold(cell) for _, cells in rows for cell in cells if not cell.isdecimal())
    return Counter(filter(words.__contains__, names))


def _word(cell: str) -> str:
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", cell[:100]).lower()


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


def _recognise(cells: tuple[str, ...]) -> _Layout | None:
    if len(cells) > 1000 or any(to_number(cell) is not None for cell in cells):
        return None
    words = [_word(cell) for cell in cells]
    for ends in (*_HEADINGS, _NUMBERED):
        first, second = (
            [column for column, word in enumerate(words) if re.fullmatch(end, word)] for end in ends
        )
        if first and second and first[0] != second[0]:
            return _Layout(first[0], second[0], _weight_column(words), len(words), cells)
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


def _unknown_header(table: Table, rows: list[Row]) -> tuple[_Layout, list[Row]]:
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
        return _Layout(), body
    words = [_word(cell) for cell in header[:1000]]
    weight = _weight_column(words)
    columns = [k for k, word in enumerate(words) if k != weight and (k or word not in _INDEX)]
    if weight is None and len(columns) == 3:
        weight = columns.pop()
    if len(columns) != 2:
        raise table.error(line, "cannot tell the columns apart; head them from, to and weight")
    return _Layout(columns[0], columns[1], weight, len(header), header), body


def _undecided(table: Table, line: int, cells: tuple[str, ...]) -> InputError:
    return table.error(
        line,
        f"cannot tell whether {quoted(', '.join(cells))} is a header or a link; "
        "put the header from,to above the first link",
    )
