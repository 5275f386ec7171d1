"""States of a model that its input cannot move, or that its output does not show."""

import numpy as np
from scipy.linalg import matrix_balance

from vehicles.tracking import Array

_ROUNDING = 1e-13


def without_spare_integrators(A: Array, B: Array, C: Array) -> tuple[Array, Array, Array]:
    """The model without the directions v for which A v = 0 and C v = 0.

    Adding two models that each hold an integrator makes one. A step along v changes neither the
    output nor any derivative, so the output is the same from every initial state. An integrator
    that merely has no input stays: its value may be a constant disturbance.
    """
    while len(A) > 1 and (v := _spare_direction(A, C)) is not None:
        pivot = int(np.argmax(v == 1))
        kept = np.arange(len(A)) != pivot
        A, B = (M[kept] - np.outer(v[kept], M[pivot]) for M in (A[:, kept], B))
        C = C[:, kept]
    return A, B, C


def _spare_direction(A: Array, C: Array) -> Array | None:
    """Such a v with an entry of 1. Each sum must cancel, so a slow pole is never taken for zero."""
    rows = np.vstack([A, C])
    scaled = rows / np.maximum(abs(rows).max(axis=1, keepdims=True), 1e-300)
    units = np.where(abs(scaled).max(axis=0) > 0, abs(scaled).max(axis=0), 1.0)
    v = np.linalg.svd(scaled / units)[2][-1]
    v = np.where(abs(v) > 1e-12, v, 0.0) / units
    v = v / v[abs(v).argmax()]
    # Short numbers are tried first, since they keep the other integrator exact.
    for trial in (np.array([float(f"{entry:.12g}") for entry in v]), v):
        if np.all(abs(rows @ trial) <= _ROUNDING * (abs(rows) @ abs(trial))):
            return np.asarray(trial)
    return None


def hidden_poles(A: Array, B: Array, C: Array) -> list[complex | float]:
    """The poles that do not decay and that no feedback can move, by the Hautus test."""
    n = len(A)
    system = np.block([[A, abs(B).sum(axis=1, keepdims=True)], [abs(C).sum(axis=0), 0.0]])
    with np.errstate(invalid="ignore"):  # SciPy casts huge scales to a permutation it never uses.
        scales = matrix_balance(system, permute=False, separate=True)[1][0][:n]
    A, B, C = A * scales / scales[:, None], B / scales[:, None], C * scales
    size = np.linalg.norm(A, 2) or 1.0
    hidden = []
    for pole in np.linalg.eigvals(A):
        if pole.real < -_ROUNDING * size:
            continue
        shifted = (A - pole * np.eye(n)) / size
        tests = (np.hstack([shifted, _unit(B)]), np.vstack([shifted, _unit(C)]))
        if min(np.linalg.svd(test, compute_uv=False)[-1] for test in tests) < 10 * _ROUNDING:
            is_zero = abs(pole) < 1e-9 * size
            hidden.append(0.0 if is_zero else complex(pole) if pole.imag else float(pole.real))
    return hidden


def _unit(matrix: Array) -> Array:
    return np.asarray(matrix / (abs(matrix).max() or 1.0))
