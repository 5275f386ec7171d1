"""The arrival and the final radius of a flight (docs/theory.md, "Arrival")."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from scipy.optimize import minimize_scalar

from certify.certificate import FieldClass, Flight, Ladder, Loop, Proof
from certify.exact.arithmetic import Refuted
from certify.exact.flight import check_arrival, check_rest
from certify.flight.arrival import Climb
from certify.flight.clip import Clip
from certify.flight.rungs import Falling, RungLmi, Stored, true_rung
from certify.rate.lmi import Storage
from certify.rate.multipliers import Basis, Chain
from certify.rate.system import Family
from certify.rate.units import ScaledLoops
from certify.rounding import round_up
from certify.solving.sdp import Program, Solver, number, solve


def floor_shares(flight: Flight, ladder: Ladder) -> list[float]:
    """What each push adds to the square of the final radius of a ladder's last rung."""
    gains = zip(ladder.rungs[-1].gains, flight.pushes, strict=True)
    return [gain * push.count * push.size**2 for gain, push in gains]


@dataclass(frozen=True, eq=False)
class FlightProblem:
    """`flight` has no proofs yet. `proof` is the rate's, and `within` the radius to arrive in."""

    loops: tuple[Loop, ...]
    field: FieldClass
    proof: Proof
    flight: Flight
    within: float | None
    solver: Solver

    @cached_property
    def _scaled(self) -> ScaledLoops:
        clipped = self.flight.max_gradient is not None
        return ScaledLoops(self.loops, self.field, clipped, self.flight.pushes)

    @cached_property
    def _clip(self) -> Clip:
        return Clip(self.field, self.flight.max_gradient, self.flight.agents, self.proof.rate)

    @cached_property
    def _basis(self) -> Basis:
        """The rate's kernels."""
        kernels = self.proof.multiplier.kernels
        return Basis(tuple(Chain(k.side, k.pole, len(k.weights)) for k in kernels))

    def _rest_at(self, rate: float) -> tuple[Falling, Ladder] | None:
        """The least final radius at one rate, where nothing is clipped."""
        lmi = RungLmi(Family(self._scaled, self._basis, rate), self.flight.pushes)
        s = Storage(lmi.family, lmi.weight_count)
        definite = s.with_margin(lmi.conditions(s, s.spare, rate) + s.bounding_y())
        cost = lmi.floor_squared(s.spare, rate)
        program = Program(-cost / cost.max(), definite + s.signs + s.spare, s.start)
        if (solution := solve(program, self.solver)) is None:
            return None
        stored = Stored(s, solution)
        if not (falling := lmi.falling(stored, [number(w, solution) for w in s.spare], rate)):
            return None
        rungs = (true_rung(lmi, falling, min(self._clip.free_radius, 1e30), 0.0),)
        return falling, self._with_floor(Ladder(*stored.true, rungs, 1.0))

    def _with_floor(self, ladder: Ladder) -> Ladder:
        floor = math.sqrt(sum(floor_shares(self.flight, ladder))) * (1 + 1e-9)
        return replace(ladder, rungs=ladder.rungs[-1:], radius=round_up(floor + 1e-100, 4))

    def _rests(self) -> list[tuple[Falling, Ladder]]:
        """Proofs that hold where nothing is clipped, the best first. They are not yet checked."""
        found: list[tuple[Falling, Ladder]] = []

        def radius(share: float) -> float:
            if rest := self._rest_at(share * self.proof.rate):
                found.append(rest)
                return math.log(rest[1].radius)
            return 1e3 + share

        options = {"xatol": 0.06, "maxiter": 6}
        minimize_scalar(radius, bounds=(0.15, 0.99), method="bounded", options=options)
        return sorted(found, key=lambda rest: rest[1].radius)

    def _arrival(self, within: float, rest: Falling | None) -> Flight | None:
        """The simplest multipliers come first, and a richer one only if they leave a gap."""
        scaled, top = self._scaled, self.proof.rate
        slow, fast = (Basis((Chain("causal", -k * scaled.speed, 1),)) for k in (4, 8))
        families = [Family(scaled, Basis(), top), Family(scaled, fast, top, fast)]
        if self.flight.max_gradient is None:
            families[1] = Family(scaled, self._basis, top)
        elif not self._clip.direct:
            families = [Family(scaled, slow, top), families[0]]
        climbs = []
        for stretch in (1.6, 5.0):
            for family in families:
                kappa = stretch * self._clip.overshoot
                climbs.append(
                    Climb(family, self._clip, self.flight, within, rest, self.solver, kappa)
                )
                if climbs[-1].is_tight or (
                    family.basis is slow and self.flight.agents > 1 and climbs[-1].best
                ):
                    break
            if any(climb.best for climb in climbs):
                break
        for climb in sorted(climbs, key=lambda climb: climb.cost):
            with suppress(Refuted):
                if flight := climb.ladder():
                    check_arrival(self.loops, self.field, flight)
                    return flight
        return None

    def prove(self) -> Flight:
        """The flight with all that was proved of it and passed the exact check."""
        flight, settled = self.flight, self._rests() if self.flight.pushes else []
        rests = [ladder for _, ladder in settled]
        if self.within and (rests or not flight.pushes):
            flight = self._arrival(self.within, settled[0][0] if settled else None) or flight
        if flight.arrival and flight.pushes:
            rests = sorted([*rests, self._with_floor(flight.arrival)], key=lambda rest: rest.radius)
        for rest in rests:
            try:
                check_rest(self.loops, self.field, found := replace(flight, rest=rest))
                return found
            except Refuted:
                continue
        return flight
