"""`tuner sweep`."""

from collections.abc import Sequence
from pathlib import Path

from studies.proofs.claims import shown_rate
from studies.proofs.evaluation import Evaluation, evaluate, proved_value, within_limits
from studies.search.sweep import Variation, parse_variation, sweep_points
from studies.study import problem_of, warnings_of
from tuner.cli.commands.common import default_folder, open_with, tell_of_redesign, tell_written
from tuner.cli.terminal import progress_bar, say, say_json, say_table, tell
from tuner.outputs.csv_text import csv_text
from tuner.outputs.folder import locked
from tuner.outputs.plots.sweep import SweepPoint, sweep_png
from tuner.outputs.rows import NONE
from tuner.search.options import Options

_FILES = ("sweep.csv", "sweep.png")


def _row(
    variations: Sequence[Variation], values: Sequence[float], result: Evaluation
) -> dict[str, object]:
    row: dict[str, object] = {v.name: x for v, x in zip(variations, values, strict=True)}
    row |= {"status": result.status, "within_limits": within_limits(result)}
    row |= {"rate": result.rate, "ceiling": result.ceiling, "settling_time": result.settling_time}
    if flocking := result.flocking:
        row |= {"min_kd": flocking.min_kd, "max_lipschitz": flocking.max_lipschitz}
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
    has_rate = problem_of(study).has_rate
    with locked(out, _FILES) as folder, progress_bar("Sweeping", len(points)) as advance:
        for done, (values, changed) in enumerate(points, 1):
            if retune:
                from tuner.run import run_tuning

                result = run_tuning(changed, options, None, report=False).best
            else:
                result = evaluate(changed)
            rows.append(_row(variations, values, result))
            figure = proved_value(result)
            drawn.append(SweepPoint(values, figure, result.ceiling, result.status, result.ok))
            advance(done, "")
        header = list(dict.fromkeys(key for row in rows for key in row))
        table = csv_text([header, *([row.get(key) for key in header] for row in rows)])
        picture = sweep_png(study.name, variations, drawn, has_rate)
        folder.write(dict(zip(_FILES, (table, picture), strict=True)))

    if as_json:
        say_json({"version": 1, "points": rows})
    else:
        _show(variations, drawn, "rate" if has_rate else "Lipschitz constant")
    for warning in warnings_of(points[0][1]):
        tell(warning, "yellow")
    tell_of_redesign(study, [variation.name for variation in variations])
    tell_written(out, _FILES)
    return any(point.ok for point in drawn)


def _show(variations: Sequence[Variation], points: list[SweepPoint], what: str) -> None:
    def cells(p: SweepPoint) -> list[str]:
        status = "outside the limits" if p.status == "certified" and not p.ok else p.status
        return [*(f"{x:.5g}" for x in p.at), shown_rate(p.value) if p.value else NONE, status]

    if len(points) <= 40:
        say_table([*(v.name for v in variations), f"{what} (proved)", ""], map(cells, points))
    if good := [point for point in points if point.ok and point.value]:
        best = max(good, key=lambda point: point.value or 0)
        where = ", ".join(f"{v.name} = {x:.5g}" for v, x in zip(variations, best.at, strict=True))
        say(f"Highest {what} within the limits: {shown_rate(best.value or 0)} at {where}")
