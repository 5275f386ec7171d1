"""The gain of an LQR, from either of two solvers of the Riccati equation."""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.linalg import solve_continuous_are

from vehicles.tracking import Array, VehicleError

Riccati = Callable[[Array, Array, Array, Array], Array]
"""(A, B, Q, R) -> the gain K of u = -K x."""


def by_scipy(A: Array, B: Array, Q: Array, R: Array) -> Array:
    return np.asarray(np.linalg.solve(R, B.T @ solve_continuous_are(A, B, Q, R)))


def by_eigenvectors(A: Array, B: Array, Q: Array, R: Array) -> Array:
    """The same gain, ten times sooner. SciPy takes over if any entry's residual shows an error."""
    n, to_gain = len(A), np.linalg.solve(R, B.T)
    G = B @ to_gain
    values, vectors = np.linalg.eig(np.vstack([np.hstack([A, -G]), np.hstack([-Q, -A.T])]))
    stable = vectors[:, values.real < 0]
    with suppress(ValueError):
        X = np.linalg.solve(stable[:n].T, stable[n:].T).real
        terms = np.array([A.T @ X, X @ A, -X @ G @ X, Q])
        if np.all(abs(terms.sum(axis=0)) <= 1e-11 * abs(terms).sum(axis=0)):
            return np.asarray(to_gain @ X)
    return by_scipy(A, B, Q, R)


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
