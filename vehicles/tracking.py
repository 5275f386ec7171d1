"""A tracking loop, and the pre-filter that feeds it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class VehicleError(ValueError):
    """A vehicle or a design from which no loop can be built."""


@dataclass(frozen=True, eq=False)
class Tracker:
    """x' = A x + Bq q + Bp p + Bw w and y = C x, for references q (position) and p (velocity).

    `signals` are further outputs, as rows on (x, q, p). Where the controller is ours, `"command"`
    is its output, w is added to that on its way to the motors, and `poles` are the LQR design's.
    `rest` is x at rest at q = I, where that is known exactly.

    A stock autopilot may also be sent an acceleration, which adds Ba p' to x' and `signals_a` times
    p' to each signal. A disturbing acceleration g of the vehicle adds Bg g to x'.
    """

    A: Array
    Bq: Array
    Bp: Array
    C: Array
    rest: Array | None = None
    Bw: Array | None = None
    poles: NDArray[np.complex128] | None = None
    signals: Mapping[str, Array] = field(default_factory=dict)
    Ba: Array | None = None
    Bg: Array | None = None
    signals_a: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Axis:
    """η' = A η + B u and y = C η: the way from the gradient u to the position y.

    With a tracker, η = (x, q, p). A loop that the user gives whole has none. If the gradient is
    late, further states follow those, and `seen` gives the position whose gradient is in use.
    """

    A: Array
    B: Array
    C: Array
    rest: Array | None = None
    tracker: Tracker | None = None
    kp: float = 0.0
    kd: float = 0.0
    seen: Array | None = None

    @property
    def signals(self) -> Mapping[str, Array]:
        """Rows on η. A signal is its row times η, plus its entry of `signals_u` times u."""
        if not self.tracker:
            return {}
        (n, d), direct = self.tracker.Bq.shape, self.tracker.signals_a
        own, slope_of_p = np.eye(n + 2 * d, len(self.A)), self.A[n + d : n + 2 * d]
        return {
            name: row @ own + (direct[name] @ slope_of_p if name in direct else 0.0)
            for name, row in self.tracker.signals.items()
        }

    @property
    def sensed(self) -> Array:
        """The position whose gradient is in use."""
        return self.C if self.seen is None else self.seen

    @property
    def signals_u(self) -> Mapping[str, Array]:
        direct = self.tracker.signals_a if self.tracker else {}
        return {name: -self.kp * weight for name, weight in direct.items()}


def with_prefilter(tracker: Tracker, kp: float, kd: float) -> Axis:
    """Put q' = p and p' = -kd p - kp u ahead of a tracker. One with no states has y = q."""
    n, d = tracker.Bq.shape
    x, q, p = np.split(np.eye(n + 2 * d), [n, n + d])
    Bp, drive = tracker.Bp, p.T
    if tracker.Ba is not None:
        Bp, drive = Bp - kd * tracker.Ba, drive + x.T @ tracker.Ba
    return Axis(
        A=np.vstack([np.hstack([tracker.A, tracker.Bq, Bp]), p, -kd * p]),
        B=-kp * drive,
        C=tracker.C @ x if n else q,
        rest=None if tracker.rest is None else x.T @ tracker.rest + q.T,
        tracker=tracker,
        kp=kp,
        kd=kd,
    )


def point_mass() -> Tracker:
    none = np.zeros((0, 1))
    return Tracker(np.zeros((0, 0)), none, none, none.T, rest=none)


def tracking_error(tracker: Tracker) -> tuple[Array, Array]:
    """(E, B), where e = x - E q obeys e' = A e + B p and y = q + C e."""
    if not len(tracker.A):
        return tracker.Bq, tracker.Bp
    if np.linalg.eigvals(tracker.A).real.max() >= 0:
        raise VehicleError("the tracking loop is not stable")
    E = -np.linalg.solve(tracker.A, tracker.Bq) if tracker.rest is None else tracker.rest
    gain = tracker.C @ E
    if abs(gain - np.eye(len(gain))).max() > 1e-11:
        raise VehicleError(
            f"the tracking loop's DC gain from q to y is {gain.round(12).tolist()}, and flocking "
            "needs exactly 1; rescale Bq"
        )
    return np.asarray(E), np.asarray(tracker.Bp - E)
