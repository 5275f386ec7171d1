"""What a certificate proves, and what it assumes, in plain sentences."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from certify.certificate import Certificate, Flock
from certify.flocking.prover import lipschitz_of
from certify.rounding import round_down, round_up
from studies.loops.assembly import Assembly
from studies.proofs.flight_claims import (
    arrival_claim,
    descent_claim,
    flight_assumptions,
    lasting_claims,
    peak_claims,
)
from studies.setup.problem import Problem
from vehicles.autopilots.protocol import Assumption


def shown_rate(rate: float) -> str:
    """Four digits, never rounded up."""
    return f"{round_down(rate, 4):g}"


def percent(share: float) -> str:
    """With all its digits."""
    return f"{Decimal(repr(float(share))).scaleb(2):f}%"


def between(low: float, high: float) -> str:
    """With all their digits, since rounding either way would change some claim."""
    return "between " + " and ".join(repr(float(end)).removesuffix(".0") for end in (low, high))


def claims(c: Certificate, problem: Problem) -> Iterator[str]:
    """The first sentence is the main guarantee. The certificate must have been checked."""
    plan = problem.flight
    if c.descent:
        yield descent_claim(c, problem)
    if plan and c.flight:
        yield from arrival_claim(c.flight, plan, _fields(problem))
        yield from peak_claims(c.flight, problem)
    yield from _of_rate_and_flock(c, problem)
    if plan and c.flight:
        yield from lasting_claims(c.flight, plan)


def _fields(problem: Problem) -> str:
    """Unlike vehicles with no network share one cost, in place of one field."""
    what = "cost" if len(problem.kinds) > 1 and not problem.swarm else "field"
    table = problem.tables.field
    return f"every {what} with curvature {between(*table.curvature)}" if table else ""


def _of_rate_and_flock(c: Certificate, problem: Problem) -> Iterator[str]:
    calm = bool(problem.flight and problem.flight.disturbed)
    if c.rate and c.curvature and problem.tables.field:
        fields = "those fields" if c.flight and c.flight.arrival else _fields(problem)
        who = "distance to the source"
        if problem.swarm and problem.swarm.roster.count > 1:
            who = f"distance of the {problem.swarm.roster.count:,} agents from their resting places"
        elif len(problem.kinds) > 1 and not problem.swarm:
            who = "fleet's distance to its minimum"
        if c.flight and c.flight.max_gradient:
            fields += " and from those starts"
        unless = " with no disturbance" * calm
        bound = f"a constant times exp(-{shown_rate(c.rate)} t)"
        yield f"In {fields}{unless}, the {who} stays under {bound}."
        if c.gradient_noise:
            yield (
                f"{'All of this' if c.flight else 'This'} holds under any gradient error of up to "
                f"{percent(c.gradient_noise)} of the size of the whole gradient of f (for a swarm: "
                "of all agents and links together)."
            )
        if c.network:
            graphs = "this network"
            if c.network.max_degree:
                graphs = (
                    "every network on these agents with at least these edges and weighted degree "
                    f"at most {c.network.max_degree!r}"
                )
            yield f"On {graphs}, the swarm's cost has curvature {between(*c.curvature)}."
    if e := c.envelope:
        total = " (the root of the sum of squares over all agents)" if problem.swarm else ""
        yield (
            f"From rest{' and undisturbed' * calm}, the distance{total} stays under "
            f"{round_up(e.kappa, 4):g} exp(-{round_down(e.rate, 5):g} t) times the distance at the "
            f"start, and within {percent(e.tolerance)} of it from "
            f"{round_up(e.settling_time, 4):g} s on."
        )
    if c.flocking and not c.descent:
        yield _flock_claim(c.flocking, problem)
    if c.flocking_tolerated:
        yield (
            "The flock converges for every cost with bounded level sets whose gradient has a "
            f"Lipschitz constant of up to {lipschitz_of(c.flocking_tolerated):g}."
        )


def _flock_claim(flock: Flock, problem: Problem) -> str:
    known = problem.flock
    assert known
    costs = f"every cost f with M10 = {flock.M10.tolist()} and M20 = {flock.M20.tolist()}"
    if known.derived:
        costs = "this potential and network, in every field of the class"
    elif known.curvature:
        costs = f"every cost f with curvature {between(*known.curvature)}"
    starts = "any start"
    if region := flock.region:
        spread = f" + {region.distance_weight!r} |y - y*|²" if region.distance_weight else ""
        costs += (
            f" on a bounded set with minimiser y* that holds each y + z with f(y) - f_min ≤ "
            f"{region.c1!r} and |z|² ≤ {region.c2!r}"
        )
        starts = (
            f"any start at rest with f(y) - f_min{spread} ≤ {round_down(region.start_cost, 4):g}"
        )
    elif not known.derived:
        costs += " and bounded level sets"
    return (
        f"For {costs}, from {starts}, the flock stays bounded and converges to where the gradient "
        "of f is zero. No rate is claimed for that."
    )


def _assumptions(problem: Problem) -> Iterator[Assumption]:
    own = Assembly(problem, {})
    for kind in problem.kinds:
        for variant in kind.variants:
            for line in variant.autopilot.assumptions():
                if line.untimed and problem.flight:
                    continue
                named = kind.name and not line.shared
                yield replace(line, text=f"{kind.name}: {line.text}") if named else line
    if problem.has_rate and own.mended:
        yield Assumption(
            "Rounding had left the loop's integrator inexact, by less than 1e-9 of the field's "
            "pull; the proof is for the loop with it made exact."
        )
    if problem.tables.modes and not problem.unprovable:
        mixtures = " and all mixtures of their matrices"
        if not own.modes_share_C:
            mixtures = ", but not to mixtures of them, because their C differs"
        switches = f"at any time among its modes{mixtures}"
        if problem.flight:
            switches = "among its modes at any step of its control loop"
        yield Assumption(f"The vehicle may switch {switches}; its state does not jump.")
        if problem.start:
            yield Assumption(
                "Each mode has its own controller, which switches at the same instant.",
                prominent=True,
            )
    if len(problem.kinds) > 1 and (problem.swarm or not problem.flight):
        yield Assumption("Any number of vehicles of each kind may fly, in any place in the swarm.")
    if problem.swarm and not problem.flight:
        yield Assumption("The links are fixed, go both ways and have no delay or loss.")
    if problem.flock and not problem.flock.derived:
        yield Assumption(
            "The flock's cost lies in the class that the study states; that is not checked."
        )
    if problem.flight:
        yield from flight_assumptions(own, problem.flight)
        return
    exact = "" if problem.field and problem.field.noise else ", and the gradient exactly"
    yield Assumption(
        f"Control is continuous in time and knows the state exactly{exact}. The field does not "
        "move. Sampling, wind and collisions are not covered."
    )


def assumptions(problem: Problem, only_prominent: bool = False) -> list[str]:
    """What the proof takes for granted, and so does not cover."""
    lines = (line.text for line in _assumptions(problem) if line.prominent or not only_prominent)
    return list(dict.fromkeys(lines))
