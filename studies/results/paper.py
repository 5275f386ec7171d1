"""The paper's figures, worked out from the bundled studies and set beside the printed values."""

import math
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from certify.rate.prover import RateProblem
from studies.loops.assembly import Assembly
from studies.proofs.evaluation import evaluate
from studies.results.simulation.run import Scenario, Trajectory, simulate
from studies.study import Study, problem_of, read_study
from studies.tables.catalogue import bundled_path

AGREEMENT = 1e-3
PRINTED_LARGEST_L = {"circle": 7.0, "auto": 17.64}
FORMATIONS: dict[str, tuple[float, list[float]]] = {
    "formation": (0.3, [0.3, 1, 2, 4, 6, 7, 8, 10, 12, 14, 16, 17, 17.5, 17.8, 19]),
    "uncertain-graph": (3.0, [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]),
}


@dataclass(frozen=True)
class Point:
    """One rate of one curve. None is no certificate, or no figure to compare with.

    `agrees` is None where there is no sound figure to match.
    """

    example: str
    curve: str
    L: float
    ours: float | None
    printed: float | None = None
    reference: float | None = None
    agrees: bool | None = None


@dataclass(frozen=True)
class Threshold:
    name: str
    printed: float
    ours: float


def reference_rates() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("paper_rates.toml").read_text(encoding="utf-8"))


def _study(example: str, **settings: object) -> Study:
    return read_study(bundled_path(f"paper-{example}"), settings.items())


def _problem(example: str, curve: str, m: float, L: float) -> RateProblem:
    kind, _, order = curve.partition("-")
    multiplier = {"kind": kind, "order": int(order)} if order else {"kind": kind}
    study = _study(example, curvature=[m, L], multiplier={} if kind == "ceiling" else multiplier)
    problem = Assembly(problem_of(study), {}).rate_problem
    assert problem
    return problem


def our_rate(example: str, curve: str, m: float, L: float) -> float | None:
    problem = _problem(example, curve, m, L)
    if curve == "ceiling":
        return problem.ceiling.rate
    proof = problem.prove()
    return proof.rate if proof else None


def compare(example: str, index: int) -> Iterator[Point]:
    """All curves of one of the four rate figures, at its `index`-th value of L."""
    figure = reference_rates()[example]
    L, printed, valid = figure["L"][index], figure["printed"], figure["valid"]

    def number(column: list[float] | None) -> float | None:
        return None if column is None or math.isnan(column[index]) else column[index]

    ceiling = our_rate(example, "ceiling", 1.0, L)
    yield Point(example, "ceiling", L, ceiling, number(printed["quadratic"]))
    for curve in [name for name in printed | valid if name != "quadratic"]:
        ours = our_rate(example, curve, 1.0, L)
        # The printed non-causal curves lack the theorem's sign conditions, so they are not matched.
        sound = valid.get(curve) or (None if "noncausal" in curve else printed[curve])
        agrees = None
        if sound is not None:
            got, wanted = ours or 0.0, number(sound) or 0.0
            agrees = got >= 0.99 * wanted if curve == "auto" else abs(got - wanted) <= AGREEMENT
        yield Point(
            example, curve, L, ours, number(printed.get(curve)), number(valid.get(curve)), agrees
        )


def rate_points() -> Iterator[list[Point]]:
    """The points of all six rate figures, one value of L at a time."""
    for example, figure in reference_rates().items():
        for index in range(len(figure["L"])):
            yield list(compare(example, index))
    for example, (m, values) in FORMATIONS.items():
        for L in values:
            curves = ("ceiling", "circle", "auto")
            yield [Point(example, curve, L, our_rate(example, curve, m, L)) for curve in curves]


def count_of_rate_points() -> int:
    figures = sum(len(figure["L"]) for figure in reference_rates().values())
    return figures + sum(len(values) for _, values in FORMATIONS.values())


def _largest_L(curve: str) -> float:
    low, high = 1.0, 30.0
    while high - low > 5e-3:
        middle = (low + high) / 2
        low, high = (middle, high) if our_rate("formation", curve, 0.3, middle) else (low, middle)
    return float(np.floor(100 * low) / 100)


def thresholds() -> list[Threshold]:
    """The single numbers that the paper's text gives."""
    flocking = evaluate(_study("flock")).flocking
    field = problem_of(_study("uncertain-graph")).field
    assert flocking and flocking.min_kd and field
    return [
        *(
            Threshold(f"formation: largest L, {curve}", printed, _largest_L(curve))
            for curve, printed in PRINTED_LARGEST_L.items()
        ),
        Threshold("uncertain graph: m", 0.4116, field.m),
        Threshold("flocking: least kd", 4.8, flocking.min_kd),
    ]


def flock_flights() -> dict[float, Trajectory]:
    """The paper's flock at four values of kd, from as far off as its source at (60, 30)."""
    scenario = Scenario(field="steep", distance=math.hypot(60, 30), duration=200.0)
    return {
        kd: simulate(problem_of(_study("flock", kd=kd)), scenario) for kd in (1.0, 2.0, 4.0, 5.0)
    }
