"""One design of a study as loops and LMI problems, each built when first asked for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certify.certificate import DIRECT, Array, FieldClass, Flight, Follower, Loop, Mode, Path
from certify.flocking.descent import DescentProblem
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
from studies.errors import InputError, about
from studies.loops.limits import needed_rate
from studies.loops.timed import timed_loop
from studies.setup.fleet import Kind, Variant
from studies.setup.flock import follower
from studies.setup.problem import Problem
from vehicles.autopilots.riccati import Riccati
from vehicles.digital import Digital, sensing_late, unsampled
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
    riccati: Riccati

    @cached_property
    def digital(self) -> dict[str, list[Digital]]:
        return self.variant.autopilot.digital(self.design, self.riccati)

    @property
    def control_rate(self) -> float:
        """The autopilot's or the study's rate in Hz, or a round figure at twice what is needed."""
        if rate := self.variant.autopilot.setpoint_rate or self.variant.limits.get("control_rate"):
            return rate
        needed = max(needed_rate(axis).max() for corners in self.axes.values() for axis in corners)
        return 100.0 * max(math.ceil(2 * needed / 100), 1)


@dataclass(frozen=True, eq=False)
class Assembly:
    """`values` replace the study's own design values, by the names that the search uses."""

    problem: Problem
    values: Mapping[str, float]

    def design_of(self, kind: Kind) -> dict[str, float]:
        own = {key: self.values.get(kind.parameter(key), v) for key, v in kind.design.items()}
        clip = self.values.get(kind.parameter("max_gradient"))
        return own | ({"max_gradient": clip} if clip else {})

    @cached_property
    def built(self) -> list[Built]:
        built = []
        for kind in self.problem.kinds:
            for variant in kind.variants:
                design = {**self.design_of(kind), **variant.fixed}
                with about("design", VehicleError):
                    axes = variant.autopilot.axes(design, self.problem.riccati)
                built.append(Built(kind, variant, design, axes, self.problem.riccati))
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

    def control_rate(self, built: Built) -> float:
        """Where the timing is proved, all modes of a vehicle run at one rate."""
        modes = [b for b in self.built if b.kind is built.kind] if self.problem.flight else [built]
        return max(mode.control_rate for mode in modes)

    def period(self, kind: Kind) -> float:
        """The time for which a kind's commands or setpoints are held. A whole loop has none."""
        built = next(built for built in self.built if built.kind is kind)
        return 1 / self.control_rate(built) if "kp" in built.design else 0.0

    @cached_property
    def _wait(self) -> float:
        """The most that the proof adds to an age: any pilot's hold, and any vehicle's latency.

        One vehicle may hold a position that is late by another's latency. A whole loop's gradient
        is held too.
        """
        hold = max(1 / self.control_rate(built) for built in self.built)
        return hold + max(built.variant.autopilot.latency for built in self.built)

    @cached_property
    def path(self) -> Path:
        plan, own = self.problem.flight, self.problem.field.path if self.problem.field else DIRECT
        return plan.path(self._wait, own.after) if plan else own

    @cached_property
    def field(self) -> FieldClass | None:
        return self.problem.field and replace(self.problem.field, path=self.path)

    def flight(self, max_gradient: float | None) -> Flight | None:
        """What is asked of the flight, with nothing proved yet."""
        if not (plan := self.problem.flight):
            return None
        return Flight(
            plan.agents, plan.start, max_gradient, plan.pushes(self._wait), readings=plan.readings
        )

    def late(self, built: Built, axis: Axis) -> list[Axis]:
        """The axis as it flies on the freshest and on the oldest gradient, for what is computed.

        A hold counts as a delay of half its period.
        """
        if not (plan := self.problem.flight):
            return [axis]
        autopilot = built.variant.autopilot
        least = self.period(built.kind) * (1.0 if autopilot.setpoint_rate else 0.5)
        ages = {least + autopilot.latency + age for age in (0.0, plan.table.gradient_age)}
        lag = 0.0 if self.problem.swarm and plan.agents > 1 else plan.table.sensor_lag
        return [sensing_late(axis, rest_of(axis), age, lag) for age in sorted(ages)]

    @cached_property
    def all_loops(self) -> list[Loop]:
        """Loops without channels, which the vehicles can behave as."""
        made = [part for loop, _ in self._made for part in independent_axes(loop)]
        if not self.problem.flight:
            return made
        axes = [
            x for b in self.built for own in b.axes.values() for a in own for x in self.late(b, a)
        ]
        return [Loop("", (Mode(a.A, a.B, a.sensed),), rest_of(a)) for a in axes]

    @cached_property
    def _from_rest(self) -> list[tuple[Loop, list[Built]]]:
        """Each axis measured from its resting place, with its timing if that is to be proved."""
        found, timed, _ = [], self.problem.flight, self._made
        for kind in self.problem.kinds:
            builds, period = [b for b in self.built if b.kind is kind], self.period(kind)
            for name in builds[0].axes:
                modes = [
                    d
                    for b in builds
                    for d in (b.digital[name] if timed else map(unsampled, b.axes[name]))
                ]
                with about(self._place, LoopError):
                    loop = timed_loop(f"{kind.name} {name}".strip(), modes, period, bool(period))
                found.append((loop, builds))
        return found

    @cached_property
    def loops(self) -> tuple[Loop, ...]:
        if not self.problem.flight:
            return distinct(self.all_loops)
        if not self.modes_share_C:
            raise InputError(
                "modes: with [flight], the position must not jump; give all the same C"
            )
        return tuple(loop for loop, _ in self._from_rest)

    @cached_property
    def followers(self) -> tuple[Follower, ...]:
        with about(self._place, VehicleError):
            return tuple(follower(name, axes) for name, axes in self.axes.items())

    @cached_property
    def rate_problem(self) -> RateProblem | None:
        p = self.problem
        if not self.field:
            return None
        members = self.all_loops if p.flight else ()
        return RateProblem(self.loops, self.field, p.choice, p.solver, members=members)

    @cached_property
    def flock_problem(self) -> FlockProblem | None:
        flock, table = self.problem.flock, self.problem.tables.flocking
        if not (flock and table):
            return None
        followers, local = self.followers, (table.c1, table.c2) if table.c1 and table.c2 else None
        if self.problem.flight:
            return None  # The paper's theorem knows nothing of timing.
        return FlockProblem(followers, flock.M10, flock.M20, self.problem.solver, local)

    @cached_property
    def descent_problem(self) -> DescentProblem | None:
        """None unless the class is global and each vehicle's centre moves with its gradient."""
        flock, table = self.problem.flock, self.problem.tables.flocking
        if not (flock and flock.lipschitz and table) or table.c1 or not self.followers:
            return None
        gains = [
            {(b.design["kp"], b.design["kd"]) for b in builds} for _, builds in self._from_rest
        ]
        if any(len(own) > 1 for own in gains) or (self.problem.flight and not self.modes_share_C):
            return None
        loops, each = [loop for loop, _ in self._from_rest], [own.pop() for own in gains]
        return DescentProblem(loops, each, self.path, flock.lipschitz, self.problem.solver)


def check_descent_applies(assembly: Assembly) -> None:
    if not assembly.descent_problem:
        raise InputError(
            "flocking: a descent bound needs a Lipschitz gradient everywhere, and the same kd in "
            "every mode; remove c1 and c2, make M20's last entry negative, or set kd once"
        )
