"""Gather what the report says, and fill in its template."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from studies.loops.assembly import Assembly
from studies.loops.measurements import Measurements
from studies.proofs.claims import assumptions, between, shown_rate
from studies.proofs.evaluation import Evaluation, envelope_of, proved_value
from studies.results.controller_file import controller
from studies.results.design_file import study_files
from studies.results.sensitivity import Surroundings
from studies.setup.problem import Problem
from studies.study import problem_of
from tuner.outputs import rows as summary
from tuner.outputs.report import figures
from tuner.outputs.report.flights import flight_pictures
from tuner.search.result import (
    Tuning,
    before_and_after,
    evidence_for,
    notes_on,
    options_of,
    records_of,
)

_SHOWN_STUDY = 6000


@dataclass(frozen=True)
class _GainError:
    name: str
    cells: list[str]


def _clipped(problem: Problem) -> bool:
    return bool(problem.flight and problem.flight.table.range)


def _gap(evaluation: Evaluation) -> str | None:
    rate, ceiling = evaluation.rate, evaluation.ceiling
    if ceiling is None:
        return None
    meaning = (
        "The ceiling is the slowest decay found on quadratic costs of the class, so no proof for "
        "that class can exceed it."
    )
    problem = problem_of(evaluation.study)
    if problem.flight:
        meaning += " It counts the sampling and the gradient's age as constant delays."
    if _clipped(problem):
        meaning += " Both are for the last of the way, where the gradient is not clipped."
    if not rate:
        known = (
            "no rate holds for the whole class"
            if ceiling <= 0
            else "a rate may exist, but none was proved"
        )
        return f"{meaning} Here it is {ceiling:.4g} 1/s: {known}."
    share = f"The proved rate is {int(1000 * rate / ceiling) / 10:g}% of it"
    if rate >= 0.99 * ceiling:
        return f"{meaning} {share}, so the rate is tight: only another design can do better."
    return (
        f"{meaning} {share}. The true worst case lies between the two: either some other field, "
        "noise, timing or switching is slower, or the proof is cautious."
    )


def _gain_errors(around: Surroundings, nominal: float | None) -> list[_GainError]:
    def cell(value: float) -> str:
        if np.isnan(value) or value <= 0:
            return "unstable" if np.isnan(value) else "unproven"
        return shown_rate(value) + (f" ({value / nominal - 1:+.0%})" if nominal else "")

    return [_GainError(name, [*map(cell, pair)]) for name, pair in around.gain_errors().items()]


def _tracker_gains(evaluation: Evaluation) -> Iterator[tuple[str, str]]:
    """The gains in physical units, as `controller.json` has them."""
    for entry in controller(evaluation)["controllers"]:
        owner = " ".join(filter(None, (entry["vehicle"], entry["mode"])))
        for axis in entry.get("axes", {}).values():
            terms = zip(axis["K"], axis["state"], strict=True)
            text = ", ".join(f"{state} {gain:.4g}" for gain, state in terms)
            yield f"{owner} {axis['output']} ({axis['unit']})", text
        for number, row in enumerate(entry.get("tracker", {}).get("K", []), 1):
            yield f"{owner} input {number}", ", ".join(f"{gain:.4g}" for gain in row)


def _parameters(evaluation: Evaluation) -> Iterator[tuple[str, str]]:
    """A stock autopilot's parameters, as the proof takes them."""
    for entry in controller(evaluation)["controllers"]:
        if values := entry.get("autopilot", {}).get("parameters"):
            owner = (entry["vehicle"], entry["mode"], entry["autopilot"]["kind"])
            text = ", ".join(f"{name}\N{NO-BREAK SPACE}{x:.6g}" for name, x in values.items())
            yield " ".join(filter(None, owner)), text


def _network(problem: Problem) -> list[str]:
    if not (swarm := problem.swarm):
        return []
    graph = swarm.graph
    lines = [
        f"{graph.agents:,} agents, {len(graph.weights):,} links, {len(graph.informed):,} informed."
    ]
    if field := problem.field:
        lines.append(
            f"With the field, the cost's curvature is proved to lie {between(field.m, field.L)}."
        )
        lines.append(problem.equilibrium_in_words)
    return lines


def _pictures(
    result: Evaluation | Tuning, around: Surroundings
) -> dict[str, list[figures.Picture | None]]:
    evaluation, problem = before_and_after(result)[1], around.problem
    swarm = problem.swarm
    main: list[figures.Picture | None] = []
    group: list[figures.Picture | None] = []
    if problem.has_rate and not _clipped(problem):
        main.append(figures.responses(Measurements(Assembly(problem, {})), envelope_of(evaluation)))
    if not problem.unprovable:
        main += [figures.plane(around), figures.as_L_grows(around) if problem.field else None]
    if isinstance(result, Tuning):
        main.append(figures.history(records_of(result), problem.objective))
    if swarm and problem.has_rate and problem.tables.field:
        group.append(figures.formation(swarm, problem.tables.field.curvature[0]))
    flight: list[figures.Picture | None] = [*flight_pictures(evaluation)]
    if problem.flight:
        return {"flight_pictures": flight, "pictures": main, "swarm_pictures": group}
    (group if swarm else main).extend(flight)
    return {"flight_pictures": [], "pictures": main, "swarm_pictures": group}


def render(
    result: Evaluation | Tuning, certificate: bytes | None, versions: Mapping[str, str]
) -> str:
    """`certificate` is the file as stored, for its hash."""
    before, after = before_and_after(result)
    problem = problem_of(after.study)
    around, flocking = Surroundings(problem), after.flocking
    with np.errstate(all="ignore"):
        pictures = _pictures(result, around)
        nominal = proved_value(after, around.objective) if around.proved else around.nominal()
        gain_errors = _gain_errors(around, nominal) if after.status == "certified" else []
    study_text = study_files(after.study)["design.toml"]
    limits = summary.limit_rows(result)
    context: dict[str, Any] = {
        "name": after.study.name,
        "ok": after.ok,
        "verdict": summary.verdict(after),
        "guarantees": summary.guarantees(after),
        "notes": notes_on(result),
        "evidence": evidence_for(result),
        "broken": [row for row in limits if row.bad],
        "tuned": before is not None,
        "headline": summary.headline_rows(result),
        "design": summary.design_rows(result),
        "limits": limits,
        "distance": f"{problem.tables.limits.start_distance:g}",
        "assumptions": assumptions(problem),
        "gap": _gap(after),
        "share": 100 * after.rate / after.ceiling if after.rate and after.ceiling else None,
        "gain_errors": gain_errors,
        "errors_proved": around.proved,
        "errors_of": around.label,
        "clipped": _clipped(problem),
        "rate": after.rate and shown_rate(after.rate),
        "ceiling": after.ceiling,
        "parameters": list(_parameters(after)) if after.status == "certified" else [],
        "tracker_gains": list(_tracker_gains(after)) if after.status == "certified" else [],
        "network": _network(problem),
        "flocking": flocking,
        "hash": certificate and hashlib.sha256(certificate).hexdigest(),
        "versions": versions,
        "options": options_of(result) if isinstance(result, Tuning) else None,
        "trials": result.trials if isinstance(result, Tuning) else 0,
        "study_text": study_text if len(study_text) < _SHOWN_STUDY else None,
    } | {key: [picture for picture in found if picture] for key, found in pictures.items()}
    environment = Environment(
        loader=PackageLoader("tuner.outputs.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html.j2").render(context)
