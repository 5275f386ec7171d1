"""Graphs as networkx writes them: GraphML, and edge lists with a dictionary on each line."""

import ast
import io
import re
import warnings
from pathlib import Path
from typing import Any

from studies.errors import InputError
from studies.files.edge_rules import Edge, check_both_ways, check_count, clean_edges, fold
from studies.files.link_attributes import Warn, check_nodes, weigh
from studies.files.size_limits import MAX_AGENTS
from studies.files.text import quoted

_NODE = r"(\((?:[^()]|\([^()]*+\))*+\)|[^\s,;|{}]++)[ \t,;|]++"
_WITH_ATTRIBUTES = re.compile(rf"\s*+{_NODE}{_NODE}(\{{.*\}})[\s,;]*+(?:#.*)?")
_NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.\w+(?=\()")
_TAGS = ("graph", "node", "edge")
_OTHER_FORMATS = {
    "GEXF": r"<gexf\b",
    "GML": r"^\s*graph\s*\[",
    "Graphviz": r"^\s*(?:strict\s+)?(?:di)?graph\b[^\n{]{0,80}\n?\s*\{\s*(?:$|[^'}])",
    "Pajek": r"^\*(?:vertices|arcs|edges)\b",
    "JSON": r'\A\s*(?:\{\s*"|\[\s*[\[{])',
}


def is_graphml(text: str) -> bool:
    return text.lstrip().startswith("<") and bool(re.search(r"<(?:\w+:)?graphml\b", text))


def has_attributes(text: str) -> bool:
    """Whether a text ends as the output of `networkx.write_edgelist` does."""
    lines = [line for line in text[-100_000:].split("\n") if line.strip()[:1] not in "#"]
    return bool(lines and _WITH_ATTRIBUTES.fullmatch(lines[-1]))


def refuse_other_formats(text: str, path: Path) -> None:
    for name, mark in _OTHER_FORMATS.items():
        if re.search(mark, text[:4096], re.I | re.M):
            raise InputError(f"{path}: is a {name} file; save it as GraphML or as an edge list")


def parse_graphml(text: str, path: Path, warn: Warn) -> tuple[list[str], list[Edge]]:
    """The ids of the nodes in the order of the file, and the edges between them."""
    import networkx

    # Only a DOCTYPE can declare an entity, and the parser is given this same decoded text.
    if re.search("<!(?:DOCTYPE|ENTITY)", text, re.I):
        raise InputError(f"{path}: has a DOCTYPE, and XML entities are not read; remove it")
    tags = {tag: len(re.findall(rf"<(?:\w+:)?{tag}[\s>/]", text)) for tag in _TAGS}
    if tags["graph"] != 1:
        raise InputError(f"{path}: holds {tags['graph']} graphs; save one, with no groups in it")
    check_count(tags["edge"] // 2, str(path))
    if tags["node"] > MAX_AGENTS:
        raise InputError(f"{path}: is over the limit of {MAX_AGENTS:,} agents; use fewer")
    text = re.sub(r"\A\s*<\?xml[^>]*>", lambda found: "\n" * found[0].count("\n"), text)
    if networkx.GraphMLReader.NS_GRAPHML not in text:
        text = text.replace("<graphml", f'<graphml xmlns="{networkx.GraphMLReader.NS_GRAPHML}"', 1)
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = networkx.read_graphml(io.BytesIO(text.encode()), node_type=_identifier)
    except Exception as error:  # networkx lets a dozen types through.
        cause = " ".join(str(error).split())[:100]
        raise InputError(f"{path}: is not usable GraphML ({cause}); save it again") from None
    if graph.number_of_edges() != tags["edge"] and "<!--" not in text:
        raise InputError(f"{path}: an edge is repeated or misplaced; list each link once")
    check_nodes(graph, str(path))
    default = graph.graph.get("edge_default", {})
    edges = weigh(((a, b, default | own) for a, b, own in graph.edges(data=True)), str(path), warn)
    if graph.is_directed():
        check_both_ways(edges, str(path), 'the file says edgedefault="directed"')
    # The prefix keeps an id such as 007 from being taken for a number.
    names = list(graph.nodes)
    spelt = {f"node {name}": name for name in names}
    if len(set(map(fold, names))) < len(names):
        raise InputError(f"{path}: two ids differ only in capitals or spaces; rename one")
    checked = clean_edges(([f"node {a}", f"node {b}", w] for a, b, w in edges), str(path))
    return names, [(spelt[str(a)], spelt[str(b)], weight) for a, b, weight in checked]


def _identifier(name: str | None) -> str:
    if not name or not name.strip():
        raise ValueError("a node has no id, or an edge has no source or target")
    return name.strip()


def parse_attribute_list(text: str, path: Path, warn: Warn) -> list[Edge]:
    """Lines such as `0 1 {'weight': 0.5}`.

    `networkx.parse_edgelist` is not used, because it passes over short and repeated lines, and
    cannot read back a tuple as a name or a NumPy number as a weight.
    """
    check_count(text.count("\n") // 2, str(path))
    links = []
    known: dict[str, Any] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip()[:1] in "#":
            continue
        found = _WITH_ATTRIBUTES.fullmatch(line)
        if found and found[3] not in known:
            known[found[3]] = _literal(found[3])
        if not found or not isinstance(known[found[3]], dict):
            raise InputError(
                f"{path}, line {number}: {quoted(line)} is not a link; write two names without "
                "spaces and then the attributes, as in 1 2 {'weight': 0.5}"
            )
        links.append((found[1], found[2], known[found[3]]))
    edges = weigh(links, str(path), warn)
    checked = clean_edges(edges, str(path))
    if len(checked) < len(edges):
        check_both_ways(edges, str(path), "other links are listed both ways")
    return checked


def _literal(text: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.literal_eval(_NUMPY_SCALAR.sub("", text[:10_000]))
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return None
