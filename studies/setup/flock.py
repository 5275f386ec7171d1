"""A study's [flocking] table as the paper's M10 and M20."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from certify.certificate import Array, Follower, FollowerMode, Network
from certify.flocking.prover import sector
from certify.loops.graphs import potential_curvature
from certify.rounding import round_up
from studies.errors import InputError
from studies.tables.schema import Flocking, Tables
from vehicles.tracking import Axis, tracking_error


@dataclass(frozen=True, eq=False)
class FlockClass:
    """`curvature` is the range that M10 and M20 stand for, where they came from one."""

    M10: Array
    M20: Array
    curvature: tuple[float, float] | None
    derived: bool = False

    @property
    def lipschitz(self) -> float | None:
        """The Lipschitz constant of the gradient, if M20 bounds it."""
        (a, b), (_, c) = self.M20
        if self.curvature or c >= 0:
            return self.curvature and max(map(abs, self.curvature))
        return round_up((abs(b) + max(b * b - a * c, 0.0) ** 0.5) / -c * (1 + 1e-7), 9)

    def quadratics(self) -> Array:
        """Curvatures of quadratic costs that belong to the class."""
        roots = np.roots([self.M20[1, 1], 2 * self.M20[0, 1], self.M20[0, 0]]).real
        if roots.max(initial=0.0) <= 0:
            return np.zeros(0)
        k = roots.max() * np.geomspace(0.01, 1 - 1e-12, 9)
        inside = [M[0, 0] + 2 * M[0, 1] * k + M[1, 1] * k * k >= 0 for M in (self.M10, self.M20)]
        return np.asarray(k[inside[0] & inside[1]])


def is_derived(table: Flocking) -> bool:
    """Whether the class comes from the potential, the graph and the field."""
    return not (table.lipschitz or table.sector or table.M20)


def check_flocking(tables: Tables, table: Flocking) -> None:
    forms = [key for key in ("lipschitz", "sector", "M20") if getattr(table, key)]
    if len(forms) > 1:
        raise InputError(f"flocking: has both {forms[0]} and {forms[1]}; keep one")
    if table.M10 and not table.M20:
        raise InputError("flocking.M20: is missing; M10 alone does not bound the tracking error")
    for key in ("M10", "M20"):
        M = getattr(table, key)
        if M and (np.shape(M) != (2, 2) or M[0][1] != M[1][0]):
            raise InputError(f"flocking.{key}: must be symmetric and 2 by 2")
    potential = table.given().keys() & {"stiffness", "distance", "epsilon"}
    if not table.stiffness and (potential or not forms):
        raise InputError("flocking: give lipschitz, or the potential's stiffness and distance")
    if potential and not (tables.field and tables.network):
        raise InputError("flocking.stiffness: a potential needs [field] and [network]; add them")
    if potential and tables.network and tables.network.formation:
        raise InputError("network.formation: a flock keeps distances, not a formation; remove it")
    if tables.network and not tables.field:
        raise InputError("network: has no effect without [field]; add that, or remove [network]")
    if (table.c1 is None) != (table.c2 is None):
        raise InputError("flocking: the local theorem needs both c1 and c2; give both or neither")
    if tables.field and tables.field.gradient_noise:
        raise InputError(
            "field.gradient_noise: the flocking theorem does not cover noise; remove one of the two"
        )


def flock_class(table: Flocking, network: Network | None) -> FlockClass:
    if table.M20:
        return FlockClass(np.array(table.M10 or table.M20), np.array(table.M20), None)
    if is_derived(table):
        assert network and table.stiffness
        bounds = potential_curvature(network, table.stiffness, table.distance, table.epsilon)
    else:
        bounds = table.sector or (-float(table.lipschitz or 0), float(table.lipschitz or 0))
    return FlockClass(sector(*bounds), sector(*bounds), bounds, is_derived(table))


def follower(name: str, axes: Sequence[Axis]) -> Follower:
    """One axis in all its modes, as the flocking LMI sees it."""
    modes, rests = [], []
    for axis in axes:
        if axis.tracker is None:
            raise InputError(
                "flocking needs a tracking loop behind the pre-filter; give A, Bq, Bp and C in "
                "place of the whole loop"
            )
        rest, drive = tracking_error(axis.tracker)
        modes.append(FollowerMode(axis.tracker.A, drive, axis.tracker.C, axis.kd))
        rests.append(rest)
    if len({axis.kp for axis in axes}) > 1:
        raise InputError("flocking needs the same kp in every mode; set it once, under [design]")
    if any(
        rest.shape != rests[0].shape or not np.allclose(rest, rests[0], rtol=1e-12, atol=0)
        for rest in rests
    ):
        raise InputError("the modes have no common equilibrium; use the same state coordinates")
    return Follower(name, len(axes[0].C), axes[0].kp, tuple(modes))
