"""A block diagram of one axis, written as sums of signals and read off as a tracker."""

import math

import numpy as np

from vehicles.machines.airframe import GRAVITY
from vehicles.tracking import Array, Tracker, VehicleError

_INPUTS = 5
_WIDTH = 32


class Diagram:
    """A signal is a row of weights on the five inputs and the states.

    The position is seen only in `error`, so it and its setpoint have exactly opposite weights in
    every signal, and the rest state is exact. A term with a zero gain is given no state.

    The motors give `effect` times the acceleration that they are commanded, after their `lag`.
    """

    def __init__(self, lag: float, effect: float, feedforwards: tuple[float, float]) -> None:
        self._lag = lag
        self._unused: list[Array] = [*np.eye(_WIDTH)[::-1]]
        self._slopes: dict[int, Array] = {}
        q, p, slope_of_p, self._gust, self._disturbance = (self._state() for _ in range(_INPUTS))
        position, self.velocity = self._state(), self._state()
        self._drive(position, self.velocity)
        self.error = q - position
        self.velocity_setpoint = feedforwards[0] * p
        self.acceleration_setpoint = feedforwards[1] * slope_of_p
        self.zero = np.zeros(_WIDTH)
        self.signals: dict[str, Array] = {}
        # With no lag, this is a stand-in until `close` knows the command.
        self._motor = self._state() if lag else self._unused.pop(0)
        self.motors = effect * self._motor

    def _state(self) -> Array:
        return self._unused.pop()

    def _drive(self, state: Array, slope: Array) -> None:
        self._slopes[int(state.argmax())] = slope

    def tilting(self) -> tuple[Array, Array]:
        """Make this a horizontal axis. Returns the tilt and its rate."""
        tilt, rate = self._state(), self._state()
        self._drive(self.velocity, GRAVITY * tilt + self._gust)
        self._drive(tilt, rate)
        self._drive(rate, self.motors)
        self.signals |= {"tilt": tilt, "angular_acceleration": self.motors}
        return tilt, rate

    def climbing(self) -> None:
        """Make this the vertical axis."""
        self._drive(self.velocity, self.motors + self._gust)

    def slope(self, signal: Array) -> Array:
        """The derivative of a sum of states."""
        return sum((signal[i] * self._slopes[int(i)] for i in signal.nonzero()[0]), self.zero)

    def integral(self, signal: Array, gain: float) -> Array:
        """The integral itself, which is zero where its `gain` leaves it without effect."""
        if not gain:
            return self.zero
        state = self._state()
        self._drive(state, signal)
        return state

    def low_pass(self, signal: Array, hertz: float) -> Array:
        """First order. As in the firmware, 0 Hz is no filter."""
        if not (hertz and signal.any()):
            return signal
        state = self._state()
        self._drive(state, 2 * math.pi * hertz * (signal - state))
        return state

    def butterworth(self, signal: Array, hertz: float) -> Array:
        """Second order."""
        if not (hertz and signal.any()):
            return signal
        speed, state, change = 2 * math.pi * hertz, self._state(), self._state()
        self._drive(state, speed * change)
        self._drive(change, speed * (signal - state - math.sqrt(2) * change))
        return state

    def close(self, command: Array) -> Tracker:
        """Send a command, which is an acceleration of the nominal vehicle, to the motors."""
        sent = command + self._disturbance
        if self._lag:
            self._drive(self._motor, (sent - self._motor) / self._lag)
        elif command[-1]:
            raise VehicleError(
                "an unfiltered derivative of the firmware needs motors that lag; give "
                "vehicle.motor_lag"
            )
        n = len(self._slopes)
        signals = self.signals | {"command": command}
        rows = np.array([*(self._slopes[_INPUTS + i] for i in range(n)), *signals.values()])
        rows += rows[:, -1:] * sent
        Bq, Bp, Ba, Bg, Bw = np.split(rows[:, :_INPUTS], _INPUTS, axis=1)
        A = rows[:, _INPUTS : _INPUTS + n]
        outputs = np.hstack([A, Bq, Bp])
        return Tracker(
            A[:n],
            Bq[:n],
            Bp[:n],
            C=np.eye(1, n),
            rest=np.eye(n, 1),
            Bw=Bw[:n],
            Ba=Ba[:n],
            Bg=Bg[:n],
            signals={name: outputs[i : i + 1] for i, name in enumerate(signals, n)},
            signals_a={name: Ba[i : i + 1] for i, name in enumerate(signals, n)},
        )
