"""What the commands write and say for a study with [flight]."""

import json
import re

import pytest

import tuner
from tests.support import QUICK, read_rows, write_study

STUDY = QUICK | {
    "field": {"curvature": [1.0, 2.0]},
    "design": {"kp": 2.0, "kd": 4.0},
    "limits": {"max_speed": 1.0, "control_rate": 25},
    "flight": {"range": 5.0, "arrive_within": 0.2, "gradient_age": 0.1, "gradient_error": 0.05},
}


def test_simulate_sets_the_flight_beside_its_proof(cli, tmp_path):
    path = write_study(tmp_path, STUDY)
    run = cli("simulate", path, "--field", "flat", "--out", "out", "--json")
    flown, proved = run.json["simulated"], run.json["proved"]
    assert run.code == 0 and flown["converged"] and flown["duration"] > proved["arrival_time"]
    assert flown["final_radius"] == pytest.approx(0.05, rel=0.05)
    for key in ("arrival_time", "final_radius", "peak_speed"):
        assert proved[key] / 2.5 < flown[key] <= proved[key]
    assert float(read_rows(tmp_path / "out/simulation.csv")[0]["distance"]) == pytest.approx(5)
    far = cli("simulate", path, "--distance", "9", "--duration", "1", "--out", "far")
    assert far.code == 1 and "arrival within 20 cm" in far.out and "not from 9 m" in far.err


def test_a_run_holds_version_2_and_shows_the_flight(tmp_path):
    sensors = {"sensor_offsets": [[0.01, 0], [0, 0.01], [0, 0]], "reading_error": 1e-5}
    flight = {"range": 5.0, "arrive_within": 0.2, "gradient_age": 0.1} | sensors
    result = tuner.certify(STUDY | {"flight": flight})
    tuner.save(result, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(f'alt="{title}"' in page for title in ("The path", "Distance", "Speed"))
    assert "under the envelope" not in page and "whatever the sensor reads" in page

    pilot = tuner.Pilot(tmp_path, (0, 0, 0))
    assert pilot.gradient_from([1e6 + 0.03, 1e6 - 0.04, 1e6]) == pytest.approx((3, -4))
    file = json.loads((tmp_path / "controller.json").read_text("utf-8"))
    (entry,) = file["controllers"]
    assert (file["version"], entry["period"], entry["gradient_age"]) == (2, 0.04, 0.1)
    assert entry["prefilter"]["max_gradient"] == pytest.approx(1.0 * 4.0 / 2.0, rel=0.01)
    assert tuner.verify(tmp_path).valid
    entry["prefilter"]["max_gradient"] *= 2
    (tmp_path / "controller.json").write_text(json.dumps(file), encoding="utf-8")
    assert "max_gradient" in tuner.verify(tmp_path).reason


def test_a_proved_value_is_never_shown_past_a_limit_that_it_keeps(cli, tmp_path):
    limits = {"limits": {"max_speed": 0.271244, "control_rate": 25}}
    line = re.search(
        r"peak speed.* (\S+) +proved", cli("certify", write_study(tmp_path, STUDY | limits)).out
    )
    assert 0.2712 <= float(line[1]) <= 0.271244


def test_a_disturbed_swarm_is_not_said_to_settle(cli, tmp_path):
    pair = {"network": {"edges": [[1, 2]], "informed": "all"}}
    said = cli("certify", write_study(tmp_path, STUDY | pair), "--json").json["network"]
    assert said["equilibrium_note"].startswith("Were there no disturbance: ")


def test_a_sweep_shows_the_arrival_and_the_radius_and_no_arrival_that_was_missed(cli, tmp_path):
    """The radius is about the error over the least curvature, so 0.5 cannot come within 0.2."""
    run = cli("sweep", write_study(tmp_path, STUDY), "--vary", "gradient_error=0.5:0.05:2")
    wide, near = read_rows(tmp_path / "runs/quick-sweep/sweep.csv")
    assert float(wide["final_radius"]) == pytest.approx(0.5, rel=0.3) and not wide["arrival_time"]
    assert f"Lowest arrival time within the limits: {near['arrival_time']} at" in run.out
    assert "final radius (proved)" in run.out


def test_a_sweep_names_a_flocks_descent_as_such(cli):
    assert "Highest descent" in cli("sweep", "flock", "--vary", "kp=0.5:1:2").out
