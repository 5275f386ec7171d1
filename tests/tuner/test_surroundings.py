"""The product among a user's files, shells and Python programs."""

import doctest
import inspect
import io
import json
import os
import pickle
import subprocess
import sys

import numpy as np
import optuna
import pytest

import tuner
from certify.solving import sdp
from tests.support import QUICK, ROOT, doubts, write_study
from tuner.cli import main

STORED = ROOT / "tests/stored/v1/run"


def test_the_users_own_study_comes_before_a_bundled_one(cli, tmp_path):
    (tmp_path / "quadrotor").mkdir()
    assert not doubts(tuner.certify("quadrotor"))
    assert cli("init", "quadrotor", "quadrotor.toml", "--set", "kd=12").code == 0
    edited = cli("certify", "Quadrotor", "--json")
    assert edited.json["design"]["kd"] == 12 and ", not the bundled study" in edited.err
    tuner.save(tuner.certify(QUICK | {"design": {"kd": 9.0}}), "quadrotor", report=False)
    run = tuner.certify("quadrotor")
    assert run.design["kd"] == 9 and "design.toml, not quadrotor.toml or the" in run.notes[0]
    assert not doubts(tuner.certify("quadrotor.toml"))


def test_ctrl_c_ends_a_sweep_and_a_python_loop(cli, tmp_path, monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("tuner.search.trials.score", interrupted)
    with pytest.raises(KeyboardInterrupt):
        tuner.tune(QUICK)
    run = cli("sweep", write_study(tmp_path), "--vary", "max_speed=1:2:2", "--out", "out")
    assert run.code == 130 and not run.out and not (tmp_path / "out/sweep.csv").exists()


def test_a_solver_that_cannot_be_imported_is_no_verdict(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "clarabel", None)
    run = cli("certify", "paper-flock")
    assert run.code == 2 and "clarabel cannot be imported" in run.err and not run.out
    for call in (tuner.tune, lambda s: optuna.create_study().optimize(tuner.objective(s), 20)):
        with pytest.raises(tuner.InputError, match="clarabel cannot be imported"):
            call("paper-flock")


def test_a_solver_that_fails_gives_its_reason(monkeypatch):
    def fail(program, solver):
        raise RuntimeError("the factorisation broke")

    monkeypatch.setattr(sdp, "_direct", fail)
    result = tuner.certify("paper-flock")
    assert result.status == "unproven" and "the factorisation broke" in " ".join(result.notes)


def test_a_crash_is_no_verdict(cli, monkeypatch):
    monkeypatch.setattr("tuner.cli.commands.design.evaluate", lambda study: 1 / 0)
    run = cli("certify", "quadrotor")
    assert run.code == 3 and "ZeroDivisionError" in run.err


def status_with_output_to(stream, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["tuner", *map(str, arguments)])
    monkeypatch.setattr(sys, "stdout", stream)
    with pytest.raises(SystemExit) as stopped:
        main()
    stream.flush()
    return stopped.value.code


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--help"], 0),
        (["verify", STORED], 0),
        (["verify", STORED, "--json"], 0),
        (["certify", "quadrotor", "--set", "kd=0.1"], 1),
    ],
)
def test_a_closed_pipe_leaves_the_status_as_it_was(monkeypatch, arguments, status):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        assert status_with_output_to(pipe, monkeypatch, *arguments) == status


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize("arguments", [["--help"], ["verify", STORED]])
def test_output_to_a_full_disk_is_an_error(monkeypatch, capsys, arguments):
    with io.TextIOWrapper(io.FileIO("/dev/full", "w"), "utf-8", write_through=True) as full:
        assert status_with_output_to(full, monkeypatch, *arguments) == 2
    assert "standard output: no space left" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_narrow_terminal_keeps_the_meaning_of_signs(monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(
        "tuner.cli.commands.verify.verify", lambda _: tuner.Verification(False, reason="κ ≤ λ ≥ 名")
    )
    assert status_with_output_to(stream, monkeypatch, "verify", STORED) == 1
    assert rb"kappa <= lambda >= \u540d" in stream.buffer.getvalue()


@pytest.mark.parametrize(
    "option",
    [
        {"sampler": optuna.samplers.RandomSampler()},
        {"timeout": "3"},
        {"timeout": float("nan")},
        {"trials": True},
        {"seed": 1.5},
        {"storage": optuna.storages.InMemoryStorage()},
        {"out": 3},
    ],
)
def test_an_option_of_the_wrong_type_is_named(option):
    with pytest.raises(tuner.InputError, match=f"^{next(iter(option))}: give"):
        tuner.tune(QUICK, **option)


def test_numpy_numbers_are_options_too(tmp_path):
    numbers = {"trials": np.int64(1), "seed": np.uint8(3), "timeout": np.float32(60)}
    result = tuner.tune(QUICK, **numbers, workers=np.int32(1), out=tmp_path, report=False)
    assert json.loads(json.dumps(result.to_dict()))["seed"] == 3 and result.trials == 1


def test_the_objective_survives_pickling():
    objective = tuner.objective(QUICK | {"field": {"curvature": [3, 3]}})
    values = {"kp": 1.0, "kd": 4.0}
    found = pickle.loads(pickle.dumps(objective))(optuna.trial.FixedTrial(values))
    assert 0.999 < found < 1  # s² + 4 s + 3


@pytest.mark.parametrize("across_drives", [False, True])
def test_init_finds_the_swarm_from_a_linked_folder(cli, tmp_path, monkeypatch, across_drives):
    def no_relative_path(path, start):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    robot = "  cf{0}: {{enabled: true, initial_position: [{0}, 0, 0], type: cf21}}\n"
    (tmp_path / "c.yaml").write_text("robots:\n" + "".join(map(robot.format, (1, 2))))
    (tmp_path / "far/away").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "far/away")
    with monkeypatch.context() as patch:
        if across_drives:
            patch.setattr(os.path, "relpath", no_relative_path)
        assert cli("init", "--crazyswarm", "c.yaml", "--informed", "cf1", "link/s.toml").code == 0
    assert tuner.load_study("link/s.toml").to_dict()["network"]["agents"] == ["cf1", "cf2"]


@pytest.mark.parametrize(
    ("name", "command", "status"),
    [("certify.py", ["certify.py"], 1), ("studies.py", ["-m", "tuner", "init"], 2)],
)
def test_a_file_that_hides_our_package_is_named(tmp_path, name, command, status):
    (tmp_path / name).write_text("import tuner\ntuner.certify('quadrotor')\n")
    (tmp_path / "vehicles").mkdir()
    run = subprocess.run([sys.executable, *command], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == status and f"{name}: hides iqc-tuner's own package" in run.stderr


@pytest.mark.parametrize(
    "name", [n for n in tuner.__all__ if inspect.isfunction(getattr(tuner, n))]
)
def test_each_public_function_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(tuner, name))
    example = doctest.DocTestParser().get_doctest(text, {"tuner": tuner}, name, None, 0)
    assert f"tuner.{name}(" in text and any(step.want for step in example.examples)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
