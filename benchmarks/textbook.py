"""The baseline for every speed figure: a rate certified the usual way.

The 16-state quadrotor, a non-causal multiplier of order 1 with pole -1, a new cvxpy problem for
Clarabel at each step, and bisection on [0, 10] to 1e-3. The solver's word is taken as it comes.
This file uses nothing of the product.
"""

import warnings

import control
import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag

GRAVITY, MASS = 9.81, 0.64


def quadrotor(kp, kd):
    """The loop from the gradient to the horizontal position: 12 states and the pre-filter's 4."""
    tilt = np.diag([1.0, GRAVITY, 1.0], 1)
    double = np.diag([1.0], 1)
    A = block_diag(tilt, tilt, double, double)
    B = np.zeros((12, 4))
    B[3, 0] = B[7, 1] = B[11, 3] = 1.0
    B[9, 2] = 1 / MASS
    C = np.eye(12)[[0, 4]]
    K, _, _ = control.lqr(A, B, np.eye(12), 0.01 * np.eye(4))
    one, zero = np.eye(2), np.zeros((2, 2))
    return (
        np.block(
            [
                [A - B @ K, B @ K @ C.T, np.zeros((12, 2))],
                [np.zeros((2, 12)), zero, one],
                [np.zeros((2, 12)), zero, -kd * one],
            ]
        ),
        np.vstack([np.zeros((14, 2)), -kp * one]),
        np.hstack([C, zero, zero]),
    )


def feasible(loop, m, L, alpha):
    A, B, C = loop
    rows = np.eye(22)
    eta, p_filtered, q_filtered, u = rows[:16], rows[16:18], rows[18:20], rows[20:]
    p, q = u - m * C @ eta, L * C @ eta - u
    pole = -1 - 2 * alpha
    state = rows[:20]
    slope = np.vstack([A @ eta + B @ u, pole * p_filtered + p, pole * q_filtered + q])
    X = cp.Variable((20, 20), symmetric=True)
    H, P1, P3 = (cp.Variable(nonneg=True) for _ in range(3))
    half = (
        state.T @ X @ (slope + alpha * state)
        + H * (p.T @ q)
        - P3 * (p.T @ q_filtered)
        - P1 * (q.T @ p_filtered)
    )
    problem = cp.Problem(cp.Minimize(0), [X >> np.eye(20), half + half.T << 0, P1 + P3 <= H])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            problem.solve(solver=cp.CLARABEL)
    except cp.SolverError:
        return False
    return problem.status == cp.OPTIMAL


def textbook_rate(L, kp=1 / MASS, kd=5 / MASS):
    loop = quadrotor(kp, kd)
    low, high = 0.0, 10.0
    while high - low > 1e-3:
        middle = (low + high) / 2
        low, high = (middle, high) if feasible(loop, 1.0, L, middle) else (low, middle)
    return low
