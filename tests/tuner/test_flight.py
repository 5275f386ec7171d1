"""Designs flown in RotorPy from their written files. `python -m benchmarks flights` flies more."""

import json
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

import tuner
from benchmarks.flights import DESIGNS
from benchmarks.rotorpy_flight import arrival, claims, fly
from studies.loops.assembly import Assembly
from studies.loops.clips import clipped_kinds
from studies.results.controller_file import flown
from studies.study import problem_of
from tests.support import ROOT


def test_the_crazyflie_tunes_and_flies_at_its_rate(tmp_path):
    result = tuner.tune("crazyflie", trials=2, out=tmp_path, report=False)
    rate = json.loads((tmp_path / "controller.json").read_text())["rate"]
    assert result.baseline.rate == pytest.approx(0.117, abs=1e-3)
    assert result.best.ok and rate == result.best.rate > 0.363
    pytest.importorskip("rotorpy")
    times, errors, tilts, _ = fly(tmp_path, "crazyflie", "steep", 1.0, 5 / rate, sensor_rate=None)
    outline = np.maximum.accumulate(errors[::-1])[::-1]
    middle = slice(len(times) // 5, -len(times) // 6)
    assert -np.polyfit(times[middle], np.log(outline[middle]), 1)[0] >= 0.9 * rate
    assert tilts.max() == pytest.approx(result.best.limits["max_tilt_deg"].value, rel=0.1)


def test_the_crazyflie_arrives_from_20_m_as_proved(tmp_path):
    pytest.importorskip("rotorpy")
    tuner.save(tuner.certify(DESIGNS / "crazyflie.toml"), tmp_path, report=False)
    time, radius, tilt, speed = claims(tmp_path)
    times, errors, tilts, speeds = fly(tmp_path, "crazyflie", "non-quadratic", 20.0, time / 2)
    assert 19.9 / speed < arrival(times, errors, radius) < 0.4 * time
    assert tilts.max() < tilt <= 20 and 0.7 * speed < speeds.max() < speed


@pytest.mark.parametrize(
    ("design", "preset"), [("hummingbird", "hummingbird"), ("mellinger", "crazyflie")]
)
def test_a_start_from_20_m_keeps_within_the_proved_peaks(design, preset, tmp_path):
    """Only the peaks are proved here, and the first seconds flown: both take long to arrive."""
    pytest.importorskip("rotorpy")
    assembly = Assembly(problem_of(tuner.load_study(DESIGNS / f"{design}.toml")), {})
    file, (kind,) = flown(assembly) | {"within_limits": True}, clipped_kinds(assembly)
    (tmp_path / "controller.json").write_text(json.dumps(file))
    if design == "mellinger":
        # drone-controllers must be imported before scipy, so it gets a process of its own.
        if not find_spec("drone_controllers"):
            pytest.skip("drone-controllers is not installed")
        program = (
            "import json, sys, drone_controllers; from benchmarks.rotorpy_flight import fly\n"
            "print(json.dumps(fly(sys.argv[1], 'crazyflie', 'steep', 20.0, 2.5).tolist()))"
        )
        output = subprocess.check_output([sys.executable, "-c", program, tmp_path], cwd=ROOT)
        _, _, tilts, speeds = np.array(json.loads(output))
    else:
        _, _, tilts, speeds = fly(tmp_path, preset, "steep", 20.0, 2.5)
    bounds = dict(zip(kind.peaks.names, kind.peaks.bounds, strict=True))
    gains = file["controllers"][0]["prefilter"]
    assert 0.25 * bounds["max_tilt_deg"] < tilts.max() < bounds["max_tilt_deg"] <= 20
    assert speeds.max() < bounds["max_speed"]
    assert speeds[-1] == pytest.approx(gains["max_gradient"] * gains["kp"] / gains["kd"], rel=0.05)
