"""A user's own open-loop plant: the states and inputs that make it follow a position."""

import numpy as np
from scipy.linalg import matrix_balance

from vehicles.tracking import Array, VehicleError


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
