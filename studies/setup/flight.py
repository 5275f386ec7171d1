"""A study's [flight] table as channels and pushes. docs/theory.md, "The real flight", says why."""

import math
from dataclasses import dataclass
from functools import cached_property

from certify.certificate import Path, Readings
from certify.loops.graphs import adjacency
from certify.rounding import round_up
from certify.uncertainties import Age, AnyChannel, Lag, Links, Push
from studies.errors import InputError
from studies.setup.fleet import Kind
from studies.setup.network import Swarm
from studies.setup.readings import prove_readings
from studies.tables.schema import FlightTable, Tables

DEFAULT_RADIUS = 0.05
CAUSES = ("gradient_error", "gust", "source_speed")


def _above(value: float) -> float:
    """A short figure that is not below one that was worked out with rounding."""
    return round_up(value * (1 + 1e-12), 9)


@dataclass(frozen=True, eq=False)
class FlightPlan:
    """`agents` fly, of which `informed` sense the field."""

    table: FlightTable
    tables: Tables
    swarm: Swarm | None
    agents: int
    dimensions: int

    @cached_property
    def readings(self) -> Readings | None:
        """The bound on a gradient that is estimated from several sensors."""
        table, field = self.table, self.tables.field
        if not (table.sensor_offsets and field):
            return None
        return prove_readings(
            table.sensor_offsets, table.reading_error, field.curvature, self.dimensions
        )

    @property
    def error(self) -> float:
        """The most by which an informed vehicle's gradient is off."""
        if not self.readings:
            return self.table.gradient_error
        own = self.table.gradient_error
        return _above(own + self.readings.error) if own else self.readings.error

    @property
    def informed(self) -> int:
        return len(self.swarm.graph.informed) if self.swarm else self.agents

    @property
    def start(self) -> float:
        """The furthest start of any one vehicle."""
        return self.table.range or self.tables.limits.start_distance

    @property
    def within(self) -> float | None:
        """The radius to arrive in, if an arrival is asked for."""
        if self.tables.flocking:
            return None
        return self.table.arrive_within or (DEFAULT_RADIUS if self.table.range else None)

    @property
    def disturbed(self) -> bool:
        return bool(self.error or self.table.gust or self.table.source_speed)

    @property
    def _degree(self) -> float:
        """The most that one agent's link terms change when each link stretches by 1 m."""
        if not self.swarm:
            return 0.0
        degree = self.swarm.max_degree or float(adjacency(self.swarm.graph).sum(axis=1).max())
        if (p := self.tables.flocking) and p.stiffness:
            return degree * p.stiffness * max(p.distance, 1 / p.epsilon)
        return degree

    def path(self, wait: float, noise: tuple[AnyChannel, ...]) -> Path:
        """`wait` is the longest time from a step of a pilot until its outputs are replaced."""
        table, degree, age = self.table, self._degree, _above(self.table.gradient_age + wait)
        aged: tuple[AnyChannel, ...] = (Age(age),) if age else ()
        links: tuple[AnyChannel, ...] = ()
        if degree and (window := _above(age + table.link_age)):
            links = (Links(_above(degree * (1 + age / window)), window),)
        if table.sensor_lag:
            # Only the field's part is lagged, which is the whole with the links' part led as much.
            led = (Links(_above(2 * degree), table.sensor_lag),) if degree else ()
            return Path((), (*led, Lag(table.sensor_lag), *aged, *links, *noise))
        if not self.swarm and self.tables.field and self.agents > 1 and age:
            m, L = self.tables.field.curvature
            links = (Links(_above(math.sqrt(self.agents - 1) * (L - m) / 2), age),) * (m < L)
        return Path(aged, (*links, *noise))

    def pushes(self, wait: float) -> tuple[Push, ...]:
        table, found = self.table, []
        swell = 1 + (self.tables.field.gradient_noise if self.tables.field else 0.0)
        if self.error:
            size = _above(swell * self.error) if swell > 1 else self.error
            found.append(Push("gradient_error", "gradient", size, self.informed))
        if table.gust:
            found.append(Push("gust", "gust", table.gust, self.agents))
        if speed := table.source_speed:
            found.append(Push("source_speed", "source", speed, self.agents))
            # A swarm that keeps up with its source sees its neighbours where they were.
            if behind := self._degree * (table.gradient_age + table.link_age + wait) * speed:
                found.append(Push("source_speed", "gradient", _above(swell * behind), self.agents))
        return tuple(found)


def check_flight(plan: FlightPlan, kinds: tuple[Kind, ...]) -> None:
    """Refuse by name whatever cannot be proved together with [flight]."""
    t, table, limits = plan.tables, plan.table, plan.tables.limits
    settling = "max_settling_time" if limits.max_settling_time else None
    latencies = {variant.autopilot.latency for kind in kinds for variant in kind.variants}
    refused: dict[str, object] = {
        "flight.link_age: needs a [network]; add one, or remove it": table.link_age
        and not plan.swarm,
        "flight.reading_error: needs flight.sensor_offsets; add them": table.reading_error
        and not table.sensor_offsets,
        "flight.sensor_offsets: in a fleet, they need a [network]; add one": table.sensor_offsets
        and plan.agents > 1
        and not plan.swarm,
        "flight.sensor_lag: in a fleet whose latencies differ, it needs a [network]; add one": (
            table.sensor_lag and len(latencies) > 1 and not plan.swarm
        ),
        "flight.gust: only a quadrotor has a known input for it; remove it": table.gust
        and not all(v.autopilot.frame for kind in kinds for v in kind.variants),
        "flight.arrive_within: is not less than the distance at the start; lower it, or raise "
        "flight.range": plan.within is not None and plan.within >= plan.start,
        "limits.max_overshoot: is not proved under a clip; remove it, or flight.range": table.range
        and any("max_overshoot" in kind.limits for kind in kinds),
    }
    if settling or t.tune.objective == "settling-time":
        key = f"limits.{settling}" if settling else "tune.objective"
        refused |= {
            f"{key}: a settling time does not hold under a clip or a lasting disturbance; use "
            "flight.arrive_within": table.range or plan.disturbed,
            f"{key}: a settling time needs one latency for all vehicles; use "
            "flight.arrive_within": len(latencies) > 1,
        }
    if flock := t.flocking:
        unproved = ("arrive_within", "sensor_lag", *CAUSES, "sensor_offsets")
        for key in (key for key in unproved if getattr(table, key)):
            refused[f"flight.{key}: is not proved for a flock; remove it, or [flocking]"] = True
        refused |= {
            "flocking.c1: the local theorem does not cover [flight]; remove c1 and c2": flock.c1,
            "flocking: with [flight], give the potential's stiffness, or leave out [field]": t.field
            and not flock.stiffness,
        }
    for message in filter(refused.get, refused):
        raise InputError(message)
    for kind in kinds:
        _check_modes(kind)
        bounded = kind.limits & {key for v in kind.variants for key in v.autopilot.peak_limits}
        if table.range and not bounded and "max_gradient" not in kind.design:
            raise InputError(
                "flight.range: nothing sets the clip; add a limit such as limits.max_speed, or "
                "give design.max_gradient"
            )


def _check_modes(kind: Kind) -> None:
    frames = [variant.autopilot.frame for variant in kind.variants]
    for key in ("motor_lag", "delay"):
        if len({getattr(frame, key) for frame in frames if frame}) > 1:
            raise InputError(f"modes: with [flight], all need the same vehicle.{key}; give it once")
    if len(frames) > 1 and (frame := frames[0]) and frame.delay and not frame.motor_lag:
        raise InputError("modes: with [flight], a delay needs a vehicle.motor_lag too; add one")
