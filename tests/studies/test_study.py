import codecs
import json

import control
import numpy as np
import pytest
import tomlkit
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.signal import lti

import tuner
from studies.results.design_file import study_files
from studies.study import problem_of
from studies.tables.catalogue import bundled, bundled_path
from studies.tables.overrides import full_key
from studies.tables.spelling import KEYS, homes_of
from tests.mutation import mutated
from tests.support import UNLIKE_PAIR, candidate, rate, study, transfer

NAN, INF = float("nan"), float("inf")
LOOP = {"model": "linear", "A": [[0, 1], [0, -2.0]], "B": [[0], [-1.0]], "C": [[1.0, 0]]}
PLANT = LOOP | {"model": "plant"}
FLOCK = {"flocking": {"lipschitz": 3.0}}


def network(**keys):
    return {"network": {"edges": [[1, 2], [2, 3]], "informed": [1]} | keys}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"limits": {"max_tilt": 20}}, "limits.max_tilt: unknown key; did you mean max_tilt_deg"),
        ({"limit": {}}, "did you mean limits"),
        ({"design": {"max_speed": 1}}, "belongs under [limits]"),
        ({"design": {"kp": 1, "KP": 2}}, "given twice"),
        ({"design": {"kp": NAN}}, "design.kp"),
        ({"design": {"kd": INF}}, "design.kd"),
        ({"design": {"kd": "12"}}, "must be a number"),
        ({"design": {"q_angle": -1}}, "design.q_angle: must be 0 or more"),
        ({"limits": {"max_speed": NAN}}, "limits.max_speed"),
        ({"limits": {"max_speed": 0}}, "write false"),
        ({"limits": {"max_rotor_thrust": 1}}, "give vehicle.arm"),
        ({"field": {"curvature": [10, 1]}}, "reversed"),
        ({"field": {"curvature": [0, 1]}}, "greater than 0"),
        ({"field": {"curvature": [1, 2], "gradient_noise": 1}}, "gradient_noise"),
        ({"search": {"kd": [20, 1]}}, "search.kd: the range is reversed"),
        ({"search": {"q_altitude": [1, 2]}}, "no effect"),
        ({"version": 3}, "upgrade"),
        ({"multiplier": {"order": 2}}, "chooses this itself"),
        ({"multiplier": {"kind": "causal", "pole": 1}}, "multiplier.pole"),
        ({"vehicle": {"preset": "mavic"}}, "crazyflie"),
        ({"vehicle": {"model": "point-mass", "mass": 1}}, "vehicle.mass"),
        ({"vehicle": LOOP, "design": {"kp": 1}}, "design.kp"),
        ({"vehicle": LOOP | {"A": [[0, 1], [0]]}}, "vehicle.A"),
        ({"vehicle": LOOP | {"A": [[0, 1], [0, NAN]]}}, "vehicle.A"),
        ({"vehicle": LOOP | {"B": [[0], [1], [2]]}}, "vehicle.B: is 3 by 1"),
        ({"vehicle": LOOP | {"A": np.eye(61)}}, "60 states"),
        ({"vehicle": LOOP | {"A": "nowhere.csv"}}, "nowhere.csv"),
        ({"vehicle": LOOP | {"D": 1}}, "strictly proper"),
        ({"vehicle": transfer([-1, -1], [1, 0])}, "strictly proper"),
        ({"vehicle": transfer([-1], [1, 1])}, "no integrator"),
        ({"vehicle": transfer([-1], [1, 1, 1e-9])}, "no integrator"),
        ({"vehicle": {"model": "linear", "system": control.tf(1, [1, -1], 0.1)}}, "discrete"),
        ({"vehicle": PLANT | {"A": [[1.0, 0], [0, -2]]}}, "not stabilisable"),
        ({"vehicle": PLANT | {"C": [[0, 1.0]]}}, "cannot track a position"),
        (
            {"vehicle": LOOP, "modes": [{}, {"vehicle": {"A": [[-1, 1], [1, -1.0]]}}]},
            "no common equilibrium",
        ),
        ({"vehicle": LOOP | {"A": [[1e-3, 1], [0, -1e10]], "B": [[0], [-5e6]]}}, "no integrator"),
        ({"vehicle": LOOP | {"A": [[1, 1], [0, -1e13]], "B": [[0], [-5e12]]}}, "no integrator"),
        ({"modes": [{}, {"vehicle": {"model": "point-mass"}}]}, "cannot switch between"),
        ({"modes": [{"vehicle": PLANT | {"dimensions": 2}}, {}]}, "cannot switch between"),
        (
            {"vehicle": {"preset": "x500"}, "modes": [{}, {"vehicle": {"inertia": [1, 2, 3]}}]},
            "same factor",
        ),
        ({"modes": [{}] * 33}, "modes"),
        ({"modes": [{"kd": 1}]}, "write it as design.kd"),
        ({"fleet": [{"name": "a"}, {"name": "A"}]}, "same name"),
        ({"fleet": [{}, {"vehicle": {"dimensions": 3}}]}, "dimensions"),
        (network(edges=[[1, 1]]), "itself"),
        (network(edges=[[-1, 1]]), "from 0 or 1"),
        (network(edges=[[1, 2], [1, 2]]), "network.edges"),
        (network(edges=[[1, 2, -1.0]]), "weight"),
        (network(edges=[[1, 2], [3, 4]]), "agents 3, 4"),
        (network(edges=[["a", "b"], ["c", "d"]], informed=["a"]), "agents c, d"),
        (network(edges="nowhere.csv"), "nowhere.csv"),
        (network(informed=[0]), "count from 1"),
        (network(informed=[]), "network.informed"),
        (network(formation=[[0, 0]]), "3 positions"),
        (network(max_degree=1), "max_degree"),
        (network(topology="path"), "keep one"),
        (network(edges=None, topology="path", agents=10**7), "1,000,000"),
        (network(edges=None, topology="complete", agents=10**5), "5,000,000"),
        (FLOCK | {"field": {"curvature": [1, 2], "gradient_noise": 0.1}}, "does not cover noise"),
        (FLOCK | {"vehicle": LOOP}, "needs a tracking loop"),
        (FLOCK | {"modes": [{}, {"design": {"kp": 1}}]}, "same kp"),
        (FLOCK | {"field": None, "limits": {"max_settling_time": 9}}, "needs a rate"),
        ({"flocking": {"stiffness": 1}}, "[network]"),
        ({"flocking": {"lipschitz": 1, "c1": 1}}, "c1 and c2"),
        ({"tune": {"objective": "lipschitz"}}, "[flocking]"),
        ({"solver": {"name": "nothing"}}, "no such solver"),
        ({"solver": {"name": "SCIPY"}}, "no such solver for LMIs"),
        ({"vehicle": {"model": "linear", "system": lti([[1], [2]], [1, 1, 0])}}, "several"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tables, words):
    with pytest.raises(tuner.InputError) as refused:
        tuner.certify({"vehicle": {"model": "quadrotor"}, "field": {"curvature": [1, 10]}} | tables)
    assert words in str(refused.value) and len(str(refused.value)) < 300


def test_a_likely_sign_mistake_is_pointed_out():
    numerator, denominator = UNLIKE_PAIR[0]
    result = tuner.certify((-np.array(numerator), denominator), (1, 3))
    assert result.status == "unstable" and "sign mistake" in result.notes[0]
    too_steep = tuner.certify((numerator, denominator), (1, 300))
    assert too_steep.status == "unstable" and "sign mistake" not in too_steep.notes[0]


@settings(max_examples=150)
@given(st.sampled_from(sorted(bundled().keys() - {"payload"})), st.integers(0, 10**6))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_mutated_study_is_refused_cleanly_or_gives_a_valid_result(name, seed):
    try:
        result = tuner.certify(mutated(tuner.load_study(name).to_dict(), seed))
    except tuner.InputError as error:
        assert str(error).startswith("study: ")
    else:
        json.dumps(result.to_dict(), allow_nan=False)
        assert result.rate is None or 0 < result.rate <= result.ceiling


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.upper().encode(),
    ],
)
def test_a_study_as_windows_saves_it(tmp_path, save):
    path = tmp_path / "study.toml"
    path.write_bytes(save(bundled_path("quadrotor").read_text(encoding="utf-8")))
    assert tuner.load_study(path).to_dict() == tuner.load_study("quadrotor").to_dict()


def test_files_are_found_beside_the_study(tmp_path):
    savemat(tmp_path / "model.mat", {key: np.array(LOOP[key], dtype=float) for key in "ABC"})
    (tmp_path / "links.csv").write_text("Our links\n\nFrom;To;Weight\nAnn;Bo;0,5\nBo;Cy;2\n")
    (tmp_path / "study.toml").write_text(
        '[vehicle]\nmodel = "linear"\nfile = "model.mat"\n[field]\ncurvature = [1, 2]\n'
        '[network]\nedges = "links.csv"\ninformed = ["ann"]\n'
    )
    wanted = rate(LOOP, (1, 2), **network(edges=[[1, 2, 0.5], [2, 3, 2.0]]))
    assert tuner.certify(tmp_path / "study.toml").rate == wanted


@pytest.mark.parametrize("name", bundled())
def test_a_written_study_reads_back_the_same(tmp_path, name):
    original = tuner.load_study(name).change({"name": 'a "b" \\ <c> = $d'})
    (tmp_path / "design.toml").write_text(study_files(original)["design.toml"], encoding="utf-8")
    assert tuner.load_study(tmp_path).to_dict() == original.to_dict()


def test_a_large_graph_is_written_beside_its_study(tmp_path):
    edges = [[i, i + 1, 1 + i % 2] for i in range(1, 700)]
    original = study(**network(edges=edges, informed="all"))
    for name, text in study_files(original).items():
        (tmp_path / name).write_text(text)
    assert tomlkit.parse((tmp_path / "design.toml").read_text())["network"]["edges"] == "edges.csv"
    assert problem_of(tuner.load_study(tmp_path)).field == problem_of(original).field


def test_a_bare_key_of_two_tables_keeps_its_released_meaning():
    shared = {key for keys in KEYS.values() for key in keys if len(homes_of(key)) > 1}
    homes = {key: full_key(key)[0] for key in shared - set(KEYS["design"])}
    assert homes == {"kind": "multiplier"}


def test_a_change_reaches_an_entry_by_name_and_leaves_the_original():
    fleet = tuner.load_study("mixed-fleet")
    changed = fleet.change({"fleet.X500.design.kd": 3.0, "kp": 0.5})
    start = problem_of(changed).start
    assert (start["x500.kd"], start["crazyflie.kd"], start["crazyflie.kp"]) == (3.0, 14.0625, 0.5)
    assert problem_of(fleet).start["x500.kd"] == 14.0625


def test_a_tracking_loop_gets_the_prefilter():
    tracking = {"model": "linear", "A": [[-4.0]], "Bq": [[4.0]], "Bp": [[1.0]], "C": [[1.0]]}
    behind = rate(tracking, design={"kp": 2.0, "kd": 5.0})
    assert behind == pytest.approx(rate(transfer([-2.0], [1.0, 5.0, 0.0])), rel=2e-3)


def test_a_payload_is_covered_over_its_whole_range():
    """Put a lighter vehicle under the same controller, and see it decay as fast as was proved."""
    own = candidate("payload")
    light, heavy = own.axes["vertical"]
    K = own.built[0].variant.autopilot.law("vertical", own.built[0].design, own.problem.riccati).K
    for mass in (0.475, 0.55, 0.675):
        A = light.A.copy()
        A[1, 2] = 0.5 / mass
        assert heavy.A[1, 2] <= A[1, 2] <= light.A[1, 2]
        np.testing.assert_allclose(A[3, :2], -K[:2] / 0.005)
        for k in (1, 5):
            assert np.linalg.eigvals(A + k * light.B @ light.C).real.max() < -own.rate


@pytest.mark.parametrize(("key", "dimensions"), [("inertia", 2), ("mass", 3)])
def test_a_motors_force_does_not_jump_when_the_mode_changes(key, dimensions):
    """With the torque carried over, switching every 0.1 s between these inertias diverges."""
    vehicle = {"model": "quadrotor", "motor_lag": 0.072, "dimensions": dimensions}

    def switching(ratio):
        modes = [{"vehicle": {key: 0.01}}, {"vehicle": {key: 0.01 * ratio}}]
        return candidate(study(vehicle, (1, 2), design={"kp": 1, "kd": 5}, modes=modes))

    own = switching(10)
    light, heavy = list(own.axes.values())[-1]
    motor = len(light.A) - 4
    assert heavy.A[motor - 1, motor] == pytest.approx(light.A[motor - 1, motor] / 10)
    if key == "inertia":
        assert own.rate is None and switching(1.1).rate > 0.2
