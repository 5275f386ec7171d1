"""One axis of the quadrotor under an LQR: the law, and the tracker that it closes."""

from dataclasses import dataclass

import numpy as np

from vehicles.autopilots.riccati import Riccati, lqr_gain
from vehicles.digital import Digital
from vehicles.machines.airframe import Airframe
from vehicles.machines.hover import HORIZONTAL, pade
from vehicles.runtime.sampling import prefilter
from vehicles.tracking import Array, Tracker


@dataclass(frozen=True, eq=False)
class AxisLaw:
    """command = -K (x - x_ref), with x_ref = (q, feedforward · p, 0, ...).

    With a motor lag, the last entry of x is the estimate a' = (command - a) / lag.
    """

    links: tuple[float, ...]
    lag: float
    K: Array
    feedforward: float
    poles: np.ndarray


def design_axis(
    links: tuple[float, ...],
    lag: float,
    weights: tuple[float, ...],
    r_input: float,
    feedforward: float,
    riccati: Riccati,
) -> AxisLaw:
    """The LQR for the chain and the motor lag. The delay is left to the certificate and limits."""
    A = np.diag([*links, 1.0] if lag else links, 1)
    B = np.eye(len(A))[:, -1:]
    if lag:
        A[-1, -1], B = -1 / lag, B / lag
    Q = np.diag([*weights, 0.0] if lag else weights)
    K = lqr_gain(A, B, Q, np.array([[r_input]]), riccati)
    return AxisLaw(links, lag, K[0], feedforward, np.linalg.eigvals(A - B @ K).astype(complex))


def axis_tracker(law: AxisLaw, airframe: Airframe, effect: float, size: float) -> Tracker:
    """The closed axis, where the true acceleration is `effect` times the nominal one.

    The states are the chain, the motor and its estimate (with a lag), and the Padé model. The
    matrices are affine in `effect`, so the two ends of a range cover all of it.

    A torque or thrust does not jump when the vehicle changes mode, so the states that hold one are
    in the first mode's units. `size` is the nominal inertia or mass over that of the first mode.
    """
    Ad, Bd, Cd, Dd = pade(airframe.delay, airframe.pade_order)
    sizes = [len(law.links) + 1, bool(law.lag), bool(law.lag), len(Ad), 1, 1, 1]
    chain, motor, estimate, wait, q, p, w = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
    motor, estimate, wait = motor / size, estimate / size, wait / size
    error = np.vstack([chain[:1] - q, chain[1:2] - law.feedforward * p, chain[2:], estimate])
    command = -law.K[None] @ error
    delayed = Cd @ wait + Dd * (command + w)
    acceleration = effect * (motor if law.lag else delayed)
    lags = [(delayed - motor) / law.lag, (command - estimate) / law.lag] if law.lag else []
    slopes = np.vstack(
        [
            np.array(law.links)[:, None] * chain[1:],
            acceleration,
            size * np.vstack([*lags, Ad @ wait + Bd @ (command + w)]),
        ]
    )
    n = len(slopes)
    signals = {"command": command}
    if law.links == HORIZONTAL:
        signals |= {"tilt": chain[2:3], "angular_acceleration": acceleration}
    return Tracker(
        A=slopes[:, :n],
        Bq=slopes[:, n : n + 1],
        Bp=slopes[:, n + 1 : n + 2],
        C=chain[:1, :n],
        rest=chain[:1, :n].T,
        Bw=slopes[:, n + 2 :],
        poles=law.poles,
        signals={name: row[:, :-1] for name, row in signals.items()},
    )


def digital_axis(
    law: AxisLaw, delay: float, effect: float, size: float, kp: float, kd: float
) -> Digital:
    """The same axis with its command held. The estimate is then just the motor before the delay."""
    sizes = [len(law.links) + 1, bool(law.lag), 1, 1, 1, 1]
    chain, motor, q, p, v, held = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
    error = np.vstack([chain[:1] - q, chain[1:2] - law.feedforward * p, chain[2:], motor / size])
    acceleration = effect / size * (motor if law.lag else held)
    F, G = prefilter(kp, kd)
    lags = [(held - motor) / law.lag] if law.lag else []
    chained = np.array(law.links)[:, None] * chain[1:]
    slopes = np.vstack([chained, acceleration, *lags, F @ np.vstack([q, p]) + G @ v])
    n, signals = len(slopes), {"command": held / size}
    if law.links == HORIZONTAL:
        signals |= {"tilt": chain[2:3], "angular_acceleration": acceleration}
    return Digital(
        A=slopes[:, :n],
        B=slopes[:, n : n + 1],
        C=chain[:1, :n],
        held=-size * law.K[None] @ error[:, :n],
        drive=slopes[:, n + 1 :],
        gust=chain[1:2, :n].T,
        signals=signals,
        rest=(chain[:1] + q)[:, :n].T,
        delay=delay,
        motor=len(chain) if law.lag else None,
    )
