"""`controller.json`: all that is needed to fly a design. docs/flying.md describes it."""

from typing import Any

import numpy as np

from studies.loops.assembly import Assembly, Built
from studies.loops.clips import CLIP, clipped_kinds
from studies.proofs.evaluation import Evaluation, within_limits
from studies.setup.problem import Problem
from studies.setup.readings import estimator
from studies.study import problem_of
from studies.tables.schema import FlightTable

FORMAT = "iqc-tuner controller"


def entry_of(built: Built, rate: float) -> dict[str, Any]:
    """The entry of version 1 for one mode of one kind of vehicle."""
    autopilot = built.variant.autopilot
    return {
        "vehicle": built.kind.name or None,
        "mode": built.variant.name if len(built.kind.variants) > 1 else None,
        "dimensions": autopilot.dimensions,
        "control_rate": rate,
    } | autopilot.export(built.design, 1 / rate, built.riccati)


def _with_flight(entry: dict[str, Any], table: FlightTable, clip: float | None) -> dict[str, Any]:
    """What version 2 adds to an entry."""
    readings = table.sensor_offsets and {
        "law": "gradient = weights · (readings - readings[0])",
        "offsets": [list(row) for row in table.sensor_offsets],
        "weights": estimator(np.array(table.sensor_offsets)).tolist(),
    }
    own = "lqr" if entry.keys() & {"axes", "tracker"} else "given"
    return entry | {
        "prefilter": entry.get("prefilter", {}) | {CLIP: clip},
        "period": 1 / entry["control_rate"],
        "gradient_age": table.gradient_age,
        "link_age": table.link_age,
        "autopilot": entry.get("autopilot", {"kind": own}),
        "readings": readings,
    }


def _formation(problem: Problem) -> dict[str, Any] | None:
    if not (swarm := problem.swarm):
        return None
    graph, numbers = swarm.graph, np.arange(1, swarm.graph.agents + 1)
    links: list[list[list[float]]] = [[] for _ in numbers]
    for a, b, weight in zip(graph.tails - 1, graph.heads - 1, graph.weights, strict=True):
        links[a].append([int(b), float(weight)])
        links[b].append([int(a), float(weight)])
    shape = None if problem.has_rate else problem.tables.flocking
    return {
        "agents": [swarm.roster.label(int(number)) for number in numbers],
        "vehicles": [problem.kinds[index].name or None for index in problem.fleet_agents],
        "informed": np.isin(numbers, graph.informed).tolist(),
        "places": swarm.formation.tolist(),
        "links": links,
        "potential": shape and {k: getattr(shape, k) for k in ("stiffness", "distance", "epsilon")},
    }


def flown(assembly: Assembly) -> dict[str, Any]:
    """The fields that depend on the design alone. They need no solver."""
    problem = assembly.problem
    entries = [entry_of(built, assembly.control_rate(built)) for built in assembly.built]
    if problem.tables.format_version == 1:
        return {"format": FORMAT, "version": 1, "controllers": entries}
    table = problem.tables.flight or FlightTable()
    clips = {one.kind.name or None: one.level for one in clipped_kinds(assembly)}
    entries = [_with_flight(entry, table, clips.get(entry["vehicle"])) for entry in entries]
    return {
        "format": FORMAT,
        "version": 2,
        "controllers": entries,
        "formation": _formation(problem),
    }


def controller(evaluation: Evaluation) -> dict[str, Any]:
    """One entry for each mode of each kind of vehicle."""
    return {
        "format": FORMAT,
        "version": 1,
        "name": evaluation.study.name,
        "status": evaluation.status,
        "within_limits": within_limits(evaluation),
        "rate": evaluation.rate,
    } | flown(Assembly(problem_of(evaluation.study), {}))
