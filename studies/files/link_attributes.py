"""What a link may carry besides its two agents: a weight, and things that must not be lost."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from studies.errors import InputError
from studies.files.delimited import to_number
from studies.files.edge_rules import fold, no_way_back
from studies.files.text import quoted

Warn = Callable[[str], None]

_SWITCH = re.compile(r"(?:is)?(?:active|enabled?|connected|linked|used?|on|up|status)")
_OPPOSITE_SWITCH = re.compile(r"(?:is)?(?:inactive|disabled|off|down|broken|failed)")
_DELAY = re.compile(r".*(?:delay|latency).*|(?:lag|tau|rtt)(?:m?s)?")
_DIRECTED = re.compile(r"(?:is)?(?:directed|oneway|unidirectional)")
_UNDIRECTED = re.compile(r"(?:is)?(?:undirected|twoway|bidirectional|mutual|symmetric|reciprocal)")
_DIRECTION = re.compile(r"(?:edge|link)?(?:type|kind|dir|direction|mode)")
_ONE_WAY = re.compile(
    r"directed|arc|one.?way|uni(?:directional)?|simplex|forwards?|back(?:wards?)?|reverse|in|out"
    r"|[-=]*>|<[-=]*|[→←]"
)
_NO = ("", "false", "no", "n", "none", "off", "down", "inactive", "disabled")


def word_of(heading: str) -> str:
    """A heading without its capitals, its punctuation and its unit."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", heading[:100]).lower()


def is_mark(word: str) -> bool:
    """Whether a heading is one that `objection` or `is_one_way` interprets."""
    marks = (_SWITCH, _OPPOSITE_SWITCH, _DELAY, _DIRECTED, _UNDIRECTED)
    return any(mark.fullmatch(word) for mark in marks)


def objection(heading: str, cell: str, owner: str = "link") -> str:
    """Why a link that has this value under this heading cannot be used, or else nothing."""
    word, is_no = word_of(heading), _is_no(cell)
    if (_SWITCH if is_no else _OPPOSITE_SWITCH).fullmatch(word):
        return f"{quoted(heading)} marks the {owner} as off; remove the {owner}"
    if _DELAY.fullmatch(word) and not is_no:
        key = "flight.link_age" if owner == "link" else "vehicle.delay or under [flight]"
        return (
            f"{quoted(heading)} gives the {owner} a delay, which would be lost; remove it here, "
            f"and give the longest as {key}"
        )
    return ""


def is_one_way(heading: str, cell: str) -> bool:
    """Whether this value under this heading marks a link as directed."""
    word = word_of(heading)
    if cell and (_UNDIRECTED if _is_no(cell) else _DIRECTED).fullmatch(word):
        return True
    return bool(_DIRECTION.fullmatch(word) and _ONE_WAY.fullmatch(fold(cell)))


def weigh(
    edges: Iterable[tuple[Any, Any, Mapping[Any, Any]]], where: str, warn: Warn
) -> list[list[Any]]:
    """Links with networkx's attributes, as links with a weight. A missing weight is 1."""
    weighed, one_way = [], []
    unread: dict[str, None] = {}
    for a, b, attributes in edges:
        weights = []
        for key, value in attributes.items():
            if word_of(name := str(key)) in ("weight", "weights"):
                weights.append(value)
            elif problem := objection(name, str(value)):
                raise InputError(f"{where}: from {quoted(a)} to {quoted(b)}, {problem}")
            elif is_one_way(name, str(value)):
                one_way.append((a, b, name))
            elif name != "id":
                unread[name] = None
        if len(weights) > 1:
            raise InputError(f"{where}: from {quoted(a)} to {quoted(b)} has two weights; keep one")
        weighed.append([a, b, weights[0] if weights else 1])
    listed = {(str(a), str(b)) for a, b, _ in weighed} if one_way else set()
    for a, b, name in one_way:
        if (str(b), str(a)) not in listed:
            raise InputError(
                f"{where}: {no_way_back(a, b, f'{quoted(name)} marks it as directed')}"
            )
    if unread:
        warn(f"{where}: no use is made of the links' {', '.join(map(quoted, [*unread][:10]))}.")
    return weighed


def check_nodes(graph: Any, where: str) -> None:
    """Refuse a networkx graph that gives itself or an agent a delay, or marks an agent as off."""
    default = graph.graph.get("node_default", {})
    owners = [("link", where, graph.graph)]
    owners += [("agent", f"{where}: at {quoted(n)}", default | d) for n, d in graph.nodes.items()]
    for owner, place, attributes in owners:
        for key, value in attributes.items():
            if problem := objection(str(key), str(value), owner):
                raise InputError(f"{place}: {problem}")


def _is_no(cell: str) -> bool:
    return fold(cell) in _NO or to_number(cell) == 0
