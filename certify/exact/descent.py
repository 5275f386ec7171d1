"""The exact check of a flock's descent bound (docs/theory.md, "A speed for flocks")."""

from fractions import Fraction

import numpy as np

from certify.certificate import Descent, Path
from certify.exact.arithmetic import exact, positive_definite, require
from certify.exact.wiring import check_loops, wire
from certify.uncertainties import Age, Links


def check_descent(descent: Descent, path: Path) -> None:
    """With z = q + p / kd, the derivative of V + 2 f(z) is below -2 sigma |v|².

    The wiring's u stands for ∇f(seen) - ∇f(z), so that `sensed` is all by which the gradient in
    use differs from ∇f(z). Its `cut` is left free, so that v is any signal.
    """
    loops = descent.loops
    require(descent.sigma > 0 and descent.lipschitz > 0, "the descent is not positive")
    require(
        len(loops) == len(descent.X) == len(descent.gains) > 0, "there must be one X for each loop"
    )
    require(descent.weights and descent.weights[0] >= 0, "a multiplier weight is negative")
    require(all(isinstance(c, Age | Links) for c in path.channels), "a channel is not for flocks")
    weight, *of_channels = descent.weights
    check_loops(loops, path, of_channels)
    for index, (loop, (kp, kd), X) in enumerate(zip(loops, descent.gains, descent.X, strict=True)):
        n, d = loop.equilibrium.shape
        require(n >= 2 * d and min(kp, kd) > 0, "a loop has no pre-filter")
        q = np.arange(n - 2 * d, n - d)
        require(np.array_equal(loop.equilibrium, np.eye(n)[:, q]), "a loop does not rest at its q")
        k = exact(Fraction(kp) / Fraction(kd))
        for mode in loop.modes:
            w = wire(loops, index, mode, path, 0, 0.0, clipped=True)
            v, over_kd = w.sensed - w.cut, exact(1 / Fraction(kd))
            z, z_slope = (rows[q] + over_kd * rows[q + d] for rows in (w.state, w.slope))
            require((z_slope + k * v).is_zero(), "a loop's pre-filter is not that of its gains")
            kept = np.delete(np.arange(len(w.state.ints)), q)
            require(X.shape == (len(kept),) * 2, "X has the wrong size")
            require(positive_definite(exact(X)), "X is not symmetric and positive definite")
            apart = exact(descent.lipschitz) * (w.seen - z)
            half = w.state[kept].T @ exact(X) @ w.slope[kept] + w.supply(of_channels, 0.0)
            half += v.T @ (k * (w.sensed - v) + exact(descent.sigma) * v)
            half += exact(weight) * (apart.T @ apart - w.u.T @ w.u)
            form = -(half + half.T)
            others = np.delete(np.arange(len(form.ints)), q)
            require(
                form[q].is_zero() and positive_definite(form[np.ix_(others, others)]),
                "the descent's LMI does not hold",
            )
