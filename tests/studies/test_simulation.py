import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import tuner
from studies.results.simulation.fields import make_field
from studies.results.simulation.run import Scenario, simulate
from studies.study import problem_of
from tests.support import BEST_KNOWN, UNLIKE_PAIR, candidate, study, transfer

seeds = st.integers(0, 10**6)


def random_swarm(seed):
    graph = nx.random_labeled_tree(4, seed=seed)
    graph.add_edge(0, 3, weight=0.5)
    rng = np.random.default_rng(seed)
    return {"graph": graph, "informed": [0, 1 + seed % 3], "formation": rng.normal(size=(4, 2))}


CASES = {
    "best known": lambda seed: study(design=BEST_KNOWN),
    "swarm": lambda seed: study(curvature=(2, 4), network=random_swarm(seed)),
    "switching": lambda seed: tuner.load_study("paper-lpv-damping"),
    "two modes": lambda seed: tuner.load_study("paper-two-mode-quadrotor"),
    "fleet": lambda seed: study(
        {}, (1, 2.5), fleet=[{"vehicle": transfer(*g)} for g in UNLIKE_PAIR]
    ),
    "noise": lambda seed: study(
        design=BEST_KNOWN, field={"curvature": (1, 8), "gradient_noise": 0.2}
    ),
}


@pytest.mark.parametrize("case", CASES)
@settings(max_examples=4)
@given(
    seed=seeds,
    field=st.sampled_from(["non-quadratic", "quadratic", "steep"]),
    noise=st.sampled_from(["adverse", "resonant", "random"]),
    dwell=st.sampled_from([0.1, 0.5, 2.0]),
)
def test_a_flight_stays_under_the_envelope_and_decays_at_the_rate(case, seed, field, noise, dwell):
    own = candidate(CASES[case](seed))
    scenario = Scenario(field=field, noise=noise, dwell=dwell, seed=seed, duration=12 / own.rate)
    flight, envelope = simulate(own.problem, scenario), own.envelope
    share = flight.errors / flight.errors[0]
    assert np.all(share <= envelope.kappa * np.exp(-envelope.rate * flight.times))
    assert flight.settling_time(envelope.tolerance) <= envelope.settling_time
    # The decay is a line fitted to a curve that swings.
    assert flight.decay >= 0.97 * own.rate


def test_the_guaranteed_settling_time_is_under_twice_the_slowest_flight():
    own = candidate(study(design=BEST_KNOWN))
    slowest = simulate(own.problem, Scenario(field="flat")).settling_time(0.02)
    assert slowest < own.settling_time < 2 * slowest


def test_adverse_noise_is_as_slow_as_the_proof_allows():
    own = candidate(
        study(design={"kd": 31.25}, field={"curvature": (1, 10), "gradient_noise": 0.3})
    )
    assert simulate(own.problem, Scenario(field="flat")).decay == pytest.approx(0.0371, rel=0.01)


def test_the_linear_flight_is_the_matrix_exponential():
    own = candidate(study(design=BEST_KNOWN))
    flight, axis = (
        simulate(own.problem, Scenario(field="steep", duration=10.0)),
        own.axes["horizontal"][0],
    )
    closed = axis.A + 10 * axis.B @ axis.C
    wanted = [abs(axis.C @ expm(closed * t) @ axis.rest).item() for t in flight.times[::50]]
    np.testing.assert_allclose(flight.errors[::50], wanted, atol=1e-4)


@given(seeds, st.sampled_from(["quadratic", "non-quadratic"]))
def test_a_field_is_of_its_class_and_its_gradient_is_that_of_its_value(seed, shape):
    rng = np.random.default_rng(seed)
    field, y = make_field(shape, 1.0, 10.0, 3, rng), rng.normal(size=3)
    steps = 1e-7 * np.eye(3)
    values = np.linalg.eigvalsh((field.gradient(y + steps) - field.gradient(y - steps)) / 2e-7)
    assert values[0] > 1 - 1e-5 and values[-1] < 10 + 1e-5
    slope = (field.value(y + steps) - field.value(y - steps)) / 2e-7
    np.testing.assert_allclose(field.gradient(y), slope, atol=1e-6)


def test_the_rigid_body_follows_the_linear_model_on_a_short_flight():
    vehicle = {"preset": "crazyflie", "dimensions": 3}
    problem = problem_of(study(vehicle, (1, 4), limits={"control_rate": 400}))
    linear, rigid = (
        simulate(problem, Scenario(model, distance=0.1, duration=5.0))
        for model in ("linear", "nonlinear")
    )
    np.testing.assert_allclose(rigid.paths[-1], linear.paths[-1], atol=3e-4)
    assert rigid.peak_tilt_deg == pytest.approx(linear.peak_tilt_deg, rel=0.02)
