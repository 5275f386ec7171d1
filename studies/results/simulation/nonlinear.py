"""Quadrotors of one kind flown as rigid bodies, in a study without [flight]."""

from collections.abc import Sequence

import numpy as np

from certify.certificate import Array
from studies.results.controller_file import FORMAT
from studies.results.simulation.bodies import rigid_bodies
from studies.results.simulation.squad import Entry, Squad
from vehicles.runtime.pilot import Pilot


class NonlinearFlight(Squad):
    """The pilots' period must be a whole number of steps `dt`."""

    def __init__(self, entries: Sequence[Entry], start: Array, dt: float) -> None:
        file = {"format": FORMAT, "version": 1, "within_limits": True}
        bodies, first = rigid_bodies(entries, start), entries[0]["mode"]
        pilots = [Pilot(file | {"controllers": entries}, b.position(), mode=first) for b in bodies]
        super().__init__(entries, pilots, bodies)
        self.dt, self.every, self.count = dt, round(pilots[0].period / dt), 0
        self.dimensions = start.shape[1]

    def positions(self) -> Array:
        return np.array([body.position()[: self.dimensions] for _, body in self.crew])

    def tilt(self) -> float | None:
        return max(body.tilt_and_speed()[0] for _, body in self.crew)

    def advance(self, gradient: Array) -> None:
        if self.count % self.every == 0:
            self.command(gradient.tolist(), [{}] * len(gradient))
        self.count += 1
        self.fly_until(self.count * self.dt, [(0.0, 0.0, 0.0)] * len(gradient))

    def correct(self, change: Array) -> None:
        """A sampled controller holds the gradient, so there is nothing to correct."""
