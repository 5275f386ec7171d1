"""The arrival and the final radius of a flight (docs/theory.md, "Arrival")."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from scipy.optimize import minimize_scalar

from certify.certificate import FieldClass, Flight, Ladder, Loop, Proof, Side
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

    def _kernels(self, ratio: float, sides: tuple[Side, ...] = ("causal", "anticausal")) -> Basis:
        return Basis(tuple(Chain(side, -ratio * self._scaled.speed, 1) for side in sides))

    @property
    def _bases(self) -> list[Basis]:
        """Where nothing is clipped: kernels that usually serve best, and then the rate's own."""
        kernels = self.proof.multiplier.kernels
        return [
            self._kernels(4),
            Basis(tuple(Chain(k.side, k.pole, len(k.weights)) for k in kernels)),
        ]

    def _rest_at(self, basis: Basis, rate: float) -> tuple[Falling, Ladder] | None:
        """The least final radius at one rate, where nothing is clipped."""
        lmi = RungLmi(Family(self._scaled, basis, rate), self.flight.pushes)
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

        def radius(share: float, basis: Basis) -> float:
            if rest := self._rest_at(basis, share * self.proof.rate):
                found.append(rest)
                return math.log(rest[1].radius)
            return 1e3 + share

        for basis in self._bases:
            options = {"xatol": 0.1, "maxiter": 4}
            minimize_scalar(
                radius, bounds=(0.1, 0.99), args=(basis,), method="bounded", options=options
            )
            if found:
                break
        return sorted(found, key=lambda rest: rest[1].radius)

    def _families(self) -> Iterator[list[Family]]:
        """Groups of multipliers. A later group is tried only if no earlier one gives a ladder."""
        scaled, top, causal = self._scaled, self.proof.rate, self._kernels(8, ("causal",))
        if self.flight.max_gradient is None:
            yield [Family(scaled, basis, top) for basis in self._bases]
        elif self._clip.direct:
            first = self._kernels(4) if self.flight.pushes else Basis()
            yield [Family(scaled, first, top), Family(scaled, causal, top, causal)]
        else:
            yield [Family(scaled, self._kernels(4, ("causal",)), top)]
            yield [Family(scaled, basis, top) for basis in (Basis(), self._kernels(20))]

    def _climbs(self, within: float, rest: Falling | None) -> list[Climb]:
        for stretch in (1.6, 5.0):
            for families in self._families():
                climbs, kappa = [], stretch * self._clip.overshoot
                for family in families:
                    climbs.append(
                        Climb(family, self._clip, self.flight, within, rest, self.solver, kappa)
                    )
                    if climbs[-1].is_tight:
                        break
                if any(climb.best for climb in climbs):
                    return climbs
        return []

    def _arrival(self, within: float, rest: Falling | None) -> Flight | None:
        climbs = self._climbs(within, rest)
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
