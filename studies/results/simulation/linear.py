"""Vehicles of one kind flown on the linear model that the certificate is about."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.linalg import block_diag

from certify.certificate import Array, Mode
from studies.loops.assembly import Built, rest_of
from vehicles.runtime.sampling import held
from vehicles.tracking import Axis


def whole_vehicles(built: Built) -> list[list[Axis]]:
    """The axes of the vehicle in x, y and z, for each corner of its tolerances."""
    dimensions = built.variant.autopilot.dimensions
    vehicles = []
    for first, *vertical in product(*built.axes.values()):
        vehicles.append([first] * ((dimensions - len(vertical)) // len(first.C)) + vertical)
    return vehicles


class LinearFlight:
    """An exponential integrator: exact for the vehicle, with the gradient linear over each step."""

    def __init__(self, builds: Sequence[Built], start: Array, dt: float) -> None:
        vehicles = [axes for built in builds for axes in whole_vehicles(built)]
        self.modes = [
            Mode(*(block_diag(*(getattr(axis, name) for axis in axes)) for name in "ABC"))
            for axes in vehicles
        ]
        self.steps = []
        for mode in self.modes:
            n, d = mode.B.shape
            ramp = np.block([[mode.A, mode.B], [np.zeros((d, n + d))]])
            jump, rise = held(ramp, np.eye(n + d)[:, n:] / dt, dt)
            self.steps.append((jump[:n, :n].T, jump[:n, n:].T, rise[:n].T))
        self.tilts = [
            block_diag(*(a.signals.get("tilt", np.zeros((0, len(a.A)))) for a in axes))
            for axes in vehicles
        ]
        self.states = start @ block_diag(*map(rest_of, vehicles[0])).T
        self.mode_count, self.mode = len(self.modes), 0

    def positions(self) -> Array:
        return np.asarray(self.states @ self.modes[self.mode].C.T)

    def tilt(self) -> float | None:
        rows = self.tilts[self.mode]
        return float(np.linalg.norm(self.states @ rows.T, axis=1).max()) if len(rows) else None

    def advance(self, gradient: Array) -> None:
        jump, drive, _ = self.steps[self.mode]
        self.states = self.states @ jump + gradient @ drive

    def correct(self, change: Array) -> None:
        """Account for the change of the gradient over the step just taken."""
        self.states += change @ self.steps[self.mode][2]
