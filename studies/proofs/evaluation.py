"""How one design does: what is proved, what is computed, and its certificate."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from certify.certificate import DIRECT, Certificate, Envelope
from certify.exact import check
from certify.rounding import round_down
from certify.solving.failures import SolverMissing, solver_failures
from certify.solving.sdp import solves_lmis
from studies.errors import InputError, about
from studies.loops.assembly import Assembly
from studies.loops.limits import SETTLING, LimitCheck
from studies.loops.measurements import Measurements
from studies.proofs.diagnosis import Status, verdict
from studies.proofs.flight_claims import causes, length
from studies.proofs.flight_notes import distance_note
from studies.proofs.proving import Proofs, proofs_of
from studies.setup.plausibility import cautions
from studies.setup.problem import Problem
from studies.study import Study, problem_of, source_of, warnings_of, with_design

LISTED_AGENTS = 1000
"""The equilibrium is listed for swarms of up to this size."""


@dataclass(frozen=True)
class FlockingResult:
    """`min_kd` and `max_lipschitz` are the furthest values at which a proof was found."""

    certified: bool
    min_kd: float | None
    max_lipschitz: float | None
    curvature: tuple[float, float] | None
    start_cost: float | None
    descent: float | None = None


@dataclass(frozen=True)
class FlightResult:
    """From `reach_time` on, each vehicle is within `reach_radius` of its place.

    `arrival_time` is that time if the radius is the study's `arrive_within`. In the limit each is
    within `final_radius`, of which `causes` has the part that each disturbance gives.
    """

    arrival_time: float | None
    final_radius: float | None
    reach_time: float | None
    reach_radius: float | None
    causes: Mapping[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """The result for one design. `rate`, `settling_time` and `flocking` passed the exact check.

    `rate` and `ceiling` are in 1/s. `notes` say why a design fails and what to try.
    """

    study: Study
    status: Status
    rate: float | None
    ceiling: float | None
    curvature: tuple[float, float] | None
    settling_time: float | None
    design: Mapping[str, float]
    limits: Mapping[str, LimitCheck]
    flocking: FlockingResult | None
    notes: tuple[str, ...]
    _certificate: Certificate | None = field(default=None)
    flight: FlightResult | None = None

    @property
    def ok(self) -> bool:
        """Certified, and within every limit."""
        return self.status == "certified" and within_limits(self)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        problem, envelope = problem_of(self.study), envelope_of(self)
        keys = ("rate", "kappa", "tolerance", "settling_time")
        result = {
            "version": 1,
            "name": self.study.name,
            "status": self.status,
            "rate": self.rate,
            "ceiling": self.ceiling,
            "curvature": self.curvature and list(self.curvature),
            "gradient_noise": problem.field.noise if problem.field else 0.0,
            "envelope": envelope and {key: getattr(envelope, key) for key in keys},
            "design": dict(self.design),
            "limits": {
                key: {"value": c.value, "limit": c.limit, "ok": c.ok, "proved": c.proved}
                | ({"vehicle": c.vehicle} if c.vehicle else {})
                for key, c in self.limits.items()
            },
            "notes": list(self.notes),
        }
        if self.flocking:
            result["flocking"] = asdict(self.flocking)
        if self.flight:
            result["flight"] = asdict(self.flight)
        if problem.swarm:
            result["network"] = _network(problem)
        return result

    def __repr__(self) -> str:
        parts = [f"{self.study.name}: {self.status}"]
        if self.flight and self.flight.reach_radius:
            parts.append(
                f"within {length(self.flight.reach_radius)} after {self.flight.reach_time:g} s"
            )
        if self.flight and self.flight.final_radius:
            parts.append(f"final radius {length(self.flight.final_radius)}")
        if self.rate:
            parts.append(f"rate {round_down(self.rate, 4):g} 1/s")
        if self.ceiling is not None:
            parts.append(f"ceiling {self.ceiling:.4g} 1/s")
        if self.settling_time:
            parts.append(f"settles within {self.settling_time:g} s")
        if self.flocking:
            parts.append(f"flocking {'certified' if self.flocking.certified else 'unproven'}")
        if broken := [key for key, check in self.limits.items() if not check.ok]:
            parts.append(f"outside {', '.join(broken)}")
        return "\n".join([", ".join(parts), *self.notes])


def within_limits(evaluation: Evaluation) -> bool:
    return all(check.ok for check in evaluation.limits.values())


def certificate_of(evaluation: Evaluation) -> Certificate | None:
    return evaluation._certificate


def envelope_of(evaluation: Evaluation) -> Envelope | None:
    return evaluation._certificate.envelope if evaluation._certificate else None


def proved_value(evaluation: Evaluation, objective: str) -> float | None:
    """An arrival's time is to the radius that was reached."""
    flocking, flight = evaluation.flocking, evaluation.flight
    return {
        "rate": evaluation.rate,
        "settling-time": evaluation.settling_time,
        "lipschitz": flocking.max_lipschitz if flocking else None,
        "descent": flocking.descent if flocking else None,
        "arrival-time": flight.reach_time if flight else None,
        "final-radius": flight.final_radius if flight else None,
    }[objective]


def _network(problem: Problem) -> dict[str, Any]:
    swarm, table = problem.swarm, problem.tables.field
    assert swarm and table
    graph = swarm.graph
    result: dict[str, Any] = {
        "agents": graph.agents,
        "edges": len(graph.weights),
        "informed": len(graph.informed),
    }
    if problem.has_rate:
        result["equilibrium_note"] = problem.equilibrium_in_words
        if graph.agents <= LISTED_AGENTS:
            places = swarm.equilibrium(table.curvature[0]).tolist()
            result["equilibrium"] = {swarm.roster.label(i): y for i, y in enumerate(places, 1)}
    return result


def check_solver(problem: Problem) -> None:
    if problem.solver.route == "cvxpy" and not solves_lmis(problem.solver.name):
        raise InputError(
            "solver.name: cvxpy has no such solver for LMIs; install it, or use CLARABEL or SCS"
        )


def _certificate(proofs: Proofs, study: Study) -> Certificate | None:
    """All that was proved, checked once more as a whole, exactly as `verify` will check it."""
    problem, proof, flock = proofs.assembly.problem, proofs.proof, proofs.flock
    if not (proof or flock or proofs.stored_descent):
        return None
    rate = problem.field if proof else None
    certificate = Certificate(
        version=1 if problem.tables.format_version == 1 else 2,
        flight=proofs.flight,
        descent=proofs.stored_descent,
        rate=proofs.rate,
        curvature=(rate.m, rate.L) if rate else None,
        gradient_noise=rate.noise if rate else 0.0,
        path=proofs.assembly.path if proof or problem.flight else DIRECT,
        study=study.to_dict(),
        loops=proofs.assembly.loops if proof else (),
        multiplier=proof.multiplier if proof else None,
        X=proof.X if proof else (),
        envelope=proofs.envelope,
        flocking=flock,
        flocking_tolerated=flock and proofs.tolerated,
        network=problem.network,
    )
    check(certificate)
    return certificate


def _flocking(proofs: Proofs) -> FlockingResult | None:
    if not (known := proofs.assembly.problem.flock):
        return None
    flock, problem = proofs.flock, proofs.assembly.flock_problem
    return FlockingResult(
        certified=bool(flock or proofs.stored_descent),
        min_kd=problem.least_damping() if problem else None,
        max_lipschitz=proofs.max_lipschitz,
        curvature=known.curvature,
        start_cost=flock.region.start_cost if flock and flock.region else None,
        descent=proofs.descent.sigma if proofs.descent else None,
    )


def _flight(proofs: Proofs) -> FlightResult | None:
    if not (plan := proofs.assembly.problem.flight):
        return None
    radius, time = proofs.reach or (None, None)
    parts = causes(proofs.flight) if proofs.flight else {}
    return FlightResult(
        time if radius == plan.within else None, proofs.final_radius, time, radius, parts
    )


def _unproved(study: Study, assembly: Assembly) -> Evaluation:
    """The result where no proof may be sought: only what is computed."""
    problem, rate = assembly.problem, assembly.rate_problem
    of_flock = problem.flock.curvature if problem.flock else None
    why = f"Nothing is proved: {problem.unprovable}."
    latest = problem.tables.limits.max_settling_time
    deadline = {SETTLING: LimitCheck(None, latest, False, -math.inf, proved=True)} if latest else {}
    return Evaluation(
        study=study,
        status="unproven",
        rate=None,
        ceiling=rate.ceiling.rate if rate else None,
        curvature=(rate.field.m, rate.field.L) if rate else of_flock,
        settling_time=None,
        design=problem_of(study).start,
        limits=Measurements(assembly).limits | deadline,
        flocking=FlockingResult(False, None, None, of_flock, None) if problem.flock else None,
        notes=(*warnings_of(study), *cautions(problem), why),
        flight=FlightResult(None, None, None, None, {}) if problem.flight else None,
    )


def evaluate(
    study: Study,
    values: Mapping[str, float] | None = None,
    held: Certificate | None = None,
    verified: bool = False,
) -> Evaluation:
    """Certify the study's design with `values` put in, or take `held` as its proof.

    If `held` is `verified` already, no solver runs, and `flocking`, which needs one, is left out.
    """
    problem = problem_of(study)
    proofs = (
        Proofs(Assembly(problem, values or {}), held)
        if held or verified
        else proofs_of(problem, values or {})
    )
    if problem.unprovable:
        return _unproved(with_design(study, values or {}), proofs.assembly)
    complete = with_design(study, {**(values or {}), **proofs.clips})
    with about(source_of(study), SolverMissing), solver_failures() as failures:
        certificate, flocking = held, None
        if not verified:
            check_solver(problem)
            certificate, flocking = _certificate(proofs, complete), _flocking(proofs)
    status, notes = verdict(proofs, flocking.min_kd if flocking else None)
    no_envelope = certificate and certificate.rate and not (certificate.envelope or proofs.clipped)
    if failures and (status == "unproven" or no_envelope):
        notes.insert(0, f"The solver failed ({failures[0]}), so a proof may have been missed.")
    limits = Measurements(proofs.assembly).limits | proofs.limits
    if status == "certified":
        notes += distance_note(problem, limits)
    of_flock = flocking.curvature if flocking else None
    return Evaluation(
        study=complete,
        status=status,
        rate=proofs.rate,
        ceiling=proofs.assembly.rate_problem.ceiling.rate if proofs.assembly.rate_problem else None,
        curvature=(problem.field.m, problem.field.L) if problem.field else of_flock,
        settling_time=proofs.settling_time,
        design=problem_of(complete).start,
        limits=limits,
        flight=_flight(proofs),
        flocking=flocking,
        notes=(*warnings_of(study), *cautions(problem), *notes),
        _certificate=certificate,
    )
