"""Tuned gains flown in RotorPy, with only `controller.json` and the loop in docs/flying.md."""

import json
from collections import deque
from importlib import import_module

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import tuner
from tests.support import study


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    found = {}

    def tune(preset):
        if preset not in found:
            out = tmp_path_factory.mktemp(preset)
            source = preset if preset == "crazyflie" else study({"preset": preset})
            result = tuner.tune(source, trials=2, out=out, report=False)
            found[preset] = result, json.loads((out / "controller.json").read_text())
        return found[preset]

    return tune


def fly(preset, controller, curvature, duration):
    """From rest at 1 m, in a round field. Returns errors and tilts."""
    Multirotor = pytest.importorskip("rotorpy.vehicles.multirotor").Multirotor
    params = import_module(f"rotorpy.vehicles.{preset}_params").quad_params
    stored, controller = controller, controller["controllers"][0]
    state = {key: np.zeros(3) for key in ("v", "w", "wind")} | {
        "x": np.array([0.8, -0.6, 0.0]),
        "q": np.array([0.0, 0.0, 0.0, 1.0]),
        "rotor_speeds": np.full(4, np.sqrt(controller["hover_thrust"] / 4 / params["k_eta"])),
    }
    vehicle = Multirotor(params, initial_state=state, control_abstraction="cmd_ctbm", aero=False)
    pilot, period = tuner.Pilot(stored, state["x"]), 1 / controller["control_rate"]
    hover = {"cmd_thrust": controller["hover_thrust"], "cmd_moment": np.zeros(3)}
    on_the_way = deque([hover] * round(controller["airframe"]["delay"] / period))
    names = [
        *"xyz",
        "vx",
        "vy",
        "vz",
        "yaw",
        "pitch",
        "roll",
        "roll_rate",
        "pitch_rate",
        "yaw_rate",
    ]
    errors, tilts = [], []
    for _ in range(round(duration / period)):
        attitude = Rotation.from_quat(state["q"])
        values = [*state["x"], *state["v"], *attitude.as_euler("ZYX"), *state["w"]]
        sensed = dict(zip(names, values, strict=True))
        command = pilot.step(curvature * state["x"], sensed)._asdict()
        moments = np.array([command[f"moment_{axis}"] for axis in "xyz"])
        on_the_way.append({"cmd_thrust": command["thrust"], "cmd_moment": moments})
        state = vehicle.step(state, on_the_way.popleft(), period)
        errors.append(np.linalg.norm(state["x"]))
        tilts.append(np.degrees(np.arccos(min(attitude.as_matrix()[2, 2], 1.0))))
    return np.array(errors), np.array(tilts)


@pytest.mark.xdist_group("crazyflie")
def test_the_crazyflie_tunes(tuned):
    result, controller = tuned("crazyflie")
    assert result.baseline.rate == pytest.approx(0.117, abs=1e-3)
    assert result.best.ok and controller["rate"] == result.best.rate > 0.363


@pytest.mark.parametrize("curvature", [1.0, 10.0])
@pytest.mark.parametrize(
    "preset",
    [
        pytest.param(name, marks=pytest.mark.xdist_group(name))
        for name in ("crazyflie", "hummingbird")
    ],
)
def test_it_flies(tuned, preset, curvature):
    pytest.importorskip("rotorpy")
    result, stored = tuned(preset)
    rate, controller = stored["rate"], stored["controllers"][0]
    errors, tilts = fly(preset, stored, curvature, 5 / rate)
    times = np.arange(len(errors)) / controller["control_rate"]
    outline = np.maximum.accumulate(errors[::-1])[::-1]
    middle = slice(len(times) // 5, -len(times) // 6)
    decay = -np.polyfit(times[middle], np.log(outline[middle]), 1)[0]
    assert decay >= 0.9 * rate
    predicted = result.best.limits["max_tilt_deg"].value
    assert tilts.max() < 1.1 * predicted
    assert curvature < 10 or tilts.max() > 0.9 * predicted
