"""A proved envelope for a start at rest, and the settling time that follows from it.

docs/theory.md, "The rate", has the argument.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from certify.certificate import Envelope, Proof
from certify.channels.kinds import growth
from certify.exact import Refuted, check_envelope
from certify.rate.lmi import RateLmi
from certify.rate.multipliers import Basis, Chain, ladder
from certify.rate.prover import RateProblem
from certify.rate.quick_envelope import least_kappa
from certify.rounding import round_down, round_up
from certify.solving.sdp import Program, identity_times, number, solve, trace

SMALL_LOOP = 12
"""Up to this many states, solves are cheap enough to search harder for a short settling time."""
ONE_SOLVE = 28
"""Up to this size of X, one solve tries to improve on the Riccati route's envelope."""


def prove_envelope(problem: RateProblem, proof: Proof, tolerance: float) -> Envelope | None:
    """The envelope with the shortest settling time found. Its rate is below the proof's."""
    small = max(len(frame.T) for frame in problem.scaled.frames) <= SMALL_LOOP
    chains = tuple(Chain(k.side, k.pole, len(k.weights)) for k in proof.multiplier.kernels)
    basis = Basis(chains, problem.basis.popov, problem.basis.signed)

    def checked(solved: tuple[float, Proof] | None) -> Envelope | None:
        return _checked(problem, _envelope(*solved, tolerance)) if solved else None

    def by_solver(rate: float) -> Envelope | None:
        tries = (checked(_solve(problem, basis, rate, slack)) for slack in (1e-7, 1e-5))
        return next(filter(None, tries), None)

    def by_riccati(rate: float) -> Envelope | None:
        solved = _riccati(problem, basis, rate)
        return _envelope(*solved, tolerance) if solved else None

    if not small and problem.has_riccati(basis):
        unchecked = _over_rates(by_riccati, proof.rate, 8)
        if quick := next(filter(None, (_checked(problem, one) for one in unchecked)), None):
            better = by_solver(quick.rate) if max(map(len, proof.X)) <= ONE_SOLVE else None
            return better if better and better.settling_time < quick.settling_time else quick
        if not problem.affordable(basis):
            return None
    if small and not chains and problem.choice.kind == "auto":
        basis = replace(basis, chains=ladder(problem.scaled.speed, basis.popov)[0].chains)
    return next(iter(_over_rates(by_solver, proof.rate, 8 if small else 3)), None)


def _over_rates(at: Callable[[float], Envelope | None], top: float, tries: int) -> list[Envelope]:
    """Envelopes at rates below `top`, the soonest to settle first.

    kappa grows without bound towards the best rate, so giving up a little rate pays.
    """
    found: list[Envelope] = []

    def time_for(log_gap: float) -> float:
        if envelope := at(round_down(top * (1 - math.exp(log_gap)), 5)):
            found.append(envelope)
            return envelope.settling_time
        return (1e3 - log_gap) / top

    minimize_scalar(
        time_for,
        bounds=(math.log(1e-3), math.log(0.6)),
        method="bounded",
        options={"xatol": 0.15, "maxiter": tries},
    )
    return sorted(found, key=lambda envelope: envelope.settling_time)


def kappa_estimate(problem: RateProblem, rate: float, speed: float) -> float:
    """An unchecked kappa with poles fixed by `speed`, so that it varies smoothly."""
    if problem.ceiling.rate <= rate:
        return math.inf
    auto = problem.choice.kind == "auto"
    basis = ladder(speed, problem.basis.popov)[0] if auto else problem.basis
    if problem.has_riccati(basis) and not problem.affordable(basis, ONE_SOLVE):
        solved = _riccati(problem, Basis(popov=basis.popov), rate) or _riccati(problem, basis, rate)
    else:
        solved = _solve(problem, basis, rate, 1e-7)
    return solved[0] if solved else math.inf


def _lateness(problem: RateProblem, rate: float) -> float:
    return growth(2 * rate * max(loop.latency for loop in problem.loops))


def _riccati(problem: RateProblem, basis: Basis, rate: float) -> tuple[float, Proof] | None:
    with np.errstate(all="ignore"), suppress(ValueError):
        if weighted := problem.responses.weighted(basis, rate):
            kappa_squared, proof = least_kappa(weighted)
            if 0 < kappa_squared < 1e16:
                return math.sqrt(kappa_squared * _lateness(problem, rate)), proof
    return None


def _solve(
    problem: RateProblem, basis: Basis, rate: float, slack: float
) -> tuple[float, Proof] | None:
    """Minimise kappa² with |y|² <= V everywhere and V <= kappa² |y|² at rest."""
    scaled, field = problem.scaled, problem.field
    lmi = RateLmi(scaled, basis, rate, spare=1)
    (kappa_squared,) = lmi.spare
    late = _lateness(problem, rate)
    popov = lmi.popov * ((field.L - field.m) / scaled.width) ** 2
    strict, at_rest = lmi.strict + lmi.bounding_y(), lmi.at_rest(kappa_squared / late - popov)
    margin = slack * (sum(trace(X) / X.shape[-1] for X in lmi.X) + lmi.size)
    definite = [F - identity_times(margin, F) for F in strict]
    solution = solve(Program(-kappa_squared, definite + at_rest + lmi.signs), problem.solver)
    if solution is None or not 1 - 1e-3 < number(kappa_squared, solution) < 1e16:
        return None
    return math.sqrt(number(kappa_squared, solution)), lmi.proof(solution)


def _envelope(kappa: float, proof: Proof, tolerance: float) -> Envelope:
    kappa = round_up(kappa * (1 + 1e-5), 4)
    time = round_up(max(math.log(kappa / tolerance), 1e-6) / proof.rate * (1 + 1e-6), 4)
    return Envelope(proof.rate, proof.multiplier, proof.X, kappa, tolerance, time)


def _checked(problem: RateProblem, envelope: Envelope) -> Envelope | None:
    try:
        check_envelope(tuple(problem.loops), problem.field, envelope)
    except Refuted:
        return None
    return envelope
