"""A study worked out: all that is the same for every design."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certify.certificate import Array, FieldClass, Network, Path
from certify.exact import Refuted, check_network
from certify.loops.graphs import formation_bounds, potential_bounds, potential_grounding
from certify.rate.multipliers import Choice
from certify.solving.sdp import Solver
from certify.uncertainties import Noise
from studies.errors import InputError
from studies.setup.fleet import Kind, build_kinds, search_ranges
from studies.setup.flock import FlockClass, check_flocking, flock_class, is_derived
from studies.setup.network import Swarm, build_swarm
from studies.tables.schema import Tables
from vehicles.autopilots.lqr_plant import Riccati, by_python_control


@dataclass(frozen=True, eq=False)
class Problem:
    """`proved_network` takes bounds that a certificate supplies in place of computing them."""

    tables: Tables
    riccati: Riccati = by_python_control
    proved_network: Network | None = None

    def check(self) -> None:
        """Refuse tables that do not fit together."""
        t = self.tables
        _ = self.kinds
        if t.flocking:
            check_flocking(t, t.flocking)
        elif t.field is None:
            raise InputError("field.curvature: is missing; add [field] with curvature = [m, L]")
        _ = self.fleet_agents, self.choice, self.solver, search_ranges(t, self.kinds, 1.0)
        if not self.has_rate:
            rate_only = {
                "multiplier": t.multiplier.given(),
                "limits.max_settling_time": t.limits.max_settling_time,
                "tune.objective": t.tune.objective not in (None, "lipschitz"),
            }
            for key in filter(rate_only.get, rate_only):
                raise InputError(f"{key}: needs a rate, and a flock has none; remove it")
        if self.objective == "lipschitz" and not t.flocking:
            raise InputError("tune.objective: lipschitz needs a [flocking] table; add one")

    @cached_property
    def kinds(self) -> tuple[Kind, ...]:
        return build_kinds(self.tables)

    @property
    def dimensions(self) -> int:
        return self.kinds[0].variants[0].model.dimensions

    @cached_property
    def swarm(self) -> Swarm | None:
        table = self.tables.network
        return build_swarm(table, self.dimensions) if table else None

    @cached_property
    def fleet_agents(self) -> list[int]:
        """The kind of each agent, for simulation. Agents that no entry lists take turns."""
        if self.swarm is None:
            if any(kind.agents for kind in self.kinds):
                raise InputError("fleet.agents: needs a [network]; add one, or remove the list")
            return list(range(len(self.kinds)))
        assigned: dict[int, int] = {}
        for index, kind in enumerate(self.kinds):
            for agent in kind.agents or ():
                number = self.swarm.roster.number(agent, f"fleet.{index + 1}.agents")
                if assigned.setdefault(number, index) != index:
                    raise InputError(f"fleet: agent {agent} is listed in two entries; keep one")
        free = [index for index, kind in enumerate(self.kinds) if kind.agents is None]
        left = [n for n in range(1, self.swarm.roster.count + 1) if n not in assigned]
        if left and not free:
            raise InputError(
                f"fleet: no entry lists agent {self.swarm.roster.label(left[0])}; add it"
            )
        assigned |= {number: free[turn % len(free)] for turn, number in enumerate(left)}
        return [assigned[number] for number in sorted(assigned)]

    @property
    def has_rate(self) -> bool:
        """A potential makes the cost non-convex, so a study that gives one has no rate."""
        t = self.tables
        return t.field is not None and not (t.flocking and t.flocking.stiffness)

    @property
    def has_lqr(self) -> bool:
        """Whether any vehicle's tracker is designed here, from the study's weights."""
        return any("r_input" in kind.design for kind in self.kinds)

    @property
    def objective(self) -> str:
        return self.tables.tune.objective or ("rate" if self.has_rate else "lipschitz")

    @property
    def groundings(self) -> tuple[float | None, float, float | None] | None:
        """What the network's lower, upper and ungrounded bounds must be for, if any are needed."""
        t = self.tables
        if not (t.network and t.field):
            return None
        m, L = t.field.curvature
        if self.has_rate:
            return m, L, None
        if t.flocking and t.flocking.stiffness and is_derived(t.flocking):
            return None, potential_grounding(L, t.flocking.stiffness, t.flocking.epsilon), 0.0
        return None

    @cached_property
    def network(self) -> Network | None:
        """Bounds on the grounded Laplacians that have passed the exact check."""
        if self.proved_network or not (self.swarm and self.groundings):
            return self.proved_network
        graph, degree, (lower, upper, _) = self.swarm.graph, self.swarm.max_degree, self.groundings
        try:
            if lower is None:
                network = potential_bounds(graph, upper, degree)
            else:
                network = formation_bounds(graph, lower, upper, degree)
            check_network(network)
            if network.lower is None or network.lower.bound > 0:
                return network
        except (Refuted, RuntimeError):
            pass
        raise InputError(
            "network: its least curvature is too close to zero to be bounded in floating point; "
            "inform more agents, or strengthen the weakest links"
        )

    @cached_property
    def field(self) -> FieldClass | None:
        """The class of the whole cost f for which a rate is sought."""
        if not (self.has_rate and self.tables.field):
            return None
        m, L = self.tables.field.curvature
        if self.network and self.network.lower:
            m, L = self.network.lower.bound, self.network.upper.bound
        share = self.tables.field.gradient_noise
        return FieldClass(m, L, Path(after=(Noise(share),) if share else ()))

    @cached_property
    def flock(self) -> FlockClass | None:
        return flock_class(self.tables.flocking, self.network) if self.tables.flocking else None

    @cached_property
    def curvatures(self) -> Array:
        """The quadratic fields on which limits are measured."""
        if self.field:
            return np.geomspace(*self.field.gains, 5)
        assert self.flock
        inside = self.flock.quadratics()
        return np.geomspace(inside[0], inside[-1], 5) if len(inside) else np.ones(1)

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
    def ranges(self) -> Mapping[str, tuple[float, float]]:
        return search_ranges(self.tables, self.kinds, float(self.curvatures[-1]))

    @property
    def start(self) -> dict[str, float]:
        """The study's own design, by the names that the search uses."""
        return {k.parameter(key): value for k in self.kinds for key, value in k.design.items()}
