"""Each thing that [flight] adds to a simulation, against a closed form."""

import numpy as np
import pytest
from scipy.optimize import newton

from studies.results.simulation.run import Scenario, simulate
from studies.study import problem_of
from tests.support import CROSS, study

KP, KD, PERIOD = 2.0, 4.0, 0.05


def fly(flight, duration, noise=None, field="flat", **tables):
    tables = {"design": {"kp": KP, "kd": KD}, "limits": {"control_rate": 1 / PERIOD}} | tables
    problem = problem_of(study({"model": "point-mass"}, (1, 3), flight=flight, **tables))
    return simulate(problem, Scenario(field=field, noise=noise, duration=duration))


def test_it_starts_at_the_range_and_cruises_at_the_clip():
    design = {"kp": KP, "kd": KD, "max_gradient": 0.5}
    flight, speed = fly({"range": 20.0}, 10.0, field="steep", design=design), 0.5 * KP / KD
    assert flight.course.speeds.max() == pytest.approx(speed)
    np.testing.assert_allclose(flight.course.distances[[0, -1]], [20, 20 - speed * (10 - 1 / KD)])
    assert flight.arrival_time(19.0) == pytest.approx(1 / speed + 1 / KD, abs=PERIOD)
    assert flight.arrival_time(10.0) is None


@pytest.mark.parametrize(("age", "lag"), [(0.2, 0.0), (0.0, 0.25), (0.1, 0.1)])
def test_a_late_gradient_rings_as_its_characteristic_equation_says(age, lag):
    def equation(s):
        return s * (s + KD) * (1 + lag * s) + 3 * KP * np.exp(-s * (age + PERIOD / 2))

    flight = fly({"gradient_age": age, "sensor_lag": lag}, 16.0, field="steep")
    assert flight.decay == pytest.approx(-newton(equation, -0.5 + 1.5j).real, rel=0.02)


def test_a_late_link_slows_a_pair_as_its_characteristic_equation_says():
    def equation(s):
        return s * (s + KD) + KP * np.exp(-s * PERIOD / 2) * (2 - np.exp(-0.4 * s))

    pair = {"edges": [[1, 2]], "informed": "all", "formation": [[0, 0], [1, 0]]}
    late, fresh, varied = (
        fly({"link_age": 0.4}, 20.0, noise, network=pair) for noise in (None, "none", "random")
    )
    assert late.decay == pytest.approx(-newton(equation, -0.4), rel=0.01)
    assert late.decay < 0.95 * varied.decay < 0.9 * fresh.decay


@pytest.mark.parametrize(
    ("cause", "radius"),
    [
        ({"gradient_error": 0.1}, 0.1),
        ({"source_speed": 0.1}, 0.1 * KD / KP),
        ({"sensor_offsets": CROSS, "reading_error": 0.01}, 0.01 / 0.1 * 2**0.5),
    ],
)
def test_an_adverse_disturbance_leaves_its_steady_radius(cause, radius):
    assert fly(cause, 20.0).final_radius == pytest.approx(radius, rel=2e-3)
    assert 0.01 * radius < fly(cause, 20.0, "random").final_radius < radius
    assert fly(cause, 20.0, "none").final_radius < 1e-3 * radius


@pytest.mark.parametrize("model", ["linear", "nonlinear"])
def test_a_gust_is_an_acceleration_and_the_command_comes_after_the_delay(model):
    vehicle = {"preset": "hummingbird", "delay": 0.053}
    problem = problem_of(study(vehicle, flight={"gust": 2.0}))
    flight = simulate(problem, Scenario(model, duration=0.07))
    early = flight.times < 0.053
    moved = flight.course.distances[early] - 1
    np.testing.assert_allclose(moved, flight.times[early] ** 2, atol=1e-12)
    assert not flight.course.tilts_deg[early].any() and flight.course.tilts_deg[-1] > 0


@pytest.mark.parametrize("kind", ["lqr", "px4", "crazyflie-pid", "mellinger"])
def test_the_two_models_agree_on_a_gentle_flight(kind):
    vehicle = {"preset": "x500" if kind == "px4" else "crazyflie", "dimensions": 3}
    flight = {"gradient_age": 0.1, "gust": 0.02, "source_speed": 0.01}
    design = {"kp": 1.0, "kd": 6.0} | ({} if "pid" in kind else {"velocity_feedforward": 0.6})
    design |= {"acceleration_feedforward": 0.5} if kind in ("px4", "mellinger") else {}
    problem = problem_of(study(vehicle, flight=flight, autopilot={"kind": kind}, design=design))
    linear, rigid = (
        simulate(problem, Scenario(model, distance=0.1, duration=2.0))
        for model in ("linear", "nonlinear")
    )
    assert abs(linear.paths - linear.paths[0]).max() > 0.02
    np.testing.assert_allclose(rigid.paths, linear.paths, atol=1e-3)
    assert rigid.peak_tilt_deg == pytest.approx(linear.peak_tilt_deg, rel=0.05)


@pytest.mark.parametrize(
    "vehicle",
    [
        {"model": "plant", "A": [[0, 1], [-1, -2]], "B": [[0], [1]], "C": [[1, 0]]},
        {"model": "linear", "A": [[-5]], "Bq": [[4]], "Bp": [[1]], "C": [[1]]},
        {"model": "linear", "numerator": [-1], "denominator": [1, 6, 0]},
    ],
)
def test_an_empty_flight_table_flies_nearly_as_none_does(vehicle):
    scenario, vehicle = Scenario(duration=3.0), vehicle | {"dimensions": 2}
    plain, sampled = (
        simulate(problem_of(study(vehicle, (1, 3), **more)), scenario)
        for more in ({}, {"flight": {}})
    )
    assert plain.course is None and sampled.course and plain.errors[-1] < 0.8
    np.testing.assert_allclose(sampled.paths[-1], plain.paths[-1], atol=2e-3)
