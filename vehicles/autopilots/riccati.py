"""The gain of an LQR, from either of two solvers of the Riccati equation."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_continuous_are

from vehicles.tracking import Array, VehicleError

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
