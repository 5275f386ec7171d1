import subprocess
import sys

import pytest

import tuner
from studies.tables.catalogue import bundled
from tests.support import QUICK, read_rows, write_study

SWARM = """
robots:
  cf1: {enabled: true, initial_position: [0.0, 0.0, 0.0], type: cf21}
  cf2: {enabled: true, initial_position: [1.0, 0.0, 0.0], type: cf21}
  cf3: {enabled: true, initial_position: [2.0, 0.5, 0.0], type: cf21}
  spare: {enabled: false, initial_position: [0.0, 0.0, 0.0], type: cf21}
"""


def is_png(path):
    return path.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", bundled())
def test_each_bundled_study_is_written_out_certified_and_verified(cli, tmp_path, name):
    assert cli("init", name, "s.toml").code == 0
    assert (tmp_path / "s.toml").read_text(encoding="utf-8").startswith("# ")
    run = cli("certify", "s.toml", "--out", "out", "--no-report", "--json")
    assert (run.code, run.json["status"]) == (0, "certified")
    assert (run.json["rate"] is None) == ("flocking" in run.json) == ("flock" in name)
    checked = cli("verify", "out")
    assert checked.code == 0 and "It proves:" in checked.out


def test_init_lists_changes_and_never_overwrites(cli, tmp_path):
    assert all(name in cli("init").out for name in bundled())
    assert cli("init", "quadrotor", "--set", "kd=12").code == 0
    text = (tmp_path / "quadrotor.toml").read_text(encoding="utf-8")
    assert "kd = 12" in text and "# pre-filter" in text
    assert cli("init", "quadrotor").code == 2
    assert (tmp_path / "quadrotor.toml").read_text(encoding="utf-8") == text


def test_a_study_from_crazyswarm(cli, tmp_path):
    (tmp_path / "crazyflies.yaml").write_text(SWARM)
    options = ["init", "--crazyswarm", "crazyflies.yaml", "--informed", "CF2", "--radio-range"]
    assert "cf3" in cli(*options, 1.05).err
    assert cli(*options, 1.5).code == 0
    result = cli("certify", "swarm.toml", "--set", "curvature=[1,2]", "--json").json
    assert result["curvature"] == pytest.approx([0.2679, 4.5616], abs=1e-4)
    assert result["network"]["equilibrium"] == {"cf1": [-1, 0], "cf2": [0, 0], "cf3": [1, 0.5]}


@pytest.mark.parametrize(
    ("setting", "code", "status"),
    [("kd=14", 0, "certified"), ("max_tilt_deg=1", 1, "certified"), ("kd=3", 1, "unstable")],
)
def test_the_exit_status(cli, setting, code, status):
    run = cli("certify", "quadrotor", "--set", setting, "--json")
    assert (run.code, run.json["status"]) == (code, status)
    assert cli("certify", "quadrotor", "--set", setting).code == code


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("certify quadroter", "did you mean quadrotor"),
        ("certify nowhere.toml", "nowhere.toml"),
        ("certify quadrotor --set kd", "key=value"),
        ("certify quadrotor --set max_tilt=3", "max_tilt_deg"),
        ("tune quadrotor --trials 0", "trials"),
        ("tune quadrotor --sampler gp", "cmaes"),
        ("tune quadrotor --storage nonsense", "postgresql://"),
        ("verify nowhere.json", "nowhere.json"),
        ("report .", "no finished run"),
        ("sweep quadrotor --vary kd=1:2", "FROM:TO:COUNT"),
        ("sweep quadrotor --vary kd=-1:2:3", "design.kd"),
        ("simulate own-plant --model nonlinear", "only a quadrotor"),
        ("simulate quadrotor --duration -1", "--duration"),
    ],
)
def test_bad_input_exits_with_two(cli, arguments, words):
    run = cli(*arguments.split())
    assert (run.code, run.out) == (2, "") and words in run.err


def test_a_raised_rate_fails_verify_and_report(cli, tmp_path):
    rate = cli("certify", "quadrotor", "--out", "out", "--no-report", "--json").json["rate"]
    path = tmp_path / "out/certificate.json"
    path.write_text(path.read_text().replace(repr(rate), "0.15"))
    run = cli("verify", path)
    assert run.code == 1 and "NOT VALID" in run.out and "0.15" not in run.out
    assert cli("report", "out").code == 1 and not (tmp_path / "out/report.html").exists()


def test_help_and_verify_import_nothing_heavy(tmp_path):
    tuner.save(tuner.certify("crazyflie-formation"), tmp_path, report=False)
    for arguments in (["--help"], ["verify", tmp_path]):
        command = [sys.executable, "-X", "importtime", "-m", "tuner", *arguments]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
        assert "typer" in imported
        assert not imported & {"cvxpy", "optuna", "matplotlib", "clarabel", "control"}


def test_sweeping_kd_finds_the_papers_optimum(cli, tmp_path):
    assert cli("sweep", "quadrotor", "--vary", "kd=8:20:7", "--out", "out").code == 0
    rows = read_rows(tmp_path / "out/sweep.csv")
    best = max(rows, key=lambda row: float(row["rate"] or 0))
    assert float(best["kd"]) == 14 and float(best["rate"]) == pytest.approx(0.14, abs=1e-3)
    assert (rows[0]["status"], rows[0]["rate"]) == ("unstable", "")
    assert is_png(tmp_path / "out/sweep.png")


def test_a_sweep_of_two_quantities(cli, tmp_path):
    grid = ["--vary", "kp=0.1:1:2:log", "--vary", "L=2:4:3"]
    points = cli("sweep", write_study(tmp_path), *grid, "--json").json["points"]
    assert [(point["kp"], point["L"]) for point in points[2:4]] == [(0.1, 4), (1, 2)]
    wanted = tuner.certify(tuner.load_study(QUICK).change({"kp": 1.0}), (1, 4))
    assert points[-1]["rate"] == wanted.rate


def test_varying_a_limit_tunes_again(cli, tmp_path):
    options = ["--vary", "max_speed=1:2:2", "--trials", 3, "--json"]
    slow, fast = cli("sweep", write_study(tmp_path), *options).json["points"]
    assert fast["rate"] == pytest.approx(2 * slow["rate"], rel=0.1)
    assert slow["max_speed.value"] == pytest.approx(1, rel=0.01)


def test_simulate_writes_its_flight_and_text_stays_text(cli, tmp_path):
    names = ["=1+1", "$x_{"]
    swarm = {"name": "$x_{", "network": {"edges": [names], "informed": names[:1]}}
    run = cli("simulate", write_study(tmp_path, QUICK | swarm), "--out", "out", "--json")
    assert run.code == 0 and run.json["simulated"]["decay"] >= 0.99 * run.json["rate"]
    rows = read_rows(tmp_path / "out/simulation.csv")
    assert list(rows[0]) == ["time", "error", "x_=1+1", "y_=1+1", "x_$x_{", "y_$x_{"]
    assert float(rows[-1]["error"]) < 1e-4 and is_png(tmp_path / "out/simulation.png")


def test_a_name_is_no_formula_in_a_spreadsheet(tmp_path):
    tuner.tune(QUICK | {"fleet": [{"name": "=A1"}]}, trials=1, out=tmp_path, report=False)
    assert "'=A1.kp" in read_rows(tmp_path / "trials.csv")[0]


def test_reproduce_fails_if_a_figure_disagrees(cli, tmp_path, monkeypatch):
    from studies.results import paper

    sample = paper.reference_rates()["nonminimum-phase"]
    sample["L"] = sample["L"][:2]
    sample["printed"]["circle"][1] += 0.01
    monkeypatch.setattr(paper, "reference_rates", lambda: {"nonminimum-phase": sample})
    monkeypatch.setattr(paper, "FORMATIONS", {"formation": (0.3, [1.0, 17.8])})
    run = cli("reproduce")
    assert run.code == 1 and "1 of 2" in run.out and "4.62129" in run.out
    wrong = [r for r in read_rows(tmp_path / "runs/paper/rates.csv") if r["agrees"] == "False"]
    assert [(row["curve"], row["L"]) for row in wrong] == [("circle", "1.1")]
    assert is_png(tmp_path / "runs/paper/formation.png")


def test_spaces_and_joiners_in_names_stay_text(cli, tmp_path):
    name = "Drone\xa0é\u200d1"
    (tmp_path / "links.csv").write_text(f"from,to\n{name},b\n", encoding="utf-8")
    (tmp_path / "s.toml").write_text(
        f'name = "{name}\u202e"\nvehicle.model = "point-mass"\nfield.curvature = [1, 2]\n'
        f'[network]\nedges = "links.csv"\ninformed = ["{name}"]\n',
        encoding="utf-8",
    )
    run = cli("certify", "s.toml")
    assert run.code == 0 and run.out.startswith(f"{name}\\u202e: Certified")
