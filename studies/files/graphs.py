"""A graph from a file, whichever format that is in."""

from pathlib import Path

from studies.errors import InputError
from studies.files import graph_formats
from studies.files.adjacency import read_adjacency
from studies.files.arrays import is_array_file
from studies.files.edge_rules import Agent, Edge
from studies.files.edges import read_edges
from studies.files.link_attributes import Warn
from studies.files.size_limits import MAX_DATA_BYTES
from studies.files.text import read_text


def read_graph(
    path: Path, key: str, warn: Warn = lambda text: None, *, may_mix: bool = False
) -> tuple[list[Agent] | None, list[Edge]]:
    """The agents, if the format lists them, and the edges.

    Most formats show what they are. For delimited text, `key` says: "edges" or "adjacency".
    """
    if is_array_file(path):
        if key == "edges" and path.suffix.lower() in (".mat", ".npy", ".npz"):
            raise InputError(f"{path}: holds arrays; give it as adjacency, or save links as text")
        return read_adjacency(path, warn)
    text = read_text(path, MAX_DATA_BYTES)
    if graph_formats.is_graphml(text):
        names, edges = graph_formats.parse_graphml(text, path, warn)
        return [*names], edges
    if graph_formats.has_attributes(text):
        return None, graph_formats.parse_attribute_list(text, path, warn)
    graph_formats.refuse_other_formats(text, path)
    if key == "adjacency":
        return read_adjacency(path, warn)
    return None, read_edges(path, warn, may_mix=may_mix)
