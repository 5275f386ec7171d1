"""What is proved of one design. All of it has passed the exact check."""

import math
from dataclasses import dataclass
from functools import cached_property

from certify.certificate import Certificate, Envelope, Flock, Proof
from certify.flocking.prover import lipschitz_of
from certify.rate.envelope import prove_envelope
from studies.loops.assembly import Assembly
from studies.loops.limits import SETTLING, LimitCheck


@dataclass(frozen=True, eq=False)
class Proofs:
    """Each is sought when first asked for.

    `held` is a verified certificate of this design, whose proofs are used in place of solving.
    """

    assembly: Assembly
    held: Certificate | None = None

    @cached_property
    def proof(self) -> Proof | None:
        if c := self.held:
            return Proof(c.rate, c.multiplier, c.X) if c.rate and c.multiplier else None
        return self.assembly.rate_problem.prove() if self.assembly.rate_problem else None

    @cached_property
    def envelope(self) -> Envelope | None:
        if self.held:
            return self.held.envelope
        if not (self.assembly.rate_problem and self.proof):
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
        if not (limit := self.assembly.problem.tables.limits.max_settling_time):
            return {}
        time = self.settling_time
        slack = 1 - time / limit if time else -math.inf
        return {SETTLING: LimitCheck(time, limit, slack >= 0, slack)}
