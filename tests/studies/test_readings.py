"""The bound on a gradient from readings, against closed forms and real fields of the class."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import special_ortho_group

from certify.exact import Refuted
from certify.exact.readings import check_readings
from studies.errors import InputError
from studies.setup.readings import best_spacing, estimator, prove_readings, spacing_advice

M, L = 1.0, 10.0


def ring(count, radius=0.05):
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def cross(d, arm=0.05):
    return arm * np.vstack([np.eye(d), -np.eye(d)])


def worst_found(offsets, noise, rng, tries=400):
    """Fields whose curvature jumps between M and L along each axis of a turned frame."""
    d, W, worst = offsets.shape[1], estimator(offsets), 0.0
    for attempt in range(tries):
        turn = special_ortho_group.rvs(d, random_state=rng) if attempt % 4 and d > 1 else np.eye(d)
        kink = rng.normal(size=d) * abs(offsets).max() * (attempt % 3 == 0)
        below, above = rng.choice([M, L], size=(2, d))
        slope, level = 10 * rng.normal(size=d), 1e3 * rng.normal()
        z = offsets @ turn - kink
        values = level + offsets @ slope + np.sum(np.where(z < 0, below, above) * z**2, axis=1) / 2
        gradient = slope - turn @ (np.where(kink > 0, below, above) * kink)
        towards = W @ (values - values[0]) - gradient + 1e-6 * rng.normal(size=d)
        values += noise * np.sign(towards @ W)
        worst = max(worst, np.linalg.norm(W @ (values - values[0]) - gradient))
    return worst


@pytest.mark.parametrize("d", [1, 2, 3])
def test_a_cross_has_the_closed_form_and_its_best_spacing(d):
    readings = prove_readings(cross(d), 0.001, (M, L), d)
    assert readings.error == pytest.approx(d**0.5 * (9 * 0.05 / 4 + 0.001 / 0.05), rel=2e-4)
    factor, error = best_spacing(readings)
    assert 0.05 * factor == pytest.approx(2 * (0.001 / 9) ** 0.5, rel=1e-3)
    assert error == pytest.approx((d * 0.001 * 9) ** 0.5, rel=1e-6)
    assert "0.0211 m" in spacing_advice(readings)


@pytest.mark.parametrize(
    ("offsets", "share"),
    [
        (cross(2), 0.999),
        (cross(3), 0.999),
        (ring(3), 0.85),
        (ring(8), 0.9),
        (np.array([[0.0, 0.0], [0.1, 0.0], [0.0, 0.1]]), 0.95),
        (cross(2, 0.01) + np.array([0.5, 0.0]), 0.95),
    ],
)
def test_real_fields_come_close_to_the_bound_and_never_pass_it(offsets, share):
    bound = prove_readings(offsets, 0.001, (M, L), offsets.shape[1]).error
    assert share * bound <= worst_found(offsets, 0.001, np.random.default_rng(0)) <= bound


@pytest.mark.parametrize("seed", range(9))
def test_any_layout_is_bounded_and_the_check_takes_no_less(seed):
    rng, d = np.random.default_rng(seed), 1 + seed % 3
    offsets = 0.1 * rng.normal(size=(d + rng.integers(1, 5), d)) + 0.3 * (seed > 5)
    readings = prove_readings(offsets, 0.01 * (seed % 2), (M, L), d)
    assert worst_found(offsets, readings.reading_error, rng, 100) <= readings.error
    with pytest.raises(Refuted, match="do not bound"):
        check_readings(replace(readings, error=0.999 * readings.error))


def test_there_is_no_best_spacing_where_only_one_error_acts():
    assert "closer" in spacing_advice(prove_readings(ring(3), 0.0, (M, L), 2))
    assert "wider" in spacing_advice(prove_readings(cross(2), 0.01, (2.0, 2.0), 2))
    assert prove_readings(ring(3), 0.0, (2.0, 2.0), 2).error < 1e-9


@pytest.mark.parametrize(
    ("offsets", "words"),
    [
        ([[0, 0], [1, 1], [2, 2]], "three not in one line"),
        ([[0, 0], [1, 0]], "three not in one line"),
        (cross(3), "3 coordinates"),
        (ring(13), "more than 12"),
    ],
)
def test_sensors_that_cannot_give_a_gradient_are_refused(offsets, words):
    with pytest.raises(InputError, match=words):
        prove_readings(offsets, 0.0, (M, L), 2)


def test_the_check_refuses_sensors_in_a_line():
    readings = prove_readings(ring(3), 0.0, (M, L), 2)
    with pytest.raises(Refuted, match="span"):
        check_readings(replace(readings, offsets=np.outer([0, 1, 2], [1.0, 1.0]), error=1e9))
