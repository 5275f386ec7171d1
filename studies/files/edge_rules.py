"""The rules that every set of links obeys, wherever it came from."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

from studies.errors import InputError
from studies.files.delimited import FAILED_FORMULA, to_number
from studies.files.size_limits import MAX_AGENTS, MAX_EDGES
from studies.files.text import is_one_line, quoted

Agent = int | str
Edge = tuple[int | str, int | str, float]
Link = tuple[int, str, str, float]
"""Where a link was found, its two agents as spelt, and its weight."""

_MISSING = re.compile(rf"{FAILED_FORMULA}|(?i:n/a|null|none|<na>)|[-?]?")
_NUMBERS = re.compile(r"[-+\d.]++[\s,;|][-+\d.\s,;|]*+")


def fold(name: str) -> str:
    """The form in which two spellings of one name are equal."""
    return unicodedata.normalize("NFC", " ".join(name.split()).casefold())


def identify(places: dict[str, int], locate: Callable[[int], str]) -> dict[str, Agent]:
    """The agent that each spelling stands for, given the place where it first appears."""
    numbers = {name: float(name) if name.isdecimal() else to_number(name) for name in places}
    numbered = None not in numbers.values()
    agents: dict[str, Agent] = {}
    spellings: dict[str, str] = {}
    for name, number in numbers.items():
        problem = ""
        if _MISSING.fullmatch(name) if number is None else math.isnan(number):
            problem = "is a missing value; give both agents of every link"
        elif number is None and _NUMBERS.fullmatch(name):
            problem = "is several numbers; use one separator throughout"
        elif not is_one_line(name):
            problem = "holds a tab or a line break; write it as text on one line"
        elif number is not None and number < 0:
            problem = "is not allowed: agents count from 0 or 1, so renumber them"
        elif number is None or not numbered:
            agents[name] = spellings.setdefault(fold(name), name)
        elif number > MAX_AGENTS:
            problem = f"is over the limit of {MAX_AGENTS:,}; number the agents from 1"
        elif not number.is_integer():
            problem = "is not a whole number; give two agents, then the weight"
        else:
            agents[name] = int(number)
        if problem:
            raise InputError(f"{locate(places[name])}: agent {quoted(name)} {problem}")
        if len(spellings) > MAX_AGENTS:
            raise InputError(
                f"{locate(places[name])}: over the limit of {MAX_AGENTS:,} agents; use fewer"
            )
    return agents


def check_links(links: Sequence[Link], where: str, unit: str) -> list[Edge]:
    """One edge for each undirected link. Places are counted in `unit`s, such as lines."""

    def refusal(place: int, problem: str) -> InputError:
        return InputError(f"{where}, {unit} {place}: {problem}")

    places: dict[str, int] = {}
    for place, a, b, _ in links:
        places.setdefault(a, place)
        places.setdefault(b, place)
    agents = identify(places, lambda place: f"{where}, {unit} {place}")
    seen: dict[tuple[Agent, Agent], Link] = {}
    edges: list[Edge] = []
    for link in links:
        place, a, b, weight = link
        i, j = agents[a], agents[b]
        if i == j:
            raise refusal(place, f"agent {quoted(a)} is linked to itself; remove the self-loop")
        if not 0 < weight < math.inf:
            raise refusal(
                place, f"the weight is {weight:g}; make it positive and finite, or remove the link"
            )
        same, reverse = seen.setdefault((i, j), link), seen.get((j, i))
        if same is not link:
            raise refusal(place, f"{_pair(link)} repeats {unit} {same[0]}; list each link once")
        if reverse is None:
            edges.append((i, j, weight))
        elif reverse[3] != weight:
            raise refusal(
                place,
                f"{_pair(link)} repeats {unit} {reverse[0]} with another weight; "
                "links are undirected, so give each one weight",
            )
    check_count(len(edges), where)
    return edges


def one_way_links(edges: Sequence[Sequence[Any]]) -> list[int]:
    """The indices of the links that are not listed in the other direction too."""

    @cache
    def agent(spelling: str) -> object:
        return fold(spelling) if (number := to_number(spelling)) is None else number

    ends = [end if type(end) is int else agent(str(end)) for edge in edges for end in edge[:2]]
    pairs = list(zip(ends[::2], ends[1::2], strict=True))
    listed = set(pairs)
    return [k for k, (a, b) in enumerate(pairs) if (b, a) not in listed]


def check_both_ways(edges: Sequence[Sequence[Any]], where: str, sign: str) -> None:
    """Refuse a directed graph, unless it is symmetric. `sign` is what shows it to be directed."""
    for index in one_way_links(edges):
        raise InputError(f"{where}: {no_way_back(edges[index][0], edges[index][1], sign)}")


def no_way_back(a: object, b: object, sign: str) -> str:
    return (
        f"the link from {quoted(a)} to {quoted(b)} seems to be one-way, because {sign}. Nothing is "
        "proved of directed graphs; if it does go both ways, list it both ways too"
    )


def check_count(edges: int, where: str) -> None:
    """Refuse a graph with more edges than the stated limit."""
    if edges > MAX_EDGES:
        raise InputError(f"{where}: is over the limit of {MAX_EDGES:,} edges; use fewer")


def clean_edges(edges: Iterable[Sequence[object]], where: str) -> list[Edge]:
    """Check pairs, or triples with a weight, by the rules of an edge list file."""
    links: list[Link] = []
    for place, edge in enumerate(edges, 1):
        check_count(place // 2, where)
        try:
            if isinstance(edge, str | bytes | dict) or len(edge) not in (2, 3):
                raise TypeError
            a, b, *rest = edge
            links.append((place, _spelling(a), _spelling(b), _weight(rest[0]) if rest else 1.0))
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{where}, edge {place}: write two agents (numbers or names) and optionally a "
                "numeric weight, as in [1, 2] or [1, 2, 0.5]"
            ) from None
    return check_links(links, where, "edge")


def _pair(link: Link) -> str:
    return f"the link from {quoted(link[1])} to {quoted(link[2])}"


def _spelling(agent: object) -> str:
    if isinstance(agent, bool) or not (isinstance(agent, str) or hasattr(agent, "__float__")):
        raise TypeError
    return str(agent).strip()


def _weight(weight: object) -> float:
    if isinstance(weight, bool | complex):
        raise TypeError
    if isinstance(weight, str) or hasattr(weight, "__float__"):
        return float(weight)
    raise TypeError
