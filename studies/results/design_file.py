"""A study as TOML."""

import csv
import io

import tomlkit

from studies.study import Study

INLINE_EDGES = 500
EDGES_FILE = "edges.csv"


def study_files(study: Study, name: str = "design.toml") -> dict[str, str]:
    """The text of a complete study file, and of an edge list beside it if the graph is large."""
    tables, files = study.to_dict(), {}
    network = tables.get("network", {})
    edges = network.get("edges") or []
    # Only numbers go to CSV, where a spreadsheet cannot take them for formulas.
    numbered = all(type(end) is int for edge in edges for end in edge[:2])
    if len(edges) > INLINE_EDGES and numbered and not isinstance(network.get("agents"), list):
        text = io.StringIO()
        rows = ([a, b, rest[0] if rest else 1] for a, b, *rest in edges)
        csv.writer(text, lineterminator="\n").writerows([("from", "to", "weight"), *rows])
        files[EDGES_FILE], network["edges"] = text.getvalue(), EDGES_FILE
    return {name: tomlkit.dumps(tables)} | files
