"""The exact check of a rate and of an envelope. docs/theory.md has the argument."""

from fractions import Fraction
from math import factorial

import numpy as np

from certify.certificate import Envelope, FieldClass, Loop, Mode, Multiplier, Proof
from certify.exact.arithmetic import (
    Exact,
    exact,
    nonnegative_polynomial,
    positive_definite,
    require,
    selectors,
    stack,
)


def check_rate(loops: tuple[Loop, ...], field: FieldClass, proof: Proof) -> None:
    require(proof.rate > 0, "the rate is not positive")
    require(0 < field.m <= field.L, "the curvature is not a range 0 < m <= L")
    require(field.noise >= 0, "the gradient noise is negative")
    require(len(loops) == len(proof.X) > 0, "there must be one X for each loop")
    _check_multiplier(proof.multiplier)
    order = sum(len(kernel.weights) for kernel in proof.multiplier.kernels)
    for loop, X in zip(loops, proof.X, strict=True):
        n, d = loop.equilibrium.shape
        require(n and d and loop.modes, "a loop is empty")
        require(X.shape == (n + order * d,) * 2, "X has the wrong size")
        require(positive_definite(exact(X)), "X is not symmetric and positive definite")
        E = exact(loop.equilibrium)
        for mode in loop.modes:
            shapes = (mode.A.shape, mode.B.shape, mode.C.shape)
            require(shapes == ((n, n), (n, d), (d, n)), "a loop's matrices do not fit together")
            require(
                (exact(mode.A) @ E).is_zero() and (exact(mode.C) @ E - exact(np.eye(d))).is_zero(),
                "a loop cannot rest at the source: A E = 0 and C E = I do not hold",
            )
            require(
                not any(proof.multiplier.popov) or np.array_equal(mode.C, loop.modes[0].C),
                "a Popov term needs the same C in every mode",
            )
            require(
                positive_definite(-_lmi(mode, field, proof, exact(X), order)),
                "the LMI does not hold at this rate",
            )


def _check_multiplier(multiplier: Multiplier) -> None:
    """h >= 0 and its area is at most H."""
    area = Fraction(0)
    for kernel in multiplier.kernels:
        require(kernel.pole < 0 and kernel.weights, "a kernel needs a negative pole and a weight")
        require(
            nonnegative_polynomial(
                [Fraction(weight) / factorial(k) for k, weight in enumerate(kernel.weights)]
            ),
            "the multiplier's kernel is negative somewhere",
        )
        area += sum(map(Fraction, kernel.weights))
    require(area <= Fraction(multiplier.H), "the area of the multiplier's kernel exceeds H")
    require(min(*multiplier.popov, multiplier.noise) >= 0, "a multiplier weight is negative")


def _lmi(mode: Mode, field: FieldClass, proof: Proof, X: Exact, order: int) -> Exact:
    """The matrix of V' + 2 alpha V + 2 supply, a quadratic form in (η, filter states, u, e)."""
    multiplier = proof.multiplier
    m, L, delta, alpha = exact(field.m), exact(field.L), exact(field.noise), exact(proof.rate)
    n, d = mode.B.shape
    eta, *filters, u, e = selectors(n, *[d] * order, d, d if field.noise else 0)

    eta_slope = exact(mode.A) @ eta + exact(mode.B) @ (u + e if field.noise else u)
    y, y_slope = exact(mode.C) @ eta, exact(mode.C) @ eta_slope
    p, q = u - m * y, L * y - u

    supply = exact(multiplier.H) * (p.T @ q)
    slopes, states = [eta_slope], iter(filters)
    for kernel in multiplier.kernels:
        source, partner = (q, p) if kernel.side == "causal" else (p, q)
        for weight in kernel.weights:
            x = next(states)
            slopes.append(exact(kernel.pole) * (x - source) - (alpha + alpha) * x)
            supply -= (exact(weight) * partner).T @ x
            source = x
    for weight, r in zip(multiplier.popov, (p, q), strict=True):
        if weight:
            supply += (exact(weight) * r).T @ (
                (L - m) * (y_slope + (alpha + alpha) * y) - alpha * r
            )
    if field.noise:
        supply += exact(multiplier.noise) * (delta * delta * (u.T @ u) - e.T @ e)

    state = stack([eta, *filters])
    half = state.T @ X @ (stack(slopes) + alpha * state) + supply
    return half + half.T


def check_envelope(loops: tuple[Loop, ...], field: FieldClass, envelope: Envelope) -> None:
    """|y|² <= V always, V starts below kappa² |y(0)|², and the envelope settles in time."""
    check_rate(loops, field, envelope)
    kappa, width = exact(envelope.kappa), exact(field.L) - exact(field.m)
    on_p, on_q = map(exact, envelope.multiplier.popov)
    allowance = kappa * kappa - (on_p + on_q) * width * width
    for loop, X in zip(loops, envelope.X, strict=True):
        n, d = loop.equilibrium.shape
        eta, _ = selectors(n, len(X) - n)
        for mode in loop.modes:
            y = exact(mode.C) @ eta
            require(positive_definite(exact(X) - y.T @ y), "the envelope's X does not bound y")
        start = eta.T @ exact(loop.equilibrium)
        require(
            envelope.kappa > 0
            and positive_definite(allowance * exact(np.eye(d)) - start.T @ exact(X) @ start),
            "kappa is smaller than its X allows",
        )
    require(envelope.settling_time > 0, "the settling time is not positive")
    # Any partial sum of the series of exp(x) is below exp(x), and so is exp of a smaller x.
    x = min(Fraction(envelope.rate) * Fraction(envelope.settling_time), Fraction(64))
    x = Fraction(int(x * 2**40), 2**40)
    growth = sum(x**k / factorial(k) for k in range(20 + 3 * int(x)))
    require(
        Fraction(envelope.tolerance) * growth >= Fraction(envelope.kappa),
        "the envelope has not reached the tolerance by the settling time",
    )
