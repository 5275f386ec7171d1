"""Continuous laws as exact steps over one period."""

import math

import numpy as np
from scipy.linalg import expm

from vehicles.tracking import Array


def held(A: Array, B: Array, period: float) -> tuple[Array, Array]:
    """The exact step of x' = A x + B u over one period with u held."""
    n, inputs = B.shape
    step = expm(period * np.block([[A, B], [np.zeros((inputs, n + inputs))]]))
    return step[:n, :n], step[:n, n:]


def prefilter(kp: float, kd: float) -> tuple[Array, Array]:
    return np.array([[0.0, 1.0], [0.0, -kd]]), np.array([[0.0], [-kp]])


def memory(lag: float, period: float) -> float:
    """The share of a first-order lag's state that is left after one period."""
    return math.exp(-period / lag) if lag else 0.0
