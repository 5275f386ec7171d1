"""One design as the search sees it: the cheap tests first, and a proof only if it could win."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from studies.errors import InputError
from studies.loops.assembly import Assembly
from studies.loops.limits import SETTLING
from studies.loops.measurements import Measurements
from studies.proofs.flight_notes import flight_verdict
from studies.proofs.proving import Proofs, proofs_of
from studies.search.outlook import MISSED, Prospect, is_steered
from studies.setup.objectives import OBJECTIVES
from studies.setup.problem import Problem

Outcome = Literal["certified", "screened", "outside limits", "unproven", "unstable", "invalid"]
ARRIVAL = "arrive_within"
"""What a trial breaks whose arrival is proved only in a wider radius."""
WORTH = 1e-3
"""A design is proved only if its bound beats the best so far by this share."""
WORTH_IN_FLIGHT = 0.01
"""The same for an estimate of a flight, whose proof takes seconds."""


@dataclass(frozen=True)
class Score:
    """`value` is the objective, present only when it is proved and all limits hold.

    `guide` orders all designs for a sampler, higher being better, and is no claim. It is the merit
    of a certified design, a bound on that of a screened one, and below zero for one that fails:
    the further below, the further outside its limits. Under [flight], `estimate` is the merit that
    was expected, and designs are screened by that.
    """

    outcome: Outcome
    guide: float
    value: float | None = None
    broken: tuple[str, ...] = ()
    measures: Mapping[str, float | None] = field(default_factory=dict)
    estimate: float | None = None


def merit(objective: str, value: float) -> float:
    """The objective as a positive number to maximise. It is its own inverse."""
    return 1 / value if OBJECTIVES[objective].minimised else value


def merit_of(problem: Problem, value: float, radius: float | None) -> float:
    """An arrival in a wider `radius` than was asked for ranks below any that is as asked."""
    own, within = merit(problem.objective, value), problem.flight.within if problem.flight else None
    if problem.objective == "arrival-time" and radius and within and radius > within:
        return float(1e-6 * own * (within / radius) ** MISSED)
    return own


def overrun(slack: float) -> float:
    """How far a limit is broken, on a scale on which unlike limits can be added."""
    return math.log1p(min(max(-slack, 0.0), 1e9))


def _penalty(excess: float) -> float:
    return -10 * excess / (10 + excess)


def score(problem: Problem, values: Mapping[str, float], best: float = 0.0) -> Score:
    """`best` is the merit to beat, or under [flight] the estimate. With 0, every design within its
    limits is proved.
    """
    try:
        return _score(problem, values, best * (1 + (WORTH_IN_FLIGHT if problem.flight else WORTH)))
    except InputError:
        return Score("invalid", -30.0)


def _score(problem: Problem, values: Mapping[str, float], best: float) -> Score:
    measured = Measurements(assembly := Assembly(problem, values))
    if measured.decay <= 0:
        return Score("unstable", -10 + _penalty(-measured.decay))
    checks = measured.limits
    measures = {key: check.value for key, check in checks.items()}
    excess = {key: overrun(c.slack) for key, c in checks.items() if not c.ok}
    flock, rate = assembly.flock_problem, assembly.rate_problem
    descends = problem.objective == "descent"
    if flock and not (excess or descends or proofs_of(problem, values).flock):
        excess["flocking"] = math.log(min(max(flock.damping_estimate(), 1.001), 1e9))
    table = assembly.problem.tables.limits
    if excess and table.max_settling_time:
        # Otherwise a slow design would gain by breaking some other limit a little.
        soonest = -math.log(table.settling_tolerance) / measured.decay
        if soonest > table.max_settling_time:
            excess[SETTLING] = overrun(1 - soonest / table.max_settling_time)
    if excess:
        return Score("outside limits", _penalty(sum(excess.values())), None, (*excess,), measures)
    estimate = None
    if is_steered(problem):
        estimate, over = Prospect(measured).estimate()
        if (best and over) or estimate < best:
            return Score("screened", _penalty(over) if over else estimate, measures=measures)
    if rate:
        measures["ceiling"] = rate.ceiling.rate
    if estimate is None and problem.flight and rate:
        estimate = rate.estimate_below(rate.ceiling.rate, 0.02)
    if (bound := _bound(measured, best) if estimate is None else estimate) < best:
        return Score("screened", bound, measures=measures)
    return _proved(proofs_of(problem, values), measures, estimate)


def _proved(proofs: Proofs, measures: dict[str, float | None], estimate: float | None) -> Score:
    problem = proofs.assembly.problem
    if (problem.has_rate and not proofs.proof) or not flight_verdict(proofs)[0]:
        return Score("unproven", 0.0, measures=measures)
    if proofs.proof:
        measures["rate"] = proofs.proof.rate
    measures |= {key: check.value for key, check in proofs.limits.items()}
    if excess := {key: overrun(c.slack) for key, c in proofs.limits.items() if not c.ok}:
        return Score("outside limits", _penalty(sum(excess.values())), None, (*excess,), measures)
    if not (value := proofs.value(problem.objective)):
        return Score("unproven", 0.0, measures=measures)
    guide = merit_of(problem, value, proofs.reach[0] if proofs.reach else None)
    if guide < merit(problem.objective, value):
        return Score("outside limits", guide, None, (ARRIVAL,), measures, estimate)
    return Score("certified", guide, value, measures=measures, estimate=estimate)


def _bound(measured: Measurements, best: float) -> float:
    """A merit that the design cannot exceed. It need only be accurate where it is below `best`."""
    assembly = measured.assembly
    problem, rate, flock = assembly.problem, assembly.rate_problem, assembly.flock_problem
    if best <= 0:
        return math.inf
    if problem.objective == "lipschitz":
        return flock.lipschitz_estimate() if flock else 0.0
    assert rate
    if problem.objective == "rate":
        return rate.ceiling.rate if rate.ceiling.rate < best else rate.estimate_below(best, 0.2)
    # kappa is at least 1, and no guarantee can be shorter than a response that was computed.
    tolerance = problem.tables.limits.settling_tolerance
    slowest = max(response.settling_time(tolerance) for response in measured.responses())
    bound = min(1 / max(slowest, 1e-300), rate.ceiling.rate / -math.log(tolerance))
    if bound < best:
        return bound
    needed = best * -math.log(tolerance)
    return best * (rate.estimate_below(needed, 0.2) / needed)
