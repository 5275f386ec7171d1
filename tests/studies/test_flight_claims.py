"""Each claim of [flight], flown against by a vehicle that reads only `controller.json`."""

from functools import cache

import numpy as np
import pytest

import tuner
from benchmarks import tightness
from benchmarks.linear_flight import fly
from benchmarks.tightness import FAR, FAST, KEYS, decay, written
from studies.results.simulation.run import Scenario, simulate
from studies.study import problem_of
from tests.support import QUADROTOR, study

CRAZYFLIE = {"preset": "crazyflie"}
PAIR = {"edges": [[1, 2]], "informed": "all"}
GENTLE = {"kp": 1.0, "kd": 9.0, "velocity_feedforward": 0.5}


def tuned(*values):
    return dict(zip(KEYS, values, strict=True))


@cache
def from_20_m():
    return written(**tightness.stored_design("crazyflie"))


def test_the_worst_gradient_comes_within_a_hair_of_the_proved_peaks():
    result, entry, _ = from_20_m()
    proved = [result.limits[key] for key in ("max_tilt_deg", "max_speed")]
    for check, worst in zip(proved, tightness.worst_peaks(entry), strict=True):
        assert check.proved and 0.99 * check.value < worst <= check.value


def test_no_field_or_age_arrives_later_than_proved():
    """Flat, steep, skewed and kinked fields, each with a fresh, an old and a changing age."""
    result, entry, _ = from_20_m()
    proved, rng = result.flight, np.random.default_rng(0)
    fields = [
        lambda y: y,
        lambda y: 10 * y,
        lambda y: y * [1, 10],
        lambda y: y + 9 * y.clip(-0.3, 0.3),
        lambda y: 10 * y - 9 * y.clip(-2, 2),
    ]

    def gradient(step, past):
        ages = (0, 10, rng.integers(11))
        return np.array(
            [f(past(age)[3 * i + j]) for i, f in enumerate(fields) for j, age in enumerate(ages)]
        )

    flight = fly(entry, np.tile([16.0, 12.0], (15, 1)), proved.arrival_time, gradient)
    outside = np.linalg.norm(flight.y, axis=-1).max(axis=1) > 0.05
    assert proved.arrival_time / 2.5 < flight.times[outside][-1] < 0.9 * proved.arrival_time
    assert proved.arrival_time < 90


@pytest.mark.parametrize(
    ("cause", "caution"), [("gradient_error", 1.4), ("source_speed", 1.5), ("gust", 2.25)]
)
def test_the_final_radius_covers_the_worst_that_one_cause_does(cause, caution):
    result, entry, _ = written(QUADROTOR, flight={cause: tightness.CAUSES[cause]})
    worst = tightness.worst_radius(entry, cause)
    assert worst <= result.flight.final_radius <= caution * worst


@pytest.mark.parametrize(("design", "age"), [(FAST, 0.02), (FAST, 0.1), (FAR, 0.1)])
def test_an_old_gradient_keeps_most_of_the_ceiling_and_no_varying_age_is_slower(design, age):
    result, entry, _ = written(CRAZYFLIE, design=design, flight={"gradient_age": age})
    assert 0.85 * result.ceiling < result.rate <= result.ceiling
    assert result.rate < tightness.slowest_under_a_varying_age(entry, seconds=24.0)


def test_a_slow_sensor_decays_no_slower_than_proved():
    result, entry, _ = written(QUADROTOR, (1, 3), design=GENTLE, flight={"sensor_lag": 4.0})
    curvatures, kept = np.array([[1.0], [2.0], [3.0]]), np.exp(-entry["period"] / 4.0)
    reading = np.zeros((3, 2))

    def gradient(step, past):
        reading[:] = kept * reading + (1 - kept) * curvatures * past(0)
        return reading

    slowest = decay(fly(entry, np.tile([1.0, 0.0], (3, 1)), 160.0, gradient)).min()
    # The peaks of a swing fall between the quarters' ends, so the flown rate is good to about 5%.
    assert result.rate == pytest.approx(slowest, rel=0.07)


def fly_pair(entry, weight, age, seconds):
    late = round(age / entry["period"])

    def gradient(step, past):
        return past(0) + weight * (past(0) - past(late)[::-1])

    return decay(fly(entry, [[1.0, 0.0], [0.0, 0.5]], seconds, gradient)).min()


def test_a_pair_that_a_slow_link_makes_unstable_is_not_certified():
    design, network = {"kp": 1.0, "kd": 4.0}, PAIR | {"edges": [[1, 2, 1.5]]}
    fresh, entry, _ = written(QUADROTOR, (1, 1), design=design, network=network, flight={})
    assert 0 < fresh.rate < 1.05 * fly_pair(entry, 1.5, 0.0, 60.0)
    assert fly_pair(entry, 1.5, 2.2, 60.0) < 0
    slow = study(QUADROTOR, (1, 1), design=design, network=network, flight={"link_age": 2.2})
    assert tuner.certify(slow).rate is None


def test_a_short_link_delay_keeps_most_of_the_rate():
    fresh = tuner.certify(study(QUADROTOR, (1, 2), design=GENTLE, network=PAIR, flight={}))
    late, entry, _ = written(
        QUADROTOR, (1, 2), design=GENTLE, network=PAIR, flight={"link_age": 0.1}
    )
    assert 0.75 * fresh.rate < late.rate < fly_pair(entry, 1.0, 0.1, 60.0)


def flock_cost(y):
    """The bundled flock's cost, in its steepest field, and its gradient."""
    apart = y[:, None] - y[None]
    root = np.sqrt(1 + (apart**2).sum(axis=-1))
    stretch = (root - 1 - 0.4) * (1 - np.eye(3))
    gradient = ((stretch / root)[..., None] * apart).sum(axis=1)
    gradient[0] += y[0]
    return (stretch**2).sum() / 4 + y[0] @ y[0] / 2, gradient


@pytest.mark.parametrize(("age", "clip"), [(None, None), (0.1, None), (0.1, 1.0)])
def test_a_flock_spends_no_more_squared_gradient_than_its_descent_allows(age, clip):
    design = tuned(11.2, 50.0, 1000.0, 0.027, 0.63, 3.44, 0.327)
    flock = tuner.load_study("flock").to_dict()
    tables = {key: flock[key] for key in ("vehicle", "network", "flocking")} | {"design": design}
    if age:
        tables["flight"] = {"gradient_age": age}
    if clip:
        tables["flight"]["range"], design["max_gradient"] = 5.0, clip
    result, entry, _ = written(curvature=(0.5, 1), **tables)
    late, used = round((age or 0) * entry["control_rate"]), []

    def gradient(step, past):
        found = flock_cost(past(late))[1]
        used.append((np.linalg.norm(found, axis=1).clip(max=clip or np.inf) ** 2).sum())
        return found

    start = np.array([[3.0, 1.0], [4.0, -2.0], [0.0, 3.0]])
    fly(entry, start, 60.0, gradient)
    allowed = flock_cost(start)[0] / result.flocking.descent
    assert (0.1 if clip else 0.4) * allowed < sum(used) / entry["control_rate"] < allowed


def test_the_lab_formation_keeps_its_claims_in_the_nonlinear_model():
    design = tuned(5.895, 50.0, 7.584, 61.1, 0.003517, 404.1, 0.7975)
    result = tuner.certify(tuner.load_study("lab-formation").change(design))
    scenario = Scenario("nonlinear", field="non-quadratic", duration=60.0)
    flight = simulate(problem_of(result.study), scenario)
    assert flight.arrival_time(0.2) < result.flight.arrival_time < 200
    assert flight.peak_tilt_deg < result.limits["max_tilt_deg"].value <= 20
    assert flight.course.speeds.max() < result.limits["max_speed"].value <= 2
