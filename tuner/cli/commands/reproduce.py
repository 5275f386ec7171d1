"""`tuner reproduce`."""

from dataclasses import asdict, astuple, fields
from itertools import groupby
from pathlib import Path

from studies.results import paper
from tuner.cli.commands.common import tell_written
from tuner.cli.terminal import progress_bar, say, say_json, say_table
from tuner.outputs.csv_text import csv_text
from tuner.outputs.folder import deliver
from tuner.outputs.plots.paper import flocks_png, rates_png


def _tally(points: list[paper.Point]) -> list[str]:
    judged = [point for point in points if point.agrees is not None]
    target = "printed, within 1e-3"
    if any(point.reference for point in judged):
        target = (
            "99% of best known" if points[0].curve == "auto" else "valid reference, within 1e-3"
        )
    return [
        points[0].example,
        points[0].curve,
        target,
        f"{sum(bool(p.agrees) for p in judged)} of {len(judged)}",
    ]


def run(out: Path | None, as_json: bool) -> bool:
    points: list[paper.Point] = []
    with progress_bar("Certifying", paper.count_of_rate_points()) as advance:
        for done, batch in enumerate(paper.rate_points(), 1):
            points += batch
            advance(done, batch[0].example)
        thresholds, flights = paper.thresholds(), paper.flock_flights()

    files: dict[str, str | bytes] = {
        "rates.csv": csv_text([[f.name for f in fields(paper.Point)], *map(astuple, points)]),
        "thresholds.csv": csv_text([["name", "printed", "ours"], *map(astuple, thresholds)]),
        "flocking.png": flocks_png(flights, thresholds[-1]),
    }
    for example, group in groupby(points, key=lambda point: point.example):
        files[f"{example}.png"] = rates_png(example, list(group))
    out = out or Path("runs/paper")
    deliver(out, files)

    judged = [point for point in points if point.agrees is not None]
    if as_json:
        say_json(
            {
                "version": 1,
                "points": [asdict(point) for point in points],
                "thresholds": [asdict(threshold) for threshold in thresholds],
                "flock_converges": [
                    {"kd": kd, "simulated": f.converged} for kd, f in flights.items()
                ],
            }
        )
    else:
        curves = dict.fromkeys((point.example, point.curve) for point in judged)
        say_table(
            ["example", "multiplier", "compared with", "agree"],
            (_tally([p for p in judged if (p.example, p.curve) == curve]) for curve in curves),
        )
        say_table(
            ["", "printed", "ours"], ([t.name, f"{t.printed:g}", f"{t.ours:g}"] for t in thresholds)
        )
        for kd, flight in flights.items():
            say(f"Simulated flock at kd = {kd:g}: {flight.outcome}")
        say(
            "The printed non-causal curves lack the theorem's sign conditions; they are drawn, "
            "not matched."
        )
    tell_written(out, files)
    return all(point.agrees for point in judged)
