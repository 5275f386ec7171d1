"""A local search on a design's `Prospect`. It only proposes: what it finds is then proved.

The pace and the clip are variables beside the design, so that each limit and each band of
frequencies is a smooth constraint of its own, for SLSQP.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from certify.certificate import Array
from certify.flight.prover import FlightProblem
from studies.errors import InputError
from studies.loops.assembly import Assembly
from studies.loops.measurements import Measurements
from studies.proofs.proving import Proofs
from studies.search.outlook import Corrections, Prospect
from studies.setup.problem import Problem
from studies.setup.ranges import positions, values_at

_SLACK, _STRETCH, _STEP = 1e-3, 6.0, 1e-4
"""What limits keep to spare, the length of a range in the variables, and a difference's step."""


class _Stopped(Exception):
    pass


def _prospect(problem: Problem, design: Mapping[str, float], corrections: Corrections) -> Prospect:
    return Prospect(Measurements(Assembly(problem, design)), corrections)


def _climb(
    problem: Problem,
    start: Mapping[str, float],
    corrections: Corrections,
    steps: int,
    stop: Callable[[], bool],
) -> dict[str, float]:
    """The variables are the design, and the logarithms of the pace and of the clip."""
    space, first = problem.space, _prospect(problem, start, corrections)
    omega, met = first.frequencies(), list[tuple[float, Array]]()

    @lru_cache(maxsize=2 * len(space) + 4)
    def at(x: tuple[float, ...]) -> tuple[Prospect, Array]:
        prospect = _prospect(problem, values_at(space, np.array(x) / _STRETCH), corrections)
        slack = np.concatenate([np.ones(1), *(s for *_, s in prospect.measured.measured())])
        return prospect, np.arcsinh(np.nan_to_num(slack, nan=-1e9).clip(-1e9, 1e9)) - _SLACK

    def terms(z: Array) -> Array:
        (prospect, limits), (pace, clip) = at((*z[:-2],)), np.exp(z[-2:])
        cost, slacks = prospect.cost(pace, prospect.level(clip), omega)
        parts = [limits, slacks, prospect.clip_slacks(clip), prospect.conditions(pace, omega)]
        return np.asarray(np.nan_to_num(np.concatenate([[cost], *parts]), nan=-1e3))

    @lru_cache(maxsize=4)
    def values(point: tuple[float, ...]) -> Array:
        if stop():
            raise _Stopped
        found = terms(z := np.array(point))
        outside = at(point[:-2])[1].min() < -_SLACK
        met.append((found[0] - 10 * min(found[1:].min(), 0.0) + 1e3 * outside, z))
        return found

    @lru_cache(maxsize=2)
    def slopes(point: tuple[float, ...]) -> Array:
        z = np.array(point)
        steps = np.where((z > _STRETCH / 2) | (np.arange(len(z)) >= len(space)), -_STEP, _STEP)
        return np.column_stack(
            [(terms(z + move) - values(point)) / move.sum() for move in np.diag(steps)]
        )

    pace = first.pace(omega) or 0.1 * abs(first.measured.decay)
    z = np.append(_STRETCH * positions(space, start), np.log([pace, first.level() or 1.0]))
    with suppress(_Stopped, InputError, ValueError):
        minimize(
            lambda z: values((*z,))[0],
            z,
            jac=lambda z: slopes((*z,))[0].copy(),
            method="SLSQP",
            bounds=[(0.0, _STRETCH)] * len(space) + [(x - 10, x + 10) for x in z[-2:]],
            constraints={
                "type": "ineq",
                "fun": lambda z: values((*z,))[1:],
                "jac": lambda z: slopes((*z,))[1:],
            },
            options={"maxiter": steps, "ftol": 2e-4},
        )
    return values_at(
        space, min(met, key=lambda entry: entry[0], default=(0.0, z))[1][:-2] / _STRETCH
    )


def _corrections(problem: Problem, design: Mapping[str, float]) -> Corrections | None:
    """None if the estimates are good enough as they are."""
    prospect = _prospect(problem, design, Corrections(radius=1.0))
    peaks = {
        one.kind.name: one.gains / rough for one, rough in prospect.clipped if one.gains is not None
    }
    radius, a, plan = Corrections().radius, prospect.measured.assembly, problem.flight
    pace, asked = prospect.pace(prospect.frequencies()), a.flight(None)
    if plan and plan.disturbed and pace and a.field and asked:
        rough = prospect.radius(pace)
        bars = (plan.within, problem.tables.limits.max_final_radius)
        if any(bar and 0.5 < rough / bar < 1.1 for bar in bars) and (proof := Proofs(a).near_proof):
            rest = FlightProblem(a.loops, a.field, proof, asked, None, problem.solver).prove().rest
            radius = rest.radius / rough if rest else radius
    moved = (
        abs(
            math.log(
                max(one.allowed(one.gains, one.gust).min(initial=1e30), 1e-30)
                / max(rough.min(initial=1e30), 1e-30)
            )
        )
        for (one, _), rough in zip(prospect.clipped, prospect.allowed, strict=True)
        if one.gains is not None
    )
    return (
        Corrections(peaks, radius)
        if radius != Corrections().radius or max(moved, default=0) > 0.03
        else None
    )


def ascend(
    problem: Problem, start: Mapping[str, float], stop: Callable[[], bool]
) -> dict[str, float]:
    """`start` must be stable. A short climb follows where a proof corrects the estimates."""
    design = _climb(problem, start, Corrections(), 40, stop)
    if not stop() and (corrections := _corrections(problem, design)):
        design = _climb(problem, design, corrections, 12, stop)
    return design
