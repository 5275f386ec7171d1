"""What is to be flown: the options, the field and the start."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from certify.certificate import Array
from studies.errors import InputError
from studies.results.simulation.cost import Cost
from studies.results.simulation.fields import make_field
from studies.setup.problem import Problem


@dataclass(frozen=True)
class Scenario:
    """Each agent starts `distance` from its place. `dwell` is the mean stay in a mode.

    The noise is adverse unless another is named.
    """

    model: Literal["linear", "nonlinear"] = "linear"
    field: Literal["quadratic", "non-quadratic", "flat", "steep"] = "quadratic"
    noise: Literal["adverse", "resonant", "random", "none"] | None = None
    duration: float | None = None
    distance: float | None = None
    dwell: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("duration", "distance", "dwell"):
            if (value := getattr(self, name)) is not None and not 1e-9 < value < 1e9:
                raise InputError(f"--{name}: give a positive number")


def cost_of(problem: Problem, scenario: Scenario, agents: int, rng: np.random.Generator) -> Cost:
    """Without a swarm, the field spans the coordinates of this many agents."""
    table = problem.tables.field
    if table is None:
        raise InputError(
            "flocking: a Lipschitz constant alone gives nothing to fly; add [field], [network] and "
            "the potential's stiffness and distance"
        )
    size = problem.dimensions * (1 if problem.swarm else agents)
    field = make_field(scenario.field, *table.curvature, size, rng)
    return Cost(field, problem.swarm, None if problem.has_rate else problem.tables.flocking)


def start_of(
    cost: Cost, shape: tuple[int, int], distance: float, rng: np.random.Generator
) -> tuple[Array, Array | None]:
    """Where the agents begin, and where they should end if that is known."""
    heading = np.array([-2.0, -1.0, -1.0])[: shape[1]]
    heading = heading / np.linalg.norm(heading)
    if p := cost.potential:
        spacing = math.sqrt(((1 + p.epsilon * p.distance) ** 2 - 1) / p.epsilon)
        return distance * heading + 0.5 * spacing * rng.normal(size=shape), None
    offsets = heading + (0.3 * rng.normal(size=shape) if shape[0] > 1 else np.zeros(shape))
    target = cost.minimiser(shape)
    return target + distance * offsets / np.linalg.norm(offsets, axis=1, keepdims=True), target
