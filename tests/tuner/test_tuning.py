import logging
import warnings

import control
import numpy as np
import optuna
import pytest

import tuner
from studies.search.scoring import Score, score
from studies.study import problem_of
from tests.support import BEST_KNOWN, QUICK, candidate, read_rows, study, write_study
from tuner.outputs.rows import limit_rows


def test_the_reference_study_end_to_end(cli, tmp_path):
    run = cli("tune", "quadrotor", "--trials", 45, "--json", "--no-report")
    out, result = tmp_path / "runs/quadrotor", run.json
    assert (run.code, result["status"], result["trials"]) == (0, "certified", 45)
    assert result["baseline"]["rate"] == pytest.approx(0.1407, abs=6e-4)
    assert 0.429 < result["rate"] <= result["ceiling"]
    assert all(limit["ok"] for limit in result["limits"].values())
    assert cli("verify", out / "certificate.json", "--json").json["rate"] == result["rate"]
    assert cli("certify", out / "design.toml", "--json").json["rate"] == result["rate"]
    assert not (out / "report.html").exists()

    rows = read_rows(out / "trials.csv")
    assert rows[0].keys() >= BEST_KNOWN.keys() and float(rows[0]["kd"]) == 14.0625
    assert {"certified", "screened"} <= {row["outcome"] for row in rows}
    assert all(bool(row["rate"]) == (row["outcome"] == "certified") for row in rows)

    axis = candidate(out).axes["horizontal"][0]
    steepest = control.ss(axis.A + 10 * axis.B @ axis.C, axis.B, axis.C, 0)
    states = control.initial_response(steepest, np.linspace(0, 5, 5001), axis.rest).states
    assert 19.9 < np.degrees(abs(states[2]).max()) <= 20
    assert abs(steepest.A[3] @ states).max() <= 20

    table = cli("tune", "quadrotor", "--trials", 45, "--no-report")
    assert "Resuming: 45 trials" in table.err and read_rows(out / "trials.csv") == rows
    assert all(words in table.out for words in ("before", "binds", "high end of its range"))


@pytest.mark.parametrize("sampler", ["cmaes", "tpe", "random"])
def test_the_same_seed_gives_the_same_trials(tmp_path, sampler):
    def trials(seed, name):
        tuner.tune(QUICK, trials=15, seed=seed, sampler=sampler, out=tmp_path / name, report=False)
        return read_rows(tmp_path / name / "trials.csv")

    assert trials(1, "a") == trials(1, "b") != trials(2, "c")


def test_a_good_start_outside_the_ranges_is_kept():
    narrow = study(design=BEST_KNOWN, search={"kp": [0.01, 0.02]})
    result = tuner.tune(narrow, trials=5)
    assert result.best.design["kp"] == BEST_KNOWN["kp"] and result.best.rate > 0.428


def test_an_unstable_start_is_left_behind():
    result = tuner.tune(tuner.load_study("quadrotor").change({"kd": 1.0, "kp": 30.0}), trials=5)
    assert result.baseline.status == "unstable" and result.best.ok and result.best.rate > 0.38


def test_the_limit_in_the_way_is_named(cli):
    impossible = ["--set", "max_bandwidth=0.1", "--trials", 8, "--no-report", "--json"]
    run = cli("tune", "quadrotor", *impossible)
    assert run.code == 1 and not run.json["limits"]["max_bandwidth"]["ok"]
    assert "In the way: max_bandwidth" in run.err


def test_searching_weights_without_limits_is_warned_of():
    free = tuner.tune(study(search={"q_position": [1, 10]}), trials=1)
    assert "no [limits]" in free.notes[0]
    assert not tuner.tune(study(search={"kp": [1, 2], "kd": [1, 20]}), trials=1).notes


@pytest.mark.parametrize("name", ["paper-nonminimum-phase", "paper-lpv-damping"])
def test_a_study_with_nothing_free_is_certified_as_written_and_says_so(name):
    result = tuner.tune(name)
    assert result.trials == 1 and result.best.rate == tuner.certify(name).rate > 0
    assert result.notes[0].startswith("Nothing was free to tune")
    with pytest.raises(tuner.InputError, match="nothing to tune"):
        tuner.objective(name)
    with pytest.raises(tuner.InputError, match=r"search\.kp"):
        tuner.load_study(name).change({"search.kp": [1, 2]})


def test_settling_time_as_the_objective_and_as_a_limit():
    base = tuner.load_study(QUICK)
    fastest = tuner.tune(base, trials=3).best
    soonest = tuner.tune(base.change({"objective": "settling-time"}), trials=3).best
    assert soonest.settling_time <= fastest.settling_time
    hurried = tuner.tune(base.change({"max_settling_time": soonest.settling_time / 3}), trials=3)
    assert not hurried.best.ok and "max_settling_time" in hurried.notes[-1]


def test_a_flock_is_tuned_for_the_lipschitz_constant_and_gets_no_rate():
    result = tuner.tune("paper-flock", trials=5).best
    assert result.rate is None and result.design["kd"] == pytest.approx(10, rel=1e-3)
    assert result.flocking.max_lipschitz == pytest.approx(10 / 1.54035, rel=2e-3)


def test_a_flock_as_a_constraint_on_the_rate():
    gains = {"kp": [0.1, 10], "kd": [1, 20]}
    free = tuner.tune(study(search=gains), trials=3).best
    held = tuner.tune(study(search=gains, flocking={"lipschitz": 12.0}), trials=3).best
    assert held.ok and held.flocking.certified and held.rate < free.rate
    assert held.design["kd"] / held.design["kp"] == pytest.approx(12 * 1.54035, rel=0.01)


def test_each_kind_in_a_fleet_gets_its_own_design():
    slow = {"model": "linear", "A": [[-2.0]], "Bq": [[2.0]], "C": [[1.0]], "dimensions": 2}
    fleet = [{"name": "ideal"}, {"name": "slow", "vehicle": slow}]
    result = tuner.tune(QUICK | {"fleet": fleet}, trials=3)
    design = result.best.design
    assert result.best.rate > 1.5 * result.baseline.rate and design["ideal.kp"] != design["slow.kp"]
    assert tuner.certify(result.best.study).rate == result.best.rate


@pytest.mark.parametrize("name", ["own-plant", "x500"])
def test_other_vehicles_tune(name):
    result = tuner.tune(study({"preset": name}) if name == "x500" else name, trials=2)
    assert result.best.ok and result.best.rate > 0.3


def test_a_timeout_ends_the_search():
    result = tuner.tune(QUICK, trials=10**6, timeout=0.2)
    assert result.best.ok and f"Stopped after {result.trials} of" in result.notes[0]


def test_our_objective_in_the_users_own_study():
    own = optuna.create_study(direction="maximize", sampler=optuna.samplers.RandomSampler(0))
    own.optimize(tuner.objective(QUICK), n_trials=10)
    assert {trial.value > 0 for trial in own.trials} == {True, False}
    for trial in own.trials:
        result = tuner.certify(tuner.load_study(QUICK).change(trial.params))
        assert (trial.value == result.rate) if result.ok else trial.value <= 0


def test_the_library_is_silent(capfd, tmp_path, monkeypatch):
    """Optuna's own handler keeps the stream that it had at import, which `capfd` does not see."""
    monkeypatch.setattr(logging.getLogger("optuna"), "handlers", [logging.StreamHandler()])
    optuna.logging.set_verbosity(optuna.logging.INFO)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        tuner.tune(QUICK, trials=4, out=tmp_path, report=False)
    assert capfd.readouterr() == ("", "") and not warned
    optuna.create_study()
    assert "A new study" in capfd.readouterr().err


def test_a_slow_design_does_not_escape_a_deadline_by_breaking_another_limit():
    limits = {"max_settling_time": 1.0, "control_rate": 79.0}
    problem = problem_of(study({"model": "point-mass"}, limits=limits))
    slow, fast = score(problem, {"kp": 1.0, "kd": 50.0}), score(problem, {"kp": 9.0, "kd": 20.0})
    assert slow.broken == ("control_rate", "max_settling_time")
    assert slow.guide < fast.guide < 0


def test_a_limit_that_is_barely_broken_shows_it():
    speed = tuner.certify(study(limits={"max_speed": 9.0})).limits["max_speed"].value
    limit = float(f"{speed:.4g}")
    farther = {"max_speed": limit, "start_distance": (1 + 1e-6) * limit / speed}
    [row] = limit_rows(tuner.certify(study(limits=farther)))
    assert row.bad and float(row.after) > limit


def test_the_progress_bar_does_not_round_a_settling_time_down(cli, tmp_path, monkeypatch):
    """One over one over 0.9 comes back a little short."""
    assert 1 / (1 / 0.9) < 0.9
    monkeypatch.setattr("tuner.search.trials.score", lambda *_: Score("certified", 1 / 0.9, 0.9))
    options = ["--set", "objective=settling-time", "--trials", 1, "--no-report"]
    assert "best settling-time 0.9" in cli("tune", write_study(tmp_path), *options).err
