"""Every channel's constraints, as the prover and as the check write them, against real signals."""

from fractions import Fraction
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lsim

from certify.certificate import FieldClass
from certify.channels import kinds
from certify.exact import channels
from certify.exact.arithmetic import selectors
from certify.flight.clip import Clip
from certify.uncertainties import Age, AnyChannel, Delay, Hold, Lag, LateHold, Links, Noise

SPAN, RATE, STEP = 0.5, 0.06, 0.0025
TIMES = (np.arange(4000) + 0.5) * STEP
SAMPLE = TIMES // SPAN * SPAN
RNG = np.random.default_rng(0)
SLOPES = [
    *(np.sin(omega * TIMES) * np.minimum(TIMES / 3, 1) ** 2 for omega in (0.4, 1.5, 6.0, 20.0)),
    np.cos(np.pi / 2 * (TIMES - SAMPLE) / SPAN),  # The extreme case of Wirtinger's inequality.
    np.exp(-2 * TIMES),
    np.interp(TIMES, np.linspace(0, 10, 60), RNG.normal(size=60)),
]
AGES = [0 * TIMES, 0 * TIMES + SPAN, TIMES - SAMPLE, SPAN * RNG.integers(2, size=len(TIMES))]


def at(z, times):
    """Before the start, the signal is at rest."""
    return np.interp(times, TIMES, z)


def lagged(z):
    return lsim(([1], [SPAN, 1]), z, TIMES - TIMES[0])[1]


REAL = {
    Noise(0.3): lambda z: [1.3 * z, z * (1 + 0.3 * np.sign(np.sin(7 * TIMES)))],
    Delay(SPAN): lambda z: [at(z, TIMES - SPAN)],
    Age(SPAN): lambda z: [at(z, TIMES - age) for age in AGES],
    Hold(SPAN): lambda z: [at(z, SAMPLE)],
    LateHold(SPAN, 0.2): lambda z: [z + np.pad(at(z, SAMPLE) - z, (80, 0))[: len(z)]],
    Lag(SPAN): lambda z: [lagged(z)],
    Links(2.0, SPAN): lambda z: [z + 2.0 * (at(z, TIMES - age) - z) for age in AGES],
}
"""For each channel, what may really come out of it."""


def of_the_prover(c):
    """The output, the states' slopes and the forms, over the variables (z, z', x, w)."""
    z, slope, *rest = np.eye(2 + c.states + c.inputs)[:, None]
    out, finish = kinds.CHANNELS[type(c)](c, z, rest[: c.states], rest[c.states :])
    slopes, constraints = finish(kinds.Known(lambda _: slope, slope))
    return out, slopes, [constraint.form(RATE, RATE) for constraint in constraints]


def of_the_check(c):
    def floats(rows):
        return (rows.ints / rows.denominator).astype(float)

    z, slope, *rest = selectors(*[1] * (2 + c.states + c.inputs))
    out, close = channels.CHANNELS[type(c)](c, z, rest[: c.states], rest[c.states :])
    slopes, constraints = close(channels.Known(lambda _: slope, slope, Fraction(RATE)))
    forms = [
        sum(float(factor) * RATE**power * floats(a).T @ floats(b) for factor, power, a, b in terms)
        for terms in constraints
    ]
    return floats(out), [*map(floats, slopes)], forms


def histories(c, side, slope):
    """For each real output, the variables over time, and what the model leaves unexplained."""
    out, slopes, _ = side(c)
    z = (np.cumsum(slope) - slope / 2 - slope[0] / 2) * STEP
    known = [z, slope]
    if slopes:
        rows = np.vstack(slopes)
        system = rows[:, 2 : 2 + c.states], rows[:, :2], np.eye(c.states), np.zeros((c.states, 2))
        known += [*lsim(system, np.transpose(known), TIMES - TIMES[0])[2].reshape(len(z), -1).T]
    if isinstance(c, Age):
        known.append(next(histories(Delay(c.time), side, slope))[0][-1])
    for real in REAL[c](z):
        left = real - out[0, : len(known)] @ known
        yield (np.array([*known, left]), 0 * left) if c.inputs else (np.array(known), left)


def test_each_channel_has_real_signals_and_is_written_twice():
    everything = set(get_args(AnyChannel))
    assert {*map(type, REAL)} == kinds.CHANNELS.keys() == channels.CHANNELS.keys() == everything


@pytest.mark.parametrize("side", [of_the_prover, of_the_check])
@pytest.mark.parametrize("c", REAL, ids=lambda c: c.kind)
def test_the_constraints_hold_at_all_times_and_have_little_to_spare(c, side):
    forms = side(c)[2]
    assert len(forms) == c.constraints
    spare = np.full(len(forms), np.inf)
    weight = np.exp(2 * RATE * TIMES)
    for slope in SLOPES:
        for variables, unexplained in histories(c, side, slope):
            assert abs(unexplained).max() < 1e-9
            for k, form in enumerate(forms):
                w = variables[min(2 + c.states + k, len(variables) - 1)]
                total = np.cumsum(weight * np.einsum("it,ij,jt->t", variables, form, variables))
                energy = (weight * w**2).sum() + 1e-30
                assert total.min() > -1e-3 * energy
                spare[k] = min(spare[k], total[-1] / energy)
    # A hold's second constraint is a storage, which loses all that it holds at each sample.
    assert (spare[: 1 if isinstance(c, Hold) else None] < 0.45).all()


@pytest.mark.parametrize("c", REAL, ids=lambda c: c.kind)
def test_the_prover_assumes_no_more_than_the_check_grants(c):
    for ours, granted in zip(of_the_prover(c)[2], of_the_check(c)[2], strict=True):
        gap = ours + ours.T - granted - granted.T
        assert np.linalg.eigvalsh(gap).min() > -1e-15 and abs(gap).max() < 1e-4


@settings(max_examples=60)
@given(st.floats(1.01, 100), st.floats(0.01, 100), st.integers(1, 4), st.integers(0, 10**6))
def test_the_clips_three_forms_hold_for_any_gradient_of_the_class(L, radius, agents, seed):
    """In S(1, L), a gradient is any point of the ball whose diameter runs from y to L y."""
    rng, clip = np.random.default_rng(seed), Clip(FieldClass(1.0, L), 1.0, agents, 1.0)
    y, turn = rng.normal(size=(2, 4000, agents, 2)) * rng.random((2, 4000, agents, 1)) ** 4

    def size(x):
        return np.linalg.norm(x, axis=(1, 2), keepdims=True)

    def dot(a, b):
        return (a * b).sum(axis=(1, 2))

    y *= radius * np.minimum(2 * rng.random((4000, 1, 1)), 1) / size(y)
    s = (1 + L) / 2 * y + (L - 1) / 2 * size(y) * turn / size(turn)
    v = s / np.maximum(np.linalg.norm(s, axis=2, keepdims=True), 1)
    pull, rounding = clip.pull(radius), -1e-9 * (L * radius) ** 2
    assert dot(v - clip.theta(radius) * s, s - v).min() > rounding
    assert (dot(s, v - pull * y) + pull**2 / 4 * dot(y, y)).min() > rounding
    if agents == 1:
        slope = clip.slope(radius)
        assert dot(v - slope * y, L * y - v).min() > rounding
        assert dot(v - 1.05 * slope * y, L * y - v).min() < 0
