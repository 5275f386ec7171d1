"""One design of a study as loops and LMI problems, each built when first asked for."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certify.certificate import Array, Follower, Loop, Mode
from certify.flocking.prover import FlockProblem
from certify.loops.equilibrium import (
    LoopError,
    check_integrator,
    distinct,
    independent_axes,
    make_loop,
    rest_state,
)
from certify.rate.prover import RateProblem
from studies.errors import about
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
class Assembly:
    """`values` replace the study's own design values, by the names that the search uses."""

    problem: Problem
    values: Mapping[str, float]

    def design_of(self, kind: Kind) -> dict[str, float]:
        return {key: self.values.get(kind.parameter(key), own) for key, own in kind.design.items()}

    @cached_property
    def built(self) -> list[Built]:
        built = []
        for kind in self.problem.kinds:
            for variant in kind.variants:
                design = {**self.design_of(kind), **variant.fixed}
                with about("design", VehicleError):
                    axes = variant.autopilot.axes(design, self.problem.riccati)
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
