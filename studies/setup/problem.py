"""A study worked out: all that is the same for every design."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from certify.certificate import Array, FieldClass, Network
from certify.rate.multipliers import Choice
from certify.solving.sdp import Solver
from studies.errors import InputError
from studies.setup import cost
from studies.setup.fleet import Kind, build_kinds, kinds_of_agents
from studies.setup.flight import FlightPlan, check_flight
from studies.setup.flock import FlockClass, check_flocking, flock_class
from studies.setup.network import Swarm, build_swarm
from studies.setup.objectives import check_objective, objective_of
from studies.setup.ranges import Span, search_space
from studies.tables.schema import FlightTable, Tables
from vehicles.autopilots.protocol import Autopilot
from vehicles.autopilots.registry import GAINS
from vehicles.autopilots.riccati import Riccati, by_eigenvectors


@dataclass(frozen=True, eq=False)
class Problem:
    """`proved_network` takes bounds that a certificate supplies in place of computing them."""

    tables: Tables
    riccati: Riccati = by_eigenvectors
    proved_network: Network | None = None

    def check(self) -> None:
        """Refuse tables that do not fit together."""
        t = self.tables
        _ = self.kinds
        if t.flocking:
            check_flocking(t, t.flocking)
        elif t.field is None:
            raise InputError("field.curvature: is missing; add [field] with curvature = [m, L]")
        _ = self.fleet_agents, self.choice, self.solver, search_space(t, self.kinds, 1.0)
        check_objective(t, self.flight)
        if self.flight:
            check_flight(self.flight, self.kinds)

    @cached_property
    def flight(self) -> FlightPlan | None:
        """A vehicle that is sent setpoints has its timing proved, even with no [flight]."""
        if not (self.tables.flight or any(a.setpoint_rate for a in self.autopilots)):
            return None
        table = self.tables.flight or FlightTable()
        agents = self.swarm.roster.count if self.swarm else len(self.kinds)
        return FlightPlan(table, self.tables, self.swarm, agents, self.dimensions)

    @cached_property
    def kinds(self) -> tuple[Kind, ...]:
        return build_kinds(self.tables)

    @property
    def dimensions(self) -> int:
        return self.autopilots[0].dimensions

    @cached_property
    def swarm(self) -> Swarm | None:
        table = self.tables.network
        return build_swarm(table, self.dimensions) if table else None

    @property
    def equilibrium_in_words(self) -> str:
        """Where a swarm comes to rest. Under a lasting disturbance it only stays near there."""
        words = self.swarm.equilibrium_in_words if self.swarm else ""
        if words and self.flight and self.flight.disturbed:
            return f"Were there no disturbance: {words[0].lower()}{words[1:]}"
        return words

    @cached_property
    def fleet_agents(self) -> list[int]:
        return kinds_of_agents(self.kinds, self.swarm)

    @property
    def has_rate(self) -> bool:
        return cost.has_rate(self.tables)

    @property
    def autopilots(self) -> list[Autopilot]:
        return [variant.autopilot for kind in self.kinds for variant in kind.variants]

    @property
    def unprovable(self) -> str | None:
        """Why a proof of these loops would not be true of the real vehicle, whatever the design."""
        sampled = self.flight is not None
        gaps = (
            variant.autopilot.switch_gap(kind.variants[0].autopilot, sampled)
            for kind in self.kinds
            for variant in kind.variants[1:]
        )
        return next(filter(None, gaps), None)

    @property
    def objective(self) -> str:
        return objective_of(self.tables, self.flight)

    @cached_property
    def network(self) -> Network | None:
        if self.proved_network or not (self.swarm and (wanted := cost.groundings(self.tables))):
            return self.proved_network
        return cost.network_bounds(self.swarm, wanted)

    @cached_property
    def field(self) -> FieldClass | None:
        return cost.field_class(self.tables, self.network)

    @cached_property
    def flock(self) -> FlockClass | None:
        return flock_class(self.tables.flocking, self.network) if self.tables.flocking else None

    @cached_property
    def curvatures(self) -> Array:
        return cost.curvatures(self.field, self.flock)

    @cached_property
    def choice(self) -> Choice:
        table = self.tables.multiplier
        if table.kind == "auto" and (keys := sorted(table.given().keys() - {"kind"})):
            raise InputError(
                f'multiplier.{keys[0]}: kind = "auto" chooses this itself; remove it, or set kind '
                'to "causal", "anticausal" or "noncausal"'
            )
        return Choice(table.kind, table.order, table.pole)

    @cached_property
    def solver(self) -> Solver:
        table = self.tables.solver
        if table.route == "direct" and table.name != "CLARABEL":
            raise InputError('solver.name: only Clarabel has a direct route; set route = "cvxpy"')
        return Solver(
            table.route or ("direct" if table.name == "CLARABEL" else "cvxpy"), table.name
        )

    @cached_property
    def space(self) -> Mapping[str, Span]:
        return search_space(self.tables, self.kinds, float(self.curvatures[-1]))

    @cached_property
    def ranges(self) -> Mapping[str, tuple[float, float]]:
        return {name: (span.low, span.high) for name, span in self.space.items()}

    @property
    def start(self) -> dict[str, float]:
        """The study's own design, by the names that the search uses."""
        return {k.parameter(key): value for k in self.kinds for key, value in k.design.items()}

    @property
    def first_guess(self) -> dict[str, float]:
        """Where a search begins: the study's design, with default weights moved as their ranges."""
        start, moved = self.start, {n: span for n, span in self.space.items() if span.scale != 1}
        if any(start[name] != GAINS[span.key].default for name, span in moved.items()):
            return start
        return start | {name: start[name] * span.scale for name, span in moved.items()}
