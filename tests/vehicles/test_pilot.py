"""Pilot against closed forms, on a controller.json written out here."""

import json
import math
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import ROOT
from tuner import Pilot

KP, KD, CLIP, PERIOD = 3.0, 5.0, 2.0, 0.02
STORED = ROOT / "tests/stored/v1/run"


def entry(vehicle=None, mode=None, kp=KP, dimensions=2):
    left = math.exp(-KD * PERIOD)
    glide = (1 - left) / KD
    step = {"A": [[1, glide], [0, left]], "B": [-kp * (PERIOD - glide) / KD, -kp * glide]}
    return {
        "vehicle": vehicle,
        "mode": mode,
        "dimensions": dimensions,
        "control_rate": 1 / PERIOD,
        "prefilter": {"kp": kp, "kd": KD, "max_gradient": CLIP, "discrete": step},
        "gradient_age": 0.1,
        "link_age": 0.2,
        "autopilot": {"kind": "px4", "velocity_feedforward": 0.5, "acceleration_feedforward": 0.25},
    }


def run(*entries, **more):
    top = {"format": "iqc-tuner controller", "version": 2, "within_limits": True}
    return top | {"controllers": entries or [entry()]} | more


PAIR = {
    "agents": ["1", "2"],
    "vehicles": [None, None],
    "informed": [True, False],
    "places": [[0, 0], [1, 0]],
    "links": [[[1, 0.5]], [[0, 0.5]]],
    "potential": None,
}


def pull(pilot, *arguments, **keywords):
    """What the pre-filter was given, read from the first acceleration."""
    return -np.array(pilot.step(*arguments, **keywords).acceleration) / (0.25 * KP)


def test_the_setpoints_are_the_prefilters_step_response():
    pilot = Pilot(run(), (1, 2, 3))
    for _ in range(50):
        pilot.step((30, -40, 7))
    position, velocity, acceleration = pilot.step((30, -40, 7))
    cruise, left = -KP / KD * CLIP * np.array([0.6, -0.8, 0]), math.exp(-KD)
    np.testing.assert_allclose(position, [1, 2, 3] + cruise * (1 - (1 - left) / KD))
    np.testing.assert_allclose(velocity, 0.5 * cruise * (1 - left))
    np.testing.assert_allclose(acceleration, 0.25 * cruise * KD * left)
    assert pilot.fault is None and pilot.period == PERIOD


@given(st.lists(st.floats(), min_size=3, max_size=3))
def test_no_gradient_gets_past_the_clip(gradient):
    found = pull(Pilot(run(entry(dimensions=3)), (0, 0, 0)), gradient)
    assert np.linalg.norm(found) <= CLIP * (1 + 1e-12)
    if math.hypot(*gradient) < CLIP:
        np.testing.assert_allclose(found, gradient, atol=1e-300)


@pytest.mark.parametrize(
    ("gradient", "age", "words"),
    [
        (None, 0, "missing"),
        ((1, math.nan), 0, "not finite"),
        ((math.inf, 0), 0, "not finite"),
        ((1, None), 0, "not 2 numbers"),
        ((1,), 0, "not 2 numbers"),
        ((1, 1), 0.11, "0.11 s old"),
        ((1, 1), math.nan, "old"),
    ],
)
def test_a_bad_gradient_brings_the_reference_to_rest_and_is_told_once(gradient, age, words, caplog):
    pilot = Pilot(run(), (0, 0, 0))
    for _ in range(100):
        pilot.step((1, 0), age=0.1)
    first, *_, last = [pilot.step(gradient, age=age) for _ in range(300)]
    assert words in pilot.fault and len(caplog.records) == 1 and words in caplog.text
    assert last.position[0] == pytest.approx(first.position[0] + first.velocity[0] / 0.5 / KD)
    assert abs(last.velocity[0]) < 1e-12 < abs(first.velocity[0])
    assert pull(pilot, (1, 0))[0] == pytest.approx(1) and pilot.fault is None


def test_the_links_terms_are_added_before_the_clip():
    positions = {1: (0, 0, 1), 2: (3, 4, 1)}
    first, second = (Pilot(run(formation=PAIR), positions[n], agent=n) for n in (1, 2))
    np.testing.assert_allclose(pull(first, (1, 1), positions=positions), [0, -1, 0], atol=1e-12)
    wanted = CLIP * np.array([1, 2, 0]) / 5**0.5
    np.testing.assert_allclose(pull(second, None, positions=positions), wanted)
    assert second.fault is None


def test_a_flocks_link_is_the_slope_of_its_potential():
    def potential(y):
        return 0.5 * 0.7 / 2 * ((math.sqrt(1 + 0.1 * (y @ y)) - 1) / 0.1 - 2.0) ** 2

    shape = {"stiffness": 0.7, "distance": 2.0, "epsilon": 0.1}
    flock, y = PAIR | {"places": [[0, 0]] * 2, "potential": shape}, np.array([0.6, 1.1])
    found = pull(Pilot(run(formation=flock), (0, 0, 0), agent=2), None, positions={1: (0, 0), 2: y})
    wanted = [(potential(y + h) - potential(y - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(found[:2], wanted, rtol=1e-7)


@pytest.mark.parametrize(
    ("other", "ages", "fault"),
    [
        ((2, 0), {1: 0.1, 2: 0.3}, None),
        ((2, 0), {1: 0.1, 2: 0.31}, "agent 2 is 0.31 s old"),
        ((2, 0), {1: 0.2, 2: 0.0}, "agent 1 is 0.2 s old"),
        ((2, 0), {1: 0.0}, "agent 2"),
        (None, None, "agent 2 is missing"),
        ((math.nan, 0), None, "agent 2 is not finite"),
    ],
)
def test_a_neighbour_must_be_as_fresh_as_the_proof_assumes(other, ages, fault):
    pilot = Pilot(run(formation=PAIR), (0, 0, 0), agent=1)
    found = pull(pilot, (0, 1), positions={1: (0, 0), 2: other}, ages=ages)
    np.testing.assert_allclose(found, [0, 0, 0] if fault else [-0.5, 1, 0])
    assert fault in pilot.fault if fault else pilot.fault is None


def test_it_takes_the_vehicle_and_the_mode_that_are_named():
    fleet = run(entry("a", "light"), entry("b", "light", 6.0), entry("b", "heavy", 9.0))
    pilot = Pilot(fleet, (0, 0, 0), vehicle="b", mode="light")
    pilot.mode = "heavy"
    assert pull(pilot, (1, 0))[0] == pytest.approx(9.0 / KP)
    agent = Pilot(fleet | {"formation": PAIR | {"vehicles": "ab"}}, (0, 0, 0), agent=1)
    assert pull(agent, (1, 0), positions={1: (0, 0), 2: (1, 0)})[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("source", "keywords", "words"),
    [
        (run(within_limits=False), {}, "not within its limits"),
        (run(version=3), {}, "version 3"),
        (run(entry("a"), entry("b")), {}, "vehicle: is missing; give one of 'a', 'b'"),
        (run(), {"mode": "heavy"}, "mode: is unknown"),
        (run(formation=PAIR), {}, "agent: is missing"),
        (run(controllers=[{}]), {}, "damaged"),
        (run(), {"position": (0, math.nan, 0)}, "position"),
        (STORED, {"agent": 1}, "holds no formation"),
        (STORED / "certificate.json", {}, "is not a controller.json"),
        (STORED / "nowhere", {}, "cannot be read"),
    ],
)
def test_it_refuses_what_it_cannot_fly(source, keywords, words):
    with pytest.raises(ValueError, match=words):
        Pilot(source, **({"position": (0, 0, 0)} | keywords))


def test_a_design_outside_its_limits_flies_when_told_to():
    pilot = Pilot(run(within_limits=False), (0, 0, 0), ignore_limits=True)
    assert pull(pilot, (1, 0))[0] == pytest.approx(1)


def test_the_one_file_flies_a_version_1_run_with_only_the_standard_library(tmp_path):
    shutil.copy(ROOT / "vehicles/runtime/pilot.py", tmp_path)
    x = json.loads((STORED / "controller.json").read_text())["controllers"][0]["axes"]["x"]
    program = (
        "import sys; from pilot import Pilot\n"
        "state = dict.fromkeys('x y z vx vy vz roll pitch yaw'.split(), 0.0)\n"
        "state |= dict(roll_rate=0, pitch_rate=0, yaw_rate=0, vx=0.1)\n"
        "print(Pilot(sys.argv[1], (0, 0, 0)).step((0, 0), state).moment_y)"
    )
    command = [sys.executable, "-S", "-E", "-c", program, STORED]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert float(done.stdout) == pytest.approx(-0.1 * x["K"][1])


def test_an_lqr_refuses_a_state_that_is_not_whole():
    with pytest.raises(ValueError, match="pitch_rate"):
        Pilot(STORED, (0, 0, 0)).step((0, 0), {"x": 0.0})
