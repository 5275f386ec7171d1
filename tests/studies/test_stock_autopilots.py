"""Studies under a stock autopilot: its clamps, its gains in the search, and the files written."""

import json
import re
import tomllib

import pytest
import yaml

import tuner
from studies.proofs.claims import assumptions
from studies.study import problem_of
from tests.support import candidate, study

PRESETS = {"px4": "x500", "mellinger": "crazyflie", "crazyflie-pid": "crazyflie"}


def stock(kind, parameters=None, **tables):
    autopilot = {"kind": kind, "parameters": parameters or {}}
    return study({"preset": PRESETS[kind]}, (1.0, 2.0), autopilot=autopilot, **tables)


def test_only_the_prefilter_and_the_feedforwards_in_use_are_searched():
    every = ["kp", "kd", "velocity_feedforward", "acceleration_feedforward"]
    assert [[*problem_of(stock(kind)).ranges] for kind in PRESETS] == [every, every, every[:2]]


def test_a_searched_gain_is_held_to_the_firmwares_range_and_to_margins():
    with pytest.raises(tuner.InputError, match="the firmware allows 0 to 2"):
        stock("px4", search={"MPC_XY_P": [0.5, 3]})
    assert "max_sensitivity" not in candidate(stock("px4")).limits
    limits = candidate(stock("px4", search={"MPC_XY_P": [0.5, 2]})).limits
    assert (limits["max_sensitivity"].limit, limits["min_delay_margin"].limit) == (2.0, 0.01)
    own, harder = (stock("mellinger", design={"ctrlMel.kw_xy": kw}) for kw in (2e4, 3e4))
    assert candidate(own).limits["max_sensitivity"].ok
    assert not candidate(harder).limits["max_sensitivity"].ok


def test_a_clamp_is_a_limit_at_the_level_of_its_parameter():
    design = {"kp": 500.0, "kd": 500.0}
    fast = stock("crazyflie-pid", {"posCtlPid.yVelMax": 4.0}, design=design)
    limits = candidate(fast.change({"start_distance": 2.0})).limits
    x, y = limits["posCtlPid.xVelMax"], limits["posCtlPid.yVelMax"]
    assert (x.limit, y.limit) == pytest.approx((1.1, 4.4)) and y.ok and not x.ok


def test_the_note_on_a_weak_integrator_has_lines_that_free_it():
    result = tuner.certify(stock("crazyflie-pid"))
    assert result.rate == pytest.approx(0.04, rel=0.02)
    [note] = [note for note in result.notes if "weak integrator" in note]
    search = tomllib.loads(re.search(r"\[search\]: (.*)\.$", note)[1].replace("; ", "\n"))
    ranges = problem_of(stock("crazyflie-pid", search=search)).ranges
    assert [*ranges] == ["kp", "kd", "velCtlPid.vxKi", "velCtlPid.vyKi"]


@pytest.mark.parametrize(
    ("kind", "name", "files"),
    [
        ("px4", "MPC_XY_VEL_I_ACC", ["changed.params"]),
        ("mellinger", "ctrlMel.ki_xy", ["changed.cflib.yaml", "changed.crazyswarm.yaml"]),
    ],
)
def test_changed_parameters_read_back_to_the_same_certificate(tmp_path, kind, name, files):
    def proof(folder):
        return json.loads((folder / "certificate.json").read_text()) | {"study": None}

    run = tmp_path / "run"
    tuner.save(tuner.certify(stock(kind, design={name: 1 / 3})), run, report=False)
    assert sorted(path.name for path in run.glob("changed*")) == files
    assert {*files} <= {*tuner.verify(run).checked}
    for file in files:
        again = stock(kind, str(run / file))
        table = again.to_dict()["autopilot"]
        assert table["parameters"].keys() - table["assumed"] == {name}
    tuner.save(tuner.certify(again), tmp_path / "again", report=False)
    assert proof(tmp_path / "again") == proof(run)
    assert not [*(tmp_path / "again").glob("changed*")]
    if kind == "mellinger":
        loaded = yaml.safe_load((run / file).read_text())
        assert loaded == {"all": {"firmware_params": {"ctrlMel": {"ki_xy": 0.33333334}}}}
    (run / file).write_text((run / file).read_text().replace("0.33", "0.43"))
    assert not tuner.verify(run).valid


def test_what_changes_the_loop_little_is_named():
    named = stock("px4", {"IMU_GYRO_NF0_FRQ": 80, "IMU_GYRO_NF1_FRQ": 0})
    lines = assumptions(problem_of(tuner.load_study(named.to_dict())), only_prominent=True)
    assert [line[:21] for line in lines if "notch" in line] == ["IMU_GYRO_NF0_FRQ = 80"]


def test_a_fleet_may_mix_autopilots_and_naming_the_lqr_changes_nothing():
    fleet = [
        {"autopilot": {"parameters": {"ctrlMel.kd_xy": 0.3}}},
        {"autopilot": {"kind": "px4"}, "vehicle": {"preset": "x500"}},
        {"autopilot": {"kind": "lqr"}},
    ]
    mixed = stock("mellinger", {"ctrlMel.kp_xy": 0.5}, fleet=fleet)
    small, large, ours = problem_of(tuner.load_study(mixed.to_dict())).autopilots
    assert (small.parameters["ctrlMel.kp_xy"], small.parameters["ctrlMel.kd_xy"]) == (0.5, 0.3)
    assert (small.latency, large.KIND, large.latency, ours.setpoint_rate) == (0.01, "px4", 0, None)
    assert study(autopilot={"kind": "lqr"}).to_dict() == study().to_dict()


@pytest.mark.parametrize(
    ("kind", "settings", "words"),
    [
        ("px4", {"modes": [{"vehicle": {"mass": 2}}, {}]}, "modes: switching"),
        ("px4", {"vehicle": {"model": "point-mass"}}, "flies only a quadrotor"),
        ("px4", {"vehicle": {"model": "quadrotor"}}, "arm"),
        ("px4", {"vehicle.mass": 4.0}, "cannot hover"),
        ("px4", {"autopilot.parameters.MPC_XY_PP": 1}, "did you mean MPC_XY_P"),
        ("px4", {"autopilot.firmware": 1.15}, "in quotes"),
        ("px4", {"autopilot.setpoint_rate": 2}, "greater than 2"),
        ("px4", {"q_position": 2}, "no such value"),
        ("px4", {"search.MPC_Z_P": [0.5, 1]}, "has no effect"),
        ("crazyflie-pid", {"velocity_feedforward": 1}, "no such value"),
        ("crazyflie-pid", {"autopilot.firmware": "2023.11"}, "before firmware 2024.10"),
        ("mellinger", {"vehicle.preset": "x500"}, "cannot lift"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(kind, settings, words):
    with pytest.raises(tuner.InputError, match=words):
        stock(kind).change(settings)
