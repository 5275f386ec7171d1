"""Convergence of a flock, the least damping that proves it, and the steepest f it tolerates.

It carries out the paper's Corollary 12, and with a region its Theorem 11 ("Analysis for Problem
2"). See "Flocking" in docs/theory.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from certify.certificate import Array, Flock, Follower, Region
from certify.exact import Refuted, check_flock
from certify.flocking.lmi import FlockLmi, with_damping
from certify.rounding import round_down, round_up
from certify.solving.bisection import highest
from certify.solving.sdp import Program, Solver, identity_times, number, solve

TOLERANCE = 5e-5
_GAPS = (TOLERANCE, 20 * TOLERANCE, 0.05, 0.5)


def sector(low: float, high: float) -> Array:
    """M with (Δy, Δ∇f)' M (Δy, Δ∇f) >= 0 whenever f's curvature lies in [low, high].

    That says |Δ∇f - c Δy| <= r |Δy|. The corner r² - c² is rounded up, so none is lost.
    """
    centre = (low + high) / 2
    radius = max(Fraction(high) - Fraction(centre), Fraction(centre) - Fraction(low))
    wanted = radius**2 - Fraction(centre) ** 2
    corner = float(wanted)
    if Fraction(corner) < wanted:
        corner = float(np.nextafter(corner, np.inf))
    return np.array([[corner, centre], [centre, -1.0]])


@dataclass(frozen=True)
class FlockProblem:
    """Followers under an f described by the paper's M10 and M20.

    `local` holds c1 and c2 if f is known only on a set around a minimiser.
    """

    followers: Sequence[Follower]
    M10: Array
    M20: Array
    solver: Solver
    local: tuple[float, float] | None = None

    @property
    def _forms(self) -> list[bool]:
        """The reduced form, and the full one if f pulls towards y*. Both need M20 to bound ∇f."""
        if self.M20[1, 1] >= 0:
            return []
        return [False, True] if min(self.M10[0, 0], self.M20[0, 0]) < 0 else [False]

    def prove(self) -> Flock | None:
        """A proof that passed the exact check, or None."""
        found = self._attempt()
        return found[1] if found else None

    def _attempt(self) -> tuple[float, Flock] | None:
        for full in self._forms:
            lmi = FlockLmi(self.followers, self.M10, self.M20, full=full)
            margin, weight = lmi.spare
            definite = [F - identity_times(margin, F) for F in lmi.strict] + lmi.signs
            solution = solve(Program(margin, [*definite, lmi.one - margin], [weight]), self.solver)
            if solution is None or (reached := number(margin, solution)) <= 0:
                continue
            flock = self._localised(lmi, definite, reached) if self.local else lmi.flock(solution)
            try:
                if flock:
                    check_flock(flock)
                    return reached, flock
            except Refuted:
                continue
        return None

    def _localised(self, lmi: FlockLmi, definite: list[Array], reached: float) -> Flock | None:
        """Give up most of the margin for as large a set of starts as possible."""
        assert self.local
        (c1, c2), (margin, share) = self.local, lmi.spare
        bounds = [*lmi.bounds_error(share * 2 * c1 / c2), 1.001 * lmi.one - share]
        program = Program(share, definite + bounds, [margin - 0.01 * reached * lmi.one])
        if (solution := solve(program, self.solver)) is None:
            return None
        flock = lmi.flock(solution)
        stiffest = max(
            np.linalg.eigvalsh(X[-2 * d : -d, -2 * d : -d])[-1]
            for X, d in zip(flock.X, (f.dimensions for f in flock.followers), strict=True)
        )
        cost = min(c1, round_down(c1 * number(share, solution) * 0.9999, 4))
        return replace(flock, region=Region(c1, c2, cost, round_up(stiffest * 0.50001, 4)))

    def damping_estimate(self) -> float:
        """About the least factor on every kd at which the reduced form holds. Not a proof."""
        if not self._forms:
            return np.inf
        lmi = FlockLmi(self.followers, self.M10, self.M20, full=False, free_damping=True)
        factor, unused = lmi.spare
        solution = solve(Program(-factor, [*lmi.strict, *lmi.signs, factor], [unused]), self.solver)
        return np.inf if solution is None else max(number(factor, solution), 1e-9)

    def least_damping(self) -> float | None:
        """The least kd, the same for all followers and modes, at which a proof was found.

        It is 0 for vehicles that track exactly, for which any positive kd will do.
        """
        if self._forms and not any(len(f.modes[0].A) for f in self.followers):
            return 0.0
        kd = self.followers[0].modes[0].kd

        def attempt(inverse: float) -> tuple[float, float] | None:
            trial = round_up(kd / inverse)
            followers = with_damping(self.followers, trial)
            found = replace(self, followers=followers, local=None)._attempt()
            return (found[0], trial) if found else None

        alike = replace(self, followers=with_damping(self.followers, kd))
        if (top := 1 / alike.damping_estimate()) <= 0:
            return None
        probes = [top * (1 - gap) for gap in _GAPS]
        if len(self._forms) > 1:
            probes, top = [top * 4.0**k for k in range(5, 0, -1)] + probes, top * 4.0**5
        return highest(attempt, probes, top, TOLERANCE)

    def _for_lipschitz(self, constant: float) -> "FlockProblem":
        M = sector(-constant, constant)
        return FlockProblem(self.followers, M, M, self.solver)

    def lipschitz_estimate(self) -> float:
        """About the largest Lipschitz constant tolerated: the least kd is in proportion to it."""
        unit = self.followers[0].modes[0].kd / self.followers[0].kp
        return unit / self._for_lipschitz(unit).damping_estimate()

    def most_tolerant(self) -> Flock | None:
        """A proof for the largest Lipschitz constant at which one was found."""
        if not any(len(f.modes[0].A) for f in self.followers):
            return None
        if (top := self.lipschitz_estimate()) <= 0:
            return None
        return highest(
            lambda constant: self._for_lipschitz(round_down(constant))._attempt(),
            [top * (1 - gap) for gap in _GAPS],
            top,
            TOLERANCE,
        )


def lipschitz_of(flock: Flock) -> float:
    """The constant of a proof from `most_tolerant`."""
    return float(f"{np.sqrt(flock.M20[0, 0]):.6g}")
