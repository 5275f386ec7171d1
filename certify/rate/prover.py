"""The best rate that can be proved of a set of loops."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from certify.certificate import FieldClass, Loop, Proof
from certify.exact import Refuted, check_rate
from certify.rate.ceiling import Ceiling, find_ceiling
from certify.rate.frequency import Phases
from certify.rate.lmi import RateLmi
from certify.rate.multipliers import Basis, Choice, dictionary, ladder, near_delays, paper_basis
from certify.rate.responses import Responses
from certify.rate.units import ScaledLoops
from certify.rounding import round_down
from certify.solving.bisection import highest
from certify.solving.sdp import Program, Solver, identity_times, number, solve, trace

TOLERANCE = 1e-4
"""The search ends within about this share of the best rate."""
GAIN = 1e-3
"""A richer multiplier must raise the rate by this share to be worth its cost."""
ROUGH = 1e-2
LADDER_STATES = 40
"""Beyond its first rung, the ladder stops short of an X larger than this."""


@dataclass(frozen=True)
class RateProblem:
    """Loops and a class of fields. The cheap bounds and the proof are each computed on demand.

    With `rough`, they come sooner and within a percent or so of the best, and are still checked.
    Loops with timed channels come with `members`: plain loops that they can behave as, from which
    the ceiling and the estimate are taken.
    """

    loops: Sequence[Loop]
    field: FieldClass
    choice: Choice
    solver: Solver
    rough: bool = False
    members: Sequence[Loop] = ()

    @cached_property
    def ceiling(self) -> Ceiling:
        return find_ceiling(self.members or self.loops, self.field)

    @cached_property
    def scaled(self) -> ScaledLoops:
        return ScaledLoops(self.loops, self.field)

    @cached_property
    def phases(self) -> Phases:
        return Phases(self.members or self.loops, self.field, 20 if self.rough else 80)

    @cached_property
    def responses(self) -> Responses:
        return Responses(self.scaled)

    @property
    def guide(self) -> Phases | Responses:
        """The phases are quicker, and tell as much unless there are channels or coupled axes."""
        plain = not self.field.path.channels and all(
            not loop.timing and loop.equilibrium.shape[1] == 1 for loop in self.loops
        )
        return self.phases if plain or self.basis.signed else self.responses

    def has_riccati(self, basis: Basis) -> bool:
        """Whether the Riccati route applies. A solver that the user names is used for all."""
        single = all(len(loop.modes) == 1 for loop in self.loops)
        return single and not basis.signed and self.solver.route == "direct"

    @cached_property
    def basis(self) -> Basis:
        """Everything that the multiplier may use."""
        if self.choice.kind != "auto":
            return paper_basis(self.choice)
        popov = all(np.array_equal(m.C, loop.modes[0].C) for loop in self.loops for m in loop.modes)
        return dictionary(self.scaled.speed, popov and not self.field.path.before)

    @cached_property
    def estimate(self) -> float:
        """A rate that the proof is not expected to exceed, found without the solver."""
        top = self.estimate_below(self.ceiling.rate, ROUGH if self.rough else TOLERANCE)
        if top > 0 and self.guide is self.responses:
            return self.responses.bound(self.basis, top, ROUGH / 2 if self.rough else TOLERANCE)
        return top

    def estimate_below(self, top: float, tolerance: float) -> float:
        """`top` itself if the frequency response allows that rate."""
        if top <= 0 or not self._workable:
            return min(top, 0.0)
        return top if self.basis.signed else self.phases.bound(self.basis, top, tolerance)

    @cached_property
    def _workable(self) -> bool:
        """False if the loop is too close to unstable, or too badly scaled, for floating point."""
        try:
            with np.errstate(all="raise", under="ignore"):
                return bool(0 < self.scaled.speed < np.inf)
        except (ArithmeticError, ValueError):
            return False

    def attempt(self, basis: Basis, rate: float) -> tuple[float, Proof] | None:
        """A margin and its proof, which comes back only if the exact check accepts it."""
        rate = round_down(rate, 7)
        if self.has_riccati(basis):
            with np.errstate(all="ignore"), suppress(ValueError):
                if not (weighted := self.responses.weighted(basis, rate)):
                    return None
                found = [storages.positive() for storages in weighted.storages()]
                matrices = [X for X in found if X is not None]
                if len(matrices) == len(found) and self._holds(proof := weighted.proof(matrices)):
                    return weighted.weighting.margin, proof
            if not self.affordable(basis):
                return None
        return self._by_solver(basis, rate)

    def _holds(self, proof: Proof) -> bool:
        try:
            check_rate(tuple(self.loops), self.field, proof)
        except Refuted:
            return False
        return True

    def _by_solver(self, basis: Basis, rate: float) -> tuple[float, Proof] | None:
        lmi = RateLmi(self.scaled, basis, rate, spare=1)
        (margin,) = lmi.spare
        size = sum(trace(X) / X.shape[-1] for X in lmi.X) + lmi.size
        definite = [F - identity_times(margin, F) for F in lmi.strict + lmi.X]
        solution = solve(Program(margin, definite + lmi.signs, [size - lmi.one]), self.solver)
        if solution is None or number(margin, solution) <= 0:
            return None
        proof = lmi.proof(solution)
        return (number(margin, solution), proof) if self._holds(proof) else None

    def _bases(self, top: float, gap: float) -> Iterator[tuple[Basis, float]]:
        """Bases to try in turn, each with the rate to hope for."""
        if self.choice.kind != "auto":
            yield self.basis, top
            return
        loss = ROUGH / 2 if self.rough else 0.0 if top >= self.ceiling.rate else GAIN / 4
        # The estimate may be too high, and the whole dictionary is too large to be an answer.
        for hope in (top * (1 - less) for less in (loss, loss + GAIN, ROUGH, 0.1, 0.5)):
            if part := self.guide.thinned(self.basis, hope * (1 - min(gap, TOLERANCE) / 2)):
                yield part, hope
                break
        for rung, basis in enumerate(ladder(self.scaled.speed, self.basis.popov)):
            if rung == 0 or self.affordable(basis):
                yield basis, top

    def affordable(self, basis: Basis, states: int = LADDER_STATES) -> bool:
        """Whether each X is small enough for the semidefinite solver to be tried on a chance."""
        axes = (loop.equilibrium.shape[1] for loop in self.loops)
        sizes = (len(frame.T) for frame in self.scaled.frames)
        return all(n + basis.order * d <= states for n, d in zip(sizes, axes, strict=True))

    def prove(self) -> Proof | None:
        """The best proof found, checked exactly, or None if there is none."""
        best, ceiling = self._climb(), self.ceiling.rate
        reached = best.rate if best else 0.0
        if self.choice.kind != "auto" or self.rough or reached >= ceiling / 2 or not self._workable:
            return best
        basis = near_delays(self.scaled.speed, self.basis.popov)
        top = self.guide.bound(basis, ceiling, ROUGH) if self.affordable(basis) else 0.0
        if top <= (low := max(reached * (1 + ROUGH), GAIN * top)):
            return best
        return highest(partial(self.attempt, basis), [low], top, ROUGH) or best

    def _climb(self) -> Proof | None:
        top = self.estimate
        if top <= 0:
            return None
        # The ceiling is exact, but the frequency grid leaves an estimate below it a little high.
        first = TOLERANCE if top >= self.ceiling.rate else 3 * TOLERANCE
        if self.has_riccati(self.basis):
            first = TOLERANCE / 3 if self.guide is self.responses else TOLERANCE
        first, gain = (ROUGH / 4, ROUGH) if self.rough else (first, GAIN)
        best: Proof | None = None
        for index, (basis, hope) in enumerate(self._bases(top, first)):
            if best is None:
                gaps = (first, 5 * first, 0.03, 0.3, 0.999) if index == 0 else (0.999,)
                probes = [hope * (1 - gap) for gap in gaps]
            else:
                probes = [best.rate * (1 + gain)]
            # With timed channels a solve is dear, so the search ends sooner.
            tolerance = max(first, 2 * GAIN) if self.members else first
            found = highest(partial(self.attempt, basis), probes, hope, tolerance)
            if found is None and index > 1:
                break
            best = found or best
            if best and best.rate >= top * (1 - 3 * gain):
                break
        return best
