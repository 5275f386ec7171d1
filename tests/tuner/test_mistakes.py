"""Input that is valid, but may not do what its writer expects, is never passed over in silence."""

import networkx
import pytest

import tuner
from studies.study import problem_of
from tests.support import doubts, study, write_study
from tuner.outputs import rows as summary

CRAZYFLIE = {"preset": "crazyflie"}
POINT = {"model": "point-mass"}
LINKS = {"edges": [["b", "c"], ["a", "b"]], "informed": ["a"]}
FLEET = [{"name": "big", "design": {"kp": 1.0}}, {"name": "small", "design": {"kp": 2.0}}]


@pytest.mark.parametrize(
    ("vehicle", "tables", "words"),
    [
        (CRAZYFLIE | {"mass": 30}, {}, "cannot hover: it weighs 294.3 N and its rotors give 0.576"),
        (CRAZYFLIE | {"rotor_thrust": 15}, {}, "unusually strong"),
        (CRAZYFLIE | {"arm": 43}, {}, "vehicle.arm is read as 43 m"),
        (CRAZYFLIE | {"delay": 8}, {}, "unstable by itself"),
        (CRAZYFLIE | {"payload_offset": 0.1}, {}, "no effect without a payload"),
        (POINT, {"limits": {"max_overshoot": 10}}, "allows 1000%"),
        (POINT, {"network": LINKS | {"formation": [[0, 0], [1, 0], [2, 0]]}}, "agents: b, c, a."),
        (POINT, {"network": LINKS | {"formation": [[0, 0, 0], [1, 0, 0], [2, 0, 1]]}}, "left out"),
    ],
)
def test_doubtful_values_get_a_note(vehicle, tables, words):
    assert words in " ".join(tuner.certify(study(vehicle, **tables)).notes)


def test_sound_values_get_none():
    network = LINKS | {"agents": list("abc"), "formation": [[0, 0, 1], [1, 0, 1], [2, 0, 1]]}
    assert not doubts(tuner.certify(study(CRAZYFLIE, network=network)))


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_range_of_mass_is_claimed_only_where_it_is_proved(dimensions):
    result = tuner.certify(study(CRAZYFLIE | {"mass_tolerance": 0.1, "dimensions": dimensions}))
    said = " ".join(summary.remarks(result))
    assert ("mass 0.027 to 0.033 kg" in said) == (dimensions == 3)
    assert ("set dimensions = 3" in said) == (dimensions == 2)


def test_one_range_changes_alone_with_keep_defaults():
    default = problem_of(study(POINT)).ranges
    kept = study(POINT, search={"kd": [1, 90], "keep_defaults": True})
    assert problem_of(kept).ranges == default | {"kd": (1, 90)}
    frozen = tuner.tune(study(POINT, search={"kd": [1, 90]}), trials=1)
    assert "covered only kd" in frozen.notes[0]
    assert summary.design_rows(frozen)[0].remark == "not searched"


def test_a_setting_reaches_the_fleet():
    fleet = study(POINT, fleet=FLEET)
    for key, expected in (("KP", [5, 5]), ("big.kp", [5, 2]), ("fleet.2.design.kp", [1, 5])):
        start = problem_of(fleet.change({key: 5})).start
        assert [start["big.kp"], start["small.kp"]] == expected


def test_a_setting_that_a_mode_hides_gets_a_note():
    changed = study(POINT, modes=[{"design": {"kd": 20.0}}]).change({"kd": 5})
    assert "does not replace modes.1.design.kd" in tuner.certify(changed).notes[0]


def test_a_new_tracker_is_not_taken_for_robustness(cli):
    cli("certify", "quadrotor", "--out", "run", "--no-report")
    assert "designed anew" in cli("certify", "run", "--set", "inertia=2").err
    assert "designed anew" not in cli("certify", "run", "--set", "delay=0.01").err
    assert "designed anew" in cli("sweep", "run", "--vary", "inertia=1:2:2").err


def test_a_simulation_says_where_it_left_the_study(cli):
    options = ["--duration", 2, "--distance", 3, "--dwell", 1, "--noise", "adverse"]
    run = cli("simulate", "quadrotor", *options, "--set", "max_tilt_deg=1")
    assert "still settling" in run.out and "outside the limits" in run.out
    assert all(words in run.err for words in ("not 3 m", "--dwell had no", "--noise had no"))


def test_near_misses_of_a_file_name(cli, tmp_path):
    write_study(tmp_path)
    assert cli("certify", "quick", "--out", "run", "--no-report").code == 0
    assert "is not a study" in cli("certify", "run/certificate.json").err
    assert "is not a certificate" in cli("verify", "run/design.toml").err


def test_crazyswarm_takes_a_path_and_a_list_of_names(cli, tmp_path):
    robot = "  cf{0}: {{enabled: true, initial_position: [{0}, 0, 0], type: cf21}}\n"
    (tmp_path / "c.yaml").write_text("robots:\n" + "".join(map(robot.format, (1, 2, 3))))
    assert cli("init", "--crazyswarm", "c.yaml", "--informed", "cf1,cf3", "lab.toml").code == 0
    assert tuner.load_study("lab.toml").to_dict()["network"]["informed"] == ["cf1", "cf3"]


def test_python_arguments():
    grid = networkx.grid_2d_graph(2, 2)
    result = tuner.certify(([-1], [1, 4, 0]), (1, 3), graph=grid, informed=[(0, 0)])
    assert result.status == "certified"
    with pytest.raises(tuner.InputError, match=r"tuner\.save"):
        tuner.verify(result)


def test_a_limit_names_its_vehicle_before_as_well_as_after():
    fleet = [{"name": name, "design": {"kp": kp}} for name, kp in (("a", 1.0), ("b", 2.0))]
    before = study(POINT, fleet=fleet, limits={"max_speed": 9.0})
    pair = map(tuner.certify, (before.change({"a.kp": 3}), before))
    [row] = summary.limit_rows(tuner.Tuning(*pair, (), (), None))
    assert row.before.endswith("(b)") and row.remark.endswith("(a)")
