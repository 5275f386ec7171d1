"""The way into a simulation."""

from itertools import accumulate

from certify.rounding import round_up
from studies.errors import InputError
from studies.proofs.evaluation import Evaluation, certificate_of
from studies.results.simulation import continuous, sampled
from studies.results.simulation.scenario import Scenario
from studies.results.simulation.trajectory import Promise, Trajectory
from studies.setup.problem import Problem

__all__ = ["Scenario", "Trajectory", "promise_of", "simulate"]

MAX_AGENTS = 2000


def promise_of(evaluation: Evaluation) -> Promise:
    """In a fleet, each peak is that of its worst kind."""
    result, certificate = evaluation.flight, certificate_of(evaluation)
    if not (result and certificate and certificate.flight):
        return Promise()

    def peak(key: str) -> float | None:
        kinds = certificate.flight.peaks if certificate.flight else ()
        bounds = [kind.bounds[kind.names.index(key)] for kind in kinds if key in kind.names]
        return round_up(max(bounds), 4) if bounds else None

    reach = result.reach_time, result.reach_radius, result.final_radius
    rungs = certificate.flight.arrival.rungs if certificate.flight.arrival else ()
    latency = max((loop.latency for loop in certificate.loops), default=0.0)
    times = accumulate((rung.duration for rung in rungs), initial=latency)
    ladder = tuple(zip(times, (rung.radius for rung in rungs), strict=False))
    return Promise(*reach, peak("max_tilt_deg"), peak("max_speed"), ladder)


def simulate(
    problem: Problem,
    scenario: Scenario,
    most_steps: int | None = None,
    promise: Promise | None = None,
    rough: bool = False,
) -> Trajectory:
    """Fly the study's own design from rest. Modes, and the corners of tolerances, switch at random.

    A flight whose duration is not given outlasts the `promise`, if `most_steps` allow that.
    """
    if len(problem.fleet_agents) > MAX_AGENTS:
        raise InputError(f"network: at most {MAX_AGENTS:,} agents are simulated; try a smaller one")
    most_steps = most_steps or (500_000 if promise and promise.time else 50_000)
    if problem.flight:
        return sampled.fly(problem, scenario, most_steps, promise or Promise())
    return continuous.fly(problem, scenario, most_steps, rough)
