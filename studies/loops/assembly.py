"""One design of a study. Each thing known of it is worked out when first asked for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certify.certificate import Array, Certificate, Envelope, Flock, Follower, Loop, Mode, Proof
from certify.flocking.prover import FlockProblem, lipschitz_of
from certify.loops.equilibrium import (
    LoopError,
    check_integrator,
    distinct,
    independent_axes,
    make_loop,
    rest_state,
)
from certify.rate.envelope import prove_envelope
from certify.rate.prover import RateProblem
from studies.errors import about
from studies.loops.limits import RULES, SETTLING, AxisResponse, Flight, LimitCheck, slacks
from studies.setup.fleet import Kind, Variant
from studies.setup.flock import follower
from studies.setup.problem import Problem
from vehicles.tracking import Axis, VehicleError


def rest_of(axis: Axis) -> Array:
    """The state at rest at y = I: as the model gives it, or else found from its matrices."""
    return rest_state([Mode(axis.A, axis.B, axis.C)]) if axis.rest is None else axis.rest


@dataclass(frozen=True)
class Built:
    """One mode of one kind of vehicle under a design."""

    kind: Kind
    variant: Variant
    design: Mapping[str, float]
    axes: Mapping[str, list[Axis]]


@dataclass(frozen=True, eq=False)
class Candidate:
    """`values` replace the study's own design values, by the names that the search uses.

    `held` is a verified certificate of this design, whose proofs are used in place of solving.
    """

    problem: Problem
    values: Mapping[str, float]
    held: Certificate | None = None

    def design_of(self, kind: Kind) -> dict[str, float]:
        return {key: self.values.get(kind.parameter(key), own) for key, own in kind.design.items()}

    @cached_property
    def built(self) -> list[Built]:
        built = []
        for kind in self.problem.kinds:
            for variant in kind.variants:
                design = {**self.design_of(kind), **variant.fixed}
                with about("design", VehicleError):
                    axes = variant.model.axes(design, self.problem.riccati)
                built.append(Built(kind, variant, design, axes))
        return built

    @cached_property
    def axes(self) -> dict[str, list[Axis]]:
        """Each unlike axis of each kind, in all the modes that must share an X."""
        axes: dict[str, list[Axis]] = {}
        for one in self.built:
            for name, corners in one.axes.items():
                axes.setdefault(f"{one.kind.name} {name}".strip(), []).extend(corners)
        return axes

    @property
    def modes_share_C(self) -> bool:
        """Only then are the LMIs affine in what differs, so that they cover mixtures of modes."""
        return all(np.array_equal(a.C, axes[0].C) for axes in self.axes.values() for a in axes)

    @property
    def _place(self) -> str:
        tables = self.problem.tables
        return "modes" if tables.modes else "fleet" if tables.fleet else "vehicle"

    @cached_property
    def _made(self) -> list[tuple[Loop, bool]]:
        """Each axis as a loop, and whether its integrator had to be made exact."""
        made = []
        for name, axes in self.axes.items():
            modes = [Mode(a.A, a.B, a.C) for a in axes]
            with about(self._place, LoopError):
                loop = make_loop(name, modes, axes[0].rest)
                if mended := loop.modes[0] is not modes[0]:
                    check_integrator(modes, float(self.problem.curvatures[0]))
            made.append((loop, mended))
        return made

    @property
    def mended(self) -> bool:
        return any(mended for _, mended in self._made)

    @cached_property
    def all_loops(self) -> list[Loop]:
        return [part for loop, _ in self._made for part in independent_axes(loop)]

    @cached_property
    def loops(self) -> tuple[Loop, ...]:
        return distinct(self.all_loops)

    @cached_property
    def followers(self) -> tuple[Follower, ...]:
        with about(self._place, VehicleError):
            return tuple(follower(name, axes) for name, axes in self.axes.items())

    @cached_property
    def rate_problem(self) -> RateProblem | None:
        p = self.problem
        return RateProblem(self.loops, p.field, p.choice, p.solver) if p.field else None

    @cached_property
    def flock_problem(self) -> FlockProblem | None:
        flock, table = self.problem.flock, self.problem.tables.flocking
        if not (flock and table):
            return None
        local = (table.c1, table.c2) if table.c1 and table.c2 else None
        return FlockProblem(self.followers, flock.M10, flock.M20, self.problem.solver, local)

    @cached_property
    def proof(self) -> Proof | None:
        if c := self.held:
            return Proof(c.rate, c.multiplier, c.X) if c.rate and c.multiplier else None
        return self.rate_problem.prove() if self.rate_problem else None

    @cached_property
    def envelope(self) -> Envelope | None:
        if self.held:
            return self.held.envelope
        if not (self.rate_problem and self.proof):
            return None
        tolerance = self.problem.tables.limits.settling_tolerance
        return prove_envelope(self.rate_problem, self.proof, tolerance)

    @cached_property
    def flock(self) -> Flock | None:
        if self.held:
            return self.held.flocking
        return self.flock_problem.prove() if self.flock_problem else None

    @cached_property
    def tolerated(self) -> Flock | None:
        if self.held and self.held.flocking_tolerated:
            return self.held.flocking_tolerated
        return self.flock_problem.most_tolerant() if self.flock_problem else None

    @property
    def rate(self) -> float | None:
        return self.proof.rate if self.proof else None

    @property
    def settling_time(self) -> float | None:
        return self.envelope.settling_time if self.envelope else None

    @property
    def max_lipschitz(self) -> float | None:
        return lipschitz_of(self.tolerated) if self.tolerated else None

    @cached_property
    def flights(self) -> list[tuple[Built, Flight]]:
        def response(axis: Axis) -> AxisResponse:
            return AxisResponse(axis, rest_of(axis), self.problem.curvatures)

        distance = self.problem.tables.limits.start_distance
        return [
            (
                one,
                Flight(
                    one.variant.model,
                    {name: [*map(response, corners)] for name, corners in one.axes.items()},
                    distance,
                ),
            )
            for one in self.built
        ]

    def responses(self) -> Iterator[AxisResponse]:
        for _, flight in self.flights:
            for corners in flight.responses.values():
                yield from corners

    @cached_property
    def decay(self) -> float:
        """The slowest decay on the quadratic fields on which limits are measured."""
        return min(-float(r.poles.real.max()) for r in self.responses())

    def measured(self) -> Iterator[tuple[Built, str, Array, Array]]:
        """For each computed limit of each mode: its values in all cases, and their slacks."""
        for one, flight in self.flights:
            for key, limit in one.variant.limits.items():
                if key != SETTLING:
                    with np.errstate(all="ignore"):
                        yield one, key, *slacks(key, limit, flight)

    @cached_property
    def computed_limits(self) -> dict[str, LimitCheck]:
        """Each limit but the settling time, in its worst case."""
        checks: dict[str, LimitCheck] = {}
        for one, key, values, slack in self.measured():
            worst = int(slack.argmin())
            value, least = float(values[worst]), float(slack[worst])
            check = LimitCheck(value, one.variant.limits[key], least >= 0, least, one.kind.name)
            if not (np.isfinite(least) and (self.decay > 0 or RULES[key].static)):
                check = replace(check, value=None, ok=False, slack=-np.inf)
            if key not in checks or check.slack < checks[key].slack:
                checks[key] = check
        return checks

    @property
    def limits(self) -> dict[str, LimitCheck]:
        checks = dict(self.computed_limits)
        if limit := self.problem.tables.limits.max_settling_time:
            time = self.settling_time
            slack = 1 - time / limit if time else -np.inf
            checks[SETTLING] = LimitCheck(time, limit, slack >= 0, slack)
        return checks
