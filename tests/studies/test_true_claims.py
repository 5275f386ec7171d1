"""Each sentence of a claim is true of the physical system, and no result hangs on a unit."""

import json
import re

import numpy as np
import pytest
from scipy.linalg import expm

import tuner
from studies.proofs.claims import assumptions, percent
from studies.results.controller_file import controller
from studies.setup.problem import Problem
from studies.study import problem_of
from tests.support import study, transfer
from tuner.search.storage import study_name

MASSES = [{"vehicle": {"mass": 0.030}}, {"vehicle": {"mass": 0.040}}]
WEAK = {"model": "linear", "A": [[-5.0]], "Bq": [[4.5]], "C": [[1.0]]}


@pytest.mark.parametrize(
    "vehicle",
    [
        {"preset": "crazyflie", "dimensions": 3},
        {"preset": "crazyflie", "motor_lag": 0.0},
        {"preset": "crazyflie", "delay": 0.0},
    ],
)
def test_nothing_is_claimed_where_the_thrust_would_have_to_jump(vehicle):
    switching = study(vehicle, modes=MASSES, flocking={"lipschitz": 1.0})
    result = tuner.certify(switching)
    assert (result.status, result.rate, result.settling_time) == ("unproven", None, None)
    assert not any(
        result.to_dict()["flocking"][k] for k in ("certified", "min_kd", "max_lipschitz")
    )
    assert "differ in mass" in result.notes[-1]
    with pytest.raises(tuner.InputError, match="differ in mass"):
        tuner.tune(switching, trials=1)


def test_a_stored_claim_of_such_a_switch_opens_and_is_rejected(tmp_path, monkeypatch):
    with monkeypatch.context() as as_released:
        as_released.setattr(Problem, "unprovable", None)
        result = tuner.certify(study({"preset": "crazyflie"}, (1, 2), modes=MASSES))
        tuner.save(result, tmp_path, report=False)
        assert tuner.verify(tmp_path).valid
    found = tuner.verify(tmp_path)
    assert not found.valid and not found.claims and "differ in mass" in found.reason
    assert tuner.certify(tmp_path).status == "unproven"


@pytest.mark.parametrize(
    ("first", "second", "key"),
    [
        ({"motor_lag": 0.02}, {"delay": 0.02}, "motor_lag"),
        ({"delay": 0.02}, {}, "delay"),
        ({"delay": 0.02}, {"delay": 0.02, "pade_order": 3}, "pade_order"),
        ({}, {"model": "point-mass"}, "model"),
        (WEAK, transfer([-1.0], [1.0, 2.0, 3.0, 0.0]), "model"),
    ],
)
def test_modes_whose_states_differ_in_meaning_are_refused(first, second, key):
    with pytest.raises(tuner.InputError, match=rf"vehicle\.{key}: .* differ in meaning"):
        study(modes=[{"vehicle": first}, {"vehicle": second}])


def test_switching_transfer_functions_name_their_form():
    modes = [{"vehicle": transfer([-gain], [1.0, 4.0, 0.0])} for gain in (1.0, 1.2)]
    said = assumptions(problem_of(study({}, modes=modes)), only_prominent=True)
    assert any("observer form" in line for line in said)


def test_a_weak_tracker_keeps_its_envelope_from_the_exported_start(tmp_path):
    """The source is at 100 m and the vehicle at 101 m, where q = position is 10 m short."""
    result = tuner.certify(study(WEAK))
    envelope, file = result.to_dict()["envelope"], controller(result)
    q = tuner.Pilot(file, (101.0, 0.0, 0.0)).step([0.0]).position[0]
    assert q == pytest.approx(101 / 0.9)
    for k in (1.0, 10.0):
        pull = 1.5625 * k
        A = np.array([[-5, 4.5, 0, 0], [0, 0, 1, 0], [-pull, 0, -14.0625, 100 * pull], [0] * 4])
        for t in np.linspace(0, 30, 61):
            error = (expm(A * t) @ [101, q, 0, 1])[0] - 100
            assert abs(error) <= envelope["kappa"] * np.exp(-envelope["rate"] * t)

    tuner.save(result, tmp_path, report=False)
    assert any("q = 1.11111111111 times" in line for line in tuner.verify(tmp_path).assumptions)
    del file["controllers"][0]["prefilter"]["start"]
    (tmp_path / "controller.json").write_text(json.dumps(file))
    assert "start is missing" in tuner.verify(tmp_path).reason


@pytest.mark.parametrize("seed", range(20))
def test_a_printed_range_lies_inside_the_proved_one(seed):
    share, payload = 10 ** np.random.default_rng(seed).uniform(-7, -0.5, 2)
    vehicle = {"model": "quadrotor", "dimensions": 3, "mass": 0.7, "payload": payload}
    vehicle |= {"mass_tolerance": share, "inertia_tolerance": share}
    said = " ".join(assumptions(problem_of(study(vehicle))))
    proved = [(0.7 * (1 - share), 0.7 * (1 + share) + payload), (1 - share, 1 + share)]
    for ends, (low, high) in zip(re.findall(r"([\d.]+) to ([\d.]+)", said), proved, strict=True):
        first, last = map(float, ends)
        assert low <= first < last <= high and last - first > 0.9 * (high - low)


def test_shares_keep_all_their_digits():
    assert [*map(percent, (0.02, 0.5, 0.12345678, 0.07))] == ["2%", "50%", "12.345678%", "7%"]


def plant(unit):
    vehicle = {"model": "plant", "A": [[0, 1], [0, -0.5]], "B": [[0], [unit]], "C": [[1, 0]]}
    return study(vehicle, limits={"max_input": 4 / unit, "max_bandwidth": 15})


def test_the_tuned_rate_does_not_hang_on_the_inputs_unit():
    rates = [tuner.tune(plant(unit), trials=2).best.rate for unit in (1e-5, 4 / 5.6e-5)]
    assert rates == pytest.approx([0.520] * 2, rel=0.01)


def test_scaled_ranges_keep_the_design_and_the_name_of_stored_trials():
    problem = problem_of(plant(1e-5))
    assert problem.ranges["q_position"] == pytest.approx((1e7, 1e13), rel=0.02)
    assert problem.start["q_position"] == 1
    assert study_name(problem) == "iqc-tuner-7b333c8463f4"  # As the first release names it.
