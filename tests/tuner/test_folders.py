"""What `verify` vouches for in a run's folder, and what no command may do to one."""

import json
import shutil
from dataclasses import replace

import pytest

import tuner
from tests.support import QUICK, ROOT, study, write_study
from tuner.outputs import flown_files, folder_check, run_files
from tuner.outputs.folder import locked

STORED = ROOT / "tests/stored/v1/run"


def edit(path, change):
    data = json.loads(path.read_text("utf-8"))
    change(data)
    path.write_text(json.dumps(data))


def listed(folder):
    return set(json.loads((folder / "run.json").read_text())["files"])


def on_disk(folder):
    return {path.name for path in folder.glob("[!.]*")} - {"run.json"}


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(STORED, tmp_path / "run")


@pytest.fixture(scope="module")
def quick():
    return tuner.certify(QUICK)


def leaves(data, place=()):
    if isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            if key not in ("law", "frames", "source", "name"):
                yield from leaves(value, (*place, key))
    else:
        yield place, data


def test_no_field_of_a_controller_can_change_unseen():
    wanted = json.loads((STORED / "controller.json").read_text())
    found = list(leaves(wanted))
    assert len(found) > 80 and not list(flown_files.differences(wanted, wanted))
    for place, value in found:
        here = changed = json.loads(json.dumps(wanted))
        for key in place[:-1]:
            here = here[key]
        here[place[-1]] = value * (1 + 1e-6) + 1e-12 if type(value) is float else f"{value}?"
        assert [one.place for one in flown_files.differences(changed, wanted)] == [place]


def first(data):
    return data["controllers"][0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: first(d)["prefilter"].update(kp=148.8), "prefilter.kp is 148.8"),
        (lambda d: first(d)["axes"]["z"].update(K=[-0.3, -0.345, -0.63]), "axes.z.K[0]"),
        (lambda d: first(d)["axes"]["x"]["state"].reverse(), "axes.x.state[0]"),
        (lambda d: first(d).pop("estimator"), "estimator is missing"),
        (lambda d: first(d).update(trim=1.0), "trim is no part"),
        (lambda d: d["controllers"].append(first(d)), "has 2 entries"),
        (lambda d: d.update(rate=0.5), "rate is 0.5"),
        (lambda d: d.update(within_limits=False), "within_limits"),
    ],
)
def test_a_changed_controller_fails_verify(run, change, words):
    edit(run / "controller.json", change)
    verdict = tuner.verify(run)
    assert not verdict and not verdict.claims
    assert words in verdict.reason and "controller.json" in verdict.reason


def test_a_design_outside_its_limits_cannot_pass_for_one_within(tmp_path):
    tuner.save(tuner.certify(QUICK | {"limits": {"max_speed": 0.01}}), tmp_path, report=False)
    assert tuner.verify(tmp_path).notes == ("The design is outside its limits: max_speed.",)
    edit(tmp_path / "controller.json", lambda d: d.update(within_limits=True))
    assert "within_limits" in tuner.verify(tmp_path).reason


def test_a_design_that_is_only_partly_proved_has_nothing_to_fly(run, tmp_path):
    partly = tuner.certify(study(flocking={"lipschitz": 1e3}))
    assert partly.rate and partly.status != "certified"
    tuner.save(partly, tmp_path / "out", report=False)
    assert tuner.verify(tmp_path / "out")
    shutil.copy(run / "controller.json", tmp_path / "out")
    assert "whose design has none" in tuner.verify(tmp_path / "out").reason


def test_another_runs_certificate_fails_without_the_design_too(run):
    shutil.copy(STORED.parent / "payload.json", run / "certificate.json")
    for name in ("design.toml", "controller.json"):
        assert name in tuner.verify(run).reason
        (run / name).unlink()
    assert "design.toml is missing" in tuner.verify(run).reason


def test_verify_says_what_it_read(run, cli):
    edit(run / "controller.json", lambda d: first(d).update(law="reworded"))
    whole = cli("verify", "run")
    assert (
        whole.code == 0 and "Checked: certificate.json, design.toml, controller.json." in whole.out
    )
    assert "Not checked: trials.csv, journal.log, run.json." in whole.out
    alone = cli("verify", "run/certificate.json", "--json").json
    assert alone["checked"] == ["certificate.json"] and "controller.json" in alone["unchecked"]


def test_any_registered_file_is_written_checked_and_removed(quick, tmp_path, monkeypatch):
    gains = flown_files.FlownFile(
        "gains.txt", lambda e: {"kp": e.design["kp"]}, json.dumps, flown_files.FLOWN[0].read
    )
    for module in (folder_check, run_files):
        monkeypatch.setattr(module, "FLOWN", (gains,))
        monkeypatch.setattr(module, "RESULTS", (*module.RESULTS, gains.name))
    tuner.save(quick, tmp_path, report=False)
    assert "gains.txt" in tuner.verify(tmp_path).checked
    (tmp_path / "gains.txt").write_text("{}")
    assert "gains.txt is not the certified design's" in tuner.verify(tmp_path).reason
    tuner.save(tuner.certify("quadrotor", (1, 100)), tmp_path, report=False)
    assert on_disk(tmp_path) == {"design.toml"}


def test_only_what_was_written_is_listed_and_the_users_files_stay(quick, tmp_path):
    tuner.tune(QUICK, trials=1, out=tmp_path, report=False)
    assert listed(tmp_path) == on_disk(tmp_path) >= {"trials.csv", "journal.log"}
    tuner.save(quick, tmp_path, report=False)
    assert listed(tmp_path) == on_disk(tmp_path) and "trials.csv" not in on_disk(tmp_path)
    for name in ("trials.csv", "report.html"):
        (tmp_path / name).write_text("mine")
    tuner.save(quick, tmp_path, report=False)
    with pytest.raises(tuner.InputError, match=r"trials\.csv: is not from iqc-tuner"):
        tuner.tune(QUICK, trials=1, out=tmp_path, report=False)
    assert {(tmp_path / name).read_text() for name in ("trials.csv", "report.html")} == {"mine"}


@pytest.mark.parametrize("name", ["report.html", "trials.csv", "journal.log", "controller.json"])
def test_a_users_file_that_an_old_record_lists_survives(run, cli, name):
    assert name in listed(run)
    (run / name).write_text("<!DOCTYPE html> mine")
    write_study(run.parent)
    refused = cli("tune", "quick.toml", "--out", "run", "--trials", 1)
    assert refused.code == 2 and f"{name}: is not from iqc-tuner" in refused.err
    if name == "report.html":
        assert cli("report", "run").code == 2
    cli("certify", "quick.toml", "--out", "run", "--no-report")
    assert (run / name).read_text() == "<!DOCTYPE html> mine"


@pytest.mark.parametrize(
    "command",
    [
        "tune quick.toml --trials 1 --out run",
        "tune quick.toml --trials 1 --storage sqlite:///t.db --out run",
        "certify quick.toml --out run",
        "report run",
        "sweep quick.toml --vary kd=5:9:2 --out run",
        "simulate quick.toml --duration 1 --out run",
    ],
)
def test_no_command_writes_to_a_folder_that_is_in_use(run, cli, command, monkeypatch):
    monkeypatch.setattr("tuner.run.SHARED_WAIT", 0.01)
    write_study(run.parent)
    with locked(run):
        before = {path.name: path.read_bytes() for path in run.iterdir()}
        refused = cli(*command.split())
        assert {path.name: path.read_bytes() for path in run.iterdir()} == before
    assert refused.code == 2 and "another run is using it" in refused.err


def test_a_large_graphs_edge_file_is_checked_too(tmp_path):
    edges = [[a, b] for a in range(1, 34) for b in range(a + 1, 34)]
    swarm = tuner.certify(([-1], [1, 0]), (1, 2), graph=edges, informed=[1])
    tuner.save(swarm, tmp_path, report=False)
    assert "edges.csv" in tuner.verify(tmp_path).checked
    path = tmp_path / "edges.csv"
    path.write_text(path.read_text().replace("\n1,2,1\n", "\n1,2,3\n"))
    assert not tuner.verify(tmp_path)


def test_an_old_controller_that_lacks_a_later_field_is_valid_and_says_so(run, monkeypatch):
    [file] = [file for file in flown_files.FLOWN if file.name == "controller.json"]
    later = replace(file, content=lambda evaluation: file.content(evaluation) | {"later": 1.0})
    monkeypatch.setattr(folder_check, "FLOWN", (later,))
    verdict = tuner.verify(run)
    assert verdict and any("later is missing" in note for note in verdict.notes)
