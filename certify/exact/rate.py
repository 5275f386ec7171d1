"""The exact check of a rate and of an envelope. docs/theory.md has the argument."""

from fractions import Fraction
from math import factorial

import numpy as np

from certify.certificate import Array, Envelope, FieldClass, Loop, Multiplier, Proof
from certify.exact.arithmetic import (
    Exact,
    exact,
    nonnegative_polynomial,
    positive_definite,
    require,
    stack,
)
from certify.exact.growth import exp_above, exp_below
from certify.exact.wiring import Wiring, check_loops, wire, zames_falb


def check_rate(loops: tuple[Loop, ...], field: FieldClass, proof: Proof) -> None:
    require(proof.rate > 0, "the rate is not positive")
    check_storage(loops, field, proof.multiplier, proof.X)
    for index, (loop, X) in enumerate(zip(loops, proof.X, strict=True)):
        for mode in loop.modes:
            require(
                not any(proof.multiplier.popov)
                or (np.array_equal(mode.C, loop.modes[0].C) and not field.path.before),
                "a Popov term needs the same C in every mode, and a fresh gradient",
            )
            wiring = wire(loops, index, mode, field.path, order(proof.multiplier), proof.rate)
            half = dissipation(wiring, field, proof.multiplier, exact(X), proof.rate)
            require(positive_definite(-(half + half.T)), "the LMI does not hold at this rate")


def order(multiplier: Multiplier) -> int:
    return sum(len(kernel.weights) for kernel in multiplier.kernels)


def check_storage(
    loops: tuple[Loop, ...], field: FieldClass, multiplier: Multiplier, X: tuple[Array, ...]
) -> None:
    require(0 < field.m <= field.L, "the curvature is not a range 0 < m <= L")
    require(len(loops) == len(X) > 0, "there must be one X for each loop")
    check_multiplier(multiplier)
    check_loops(loops, field.path, multiplier.channels)
    for one in X:
        require(one.shape == (len(one),) * 2, "X has the wrong size")
        require(positive_definite(exact(one)), "X is not symmetric and positive definite")


def check_multiplier(multiplier: Multiplier) -> None:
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
    require(min(*multiplier.popov, multiplier.start) >= 0, "a multiplier weight is negative")


def dissipation(
    w: Wiring,
    field: FieldClass,
    multiplier: Multiplier,
    X: Exact,
    rate: float,
    clip: Multiplier | None = None,
) -> Exact:
    """A matrix whose quadratic form is half of V' + 2 alpha V + 2 supply."""
    m, L, alpha = exact(field.m), exact(field.L), exact(rate)
    p, q, filters = w.u - m * w.seen, L * w.seen - w.u, iter(w.filters)
    supply, slopes = zames_falb(multiplier, p, q, filters, alpha)
    if clip:
        more, clip_slopes = zames_falb(clip, w.sensed - w.cut, w.cut, filters, alpha)
        supply, slopes = supply + more, slopes + clip_slopes
    for weight, r in zip(multiplier.popov, (p, q), strict=True):
        if weight:
            supply += (exact(weight) * r).T @ (
                (L - m) * (w.y_slope + (alpha + alpha) * w.y) - alpha * r
            )
    supply += w.supply(multiplier.channels, rate)
    state = stack([w.state, *w.filters])
    require(len(X.ints) == len(state.ints), "X has the wrong size")
    return state.T @ (X @ (stack([w.slope, *slopes]) + alpha * state)) + supply


def check_start(
    loops: tuple[Loop, ...],
    field: FieldClass,
    multiplier: Multiplier,
    matrices: tuple[Array, ...],
    allowance: Fraction | None,
) -> None:
    """|y|² <= V always; and at rest, V is under `allowance` times |y|²."""
    for loop, X in zip(loops, matrices, strict=True):
        n, d = loop.equilibrium.shape
        for mode in loop.modes:
            y = exact(mode.C @ np.eye(n, len(X)))
            require(positive_definite(exact(X) - y.T @ y), "X does not bound y")
        if allowance is None:
            continue
        # Of the other states, only a slow sensor's starts away from zero: at the first gradient.
        settled = [c.settles for c in field.path.channels for _ in range(c.states)]
        y0, u0 = np.eye(d, 2 * d), np.eye(d, 2 * d, d)
        timing = np.zeros((sum(channel.states for channel in loop.timing), 2 * d))
        known = np.vstack([loop.equilibrium @ y0, timing, *(flag * u0 for flag in settled)])
        start = exact(np.eye(len(X), len(known)) @ known)
        y, u = exact(y0), exact(u0)
        sector = (u - exact(field.m) * y).T @ (exact(field.L) * y - u)
        room = exact(allowance) * (y.T @ y) - start.T @ exact(X) @ start
        room -= exact(multiplier.start) * (sector + sector.T)
        require(
            positive_definite(room if any(settled) else room[:d, :d])
            and (any(settled) or not multiplier.start),
            "kappa is smaller than its X allows",
        )


def check_envelope(loops: tuple[Loop, ...], field: FieldClass, envelope: Envelope) -> None:
    """|y|² <= V always, V starts below kappa² |y(0)|², and the envelope settles in time."""
    check_rate(loops, field, envelope)
    rate, kappa = Fraction(envelope.rate), Fraction(envelope.kappa)
    require(kappa > 0, "kappa is not positive")
    require(len({loop.latency for loop in loops}) == 1, "an envelope needs one latency for all")
    popov = sum(map(Fraction, envelope.multiplier.popov))
    allowance = kappa**2 / exp_above(2 * rate * Fraction(loops[0].latency))
    allowance -= popov * (Fraction(field.L) - Fraction(field.m)) ** 2
    check_start(loops, field, envelope.multiplier, envelope.X, allowance)
    require(envelope.settling_time > 0, "the settling time is not positive")
    require(
        Fraction(envelope.tolerance) * exp_below(rate * Fraction(envelope.settling_time)) >= kappa,
        "the envelope has not reached the tolerance by the settling time",
    )
