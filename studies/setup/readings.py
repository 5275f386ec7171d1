"""A gradient from sensors that each read one number, and how wrong it can be.

See "A gradient from readings" in docs/theory.md.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.optimize import minimize_scalar

from certify.certificate import Array, Readings
from certify.exact.readings import MAX_SENSORS, check_readings
from certify.rounding import round_up
from studies.errors import InputError

_FLATNESS = 1e-4
"""Sensors that spread less than this share of their reach in some direction do not span it."""
_FURTHEST = math.log(1e6)
"""The best spacing is sought within this factor of the given one."""


def prove_readings(
    offsets: Sequence[Sequence[float]],
    reading_error: float,
    curvature: tuple[float, float],
    dimensions: int,
) -> Readings:
    """A bound on the estimate's error in every field of the class. It has passed its check."""
    places = np.array(offsets, dtype=float)
    if places.shape[1] != dimensions:
        raise InputError(
            f"flight.sensor_offsets: each row has {places.shape[1]} coordinates, and the study "
            f"{dimensions}; give one row for each sensor, or set vehicle.dimensions"
        )
    if len(places) > MAX_SENSORS:
        raise InputError(f"flight.sensor_offsets: more than {MAX_SENSORS} are not supported")
    spread = np.linalg.svd(places - places.mean(axis=0), compute_uv=False)
    if len(places) <= dimensions or spread[-1] <= _FLATNESS * abs(places).max() + 1e-12:
        needed = ("two apart", "three not in one line", "four not in one plane")[dimensions - 1]
        raise InputError(
            f"flight.sensor_offsets: these cannot see every direction; give at least {needed}"
        )
    # The second term outweighs the rounding in the first, also where that is zero.
    error = _error(places, reading_error, curvature)
    error += 1e-9 * _error(places, reading_error, (0.0, curvature[1]))
    readings = Readings(places, reading_error, curvature, round_up(error, 5))
    check_readings(readings)
    return readings


def estimator(offsets: Array) -> Array:
    """The W of gradient = W (readings - readings[0]): the slope of the least-squares plane.

    Rounded weights do not sum to exactly zero, so the field's level is taken off first.
    """
    return np.linalg.pinv(offsets - offsets.mean(axis=0))


def _error(offsets: Array, reading_error: float, curvature: tuple[float, float]) -> float:
    """The lesser of the bounds about the vehicle's centre and about the sensors' own."""
    (m, L), weights = curvature, estimator(offsets)
    corners = np.array([*product((False, True), repeat=len(offsets))])

    def about(centre: Array) -> float:
        halves = np.sum((offsets - centre) ** 2, axis=1) / 2
        misreadings = np.where(corners, L * halves + reading_error, m * halves - reading_error)
        worst = np.linalg.norm(misreadings @ weights.T, axis=1).max()
        return float(worst + L * np.linalg.norm(centre))

    return min(about(0 * offsets[0]), about(offsets.mean(axis=0)))


def best_spacing(readings: Readings) -> tuple[float, float] | None:
    """The factor on all offsets that gives the least bound, and that bound. It is not a proof.

    None where there is no best: with exact readings, or where the curvature does no harm.
    """

    def error(log_factor: float) -> float:
        offsets = math.exp(log_factor) * readings.offsets
        return _error(offsets, readings.reading_error, readings.curvature)

    best = minimize_scalar(error, bounds=(-_FURTHEST, _FURTHEST), method="bounded")
    if not readings.reading_error or abs(best.x) > 0.9 * _FURTHEST:
        return None
    return math.exp(best.x), float(best.fun)


def spacing_advice(readings: Readings) -> str:
    """One or two sentences for the user."""
    said = f"The sensors give the gradient to within {round_up(readings.error, 4):g}."
    if (best := best_spacing(readings)) is None:
        return f"{said} The {'wider' if readings.reading_error else 'closer'} they are, the better."
    factor, error = best
    if error > 0.98 * readings.error:
        return f"{said} Their spacing is about the best."
    reach = factor * np.linalg.norm(readings.offsets, axis=1).max()
    return (
        f"{said} The best spacing is {factor:.3g} times theirs, with the furthest {reach:.3g} m "
        f"from the centre, and would give about {error:.3g}."
    )
