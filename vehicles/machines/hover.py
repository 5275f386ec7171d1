"""The quadrotor about hover: each axis is a chain of integrators behind the motors.

A horizontal axis is position, velocity, tilt and tilt rate, commanded in angular acceleration. The
vertical axis is height and climb rate, commanded in acceleration. Commands are for the nominal mass
and inertia. The hover thrust is taken to be trimmed to the true weight, so that tilt gives an
acceleration of g times the tilt whatever the mass.
"""

from math import comb, perm

import numpy as np

from vehicles.machines.airframe import GRAVITY
from vehicles.tracking import Array

HORIZONTAL = (1.0, GRAVITY, 1.0)
VERTICAL = (1.0,)
"""The factors between one integrator of a chain and the next."""


def pade(delay: float, order: int) -> tuple[Array, Array, Array, float]:
    """(A, B, C, D) of the Padé model of exp(-s delay); no states if there is no delay."""
    if not delay:
        return np.zeros((0, 0)), np.zeros((0, 1)), np.zeros((1, 0)), 1.0
    # In powers of s / speed, the denominator is monic and its coefficients are of like size.
    powers = np.arange(order + 1)
    coefficients = np.array([comb(order, k) / perm(2 * order, k) for k in range(order + 1)])
    scale = coefficients[-1] ** (-1 / order)
    denominator, speed = coefficients * scale**powers, scale / delay
    D = (-1.0) ** order
    A = np.eye(order, k=1)
    A[-1] = -denominator[:-1]
    C = denominator * ((-1.0) ** powers - D)
    return speed * A, speed * np.eye(order)[:, -1:], C[None, :-1], D


def effects(multiples: tuple[float, float]) -> list[float]:
    """The ends of the range of `effect` for a range of mass or inertia, rounded outwards."""
    if multiples == (1.0, 1.0):
        return [1.0]
    return [(1 + 1e-12) / multiples[0], (1 - 1e-12) / multiples[1]]
