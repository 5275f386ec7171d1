"""All that [flight] lets the world do to the vehicles, at the sizes that the study gives.

`adverse` pushes each vehicle away from its place, and `resonant` the way that it already moves; in
both, each measurement is as old as it may be. `random` turns slowly and draws each age afresh.
`none` leaves only the sensor's lag.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np

from certify.certificate import Array
from studies.results.simulation.cost import Cost
from studies.tables.schema import FlightTable
from vehicles.runtime.pilot import Pilot


def _unit(rows: Array) -> Array:
    return np.asarray(rows / (np.sqrt((rows * rows).sum(axis=-1, keepdims=True)) + 1e-300))


class Surroundings:
    """`target` is where the agents rest while the source is at the origin, if that is known."""

    def __init__(
        self,
        flight: FlightTable,
        noise: float,
        form: str,
        cost: Cost,
        pilot: Pilot,
        target: Array,
        turn_rate: float,
        rng: np.random.Generator,
    ) -> None:
        self.flight, self.form, self.cost, self.pilot, self.rng = flight, form, cost, pilot, rng
        self.share = 0.0 if form == "none" else 1.0
        self.noise, self.target, self.turn_rate = noise, target, turn_rate
        agents, size = target.shape
        self.turning, self.source = rng.normal(size=(2, agents, size)), np.zeros(size)
        self.disturbed = self.share and any(
            (noise, flight.gradient_error, flight.gust, flight.source_speed, flight.reading_error)
        )
        self.pushes = self.error = np.zeros((agents, size))
        self.informed = cost.swarm.graph.informed - 1 if cost.swarm else np.arange(agents)
        if flight.sensor_offsets:
            self.offsets = np.array(flight.sensor_offsets)[:, :size]
            self.weights = np.array(
                [pilot.gradient_from(x) for x in np.eye(len(self.offsets)).tolist()]
            )
        self.names = [""] * agents
        self.neighbours: list[list[int]] = [[] for _ in range(agents)]
        if swarm := cost.swarm:
            self.names = [swarm.roster.label(number) for number in range(1, agents + 1)]
            for a, b in zip(swarm.graph.tails - 1, swarm.graph.heads - 1, strict=True):
                self.neighbours[a].append(b)
                self.neighbours[b].append(a)
        self.times: list[float] = []
        self.past: list[tuple[list[list[float]], Array]] = []

    def _measured(self, y: Array) -> Array:
        """The field's gradient at each informed agent: itself, or as its readings give it."""
        near, pushes = y[self.informed] - self.source, self.pushes[self.informed]
        if not self.flight.sensor_offsets:
            return self.cost.field.gradient(near)
        readings = self.cost.field.value(near[:, None] + self.offsets)
        errors = -np.sign(pushes @ self.weights.T)
        if self.form == "random":
            errors = self.rng.uniform(-1, 1, readings.shape)
        readings += self.share * self.flight.reading_error * errors
        return np.array([self.pilot.gradient_from(row) for row in readings.tolist()])

    def observe(self, time: float, y: Array) -> None:
        """Move on to this time, at which the agents are at y."""
        flight, dt = self.flight, time - self.times[-1] if self.times else 0.0
        if self.disturbed:
            if flight.source_speed:
                self.source = self.source - dt * flight.source_speed * _unit(self.pushes.sum(0))
            error = y - self.target - self.source
            if self.form == "random":
                angle = self.turn_rate * time
                push = math.cos(angle) * self.turning[0] + math.sin(angle) * self.turning[1]
            else:
                push = error - self.error if self.form == "resonant" and dt else error
            self.error, self.pushes = error, _unit(push)
        measured = self._measured(y)
        if flight.sensor_lag and dt:
            # The lag's exact step, for a gradient that changes linearly over it.
            left = math.exp(-dt / flight.sensor_lag)
            behind = (measured - self.measured) * flight.sensor_lag / dt * (1 - left)
            self.lagged: Array = measured - behind + left * (self.lagged - self.measured)
        else:
            self.lagged = measured
        self.measured: Array = measured
        gradients = np.zeros_like(y)
        gradients[self.informed] = self.lagged
        if self.noise and self.share:
            whole = self.cost.gradient(y - self.source) if self.cost.swarm else gradients
            size = self.noise * np.linalg.norm(whole) / math.sqrt(len(self.informed))
            gradients[self.informed] -= size * self.pushes[self.informed]
        self.times.append(time)
        self.past.append((y.tolist(), gradients))
        if len(self.times) % 1000 == 0:
            stale = bisect_left(self.times, time - flight.gradient_age - flight.link_age - 1e-9)
            del self.times[:stale], self.past[:stale]

    def _recalled(self, oldest: float) -> tuple[list[list[float]], Array]:
        """The positions and gradients no longer ago than this. Before 0, all was still."""
        age = oldest * (self.rng.random() if self.form == "random" else self.share)
        return self.past[bisect_left(self.times, self.times[-1] - age - 1e-10)]

    def gradient(self, agent: int) -> Any:
        gradient = self._recalled(self.flight.gradient_age)[1][agent]
        if self.flight.gradient_error:
            gradient = gradient - self.flight.gradient_error * self.pushes[agent]
        return gradient.tolist()

    def positions(self, agent: int) -> dict[str, Sequence[float]]:
        """What the agent has heard. Its own is fresh in the adverse form, which slows a swarm."""
        if not self.neighbours[agent]:
            return {}
        age, link_age = self.flight.gradient_age, self.flight.link_age
        heard = {
            self.names[i]: self._recalled(age + link_age)[0][i] for i in self.neighbours[agent]
        }
        own = self._recalled(0.0 if self.form == "adverse" else age)[0][agent]
        return {self.names[agent]: own, **heard}

    def gusts(self) -> list[list[float]]:
        if not self.flight.gust:
            return [[0.0, 0.0, 0.0]] * len(self.pushes)
        size = self.pushes.shape[1]
        return (self.flight.gust * self.pushes @ np.eye(size, 3)).tolist()  # type: ignore[no-any-return]
