"""A proved envelope for a start at rest, and the settling time that follows from it.

docs/theory.md, "The rate", has the argument.
"""

import math

from scipy.optimize import minimize_scalar

from certify.certificate import Envelope, Proof
from certify.channels.kinds import growth
from certify.exact import Refuted, check_envelope
from certify.rate.lmi import RateLmi
from certify.rate.multipliers import Basis, Chain, ladder
from certify.rate.prover import RateProblem
from certify.rounding import round_down, round_up
from certify.solving.sdp import Program, identity_times, number, solve, trace

SMALL_LOOP = 12
"""Up to this many states, solves are cheap enough to search harder for a short settling time."""


def prove_envelope(problem: RateProblem, proof: Proof, tolerance: float) -> Envelope | None:
    """The envelope with the shortest settling time found. Its rate is below the proof's.

    kappa grows without bound towards the best rate, so giving up a little rate pays.
    """
    small = max(len(loop.equilibrium) for loop in problem.loops) <= SMALL_LOOP
    chains = tuple(Chain(k.side, k.pole, len(k.weights)) for k in proof.multiplier.kernels)
    if small and not chains and problem.choice.kind == "auto":
        chains = ladder(problem.scaled.speed, problem.basis.popov)[0].chains
    basis = Basis(chains, problem.basis.popov, problem.basis.signed)
    found: list[Envelope] = []

    def time_for(log_gap: float) -> float:
        rate = round_down(proof.rate * (1 - math.exp(log_gap)), 5)
        for slack in (1e-7, 1e-5):
            if envelope := _least_kappa(problem, basis, rate, tolerance, slack):
                found.append(envelope)
                return envelope.settling_time
        return (1e3 - log_gap) / proof.rate

    minimize_scalar(
        time_for,
        bounds=(math.log(1e-3), math.log(0.6)),
        method="bounded",
        options={"xatol": 0.15, "maxiter": 8 if small else 3},
    )
    return min(found, key=lambda envelope: envelope.settling_time, default=None)


def kappa_estimate(problem: RateProblem, rate: float, speed: float) -> float:
    """The solver's unchecked kappa with poles fixed by `speed`, so that it varies smoothly."""
    if problem.ceiling.rate <= rate:
        return math.inf
    auto = problem.choice.kind == "auto"
    basis = ladder(speed, problem.basis.popov)[0] if auto else problem.basis
    solved = _solve(problem, basis, rate, 1e-7)
    return solved[0] if solved else math.inf


def _solve(
    problem: RateProblem, basis: Basis, rate: float, slack: float
) -> tuple[float, Proof] | None:
    """Minimise kappa² with |y|² <= V everywhere and V <= kappa² |y|² at rest."""
    scaled, field = problem.scaled, problem.field
    lmi = RateLmi(scaled, basis, rate, spare=1)
    (kappa_squared,) = lmi.spare
    late = growth(2 * rate * max(loop.latency for loop in scaled.loops))
    popov = lmi.popov * ((field.L - field.m) / scaled.width) ** 2
    strict, at_rest = lmi.strict + lmi.bounding_y(), lmi.at_rest(kappa_squared / late - popov)
    margin = slack * (sum(trace(X) / X.shape[-1] for X in lmi.X) + lmi.size)
    definite = [F - identity_times(margin, F) for F in strict]
    solution = solve(Program(-kappa_squared, definite + at_rest + lmi.signs), problem.solver)
    if solution is None or not 1 - 1e-3 < number(kappa_squared, solution) < 1e16:
        return None
    return math.sqrt(number(kappa_squared, solution)), lmi.proof(solution)


def _least_kappa(
    problem: RateProblem, basis: Basis, rate: float, tolerance: float, slack: float
) -> Envelope | None:
    if not (solved := _solve(problem, basis, rate, slack)):
        return None
    kappa, proof = round_up(solved[0] * (1 + 1e-5), 4), solved[1]
    time = round_up(max(math.log(kappa / tolerance), 1e-6) / rate * (1 + 1e-6), 4)
    envelope = Envelope(rate, proof.multiplier, proof.X, kappa, tolerance, time)
    try:
        check_envelope(tuple(problem.loops), problem.field, envelope)
    except Refuted:
        return None
    return envelope
