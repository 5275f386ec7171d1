"""Runs that are interrupted, resumed, shared between processes, or short of disk."""

import json
import os
import signal

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

import tuner
from tests.support import QUICK, read_rows, write_study

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and resource limits")


def plain_study(folder):
    """The study as plain Optuna reads it, which is how optuna-dashboard does."""
    storage = JournalStorage(JournalFileBackend(str(folder / "journal.log")))
    (name,) = optuna.get_all_study_names(storage)
    return optuna.load_study(study_name=name, storage=storage)


def stored_trials(folder):
    trials = plain_study(folder).trials
    return {t.number: t.params for t in trials if t.state.name in ("COMPLETE", "PRUNED")}


def journal_has(folder, count):
    path = folder / "journal.log"
    return lambda: path.exists() and path.read_bytes().count(b'"outcome"') >= count


def resumes_whole(folder):
    before = stored_trials(folder)
    result = tuner.tune(QUICK, trials=len(before) + 5, out=folder, report=False)
    after = stored_trials(folder)
    assert result.best.ok and result.trials == len(after) == len(before) + 5
    assert before and all(after[number] == values for number, values in before.items())
    assert len({json.dumps(values) for values in after.values()}) == len(after)


@posix
def test_a_killed_run_resumes(start, wait_until, tmp_path):
    process = start("tune", write_study(tmp_path), "--trials", 10**6, "--out", "out")
    wait_until(journal_has(tmp_path / "out", 10))
    with pytest.raises(tuner.InputError, match="another run is using it"):
        tuner.tune(QUICK, out=tmp_path / "out")
    process.send_signal(signal.SIGKILL)
    process.wait()
    resumes_whole(tmp_path / "out")


@pytest.mark.parametrize(("cut", "end"), [(1, b""), (7, b"\n"), (60, b"\0" * 99), (500, b"")])
def test_a_journal_cut_in_mid_line_resumes(tmp_path, cut, end):
    tuner.tune(QUICK, trials=6, out=tmp_path, report=False)
    journal = tmp_path / "journal.log"
    text = journal.read_bytes()
    whole = stored_trials(tmp_path)
    journal.write_bytes(text[:-cut] + end)
    tuner.tune(QUICK, trials=9, out=tmp_path, report=False)
    after = stored_trials(tmp_path)
    assert len(after) == 9 and all(after[number] == whole[number] for number in range(5))
    resumes_whole(tmp_path)


@posix
def test_ctrl_c_finishes_with_the_best_so_far(start, wait_until, tmp_path):
    arguments = ["--trials", 10**6, "--out", "out", "--no-report", "--json"]
    process = start("tune", write_study(tmp_path), *arguments)
    wait_until(journal_has(tmp_path / "out", 4))
    process.send_signal(signal.SIGINT)
    out, err = process.communicate()
    result = json.loads(out)
    assert process.returncode == 0 and "Stopped after" in err
    assert tuner.verify(tmp_path / "out").rate == result["rate"] > result["baseline"]["rate"]


@posix
def test_a_full_disk_gives_a_clear_error_and_loses_nothing(start, tmp_path):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    quiet = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    process = start("tune", write_study(tmp_path), "--out", "out", preexec_fn=small_disk, env=quiet)
    _, err = process.communicate()
    assert process.returncode == 2 and "the disk is full" in err and "Traceback" not in err, err
    resumes_whole(tmp_path / "out")


def test_a_failed_write_leaves_the_earlier_results_whole(tmp_path, monkeypatch):
    tuner.save(tuner.certify(QUICK), tmp_path, report=False)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    calls = []

    def fsync(descriptor):
        calls.append(descriptor)
        if len(calls) == 2:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(tuner.InputError, match="disk is full"):
        tuner.save(tuner.certify("quadrotor"), tmp_path, report=False)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_trial_that_was_given_up_meanwhile_is_replaced(tmp_path, monkeypatch):
    from tuner.search.trials import Searcher

    original = Searcher._trial

    def oversleep(self, trial):
        try:
            return original(self, trial)
        finally:
            if trial.number == 2:
                self.study.tell(2, state=optuna.trial.TrialState.FAIL)

    monkeypatch.setattr(Searcher, "_trial", oversleep)
    tuner.tune(QUICK, trials=4, out=tmp_path, report=False)
    assert list(stored_trials(tmp_path)) == [0, 1, 3, 4]


def test_a_design_that_the_user_enqueues_is_tried(tmp_path):
    tuner.tune(QUICK, trials=1, out=tmp_path, report=False)
    plain_study(tmp_path).enqueue_trial({"kp": 0.5})
    tuner.tune(QUICK, trials=2, out=tmp_path, report=False)
    row = read_rows(tmp_path / "trials.csv")[1]
    assert (row["source"], row["kp"], row["kd"]) == ("enqueued", "0.5", "14.0625")


def test_a_changed_study_is_not_mixed_with_old_trials(tmp_path):
    tuner.tune(QUICK, trials=6, out=tmp_path, report=False)
    slower = tuner.load_study(QUICK).change({"max_speed": 0.5})
    assert tuner.tune(slower, trials=3, out=tmp_path, report=False).trials == 3
    assert tuner.tune(QUICK, trials=1, out=tmp_path, report=False).trials == 6


def test_a_stored_value_is_never_taken_on_trust(tmp_path):
    honest = tuner.tune(QUICK, trials=3, out=tmp_path, report=False).best.rate
    journal = tmp_path / "journal.log"
    assert repr(honest) in journal.read_text()
    journal.write_text(journal.read_text().replace(repr(honest), "99.0"))
    assert tuner.tune(QUICK, trials=3, out=tmp_path, report=False).best.rate == honest


@pytest.mark.parametrize("name", ["report.html", "design.toml", "journal.log", "run.json"])
def test_someone_elses_file_is_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(tuner.InputError, match="will not be overwritten"):
        tuner.tune(QUICK, out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_failure_leaves_no_certificate_of_an_earlier_design(tmp_path):
    tuner.save(tuner.certify("quadrotor"), tmp_path, report=False)
    tuner.save(tuner.certify("quadrotor", (1, 100)), tmp_path, report=False)
    assert {path.name for path in tmp_path.glob("[!.]*")} == {"design.toml", "run.json"}


def test_two_workers_share_the_trials(start, wait_until, tmp_path):
    out = tmp_path / "out"
    arguments = ["--workers", 2, "--trials", 10**6, "--out", out, "--no-report"]
    process = start("tune", write_study(tmp_path), *arguments)

    def writers():
        lines = (out / "journal.log").read_text().split("\n")[:-1]
        return {json.loads(line)["worker_id"] for line in lines if '"outcome"' in line}

    wait_until(lambda: journal_has(out, 1)() and len(writers()) == 2)
    process.send_signal(signal.SIGINT)
    _, err = process.communicate()
    assert process.returncode == 0 and "workers stopped early" not in err
    assert len(read_rows(out / "trials.csv")) == len(stored_trials(out))
    resumes_whole(out)


@pytest.mark.parametrize("objective", ["rate", "settling-time"])
def test_under_tpe_a_trial_with_no_proof_has_no_value_that_looks_like_one(tmp_path, objective):
    asked = QUICK | {"tune": {"objective": objective}}
    tuner.tune(asked, trials=15, sampler="tpe", out=tmp_path, report=False)
    pruned = [t for t in plain_study(tmp_path).trials if t.state.name == "PRUNED"]
    assert len(pruned) > 3 and all(trial.value < 0 for trial in pruned)
    worst_first = sorted(pruned, key=lambda trial: trial.user_attrs["result"]["guide"])
    values = [trial.value for trial in worst_first]
    assert values == sorted(values, reverse=objective == "settling-time")


def test_a_value_that_the_user_adds_is_not_shown_as_the_best(cli, tmp_path):
    tuner.tune(QUICK, trials=1, out=tmp_path / "out", report=False)
    plain_study(tmp_path / "out").add_trial(optuna.trial.create_trial(value=99.0))
    run = cli("tune", write_study(tmp_path), "--trials", 4, "--out", "out", "--no-report")
    assert run.code == 0 and "best rate 0." in run.err
