"""What `verify` refutes in a certificate of version 2, and what [flight] refuses by name."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tuner
from tests.mutation import changed, mutated
from tests.support import CROSS, QUADROTOR, ROOT, study, verified

NAMES = ("disturbed", "flock", "lab-formation", "mellinger", "slow-sensor")


def stored(name):
    return json.loads((ROOT / f"tests/stored/v2/{name}.json").read_text("utf-8"))


def plus(**keys):
    return lambda table: table | keys


def times(factor):
    return lambda x: x * factor


@pytest.mark.parametrize(
    ("name", "path", "change", "reason"),
    [
        ("mellinger", "flight.time", times(0.99), "less than the sum of its parts"),
        ("mellinger", "flight.start", times(1.01), "kappa"),
        ("mellinger", "flight.arrival.radius", times(0.99), "does not reach the next radius"),
        ("mellinger", "flight.arrival.rungs.0.duration", times(0.99), "does not reach"),
        ("mellinger", "flight.arrival.rungs.0.rate", times(1.2), "LMI of a rung"),
        ("mellinger", "flight.arrival.rungs.0.theta", times(1.01), "passes less than theta"),
        ("mellinger", "flight.arrival.rungs.0.slope", times(1.05), "less curvature"),
        ("mellinger", "flight.arrival.rungs.0.weights.0", lambda x: -1e-300, "negative"),
        ("mellinger", "flight.max_gradient", times(0.99), "clip"),
        ("mellinger", "flight.peaks.0.bounds.0", times(0.99), "peak"),
        ("mellinger", "flight.peaks.0.max_gradient", times(0.99), "peaks are not those"),
        ("mellinger", "study.flight.range", times(2), "flight is not that of its study"),
        ("mellinger", "study.flight.gradient_age", times(2), "class of fields"),
        ("mellinger", "study.autopilot", plus(setpoint_rate=25.0), "class of fields"),
        ("mellinger", "study.autopilot", plus(kind="x"), "not modelled"),
        ("mellinger", "study.autopilot", plus(parameters={}), "its table is not as"),
        ("mellinger", "study.autopilot", plus(assumed=[""]), "its table is not as"),
        ("mellinger", "study.autopilot", plus(parameters="c.json"), "study is not valid"),
        ("mellinger", "study.autopilot.parameters", plus(MPC_VEL_LP=5.0), "is for px4"),
        ("mellinger", "version", lambda x: 1, "one weight for each"),
        ("disturbed", "flight.rest.radius", times(0.99), "final radius is too small"),
        ("disturbed", "flight.rest.rungs.0.gains.1", times(0.5), "LMI of a rung"),
        ("disturbed", "flight.pushes.1.size", times(0.5), "flight is not that of its study"),
        ("disturbed", "study.flight.gust", times(1.01), "flight is not that of its study"),
        ("lab-formation", "flight.readings.error", times(0.99), "readings"),
        ("lab-formation", "flight.agents", lambda x: 1, "flight is not that of its study"),
        ("lab-formation", "study.flight.link_age", times(2), "class of fields"),
        ("slow-sensor", "path.after.0.time", times(2), "does not hold"),
        ("slow-sensor", "study.flight.sensor_lag", times(1.01), "class of fields"),
        ("flock", "descent.sigma", times(1.01), "descent's LMI does not hold"),
        ("flock", "descent.lipschitz", times(0.99), "descent is not that of its design"),
        ("flock", "descent.gains.0.0", times(1.01), "pre-filter is not that of its gains"),
        ("flock", "study.flight.gradient_age", times(2), "descent is not that of its design"),
    ],
)
def test_a_changed_certificate_is_refuted(tmp_path, name, path, change, reason):
    result = verified(changed(stored(name), path, change), tmp_path)
    assert not result and not result.claims
    assert reason in result.reason


@settings(max_examples=60)
@given(name=st.sampled_from(NAMES), seed=st.integers(0, 10**6))
def test_a_mutated_certificate_is_refused_or_judged(tmp_path, name, seed):
    try:
        result = verified(mutated(stored(name), seed), tmp_path)
    except tuner.InputError as error:
        assert "c.json" in str(error)
    else:
        assert bool(result.claims) == result.valid


def test_a_ladder_too_long_to_check_is_bad_input(tmp_path):
    data = changed(stored("mellinger"), "flight.arrival.rungs", lambda rungs: rungs[:1] * 201)
    with pytest.raises(tuner.InputError, match="more channels, kernels, rungs or peaks"):
        verified(data, tmp_path)


FLOCK = {
    "network": {"topology": "complete", "agents": 3, "informed": [1]},
    "flocking": {"stiffness": 1.0, "distance": 0.4},
}


@pytest.mark.parametrize(
    ("flight", "tables", "words"),
    [
        ({"link_age": 0.1}, {}, "flight.link_age: needs a"),
        ({"reading_error": 0.1}, {}, "flight.reading_error: needs"),
        ({"gust": 0.1}, {"vehicle": {"model": "point-mass"}}, "flight.gust: only a quadrotor"),
        ({"range": 1, "arrive_within": 2}, {}, "flight.arrive_within: is not less"),
        ({"range": 5}, {}, "flight.range: nothing sets the clip"),
        ({"range": 5}, {"limits": {"max_overshoot": 0.1}}, "limits.max_overshoot: is not proved"),
        ({"gust": 1}, {"limits": {"max_settling_time": 9}}, "limits.max_settling_time: a settling"),
        ({"gust": 1}, {"tune": {"objective": "settling-time"}}, "tune.objective: a settling"),
        ({"sensor_lag": 1}, FLOCK, "flight.sensor_lag: is not proved for a flock"),
        ({"sensor_offsets": CROSS}, FLOCK, "flight.sensor_offsets: is not proved for a flock"),
        (
            {},
            {"modes": [{"vehicle": {"motor_lag": x}} for x in (0.02, 0.04)]},
            "same vehicle.motor",
        ),
    ],
)
def test_what_cannot_be_proved_with_a_flight_is_refused_by_name(flight, tables, words):
    with pytest.raises(tuner.InputError, match=words):
        study(**{"vehicle": QUADROTOR} | tables, flight=flight)
