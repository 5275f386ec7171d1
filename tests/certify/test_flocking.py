import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tuner
from studies.results.simulation.cost import Cost
from studies.results.simulation.fields import make_field
from studies.study import problem_of
from tests.support import candidate, designs, doubts, study

PAPER = {"kp": 1.0, "kd": 5.0}


def flock(design=PAPER, **flocking):
    return tuner.certify(study(curvature=None, design=design, flocking=flocking))


def test_the_papers_threshold():
    result = flock(lipschitz=3.0)
    assert result.flocking.min_kd == pytest.approx(3 * 1.54035, rel=1e-4)
    assert result.flocking.max_lipschitz == pytest.approx(5 / 1.54035, rel=1e-4)
    assert (result.status, result.rate, result.ceiling) == ("certified", None, None)
    assert flock({"kp": 1.0, "kd": 4.622}, lipschitz=3.0).flocking.certified
    below = flock({"kp": 1.0, "kd": 4.62}, lipschitz=3.0)
    assert below.status == "unproven" and "Raise kd to 4.621" in below.notes[0]
    assert flock({"kp": 1.0, "kd": 1.0}, lipschitz=3.0).status == "unstable"


@given(designs, st.sampled_from([0.1, 3.0, 40.0]), st.sampled_from([0.0, 0.07]))
def test_the_threshold_is_the_closed_form(design, lipschitz, lag):
    vehicle = {"model": "quadrotor", "motor_lag": lag}
    own = candidate(study(vehicle, None, design=design, flocking={"lipschitz": lipschitz}))
    t = own.axes["horizontal"][0].tracker
    s = 1j * np.geomspace(1e-4, 1e3, 3000)[:, None, None]
    drive = t.Bp + np.linalg.solve(t.A, t.Bq)
    norm = abs(t.C @ np.linalg.solve(s * np.eye(len(t.A)) - t.A, drive)).max()
    wanted = design["kp"] * lipschitz * norm
    assert wanted <= own.flock_problem.least_damping() <= 1.005 * wanted


def test_the_shorthands_are_the_general_form():
    by_matrix = flock(M10=[[9.0, 0], [0, -1]], M20=[[9.0, 0], [0, -1]]).flocking.min_kd
    assert by_matrix == flock(lipschitz=3.0).flocking.min_kd
    assert by_matrix == flock(sector=[-3.0, 3.0]).flocking.min_kd


def test_a_narrower_sector_needs_less_damping_but_enough_for_its_steepest_member():
    least = flock(sector=[1.0, 3.0]).flocking.min_kd
    assert least < 4.6
    assert candidate(study(curvature=(3, 3), design={"kp": 1.0, "kd": least})).decay > 0


def test_the_least_damping_serves_every_kind_in_a_fleet():
    fleet = [{"design": {"kp": 0.1, "kd": 1.0}}, {"design": {"kp": 1.0, "kd": 4.0}}]
    result = tuner.certify(study(curvature=None, flocking={"lipschitz": 3.0}, fleet=fleet))
    assert result.flocking.min_kd == pytest.approx(3 * 1.54035, rel=1e-3)


def test_a_stated_class_is_marked_as_taken_on_trust():
    assert "taken on trust" in tuner.certify("paper-flock").notes[0]
    assert not doubts(tuner.certify("flock"))


def test_a_point_mass_flocks_at_any_damping():
    result = tuner.certify(
        study({"model": "point-mass"}, None, design={"kd": 0.01}, flocking={"lipschitz": 100.0})
    )
    assert result.status == "certified" and result.flocking.min_kd == 0


def test_the_local_theorem_covers_fewer_starts_as_the_set_shrinks(tmp_path):
    wide, narrow = (flock(lipschitz=3.0, c1=10.0, c2=c2) for c2 in (1e3, 0.01))
    assert wide.flocking.start_cost == pytest.approx(10.0, rel=1e-3)
    assert 0 < narrow.flocking.start_cost < 0.1
    tuner.save(narrow, tmp_path, report=False)
    assert "any start at rest with f(y) - f_min ≤" in tuner.verify(tmp_path).claims[0]


@given(st.integers(0, 1000))
def test_the_derived_class_holds_the_potentials_hessian(seed):
    rng = np.random.default_rng(seed)
    stiffness, distance, epsilon = 10 ** rng.uniform(-1, 0.7, 3)
    problem = problem_of(
        study(
            curvature=(0.5, 2.0),
            network={"edges": [[1, 2, 2.0], [2, 3], [1, 3], [3, 4, 0.5]], "informed": [3]},
            flocking={"stiffness": stiffness, "distance": distance, "epsilon": epsilon},
        )
    )
    low, high = problem.flock.curvature
    cost = Cost(make_field("steep", 0.5, 2.0, 2, rng), problem.swarm, problem.tables.flocking)
    for spread in (1e-3, 1.0, 30.0):
        y, steps = spread * rng.normal(size=(4, 2)), 1e-6 * np.eye(8).reshape(8, 4, 2)
        hessian = [(cost.gradient(y + h) - cost.gradient(y - h)).ravel() / 2e-6 for h in steps]
        values = np.linalg.eigvalsh(hessian)
        assert low - 1e-5 <= values[0] and values[-1] <= high + 1e-5
