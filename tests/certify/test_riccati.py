"""The Riccati route, against closed forms and against the semidefinite solver."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

import tuner
from certify.certificate import FieldClass, Path
from certify.rate.envelope import prove_envelope
from certify.rate.prover import RateProblem
from certify.solving import sdp
from certify.solving.cuts import Cuts
from certify.solving.riccati import Plant, Storages
from certify.uncertainties import Age, Lag, Noise
from tests.support import BEST_KNOWN, candidate, slowest, study
from tuner.outputs.run_files import save_results


@pytest.fixture
def no_solver(monkeypatch):
    monkeypatch.setattr(sdp, "_direct", lambda program, solver: None)


def gain_under(A, B, C, bound):
    """The one form |y|² - bound² |w|², which is negative on all motions if the gain is less."""
    y, w = np.hstack([C, np.zeros((len(C), B.shape[1]))]), np.eye(sum(B.shape))[len(A) :]
    return Plant(A, B, (y.T @ y - bound**2 * w.T @ w)[None])


@pytest.mark.parametrize("inputs", [1, 3])
@pytest.mark.parametrize("damping", [0.5, 1e-3])
def test_the_cuts_find_the_peak_of_a_resonance(damping, inputs):
    A, C = np.array([[0, 1], [-1, -2 * damping]]), np.eye(1, 2)
    B = np.outer([0, 1], np.ones(inputs) / np.sqrt(inputs))
    peak = 1 / (2 * damping * np.sqrt(1 - damping**2))
    assert Cuts([gain_under(A, B, C, peak * (1 + 1e-6))]).solve()
    assert not Cuts([gain_under(A, B, C, peak * (1 - 1e-6))]).solve()


def test_the_storages_of_a_lag_lie_between_the_roots_of_its_quadratic():
    """For x' = -x + w and the form x² - 4 w², the Riccati equation is X² / 4 - 2 X + 1 = 0."""
    plant = gain_under(-np.eye(1), np.eye(1), np.eye(1), 2.0)
    found = Storages(plant, plant.forms[0])
    assert found.least == pytest.approx(4 - 12**0.5)
    assert found.least + 1 / found.reach == pytest.approx(4 + 12**0.5)


@pytest.mark.parametrize(
    "path", [Path(), Path(after=(Noise(0.2),)), Path((Age(0.05),), (Lag(0.05),))], ids=str
)
def test_it_reaches_the_rate_that_the_solver_does(path, monkeypatch):
    own = candidate(study(design=BEST_KNOWN, multiplier={"kind": "noncausal"})).rate_problem
    problem = replace(own, field=FieldClass(1.0, 6.0, path))
    with monkeypatch.context() as patch:
        patch.setattr(sdp, "_direct", lambda program, solver: None)
        found = problem.prove().rate
    monkeypatch.setattr(RateProblem, "has_riccati", lambda self, basis: False)
    assert problem.attempt(problem.basis, 0.998 * found)
    assert not problem.attempt(problem.basis, 1.002 * found)


def test_it_proves_an_envelope_through_a_slow_sensor(no_solver, monkeypatch):
    monkeypatch.setattr("certify.rate.envelope.SMALL_LOOP", 0)
    own = candidate(study(design={"kd": 30.0})).rate_problem
    problem = replace(own, field=FieldClass(1.0, 10.0, Path(after=(Lag(0.1),))))
    envelope = prove_envelope(problem, problem.prove(), 0.02)
    assert envelope.multiplier.start > 0
    assert 1 < envelope.settling_time * problem.ceiling.rate / np.log(50) < 1.5


def test_sixty_states_need_no_solver_and_verify(no_solver, tmp_path):
    springs = np.diff(np.eye(30), axis=0).T @ np.diff(np.eye(30), axis=0)
    A = np.block([[0 * springs, np.eye(30)], [-5 * springs, -springs - np.eye(30)]])
    chain = study({"model": "plant", "A": A, "B": np.eye(60)[:, [30]], "C": np.eye(1, 60)})
    result = tuner.certify(chain)
    save_results(tmp_path, result, report=False)
    assert tuner.verify(tmp_path / "certificate.json").valid

    (loop,), envelope = candidate(chain).loops, result.to_dict()["envelope"]
    (mode,) = loop.modes
    closed = [mode.A + k * mode.B @ mode.C for k in (1, 10)]
    assert 0.999 < result.rate / min(map(slowest, closed)) < 1
    for matrix in closed:
        for time in (1, 10, 100, 1000):
            distance = abs(mode.C @ expm(matrix * time) @ loop.equilibrium).item()
            assert distance <= envelope["kappa"] * np.exp(-envelope["rate"] * time)


def test_a_wrong_answer_from_the_riccati_equation_proves_nothing(no_solver, monkeypatch):
    monkeypatch.setattr(Storages, "positive", lambda self: np.eye(len(self.least)))
    assert tuner.certify("quadrotor").status == "unproven"
