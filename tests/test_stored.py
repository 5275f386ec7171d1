"""Files that a release wrote must open in every later one. Add to tests/stored; change nothing."""

import json
import shutil

import pytest

import tuner
from tests.support import ROOT, read_rows

STORED = ROOT / "tests/stored"
RUNS = sorted(STORED.glob("*/run"))


def name(path):
    return path.relative_to(STORED).as_posix()


def read(path):
    return json.loads(path.read_text("utf-8"))


def kept(old, new):
    """Whether each field of `old` is still in `new` with its value. Fields may be added."""
    if isinstance(old, dict):
        return all(key in new and kept(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(kept, old, new))
    return new == (pytest.approx(old, rel=1e-6, abs=1e-12) if isinstance(old, float) else old)


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.json")), ids=name)
def test_a_stored_certificate_verifies(path):
    verdict = tuner.verify(path)
    assert verdict.valid and verdict.rate == read(path)["rate"] and verdict.claims


@pytest.mark.parametrize("run", RUNS, ids=name)
def test_a_stored_run_verifies_and_reports(run, cli, tmp_path):
    shutil.copytree(run, tmp_path / "run")
    assert cli("verify", "run", "--json").json["rate"] == read(run / "certificate.json")["rate"]
    assert cli("report", "run").code == 0
    assert "Certified" in (tmp_path / "run/report.html").read_text("utf-8")


@pytest.mark.parametrize("run", RUNS, ids=name)
def test_a_stored_design_gives_the_same_controller(run, tmp_path):
    tuner.save(tuner.certify(run / "design.toml"), tmp_path, report=False)
    old, new = read(run / "controller.json"), read(tmp_path / "controller.json")
    assert kept(old["controllers"], new["controllers"]) and old.keys() <= new.keys()


@pytest.mark.parametrize("run", RUNS, ids=name)
def test_stored_trials_resume(run, cli, tmp_path):
    shutil.copytree(run, tmp_path / "run")
    before = read_rows(run / "trials.csv")
    total = len(before) + 2
    done = cli("tune", run.parent / "study.toml", "--out", "run", "--trials", total, "--no-report")
    after = read_rows(tmp_path / "run/trials.csv")
    assert done.code == 0 and f"Resuming: {len(before)} trials" in done.err
    assert len(after) == total and kept(before, after[: len(before)])
