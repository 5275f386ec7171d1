"""`tuner simulate`."""

from collections.abc import Iterator
from pathlib import Path

from studies.errors import about
from studies.loops.assembly import Assembly
from studies.proofs.claims import shown_rate
from studies.proofs.evaluation import Evaluation, evaluate
from studies.proofs.flight_claims import length
from studies.results.simulation.run import Scenario, Trajectory, promise_of, simulate
from studies.setup.flight import FlightPlan
from studies.setup.problem import Problem
from studies.study import problem_of, source_of
from tuner.cli.commands.common import default_folder, open_with, tell_written
from tuner.cli.terminal import say, say_json, say_table, tell
from tuner.outputs.csv_text import csv_text
from tuner.outputs.folder import deliver
from tuner.outputs.plots.course import course_png
from tuner.outputs.plots.flight import flight_png
from tuner.outputs.rows import NONE, verdict


def _rows(flight: Trajectory) -> Iterator[list[object]]:
    _, agents, dimensions = flight.paths.shape
    swarm = flight.cost.swarm
    labels = [swarm.roster.label(i) if swarm else str(i) for i in range(1, agents + 1)]
    columns = [f"{axis}_{label}" for label in labels for axis in "xyz"[:dimensions]]
    table = [flight.errors, *flight.paths.reshape(len(flight.times), -1).T]
    if course := flight.course:
        more = {"distance": course.distances, "tilt_deg": course.tilts_deg, "speed": course.speeds}
        more |= {f"source_{axis}": x for axis, x in zip("xyz", course.source.T, strict=False)}
        columns += [name for name, column in more.items() if column is not None]
        table += [column for column in more.values() if column is not None]
    yield ["time", "gradient_norm" if flight.target is None else "error", *columns]
    for time, *row in zip(flight.times, *table, strict=True):
        yield [float(f"{time:.9g}"), *map(float, row)]


def _of_course(
    flight: Trajectory, problem: Problem
) -> dict[str, tuple[float | None, float | None]]:
    """What [flight] adds to the results, each as it was simulated and as it is proved."""
    if not (flight.course and problem.flight):
        return {}
    promise = flight.course.promise
    radius = promise.radius or problem.flight.within
    return {
        "arrival_radius": (radius, radius),
        "arrival_time": (flight.arrival_time(radius), promise.time),
        "final_radius": (flight.final_radius, promise.final_radius),
        "peak_tilt_deg": (flight.peak_tilt_deg, promise.tilt_deg),
        "peak_speed": (float(flight.course.speeds.max()), promise.speed),
    }


def _table(flight: Trajectory, proved: Evaluation, settled: float | None) -> list[list[str]]:
    problem = problem_of(proved.study)
    found, plan, rows = _of_course(flight, problem), problem.flight, []
    if plan and (radius := found["arrival_radius"][0]):
        rows.append((f"arrival within {length(radius)} (s)", *found["arrival_time"]))
    if plan and plan.disturbed:
        rows.append(("final radius (m)", *found["final_radius"]))
    # A slope fitted to a clipped or disturbed flight says nothing of the rate near the source.
    if not (plan and problem.has_rate and (plan.table.range or plan.disturbed)):
        rate = proved.rate and float(shown_rate(proved.rate))
        rows.append(("decay (1/s)", flight.decay, rate))
        rows.append(("settling time (s)", settled, proved.settling_time))
    if flight.peak_tilt_deg is not None:
        rows.append(("peak tilt (°)", *found.get("peak_tilt_deg", (flight.peak_tilt_deg, None))))
    if plan:
        rows.append(("peak speed (m/s)", *found["peak_speed"]))
    return [[row, NONE if x is None else f"{x:.4g}", f"{y:g}" if y else NONE] for row, x, y in rows]


def _beyond_the_proof(flight: Trajectory, plan: FlightPlan) -> Iterator[str]:
    assert flight.course
    scenario, promise, distances = flight.scenario, flight.course.promise, flight.course.distances
    past = [
        name
        for name, found, bound in (
            ("tilt", flight.peak_tilt_deg, promise.tilt_deg),
            ("speed", flight.course.speeds.max(), promise.speed),
        )
        if found and bound and found > bound
    ]
    if promise.time and promise.radius and distances is not None:
        if (scenario.distance or 0) > plan.start:
            yield f"The arrival is proved from {plan.start:g} m, not from {scenario.distance:g} m."
        elif distances[flight.times >= promise.time].max(initial=0.0) > promise.radius:
            past.append("distance")
    if past:
        why = (
            "the proof is for the linear model"
            if scenario.model == "nonlinear"
            else "that is a bug"
        )
        yield f"This flight goes past the proved {' and '.join(past)}: {why}."


def _beyond_the_limits(flight: Trajectory, proved: Evaluation) -> Iterator[str]:
    """Without a clip, the limits are computed for one distance."""
    distance = flight.scenario.distance
    measured_at = problem_of(proved.study).tables.limits.start_distance
    if distance and distance > measured_at and proved.limits:
        yield (
            f"The limits are for a start {measured_at:g} m away, not {distance:g} m. To hold them "
            f"from there, add [flight] with range = {distance:g} and tune again."
        )
    elif (tilt := proved.limits.get("max_tilt_deg")) and (flight.peak_tilt_deg or 0) > tilt.limit:
        yield (
            f"This flight tilts past the limit of {tilt.limit:g}°, which is computed on the linear "
            "model in quadratic fields, with start_distance shared among all agents."
        )


def _remarks(flight: Trajectory, proved: Evaluation) -> Iterator[str]:
    """Where the flight went beyond what is promised, and the options that did nothing."""
    scenario, problem = flight.scenario, problem_of(proved.study)
    plan = problem.flight
    if plan:
        yield from _beyond_the_proof(flight, plan)
    if not (plan and plan.table.range):
        yield from _beyond_the_limits(flight, proved)
    if scenario.model == "nonlinear" and proved.status == "certified" and not flight.converged:
        yield "The proof is for the linear model: large tilts and saturated rotors are not covered."
    uncertain = plan and (plan.disturbed or plan.table.gradient_age or plan.table.link_age)
    noisy = uncertain or (problem.field and problem.field.noise)
    if scenario.noise not in (None, "none") and not noisy:
        yield "--noise had no effect: the study has no field.gradient_noise, age or disturbance."
    if scenario.dwell and all(len(axes) == 1 for axes in Assembly(problem, {}).axes.values()):
        yield "--dwell had no effect: the study has no modes or tolerances to switch among."


def run(
    name: str, settings: list[str], scenario: Scenario, out: Path | None, as_json: bool
) -> bool:
    study = open_with(name, settings)
    problem = problem_of(study)
    # The proof sets the length of a [flight]. Any other is flown first, so that mistakes show soon.
    proved = evaluate(study) if problem.flight else None
    with about(source_of(study)):
        flight = simulate(problem, scenario, promise=promise_of(proved) if proved else None)
    proved = proved or evaluate(study)
    out = out or default_folder(study, "-simulation")
    files: dict[str, str | bytes] = {
        "simulation.csv": csv_text(_rows(flight)),
        "simulation.png": (course_png if flight.course else flight_png)(flight, proved),
    }
    deliver(out, files)

    settled = flight.settling_time(problem.tables.limits.settling_tolerance)
    if as_json:
        found = _of_course(flight, problem)
        say_json(
            {
                "version": 1,
                "status": proved.status,
                "rate": proved.rate,
                "simulated": {
                    "model": scenario.model,
                    "field": scenario.field,
                    "duration": float(flight.times[-1]),
                    "converged": flight.converged,
                    "decay": flight.decay,
                    "settling_time": settled,
                    "peak_tilt_deg": flight.peak_tilt_deg,
                }
                | {key: simulated for key, (simulated, _) in found.items()},
            }
            | ({"proved": {key: bound for key, (_, bound) in found.items()}} if found else {})
        )
    else:
        say(
            f"{study.name}: the flight {flight.outcome} ({flight.times[-1]:.4g} s, "
            f"{scenario.model} model, {scenario.field} field). The design is "
            f"{verdict(proved).lower()}.",
            "bold",
        )
        say_table(["", "simulated", "proved"], _table(flight, proved, settled))
    for note in (*proved.notes, *_remarks(flight, proved)):
        tell(note, "yellow")
    tell_written(out, files)
    return proved.ok and flight.converged
