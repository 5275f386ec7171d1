"""Quadrotors of one kind flown as rigid bodies, with sampled control and the true delay."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from certify.certificate import Array
from studies.errors import InputError
from studies.loops.assembly import Built
from vehicles.autopilots.lqr_gains import LqrPilot
from vehicles.autopilots.lqr_quadrotor import LqrQuadrotor
from vehicles.autopilots.riccati import Riccati
from vehicles.machines.airframe import GRAVITY
from vehicles.physics.rigid_body import RigidBody, at_rest, sensed, tilt
from vehicles.runtime.sampling import held, memory, prefilter


class NonlinearFlight:
    """The control period and the delay are rounded to whole steps of `dt`."""

    def __init__(
        self, builds: Sequence[Built], start: Array, dt: float, rate: float, riccati: Riccati
    ) -> None:
        self.dt, self.every = dt, max(round(1 / rate / dt), 1)
        self.modes = []
        for built in builds:
            if not isinstance(model := built.variant.autopilot, LqrQuadrotor):
                raise InputError("--model nonlinear: only a quadrotor has one; use --model linear")
            body, period = RigidBody(model.airframe), self.every * dt
            pilot = LqrPilot(
                model.axis_gains(built.design, riccati),
                held(*prefilter(built.design["kp"], built.design["kd"]), period),
                memory(model.airframe.motor_lag, period),
                body.mass * GRAVITY,
            )
            self.modes.append((body, pilot, round(model.airframe.delay / dt)))
        self.mode_count, self.mode, self.count = len(self.modes), 0, 0
        self.dimensions, self.states = start.shape[1], at_rest(start)
        self.reference = np.stack([self.states[:, :3], np.zeros((len(start), 3))], axis=-1)
        self.estimates = np.zeros((len(start), 4))
        # Wrenches are kept as departures from hover, so that a change of mass is trimmed at once.
        self.wrench = np.zeros((len(start), 4))
        longest = 1 + max(delay for _, _, delay in self.modes)
        self.commands = deque([self.wrench] * longest, maxlen=longest)

    def positions(self) -> Array:
        return self.states[:, : self.dimensions]

    def tilt(self) -> float | None:
        return float(tilt(self.states).max())

    def advance(self, gradient: Array) -> None:
        body, pilot, delay = self.modes[self.mode]
        hover, command = np.array([pilot.weight, 0.0, 0.0, 0.0]), self.commands[0]
        if self.count % self.every == 0:
            full = gradient @ np.eye(self.dimensions, 3)
            command = pilot.step(sensed(self.states), full, self.reference, self.estimates) - hover
        self.commands.appendleft(command)
        self.states, wrench = body.step(
            self.states, self.wrench + hover, self.commands[delay] + hover, self.dt
        )
        self.wrench, self.count = wrench - hover, self.count + 1

    def correct(self, change: Array) -> None:
        """A sampled controller holds the gradient, so there is nothing to correct."""
