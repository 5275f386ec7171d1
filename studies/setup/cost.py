"""The class of the whole cost f, from the field, the network and the potential."""

import numpy as np

from certify.certificate import Array, FieldClass, Network, Path
from certify.exact import Refuted, check_network
from certify.loops.graphs import formation_bounds, potential_bounds, potential_grounding
from certify.uncertainties import Noise
from studies.errors import InputError
from studies.setup.flock import FlockClass, is_derived
from studies.setup.network import Swarm
from studies.tables.schema import Tables

Groundings = tuple[float | None, float, float | None]


def has_rate(t: Tables) -> bool:
    """A potential makes the cost non-convex, so a study that gives one has no rate."""
    return t.field is not None and not (t.flocking and t.flocking.stiffness)


def groundings(t: Tables) -> Groundings | None:
    """What the network's lower, upper and ungrounded bounds must be for, if any are needed."""
    if not (t.network and t.field):
        return None
    m, L = t.field.curvature
    if has_rate(t):
        return m, L, None
    if t.flocking and t.flocking.stiffness and is_derived(t.flocking):
        return None, potential_grounding(L, t.flocking.stiffness, t.flocking.epsilon), 0.0
    return None


def network_bounds(swarm: Swarm, wanted: Groundings) -> Network:
    """Bounds on the grounded Laplacians that have passed the exact check."""
    graph, degree, (lower, upper, _) = swarm.graph, swarm.max_degree, wanted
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


def field_class(t: Tables, network: Network | None) -> FieldClass | None:
    """The class of the whole cost f for which a rate is sought."""
    if not (has_rate(t) and t.field):
        return None
    m, L = t.field.curvature
    if network and network.lower:
        m, L = network.lower.bound, network.upper.bound
    share = t.field.gradient_noise
    return FieldClass(m, L, Path(after=(Noise(share),) if share else ()))


def curvatures(field: FieldClass | None, flock: FlockClass | None) -> Array:
    """The quadratic fields on which limits are measured."""
    if field:
        return np.geomspace(*field.gains, 5)
    assert flock
    inside = flock.quadratics()
    return np.geomspace(inside[0], inside[-1], 5) if len(inside) else np.ones(1)
