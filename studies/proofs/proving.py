"""What is proved of one design. All of it has passed the exact check."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import cast

from certify.certificate import Certificate, Descent, Envelope, Flight, Flock, Proof
from certify.flight.prover import FlightProblem
from certify.flocking.prover import lipschitz_of
from certify.rate.envelope import prove_envelope
from studies.loops.assembly import Assembly
from studies.loops.clips import CLIP, Clipped, clipped_kinds, worst_checks
from studies.loops.limits import SETTLING, LimitCheck
from studies.setup.fleet import FINAL_RADIUS
from studies.setup.problem import Problem


@dataclass(frozen=True, eq=False)
class Proofs:
    """Each is sought when first asked for.

    `held` is a verified certificate of this design, whose proofs are used in place of solving.
    """

    assembly: Assembly
    held: Certificate | None = None

    @cached_property
    def clipped(self) -> list[Clipped]:
        return clipped_kinds(self.assembly)

    @property
    def clips(self) -> dict[str, float]:
        """Each kind's clip, by its name in the design."""
        return {one.kind.parameter(CLIP): one.level for one in self.clipped if one.level}

    @cached_property
    def near_proof(self) -> Proof | None:
        if c := self.held:
            return Proof(c.rate, c.multiplier, c.X) if c.rate and c.multiplier else None
        return self.assembly.rate_problem.prove() if self.assembly.rate_problem else None

    @cached_property
    def flight(self) -> Flight | None:
        if self.held:
            return self.held.flight
        a, levels = self.assembly, [one.level or 0.0 for one in self.clipped]
        if not (all(levels) and (asked := a.flight(min(levels, default=None)))):
            return None
        asked = replace(asked, peaks=tuple(one.peaks for one in self.clipped if one.peaks))
        if not (a.field and a.problem.flight and self.near_proof):
            return asked
        within, solver = a.problem.flight.within, a.problem.solver
        return FlightProblem(a.loops, a.field, self.near_proof, asked, within, solver).prove()

    @property
    def proof(self) -> Proof | None:
        """Under a clip, the rate near the source counts only if the vehicle gets there."""
        arrives = not self.clipped or (self.flight and self.flight.arrival)
        return self.near_proof if arrives else None

    @cached_property
    def descent(self) -> Descent | None:
        if self.held and self.held.version > 1:
            return self.held.descent
        problem = self.assembly.descent_problem
        return problem.prove() if problem and all(one.level for one in self.clipped) else None

    @property
    def stored_descent(self) -> Descent | None:
        """Version 1 of the certificate has no place for it."""
        return self.descent if self.assembly.problem.tables.format_version > 1 else None

    @property
    def reach(self) -> tuple[float, float] | None:
        """The radius that the flight is proved to stay within, and from when."""
        f = self.flight
        return (f.arrival.radius, f.time) if f and f.arrival and f.time else None

    @property
    def final_radius(self) -> float | None:
        return self.flight.rest.radius if self.flight and self.flight.rest else None

    def value(self, objective: str) -> float | None:
        """What is proved of an objective. An arrival's time is to the radius of `reach`."""
        if objective == "arrival-time":
            return self.reach[1] if self.reach else None
        if objective == "descent":
            return self.descent.sigma if self.descent else None
        names = {"lipschitz": "max_lipschitz"}
        return cast(float | None, getattr(self, names.get(objective, objective.replace("-", "_"))))

    @cached_property
    def envelope(self) -> Envelope | None:
        if self.held:
            return self.held.envelope
        if self.clipped or not (self.assembly.rate_problem and self.proof):
            return None
        tolerance = self.assembly.problem.tables.limits.settling_tolerance
        return prove_envelope(self.assembly.rate_problem, self.proof, tolerance)

    @cached_property
    def flock(self) -> Flock | None:
        if self.held:
            return self.held.flocking
        return self.assembly.flock_problem.prove() if self.assembly.flock_problem else None

    @cached_property
    def tolerated(self) -> Flock | None:
        if self.held and self.held.flocking_tolerated:
            return self.held.flocking_tolerated
        return self.assembly.flock_problem.most_tolerant() if self.assembly.flock_problem else None

    @property
    def rate(self) -> float | None:
        return self.proof.rate if self.proof else None

    @property
    def settling_time(self) -> float | None:
        return self.envelope.settling_time if self.envelope else None

    @property
    def max_lipschitz(self) -> float | None:
        return lipschitz_of(self.tolerated) if self.tolerated else None

    @property
    def limits(self) -> dict[str, LimitCheck]:
        """The limits that are read from a proof."""
        table = self.assembly.problem.tables.limits
        held = (
            {peaks.vehicle: peaks for peaks in self.flight.peaks}
            if self.held and self.flight
            else {}
        )
        found = (
            check
            for one in self.clipped
            for check in one.checks(held.get(one.kind.name) if self.held else one.peaks)
        )
        checks = dict(worst_checks(found))
        for key in (SETTLING, FINAL_RADIUS):
            if limit := getattr(table, key):
                value = self.settling_time if key == SETTLING else self.final_radius
                slack = 1 - value / limit if value else -math.inf
                checks[key] = LimitCheck(value, limit, slack >= 0, slack, proved=True)
        return checks


def proofs_of(problem: Problem, values: Mapping[str, float]) -> Proofs:
    """The last few are remembered, so that a search's winner need not be solved for twice."""
    return _remembered(problem, tuple({**problem.start, **values}.items()))


@lru_cache(maxsize=6)
def _remembered(problem: Problem, values: tuple[tuple[str, float], ...]) -> Proofs:
    return Proofs(Assembly(problem, dict(values)))
