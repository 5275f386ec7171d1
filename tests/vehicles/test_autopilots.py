"""What every autopilot in the registry must do. A new one is picked up by its name."""

import numpy as np
import pytest

import tuner
from studies.proofs.claims import assumptions
from studies.results.controller_file import controller
from studies.study import problem_of
from tests.support import candidate, transfer
from vehicles.autopilots.registry import AUTOPILOTS, GAINS

VEHICLES = {
    "lqr": {"preset": "crazyflie", "dimensions": 3},
    "plant": {"model": "plant", "A": [[0, 1], [0, -0.5]], "B": [[0], [1]], "C": [[1, 0]]},
    "tracker": {"model": "linear", "A": [[-5.0]], "Bq": [[5.0]], "C": [[1.0]]},
    "loop": transfer([-1.0], [1.0, 4.0, 0.0]),
}
"""Any other name is a kind under [autopilot]."""
CURVATURE = (1.0, 2.0)


@pytest.fixture(scope="module", params=AUTOPILOTS)
def study(request):
    name = request.param
    tables = {"vehicle": VEHICLES.get(name), "field": {"curvature": CURVATURE}}
    if name not in VEHICLES:
        preset = "x500" if name == "px4" else "crazyflie"
        tables |= {"vehicle": {"preset": preset}, "autopilot": {"kind": name}}
    study = tuner.load_study(tables)
    assert type(autopilot_of(study)) is AUTOPILOTS[name]
    return study


@pytest.fixture(scope="module")
def result(study):
    return tuner.certify(study)


def autopilot_of(study):
    return problem_of(study).autopilots[0]


def tunable(study):
    return problem_of(study).kinds[0].tunable


def matrices(study):
    axes = [axis for corners in candidate(study).axes.values() for axis in corners]
    return [np.hstack([axis.A, axis.B]).tolist() for axis in axes]


def test_its_keys_agree_with_those_of_the_others(study):
    autopilot = autopilot_of(study)
    assert autopilot.gains.keys() <= autopilot.GAINS.keys()
    for key, gain in autopilot.GAINS.items():
        assert (gain.sign, gain.log) == (GAINS[key].sign, GAINS[key].log), key


def test_each_tunable_key_moves_the_loop(study):
    start, own = problem_of(study).start, matrices(study)
    for key in tunable(study).keys() - {"max_gradient"}:
        assert matrices(study.change({key: 1.01 * start[key] or 0.01})) != own, key


def test_each_key_can_be_searched_and_set_for_one_kind_of_a_fleet(study):
    keys = list(tunable(study))
    fleet = study.change({"fleet": [{"name": "a"}, {"name": "a.b"}]})
    searched = fleet.change({f"search.{key}": [0.5, 0.75] for key in keys})
    names = [f"{kind}.{key}" for kind in ("a", "a.b") for key in keys]
    assert problem_of(searched).ranges == dict.fromkeys(names, (0.5, 0.75))
    start = problem_of(fleet).start
    moved = {f"a.b.{key}": 1.01 * start[f"a.b.{key}"] for key in keys}
    assert problem_of(fleet.change(moved)).start == start | moved


def test_each_axis_can_rest_anywhere_and_go_down_the_gradient(study):
    for axis in (axis for corners in candidate(study).axes.values() for axis in corners):
        for k in CURVATURE:
            closed = axis.A + k * axis.B @ axis.C
            assert np.linalg.eigvals(closed).real.max() < 0
            assert (axis.C @ np.linalg.solve(closed, k * axis.B)).item() == pytest.approx(1.0)


def test_each_limit_that_it_offers_is_measured(study):
    keys = set(autopilot_of(study).limit_keys) - {"max_settling_time"}
    limits = candidate(study.change({f"limits.{key}": 1.0 for key in keys})).limits
    assert all(np.isfinite(limits[key].value) for key in keys)


def test_it_is_certified_no_faster_than_its_poles(study, result):
    axes = [axis for corners in candidate(study).axes.values() for axis in corners]
    poles = [np.linalg.eigvals(a.A + k * a.B @ a.C) for a in axes for k in CURVATURE]
    slowest = -np.concatenate(poles).real.max()
    # Sampling, which these poles leave out, may move them a little either way.
    assert result.status == "certified" and 0.5 * slowest < result.rate < 1.05 * slowest


def test_its_run_verifies_and_reads_back_as_the_same_design(study, result, tmp_path):
    tuner.save(result, tmp_path, report=False)
    verified = tuner.verify(tmp_path)
    assert verified.valid and verified.rate == result.rate
    own = [line.text for line in autopilot_of(study).assumptions()]
    assert own and set(own) <= set(verified.assumptions) & set(assumptions(problem_of(study)))
    assert matrices(tuner.load_study(tmp_path / "design.toml")) == matrices(study)


def test_a_pilot_takes_its_export_and_the_exported_step_is_the_prefilters(result):
    file = controller(result)
    h = tuner.Pilot(file, (1.0, 2.0, 3.0), ignore_limits=True).period
    (entry,) = file["controllers"]
    assert ("discrete" in entry.get("prefilter", {})) == ("kp" in result.design)
    if "kp" in result.design:
        kp, kd = result.design["kp"], result.design["kd"]
        glide = (1 - np.exp(-kd * h)) / kd
        step = entry["prefilter"]["discrete"]
        np.testing.assert_allclose(step["A"], [[1, glide], [0, 1 - kd * glide]])
        np.testing.assert_allclose(step["B"], [-kp * (h - glide) / kd, -kp * glide])
