"""`tuner simulate`."""

from collections.abc import Iterator
from pathlib import Path

from studies.errors import about
from studies.loops.assembly import Assembly
from studies.proofs.claims import shown_rate
from studies.proofs.evaluation import Evaluation, evaluate
from studies.results.simulation.run import Scenario, Trajectory, simulate
from studies.study import problem_of, source_of
from tuner.cli.commands.common import default_folder, open_with, tell_written
from tuner.cli.terminal import say, say_json, say_table, tell
from tuner.outputs.csv_text import csv_text
from tuner.outputs.folder import deliver
from tuner.outputs.plots.flight import flight_png
from tuner.outputs.rows import NONE, verdict


def _rows(flight: Trajectory) -> Iterator[list[object]]:
    _, agents, dimensions = flight.paths.shape
    swarm = flight.cost.swarm
    labels = [swarm.roster.label(i) if swarm else str(i) for i in range(1, agents + 1)]
    columns = [f"{axis}_{label}" for label in labels for axis in "xyz"[:dimensions]]
    yield ["time", "gradient_norm" if flight.target is None else "error", *columns]
    for time, error, y in zip(flight.times, flight.errors, flight.paths, strict=True):
        yield [float(f"{time:.9g}"), float(error), *y.ravel().tolist()]


def _remarks(flight: Trajectory, proved: Evaluation) -> Iterator[str]:
    """Where the flight went beyond what is promised, and the options that did nothing."""
    scenario, problem = flight.scenario, problem_of(proved.study)
    measured_at = problem.tables.limits.start_distance
    if scenario.distance and scenario.distance > measured_at and proved.limits:
        yield (
            f"The limits are for a start {measured_at:g} m away, not {scenario.distance:g} m. To "
            "hold them from there, raise limits.start_distance and tune again."
        )
    elif (tilt := proved.limits.get("max_tilt_deg")) and (flight.peak_tilt_deg or 0) > tilt.limit:
        yield (
            f"This flight tilts past the limit of {tilt.limit:g}°, which is computed on the linear "
            "model in quadratic fields, with start_distance shared among all agents."
        )
    if scenario.model == "nonlinear" and proved.status == "certified" and not flight.converged:
        yield "The proof is for the linear model: large tilts and saturated rotors are not covered."
    if scenario.noise not in (None, "none") and not (problem.field and problem.field.noise):
        yield "--noise had no effect: the study has no field.gradient_noise."
    if scenario.dwell and all(len(axes) == 1 for axes in Assembly(problem, {}).axes.values()):
        yield "--dwell had no effect: the study has no modes or tolerances to switch among."


def run(
    name: str, settings: list[str], scenario: Scenario, out: Path | None, as_json: bool
) -> bool:
    study = open_with(name, settings)
    problem = problem_of(study)
    with about(source_of(study)):
        flight = simulate(problem, scenario)
    proved = evaluate(study)
    out = out or default_folder(study, "-simulation")
    files: dict[str, str | bytes] = {
        "simulation.csv": csv_text(_rows(flight)),
        "simulation.png": flight_png(flight, proved),
    }
    deliver(out, files)

    settled = flight.settling_time(problem.tables.limits.settling_tolerance)
    if as_json:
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
                },
            }
        )
    else:
        say(
            f"{study.name}: the flight {flight.outcome} ({flight.times[-1]:.4g} s, "
            f"{scenario.model} model, {scenario.field} field). The design is "
            f"{verdict(proved).lower()}.",
            "bold",
        )
        rows = [
            ("decay (1/s)", flight.decay, proved.rate and shown_rate(proved.rate)),
            ("settling time (s)", settled, proved.settling_time),
        ]
        if flight.peak_tilt_deg is not None:
            rows.append(("peak tilt (°)", flight.peak_tilt_deg, None))
        say_table(
            ["", "simulated", "proved"],
            ([label, NONE if x is None else f"{x:.4g}", str(y or NONE)] for label, x, y in rows),
        )
    for note in (*proved.notes, *_remarks(flight, proved)):
        tell(note, "yellow")
    tell_written(out, files)
    return proved.ok and flight.converged
