"""The gradient of the whole cost f, and the error added to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from certify.certificate import Array
from certify.loops.graphs import grounded_laplacian, solver_for
from studies.results.simulation.fields import RidgeField
from studies.setup.network import Swarm
from studies.tables.schema import Flocking


@dataclass(frozen=True, eq=False)
class Cost:
    """Positions are (agent, axis). Without a swarm, the field is over all coordinates at once."""

    field: RidgeField
    swarm: Swarm | None = None
    potential: Flocking | None = None

    @cached_property
    def _incidence(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """From positions to the links' differences, and from the links' forces to the agents'."""
        assert self.swarm
        graph = self.swarm.graph
        identity = sparse.eye_array(graph.agents, format="csr")
        across = identity[graph.tails - 1] - identity[graph.heads - 1]
        back = sparse.csr_array(across.T * graph.weights)
        return (across.toarray(), back.toarray()) if graph.agents <= 50 else (across, back)

    def gradient(self, y: Array) -> Array:
        if self.swarm is None:
            return self.field.gradient(y.ravel()).reshape(y.shape)
        across, back = self._incidence
        links = across @ (y - self.swarm.formation)
        if (p := self.potential) and p.stiffness:
            root = np.sqrt(1 + p.epsilon * (links * links).sum(axis=1, keepdims=True))
            links = p.stiffness * ((root - 1) / p.epsilon - p.distance) * links / root
        total, informed = np.asarray(back @ links), self.swarm.graph.informed - 1
        total[informed] += self.field.gradient(y[informed])
        return total

    def minimiser(self, shape: tuple[int, int]) -> Array:
        """y*, for a cost with no potential."""
        if self.swarm is None:
            return np.zeros(shape)
        middle = (self.field.m + self.field.L) / 2
        y = self.swarm.equilibrium(middle)
        if not self.swarm.rests_in_formation:
            # Each step shrinks the error by (L - m) / (L + m) or better.
            solve = solver_for(grounded_laplacian(self.swarm.graph, middle))
            for _ in range(20_000):
                step = np.column_stack([solve(column) for column in self.gradient(y).T])
                y = y - step
                if abs(step).max() <= 1e-15 * abs(self.swarm.formation).max():
                    break
        return y


def gradient_error(kind: str, size: float, error: Array, velocity: Array, turning: Array) -> Array:
    """An error of the given size that pushes away from y*, feeds the motion, or turns at random."""
    direction = {"adverse": -error, "resonant": -velocity, "random": turning}[kind]
    return np.asarray(size * direction / (np.linalg.norm(direction) or 1.0))
