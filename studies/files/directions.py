"""The signs that an edge list is directed. Nothing is proved of such a graph."""

import re
from dataclasses import replace

from studies.files.delimited import Table
from studies.files.edge_rules import Link, no_way_back, one_way_links
from studies.files.text import quoted

_ONE_WAY = frozenset({"->", "-->", "=>", ">", "→", "⇒", "<-", "<--", "<=", "<", "←", "⇐"})
_ARROWS = _ONE_WAY | {"--", "<->", "<-->", "<=>", "<>", "↔", "⇔"}
_DIRECTED = re.compile(
    r"(?<!not )(?<!non.)(?<!un.)(?<!bi.)\b(?:directed(?!\W*(?:false|no|0)\b)|digraph"
    r"|asym(?:metric)?|one.way|unidirectional|arcs)\b",
    re.I,
)


def without_arrows(table: Table) -> tuple[Table, dict[int, str]]:
    """The table without the arrows between its agents, and the `signs` that those give.

    The agents of a link that points left change places.
    """
    line, (last, *_) = table.rows[-1]
    if re.search("->|<-|[→←↔]", last):
        raise table.error(line, f"{quoted(last)} holds an arrow; give each agent its own cell")
    rows, signs = [], {}
    has_arrows = any(len(cells) > 2 and cells[1] in _ARROWS for _, cells in table.rows)
    for line, cells in table.rows if has_arrows else ():
        if len(cells) > 2 and (arrow := cells[1]) in _ARROWS:
            ends = cells[0], cells[2]
            signs[line] = f"it is written with {arrow}" if arrow in _ONE_WAY else ""
            if signs[line]:
                ends = ends[::-1] if arrow[0] in "<←⇐" else ends
            cells = (*ends, *cells[3:])
        rows.append((line, cells))
    return (replace(table, rows=rows) if has_arrows else table), signs


def check_direction(
    table: Table, links: list[Link], header: tuple[str, ...], signs: dict[int, str], mixed: bool
) -> None:
    """Refuse a link with no way back, if its line or the file as a whole is marked as directed.

    `signs` says why a line is directed, or is empty for one that is marked as going both ways.
    `mixed` is whether any link is listed both ways.
    """
    # A heading such as "directed" says nothing by itself; the cells of its column do.
    remarks = [
        text
        for _, text in table.skipped(links[0][0])
        if not (header and all(heading in text for heading in header))
    ]
    said = [f"the file says {quoted(t.strip())}" for t in remarks if _DIRECTED.search(t[:1000])]
    whole = said[0] if said else "other links are listed both ways" if mixed else ""
    if not (whole or signs):
        return
    for index in one_way_links([link[1:] for link in links]):
        line, a, b, _ = links[index]
        if sign := signs.get(line, whole):
            raise table.error(line, no_way_back(a, b, sign))
