"""The exact check of a flocking claim. docs/theory.md has the argument."""

import numpy as np

from certify.certificate import Flock, Follower, FollowerMode, Region
from certify.exact.arithmetic import Exact, exact, positive_definite, require, selectors, stack


def check_flock(flock: Flock) -> None:
    for M in (flock.M10, flock.M20):
        require(M.shape == (2, 2) and M[0, 1] == M[1, 0], "M10 and M20 must be symmetric, 2 by 2")
    require(min(flock.weights) >= 0, "a flocking weight is negative")
    require(len(flock.followers) == len(flock.X) > 0, "there must be one X for each follower")
    for follower, X in zip(flock.followers, flock.X, strict=True):
        d = follower.dimensions
        n = len(X) - 2 * d
        require(d > 0 and n >= 0 and X.shape == (len(X),) * 2, "the flock's X has the wrong size")
        require(follower.kp > 0 and follower.modes, "a follower needs a positive kp and a mode")
        q_rows = range(n, n + d)
        require(_definite_but_for(exact(X), q_rows), "the flock's X is not positive")
        for mode in follower.modes:
            A, B, C = _tracking_error(mode, n, d)
            Z = _lmi(flock, follower, exact(X), A, B, C, exact(mode.kd))
            require(
                _definite_but_for(-Z, [*q_rows, *range(n + 2 * d, n + 3 * d)]),
                "the flocking LMI does not hold",
            )
            if flock.region:
                _check_region(flock.region, exact(X), C, n, d)


def _tracking_error(mode: FollowerMode, n: int, d: int) -> list[Exact]:
    shapes = [(mode.A, (n, n)), (mode.B, (n, d)), (mode.C, (d, n))]
    require(
        all(M.shape == shape or M.size == n == 0 for M, shape in shapes),
        "a follower's matrices do not fit together",
    )
    return [exact(M.reshape(shape)) for M, shape in shapes]


def _definite_but_for(M: Exact, spare: range | list[int]) -> bool:
    """Positive definite once those spare rows and columns that are exactly zero are left out."""
    kept = [
        i for i in range(len(M.ints)) if i not in spare or not (M[i].is_zero() and M.T[i].is_zero())
    ]
    return positive_definite(M[np.ix_(kept, kept)])


def _lmi(
    flock: Flock, follower: Follower, X: Exact, A: Exact, B: Exact, C: Exact, kd: Exact
) -> Exact:
    """Z, a quadratic form in (e, q - y*, p / kp, d1, d2), for the storage ξ'Xξ + 2 f(q)."""
    d = follower.dimensions
    e, q, v, d1, d2 = selectors(len(A.ints), d, d, d, d)
    p = exact(follower.kp) * v
    half = stack([e, q, v]).T @ X @ stack([A @ e + B @ p, p, d2 - d1 - kd * v]) + d1.T @ p
    Z = half + half.T
    pairs = [(flock.M10, q, d1), (flock.M20, -(C @ e), d2), (flock.M20, q, d1)]
    for weight, (M, step, force) in zip(flock.weights, pairs, strict=True):
        signals = stack([step, force])
        Z += exact(weight) * (signals.T @ exact(np.kron(M, np.eye(d))) @ signals)
    return Z


def _check_region(region: Region, X: Exact, C: Exact, n: int, d: int) -> None:
    """Below the level 2 start_cost, f(q) - f_min <= c1 and |y - q|² <= c2."""
    require(0 < region.start_cost <= region.c1 and region.c2 > 0, "the region's level is too high")
    e, q, _ = selectors(n, d, d)
    level = exact(2.0) * exact(region.start_cost)
    require(
        _definite_but_for(exact(region.c2) * X - level * ((C @ e).T @ C @ e), range(n, n + d)),
        "the region's level lets the tracking error exceed c2",
    )
    at_rest = exact(2.0) * exact(region.distance_weight) * exact(np.eye(d)) - q @ X @ q.T
    require(_definite_but_for(at_rest, range(d)), "the region's distance weight is too small")
