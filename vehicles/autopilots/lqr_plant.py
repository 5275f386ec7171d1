"""LQR state feedback, and the tracker it gives for a user's own plant."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import matrix_balance, solve_continuous_are

from vehicles.tracking import Array, Tracker, VehicleError

Riccati = Callable[[Array, Array, Array, Array], Array]
"""(A, B, Q, R) -> the gain K of u = -K x."""


def by_python_control(A: Array, B: Array, Q: Array, R: Array) -> Array:
    import control

    return np.asarray(control.lqr(A, B, Q, R, method="scipy")[0])


def by_scipy(A: Array, B: Array, Q: Array, R: Array) -> Array:
    """The same gain without importing python-control, which takes a second and loads matplotlib."""
    return np.asarray(np.linalg.solve(R, B.T @ solve_continuous_are(A, B, Q, R)))


def lqr_gain(A: Array, B: Array, Q: Array, R: Array, riccati: Riccati) -> Array:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            K = riccati(A, B, Q, R)
        if np.linalg.eigvals(A - B @ K).real.max() < 0:
            return K
    except (ValueError, ArithmeticError):
        pass
    raise VehicleError(
        "no stabilising LQR gain was found for these weights; make them positive and less extreme"
    )


@dataclass(frozen=True)
class PlantWeights:
    """The cost is position |y|² + velocity |C A x|² + state |x|² + input |u|²."""

    position: float
    velocity: float
    state: float
    input: float
    velocity_feedforward: float


@dataclass(frozen=True, eq=False)
class PlantLaw:
    """u = -K x + Kq q + Kp p."""

    K: Array
    Kq: Array
    Kp: Array


def steady_motion(A: Array, B: Array, C: Array) -> tuple[Array, Array]:
    """The stacked (x, u) that holds y = I, and what must be added to them to move at y' = I."""
    n, d = len(A), len(C)
    _, (scales, _) = matrix_balance(A, permute=False, separate=True)
    A, B, C = A * scales / scales[:, None], B / scales[:, None], C * scales
    size = np.linalg.norm(A, 2) or 1.0
    inputs = size / np.maximum(np.linalg.norm(B, axis=0), 1e-300)
    for pole in np.linalg.eigvals(A):
        reach = np.linalg.svd(np.hstack([A - pole * np.eye(n), B * inputs]), compute_uv=False)
        if pole.real > -1e-9 * size and reach[-1] < 1e-10 * size:
            raise VehicleError(
                f"the plant is not stabilisable: B cannot move its pole at {pole:.4g}; check B, "
                "or leave that state out"
            )
    outputs = size / np.maximum(np.linalg.norm(C, axis=1, keepdims=True), 1e-300)
    system = np.block([[A, B * inputs], [C * outputs, np.zeros((d, B.shape[1]))]])
    if np.linalg.matrix_rank(system, tol=1e-11 * size) < n + d:
        raise VehicleError(
            "the plant cannot track a position: no constant input holds each output at a chosen "
            "value (it has a zero at s = 0, or fewer inputs than outputs); check that C gives "
            "positions"
        )
    inverse = np.linalg.pinv(system, rcond=1e-14)
    hold = inverse[:, n:] * outputs.T
    units = np.concatenate([scales, inputs])[:, None]
    return hold * units, inverse[:, :n] @ hold[:n] * units


def design_plant(A: Array, B: Array, C: Array, weights: PlantWeights, riccati: Riccati) -> PlantLaw:
    """An LQR with unit DC gain. A feedforward of 1 follows a ramp without error."""
    hold, move = steady_motion(A, B, C)
    Q = weights.position * C.T @ C + weights.velocity * (C @ A).T @ C @ A
    Q = (Q + Q.T) / 2 + weights.state * np.eye(len(A))
    K = lqr_gain(A, B, Q, weights.input * np.eye(B.shape[1]), riccati)
    to_command = np.hstack([K, np.eye(len(K))])
    return PlantLaw(K, to_command @ hold, weights.velocity_feedforward * to_command @ move)


def plant_tracker(A: Array, B: Array, C: Array, law: PlantLaw) -> Tracker:
    closed = A - B @ law.K
    return Tracker(
        closed,
        B @ law.Kq,
        B @ law.Kp,
        C,
        Bw=B,
        poles=np.linalg.eigvals(closed).astype(complex),
        signals={"command": np.hstack([-law.K, law.Kq, law.Kp])},
    )
