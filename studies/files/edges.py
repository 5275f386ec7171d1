"""Graphs from edge lists in delimited text."""

from pathlib import Path

from studies.errors import InputError
from studies.files.delimited import (
    Row,
    Table,
    read_table,
    to_number,
)
from studies.files.directions import check_direction, without_arrows
from studies.files.edge_layout import INDEX, Layout, find_layout, never_weighs
from studies.files.edge_rules import Edge, Link, check_links, fold
from studies.files.link_attributes import Warn, is_one_way, objection, word_of
from studies.files.text import quoted

_TOTALS = ("total", "totals", "sum", "summe", "count", "grand total")
_ROLES = {"sender", "receiver", "tx", "rx", "leader", "follower"}


def read_edges(path: Path, warn: Warn = lambda text: None, *, may_mix: bool = False) -> list[Edge]:
    """An edge list: two agents and optionally a weight on each row, under an optional header.

    With `may_mix`, it is no sign of direction that only some links are listed both ways.
    """
    table, signs = without_arrows(read_table(path))
    layout, rows = find_layout(table)
    if not rows:
        raise InputError(f"{path}: lists no links; add a row such as 1,2")
    table.check_skipped(rows[0][0])
    links: list[Link] = []
    weights = {"": table.factor}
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
    if unread := _unread_columns(table, layout, rows, signs):
        warn(f"{path.name}: no use is made of {', '.join(map(quoted, unread[:10]))}.")
    edges = check_links(links, str(path), "line")
    mixed = len(edges) < len(links) and not may_mix
    check_direction(table, links, layout.header, signs, mixed)
    ends = {word_of(layout.header[k]) for k in (layout.first, layout.second) if layout.header}
    if len(edges) == len(links) and ends & _ROLES:
        warn(f"{path.name}: each link is taken to go both ways, whatever the headings say.")
    return edges


def _unread_columns(
    table: Table, layout: Layout, rows: list[Row], signs: dict[int, str]
) -> list[str]:
    """The headings of further columns. One that may have been meant to count is refused.

    The lines that a column marks as directed are added to `signs`.
    """
    unread = []
    for column, heading in enumerate(layout.header):
        word = word_of(heading)
        if column in (layout.first, layout.second, layout.weight) or (heading and word in INDEX):
            continue
        values = {cells[column] if column < len(cells) else "": n for n, cells in reversed(rows)}
        if not (heading or column) or not any(values):
            continue
        may_weigh = "weight" in word or (layout.weight is None and not never_weighs(word))
        for cell, line in sorted(values.items(), key=lambda item: item[1]):
            if problem := objection(heading, cell):
                raise table.error(line, problem)
            if may_weigh and to_number(cell) not in (None, 1):
                raise table.error(
                    line,
                    f"cannot tell whether the column {quoted(heading)} holds the weights; "
                    "head only one column weight, or remove it",
                )
        marks = {cell for cell in values if is_one_way(heading, cell)}
        for line, cells in rows if marks else ():
            if column < len(cells) and cells[column] in marks:
                signs[line] = f"its {quoted(heading)} is {quoted(cells[column])}"
        unread.append(heading)
    return unread


def _wrong_width(cells: tuple[str, ...], needed: int) -> str:
    if len(cells) < needed:
        return f"{quoted(' '.join(cells))} is not a link; give two agents, or start it with #"
    return (
        f"has {len(cells)} cells; give two agents and optionally a weight (with a decimal point "
        "if commas separate the cells), and name any other column in a header"
    )
