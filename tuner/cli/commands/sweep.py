"""`tuner sweep`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from certify.rounding import round_up
from studies.proofs.claims import shown_rate
from studies.proofs.evaluation import Evaluation, evaluate, proved_value, within_limits
from studies.search.sweep import Variation, parse_variation, sweep_points
from studies.setup.objectives import OBJECTIVES, Objective
from studies.setup.problem import Problem
from studies.study import problem_of, warnings_of
from tuner.cli.commands.common import default_folder, open_with, tell_of_redesign, tell_written
from tuner.cli.terminal import progress_bar, say, say_json, say_table, tell
from tuner.outputs.csv_text import csv_text
from tuner.outputs.folder import locked
from tuner.outputs.plots.sweep import SweepPoint, sweep_png
from tuner.outputs.rows import NONE
from tuner.search.options import Options

_FILES = ("sweep.csv", "sweep.png")
_OF_FLIGHT = ("arrival_time", "final_radius", "reach_time", "reach_radius")


def _drawn_objective(problem: Problem) -> str:
    """The study's own, except that with no [flight] a rate is drawn beside its ceiling."""
    return "rate" if problem.has_rate and not problem.flight else problem.objective


def _figure(result: Evaluation, objective: str) -> float | None:
    """A time to a wider radius than was asked for is no arrival time."""
    if objective == "arrival-time":
        return result.flight.arrival_time if result.flight else None
    return proved_value(result, objective)


def _row(
    variations: Sequence[Variation], values: Sequence[float], result: Evaluation
) -> dict[str, object]:
    row: dict[str, object] = {v.name: x for v, x in zip(variations, values, strict=True)}
    row |= {"status": result.status, "within_limits": within_limits(result)}
    row |= {"rate": result.rate, "ceiling": result.ceiling, "settling_time": result.settling_time}
    if flocking := result.flocking:
        row |= {"min_kd": flocking.min_kd, "max_lipschitz": flocking.max_lipschitz}
        row["descent"] = flocking.descent
    elif flight := result.flight:
        row |= {key: getattr(flight, key) for key in _OF_FLIGHT}
    if any(variation.retunes for variation in variations):
        row |= {name: value for name, value in result.design.items() if name not in row}
    return row | {f"{key}.value": check.value for key, check in result.limits.items()}


def run(
    name: str,
    settings: list[str],
    vary: list[str],
    options: Options,
    out: Path | None,
    as_json: bool,
) -> bool:
    variations = [parse_variation(text) for text in vary]
    study = open_with(name, settings)
    points, retune = sweep_points(study, variations), any(v.retunes for v in variations)
    out = out or default_folder(study, "-sweep")
    rows, drawn = [], []
    objective = _drawn_objective(problem_of(points[0][1]))
    with locked(out, _FILES) as folder, progress_bar("Sweeping", len(points)) as advance:
        for done, (values, changed) in enumerate(points, 1):
            if retune:
                from tuner.run import run_tuning

                result = run_tuning(changed, options, None, report=False).best
            else:
                result = evaluate(changed)
            rows.append(_row(variations, values, result))
            figure = _figure(result, objective)
            ceiling = result.ceiling if objective == "rate" else None
            drawn.append(SweepPoint(values, figure, ceiling, result.status, result.ok))
            advance(done, "")
        header = list(dict.fromkeys(key for row in rows for key in row))
        table = csv_text([header, *([row.get(key) for key in header] for row in rows)])
        picture = sweep_png(study.name, variations, drawn, OBJECTIVES[objective])
        folder.write(dict(zip(_FILES, (table, picture), strict=True)))

    if as_json:
        say_json({"version": 1, "points": rows})
    else:
        radii = [row.get("final_radius") for row in rows if objective != "final-radius"]
        _show(variations, drawn, OBJECTIVES[objective], radii)
    for warning in warnings_of(points[0][1]):
        tell(warning, "yellow")
    tell_of_redesign(study, [variation.name for variation in variations])
    tell_written(out, _FILES)
    return any(point.ok for point in drawn)


def _show(
    variations: Sequence[Variation], points: list[SweepPoint], what: Objective, radii: list[Any]
) -> None:
    def shown(value: float | None) -> str:
        if not value:
            return NONE
        return f"{round_up(value, 4):g}" if what.minimised else shown_rate(value)

    def cells(p: SweepPoint) -> list[str]:
        status = "outside the limits" if p.status == "certified" and not p.ok else p.status
        return [*(f"{x:.5g}" for x in p.at), shown(p.value), status]

    header, rows = (
        [*(v.name for v in variations), f"{what.label} (proved)", ""],
        [*map(cells, points)],
    )
    if any(radii):
        header.insert(-1, "final radius (proved)")
        for row, radius in zip(rows, radii, strict=True):
            row.insert(-1, f"{round_up(radius, 4):g}" if radius else NONE)
    if len(points) <= 40:
        say_table(header, rows)
    if good := [point for point in points if point.ok and point.value]:
        best = (min if what.minimised else max)(good, key=lambda point: point.value or 0)
        where = ", ".join(f"{v.name} = {x:.5g}" for v, x in zip(variations, best.at, strict=True))
        word = "Lowest" if what.minimised else "Highest"
        say(f"{word} {what.label} within the limits: {shown(best.value)} at {where}")
