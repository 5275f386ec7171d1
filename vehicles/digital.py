"""An axis as a computer flies it: with sampled, held and late commands."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from vehicles.machines.hover import pade
from vehicles.tracking import Array, Axis


@dataclass(frozen=True, eq=False)
class Digital:
    """η' = A η + B v + drive · r + gust · w and y = C η, where r = held · η at the last sample.

    `signals` are rows on (η, v, r). The machine feels r `delay` seconds late. If it has a motor
    lag, `motor` is the state that follows r with that lag, and what is late is this state instead.
    Apart from that, the whole vehicle may be `latency` seconds behind.
    """

    A: Array
    B: Array
    C: Array
    held: Array
    drive: Array
    gust: Array | None = None
    signals: Mapping[str, Array] = field(default_factory=dict)
    rest: Array | None = None
    delay: float = 0.0
    motor: int | None = None
    latency: float = 0.0

    @property
    def closed(self) -> Array:
        """The A of the same axis with neither hold nor delay."""
        return np.asarray(self.A + self.drive @ self.held)


def _below(axis: Axis, columns: Array | None) -> Array | None:
    """A tracker's input as one of the whole axis."""
    return None if columns is None else np.eye(len(axis.A), len(columns)) @ columns


def unsampled(axis: Axis) -> Digital:
    """A loop that holds nothing but its gradient."""
    none = np.zeros((0, len(axis.A)))
    return Digital(axis.A, axis.B, axis.C, none, none.T, rest=axis.rest)


def holding_command(axis: Axis) -> Digital:
    """Our own feedback, which reads the state at each sample and holds its command."""
    assert axis.tracker
    drive, held = _below(axis, axis.tracker.Bw), axis.signals["command"]
    assert drive is not None
    inputs = np.eye(axis.B.shape[1] + len(held))
    signals = {
        name: np.pad(rows, [(0, 0), (0, len(inputs))]) for name, rows in axis.signals.items()
    }
    signals["command"] = np.hstack([0 * held, inputs[-len(held) :]])
    gust = _below(axis, axis.tracker.Bg)
    return Digital(axis.A - drive @ held, axis.B, axis.C, held, drive, gust, signals, axis.rest)


def holding_setpoints(axis: Axis, latency: float = 0.0) -> Digital:
    """A tracker that runs by itself, and is sent q, p and p' at each sample."""
    tracker, (n, d) = axis.tracker, axis.B.shape
    assert tracker
    x = n - 2 * d

    def split(rows: Array, on_v: Array) -> Array:
        """Rows on (x, q, p) as rows on (η, v, r). p' = -kd p - kp v is already in them."""
        return np.hstack([rows[:, :x], np.zeros((len(rows), 2 * d)), on_v, rows[:, x:]])

    A, drive = axis.A.copy(), np.zeros((n, 2 * d))
    drive[:x], A[:x, x:] = axis.A[:x, x:], 0.0
    signals = {}
    for name, rows in tracker.signals.items():
        direct = tracker.signals_a.get(name, np.zeros((len(rows), d)))
        on_p = np.pad(-axis.kd * direct, [(0, 0), (n - d, 0)])
        signals[name] = split(rows + on_p, -axis.kp * direct)
    held, gust = np.eye(2 * d, n, x), _below(axis, tracker.Bg)
    return Digital(A, axis.B, axis.C, held, drive, gust, signals, axis.rest, latency=latency)


def sensing_late(axis: Axis, rest: Array, age: float, lag: float) -> Axis:
    """The same axis on a gradient of one constant age, as a Padé model, behind a sensor's lag.

    On a quadratic field it is all one whether the gradient is late or the position is.
    """
    A, B, seen, d = axis.A, axis.B, axis.C, len(axis.C)
    lagging = (np.array([[-1 / lag]]), np.array([[1 / lag]]), np.eye(1), 0.0) if lag else pade(0, 1)
    for F, G, H, direct in (lagging, pade(age, 3)):
        F, G, H = (np.kron(np.eye(d), M) for M in (F, G, H))
        rest = np.vstack([rest, -np.linalg.solve(F, G)])
        A = np.block([[A, np.zeros((len(A), len(F)))], [G @ seen, F]])
        B, seen = np.eye(len(A), len(B)) @ B, np.hstack([direct * seen, H])
    return replace(axis, A=A, B=B, C=axis.C @ np.eye(len(axis.A), len(A)), rest=rest, seen=seen)
