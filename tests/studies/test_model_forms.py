"""A model means the same however it is written, and nothing that changes its meaning is lost."""

import control
import numpy as np
import pytest
from scipy import signal, sparse
from scipy.io import mmwrite, savemat

import tuner
from studies.setup.plausibility import cautions
from studies.study import problem_of, warnings_of
from studies.tables.overrides import parse_setting
from vehicles.machines.hidden import without_spare_integrators

CART = {"A": [[0, 1], [0, -0.5]], "B": [[0], [5]], "C": [[1, 0]]}
LOOP = {"model": "linear", "numerator": [-1], "denominator": [1, 2, 0]}


def load(model="plant", tables=None, **vehicle):
    given = {"vehicle": {"model": model} | vehicle, "field": {"curvature": (1, 3)}}
    return tuner.load_study(given | (tables or {}))


def stored(model="plant", **vehicle):
    """The vehicle as it is written back, which must load again unchanged."""
    tables = load(model, **vehicle).to_dict()
    assert tuner.load_study(tables).to_dict() == tables
    return tables["vehicle"]


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"E": np.diag([1, 40])}, "E makes this a descriptor"),
        ({"e": sparse.csc_array([[1.0, 1], [0, 1]])}, "e makes this a descriptor"),
        ({"InputDelay": 0.5}, "InputDelay = 0.5 is a delay"),
        ({"OUTPUT_DELAY": [0, 0.1]}, "OUTPUT_DELAY is a delay"),
        ({"Delay": {"Input": 0, "Output": 0.1}}, "Delay is a delay"),
        ({"ioDelay": np.array([0.1], dtype=object)}, "ioDelay is a delay"),
        ({"Sample_Time": 0.01}, "discrete-time"),
        ({"TS": [0.1, 0]}, "discrete-time"),
        ({"TimeUnit": "minutes"}, "TimeUnit = minutes is not seconds"),
    ],
)
def test_variables_that_change_the_meaning(tmp_path, extra, message):
    for variables in (CART | extra, {"sys": CART | extra}):
        savemat(path := tmp_path / "cart.mat", variables)
        for vehicle in ({"file": path}, CART | {"A": path}):
            with pytest.raises(tuner.InputError, match=message):
                load(**vehicle)


def test_variables_that_do_not(tmp_path):
    neutral = {"E": np.eye(2), "Ts": 0, "InputDelay": 0, "TimeUnit": "seconds", "D": []}
    savemat(path := tmp_path / "cart.mat", {"sys": CART | neutral})
    assert stored(file=path) == stored(**CART)
    savemat(path, CART | {"E": [[-1], [-2]], "M": np.eye(2)})
    assert warnings_of(load(file=path)) == ("cart.mat: no use is made of 'E', 'M'.",)


@pytest.mark.parametrize(
    ("outer", "message"), [({"Ts": 0}, "sys.Ts = 0.1"), ({"A": np.eye(2)}, "both A and sys.A")]
)
def test_a_workspace_does_not_hide_its_struct(tmp_path, outer, message):
    savemat(path := tmp_path / "m.mat", {"sys": CART | {"Ts": 0.1 * ("Ts" in outer)}} | outer)
    with pytest.raises(tuner.InputError, match=message):
        load(file=path)


def test_names_of_variables(tmp_path):
    np.savez(path := tmp_path / "m.npz", a=[[-2]], B_q=[[2]], b_P=[[1]], C=[[1]], dt=None)
    assert stored("linear", file=path) == stored("linear", A=-2, Bq=2, Bp=1, C=1)
    np.savez(path, d=0.2, **CART)
    with pytest.raises(tuner.InputError, match=r"its d is not zero.*write D = 0"):
        load(file=path)
    assert stored(file=path, D=0) == stored(D=0, **CART)


@pytest.mark.parametrize(
    "text",
    [
        "B =\n\nCommon scale factor is 1000\n\n   0\n   0.0050\n",
        "B =\n\n   1.0e+03 *\n\n        0\n   0.0050\n",
        "# COMMON SCALE FACTOR IS 1e-2\n0\n500\n",
        "Full-scale model 2, Ts = 0, no delay (2 x 1)\n0\n5\n",
        "%%MatrixMarket matrix coordinate real general\n2 1 1\n2 1 5\n",
    ],
)
def test_text_above_a_matrix(tmp_path, text):
    (path := tmp_path / "B.txt").write_text(text)
    assert stored(**CART | {"B": path})["B"] == [[0], [5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("B (x 1e-3)\n0\n5\n", "line 1.*scale"),
        ("0\n5 # multiplied by 1000\n", "line 2.*scale"),
        ("0\n1.0e+03 *\n5\n", "line 2.*scale"),
        ("% Sample time: 0.01 seconds\n0\n5\n", "discrete-time"),
        ("Input delays (seconds): 0.5\n0\n5\n", "delay"),
        ("# type: sparse matrix\n2 1 5\n", "full matrix"),
        (",x,v\nv,0,1\nx,0,2\n", "order of the columns"),
        ("%%MatrixMarket matrix array real general\n2 1\n0\n0,5\n", "line 4"),
        ("%%MatrixMarket matrix array real general\n9999 999\n0\n", "holds 1"),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n", "twice"),
    ],
)
def test_text_that_changes_a_matrix(tmp_path, text, message):
    (path := tmp_path / "B.txt").write_text(text)
    with pytest.raises(tuner.InputError, match=message):
        load(**CART | {"B": path})


def test_matrix_market_as_scipy_writes_it(tmp_path):
    for matrix in (np.array(CART["A"]), sparse.coo_array(CART["A"])):
        mmwrite(path := tmp_path / "A.mtx", matrix)
        assert stored(**CART | {"A": path}) == stored(**CART)


@pytest.mark.parametrize(
    "A", ["[0 1; 0 -0.5]", " [0, 1\n0, -.5];", "[0 0; 1 -5e-1]'", "[[ 0.  1.]\n [ 0. -0.5]]"]
)
def test_matlab_text(A):
    assert stored(A=A, B="[0; 5]", C="[1 0]") == stored(**CART)


@pytest.mark.parametrize("A", ["[0 1; 0 - 0.5]", "[0 1; 0 -1/2]", "[0 1; 0]", "[]"])
def test_matlab_text_that_is_no_matrix(A):
    with pytest.raises(tuner.InputError, match=r"vehicle\.A: .*(not a number|same.*length)"):
        load(**CART | {"A": A})


def test_transfer_functions_from_every_library():
    loop = control.tf([-1], [1, 2, 0])
    for system in (signal.ZerosPolesGain([], [-2, 0], -1), control.tfdata(loop), (-1, "[1 2 0]")):
        assert stored("linear", system=system) == LOOP
    found = stored("linear", system=signal.ss2tf([[0, 1], [0, -2]], [[0], [-1]], [[1, 0]], 0))
    assert found["numerator"] == pytest.approx([0, 0, -1], abs=1e-14)
    tiny = stored("linear", system=signal.ZerosPolesGain([-1], [0, -1 + 1j, -1 - 1j], -1e-15))
    assert (tiny["numerator"], tiny["denominator"]) == ([-1e-15, -1e-15], [1, 2, 2, 0])


def test_a_transfer_function_as_a_plant():
    G = control.tf([1, 3], [2, 1, 4, 0])
    found, expected = stored(system=G), signal.tf2ss([1, 3], [2, 1, 4, 0])
    assert [found[key] for key in "ABC"] == [matrix.tolist() for matrix in expected[:3]]
    fleet = load(system=G, tables={"fleet": [{}, {"vehicle": {"numerator": [4]}}]}).to_dict()
    assert fleet["fleet"][1]["vehicle"] == {"A": found["A"], "B": found["B"], "C": [[0, 0, 2]]}
    with pytest.raises(tuner.InputError, match=r"modes\.1.*what its states are"):
        load(system=G, tables={"modes": [{"vehicle": {"numerator": [4]}}]})


def with_attribute(name, value):
    return type("Mine", (signal.StateSpace(-1, 1, 1, 0).__class__,), {name: value})(0, -1, 1, 0)


@pytest.mark.parametrize(
    ("vehicle", "message"),
    [
        ({"system": with_attribute("E", [[2.0]])}, "descriptor"),
        ({"system": with_attribute("input_delay", 0.1)}, "input_delay = 0.1"),
        ({"system": signal.ZerosPolesGain([], [1], 1, dt=0.1)}, "discrete-time"),
        ({"system": signal.cont2discrete([np.eye(1)] * 4, 0.1)}, "sample time"),
        ({"system": signal.ZerosPolesGain([], [0, 1j], 1)}, "complex"),
        ({"system": control.frd([1, 2], [1, 2])}, "cannot be used"),
        ({"system": ([[1], [2]], [1, 0])}, "2 rows"),
        ({"system": control.ss(0, -1, 1, 0), "A": 1}, "gives A itself"),
    ],
)
def test_systems_that_are_refused(vehicle, message):
    with pytest.raises(tuner.InputError, match=message):
        load("linear", **vehicle)


def test_spare_integrators():
    half = control.ss(control.tf([-0.5], [1, 2, 0]))
    whole, halves = (tuner.certify(loop, (1, 3)) for loop in (2 * half, half + half))
    assert halves.rate == pytest.approx(whole.rate, rel=1e-3)
    assert any("without 1 spare integrator" in note for note in halves.notes)
    # A constant that drives the speed is a disturbance, so it stays, and is named.
    windy = load("linear", A=[[0, 1, 0], [0, -2, 1], [0, 0, 0]], B=[0, -1, 0], C=[1, 0, 0])
    assert len(windy.to_dict()["vehicle"]["A"]) == 3
    assert "a spare integrator is cut off" in warnings_of(windy)[0]


def test_reduction_keeps_the_response_and_every_slow_pole():
    random = np.random.default_rng(0)
    for _ in range(20):
        parts = [control.ss(control.tf(random.normal(), [1, 1 + k, 0])) for k in random.random(3)]
        total = parts[0] + parts[1] + parts[2]
        A, B, C = without_spare_integrators(total.A, total.B, total.C)
        assert len(A) == 4
        assert control.ss(A, B, C, 0)(0.3j) == pytest.approx(total(0.3j), rel=1e-9)
    assert (
        len(without_spare_integrators(np.diag([0, 1e-20]), np.ones((2, 1)), np.eye(1, 2))[0]) == 2
    )


def test_inertia_in_other_units():
    def notes(**vehicle):
        return " ".join(cautions(problem_of(load("quadrotor", **vehicle))))

    for preset in ("crazyflie", "hummingbird", "x500"):
        assert "inertia" not in notes(preset=preset)
    assert "inertia" not in notes(mass=0.2) + notes(mass=0.9, inertia=0.005)
    for vehicle in ({"preset": "crazyflie", "inertia": i} for i in (0.0143, 1, 1.43e-8)):
        assert "vehicle.inertia is read as" in notes(**vehicle)
    assert "vehicle.inertia is read as 5 kg m²" in notes(mass=0.9, inertia=5)


def test_inertia_tensor():
    tensor = np.diag([0.005, 0.005, 0.009])
    assert stored("quadrotor", inertia=tensor)["inertia"] == [0.005, 0.005, 0.009]
    tensor[0, 2] = tensor[2, 0] = 1e-4
    with pytest.raises(tuner.InputError, match=r"products of inertia.*\[0.005, 0.005, 0.009\]"):
        load("quadrotor", inertia=tensor)


@pytest.mark.parametrize(
    ("text", "value"),
    [(".5", 0.5), ("-.5e1", -5), ("[.5, 2.]", [0.5, 2]), ("a.5", "a.5"), ('"v1."', "v1.")],
)
def test_settings_without_a_digit_beside_the_point(text, value):
    assert parse_setting(f"kp={text}") == ("kp", value)
