"""Parameter files as people save them, and what a study makes of them."""

import pytest

import tuner
from studies.files.parameters.reading import read_parameters
from tests.support import study

QGC = """# Onboard parameters for Vehicle 1
#
# Stack: PX4 Pro
# Vehicle: Multi-Rotor
# Version: 1.14.3 dev
#
# Vehicle-Id Component-Id Name Value Type

1\t1\tBAT1_N_CELLS\t4\t6
1\t1\tMC_ROLL_P\t5.500000000000000000\t9
1\t1\tMPC_XY_P\t1.100000023841857910\t9
"""
AIRFRAME = """#!/bin/sh
# @type Quadrotor x
. ${R}etc/init.d/rc.mc_defaults
param set MC_ROLL_P 5.5   # set wins over a later default
param set-default MC_ROLL_P 3
param set-default MPC_XY_P 0.5
param set-default MPC_XY_P 1.1
if param compare SYS_HITL 1
then
\tparam set EKF2_GPS_CTRL 0
fi
touch was-run
"""
SHOW = """nsh> \x1b[Kparam show
Symbols: x = used, + = saved, * = unsaved
x   BAT1_N_CELLS [10,30] : 4
x + MC_ROLL_P [254,549] : 5.5000
x * MPC_XY_P [300,700] : 1.1000

 800/1800 parameters used.
"""
SWARM = """robots:
  cf1: {enabled: true, initial_position: [0, 0, 0], type: light}
  cf2: {enabled: true, initial_position: [1, 0, 0], type: heavy}
  cf3:
    enabled: true
    initial_position: [2, 0, 0]
    type: heavy
    firmware_params: {ctrlMel: {kp_xy: 0.6}}
  cf4: {enabled: true, initial_position: [3, 0, 0], type: light, firmware_params: {ring: {on: 1}}}
  cf5: {enabled: true, initial_position: [4, 0, 0], type: old}
robot_types:
  light: {big_quad: false}
  heavy: {firmware_params: {ctrlMel: {kp_xy: 0.5, ki_xy: 1e-1}}}
  old: {firmware_params: {stabilizer: {controller: 1}, velCtlPid: {vxKi: 2}}}
all:
  firmware_params:
    stabilizer: {controller: 2}
    ctrlMel: {kp_xy: 0.45, kd_xy: 0.25}
"""
CFLIB = """params:
  ctrlMel.kp_xy: {default_value: 0.4000000059604645, is_stored: true, stored_value: 0.449999988}
  ctrlMel.kd_xy: {default_value: 0.25, is_stored: false, stored_value: 9}
type: persistent_param_state
version: '1'
"""


def table(parameters, preset="x500", **keys):
    keys["parameters"] = parameters if isinstance(parameters, dict | list) else str(parameters)
    return study({"preset": preset}, autopilot=keys).to_dict()["autopilot"]


def given(found):
    return {n: v for n, v in found["parameters"].items() if n not in found["assumed"]}


@pytest.mark.parametrize("text", [QGC, AIRFRAME, SHOW], ids=["qgc", "airframe", "show"])
def test_each_px4_format_gives_its_values_and_the_rest_are_assumed(saved, text, tmp_path):
    found = table(saved(text))
    assert given(found) == {"MC_ROLL_P": 5.5, "MPC_XY_P": 1.1}
    assert found["parameters"]["MC_PITCH_P"] == 6.5 and found["kind"] == "px4"
    assert found["firmware"] == ("1.14.3" if text is QGC else "1.15")
    assert not (tmp_path / "was-run").exists()


@pytest.mark.parametrize("text", [QGC, AIRFRAME, SHOW, SWARM, CFLIB], ids=range(5))
def test_encodings_line_ends_and_spacing_read_the_same(saved, text):
    path = saved(text)
    expected = read_parameters(path)
    for variant in (
        text.encode("utf-16"),
        text.encode("utf-8-sig"),
        text.replace("\n", "\r\n"),
        text.replace("\n", "\r"),
        text.replace("\t", "    ").replace("\n", "  \n").rstrip(),
        text.replace(" ", "\xa0"),
    ):
        assert read_parameters(saved(variant)) == expected


def test_crazyswarm_takes_all_then_the_type_then_the_robot(saved):
    gains = [given(table(saved(SWARM), "crazyflie", robot=f"cf{i}")) for i in (1, 2, 3, 5)]
    assert gains == [
        {"ctrlMel.kp_xy": 0.45, "ctrlMel.kd_xy": 0.25},
        {"ctrlMel.kp_xy": 0.5, "ctrlMel.kd_xy": 0.25, "ctrlMel.ki_xy": 0.1},
        {"ctrlMel.kp_xy": 0.6, "ctrlMel.kd_xy": 0.25, "ctrlMel.ki_xy": 0.1},
        {"velCtlPid.vxKi": 2.0},
    ]


def test_cflib_counts_a_stored_value_only_if_it_is_stored(saved):
    found = table(saved(CFLIB), "crazyflie")
    assert found["kind"] == "mellinger"
    assert given(found) == {"ctrlMel.kp_xy": 0.45, "ctrlMel.kd_xy": 0.25}


def test_defaults_follow_the_version_and_a_later_source_wins(saved):
    assert table({}, kind="px4", firmware="1.17")["parameters"]["MC_PITCH_P"] == 4.0
    old = table({}, "crazyflie", kind="mellinger", firmware="2025.02")
    assert old["parameters"]["ctrlMel.mass"] == 0.027
    assert given(table([str(saved(QGC)), {"mpc_xy_p": 0.7}])) == {"MC_ROLL_P": 5.5, "MPC_XY_P": 0.7}


def test_an_assumed_value_stays_assumed_until_it_is_edited(saved):
    first = study({"preset": "x500"}, autopilot={"parameters": str(saved(QGC))})
    tables = first.to_dict()
    assert tables["version"] == 2 and tuner.load_study(tables).to_dict() == tables
    tables["autopilot"]["parameters"]["MC_PITCH_P"] = 4.0
    edited = tuner.load_study(tables).to_dict()["autopilot"]
    assert given(edited)["MC_PITCH_P"] == 4.0
    assert first.change({"autopilot.parameters.MC_PITCH_P": 4}).to_dict()["autopilot"] == edited


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("ATC_ANG_PIT_P,11\nANGLE_MAX,3500\n", {}, "ArduPilot"),
        (QGC.replace("Multi-Rotor", "Fixed Wing"), {}, "another airframe .'Fixed Wing'"),
        (AIRFRAME.replace("rc.mc_", "rc.rover_"), {}, "rc.rover_defaults"),
        (QGC + "1\t1\tCA_AIRFRAME\t10\t6\n", {}, "CA_AIRFRAME = 10"),
        (QGC + "1\t1\tMPC_VEL_LP\t8\t9\n", {}, "MPC_VEL_LP = 8 turns on"),
        (QGC + "2\t1\tMPC_XY_P\t0.5\t9\n", {}, "line 12: MPC_XY_P has two values"),
        (QGC + "1\t1\tMPC_Z_P\t0.", {}, "line 12: MPC_Z_P has no plain number"),
        (QGC.replace("5.500000000000000000", "nan"), {}, "MC_ROLL_P is nan"),
        (AIRFRAME.replace("EKF2_GPS_CTRL", "MC_PITCH_P"), {}, "MC_PITCH_P is set under a cond"),
        (AIRFRAME.replace("1.1", "$GAIN"), {}, "MPC_XY_P has no plain number"),
        ("set p_roll = 45\n", {}, "holds no parameters"),
        (QGC, {"kind": "mellinger"}, "is for px4"),
        (CFLIB, {"kind": "px4"}, "is for a Crazyflie"),
        (CFLIB.replace("kp_xy", "kp_yx"), {}, "ctrlMel.kp_yx' is not modelled"),
        (SWARM, {}, "'cf1' and 'cf2' have different parameters"),
        (SWARM.replace("type: old", "type: odd"), {}, "robot 'cf5' has an unknown type"),
        (SWARM, {"robot": "cf9"}, "no robot 'cf9'"),
        (SWARM, {"robot": "cf1", "kind": "crazyflie-pid"}, "is for mellinger"),
        (SWARM.replace("controller: 2", "controller: 3"), {"robot": "cf1"}, "INDI"),
        (SWARM.replace("0.45", "high"), {"robot": "cf1"}, "must be a number"),
        ("all: {firmware_params: {posCtlPid: {xKff: 1}}}", {}, "posCtlPid.xKff = 1 turns on"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "",
)
def test_what_is_not_modelled_is_refused_by_name(saved, text, keys, words):
    with pytest.raises(tuner.InputError, match=words):
        table(saved(text), **keys)


def test_init_gives_each_sort_of_robot_its_controller(saved, tmp_path, monkeypatch):
    from tuner.cli.commands import init

    monkeypatch.chdir(tmp_path)
    init.run(None, None, [], saved(SWARM, "crazyflies.yaml"), 1.5, ["cf1"])
    fleet = tuner.load_study("swarm.toml").to_dict()["fleet"]
    assert [(entry["agents"], entry["autopilot"]["kind"]) for entry in fleet] == [
        (["cf1", "cf4"], "mellinger"),
        (["cf2"], "mellinger"),
        (["cf3"], "mellinger"),
        (["cf5"], "crazyflie-pid"),
    ]
    assert fleet[2]["autopilot"]["parameters"]["ctrlMel.kp_xy"] == 0.6


@pytest.mark.parametrize(
    ("text", "kind", "preset"),
    [
        (QGC, "px4", "x500"),
        (CFLIB, "mellinger", "crazyflie"),
        ("all: {firmware_params: {stabilizer: {controller: 1}}}", "crazyflie-pid", "crazyflie"),
    ],
    ids=range(3),
)
def test_init_starts_a_study_from_a_parameter_file(saved, tmp_path, text, kind, preset):
    from tuner.cli.commands import init

    init.run(str(saved(text, "mine.txt")), tmp_path, [], None, 3.0, [])
    tables = tuner.load_study(tmp_path / "mine.toml").to_dict()
    assert (tables["autopilot"]["kind"], tables["vehicle"]["preset"]) == (kind, preset)
