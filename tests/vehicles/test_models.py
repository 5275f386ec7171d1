import control
import numpy as np
import pytest
from hypothesis import given
from scipy.linalg import expm

from studies.results.controller_file import entry_of
from studies.results.simulation.nonlinear import NonlinearFlight
from tests.support import candidate, designs, study
from vehicles.autopilots.lqr_axis import design_axis
from vehicles.autopilots.lqr_plant import PlantWeights, design_plant, plant_tracker
from vehicles.autopilots.riccati import by_eigenvectors, by_scipy
from vehicles.machines.airframe import GRAVITY, PRESETS, Airframe
from vehicles.machines.hover import HORIZONTAL, pade
from vehicles.machines.transfer import from_transfer_function
from vehicles.physics.rigid_body import RigidBody
from vehicles.runtime.sampling import held, prefilter


def response(A, B, C, s):
    return C @ np.linalg.solve(s * np.eye(len(A)) - A, B)


@pytest.mark.parametrize("riccati", [by_eigenvectors, by_scipy])
def test_the_papers_lqr_gain(riccati):
    law = design_axis(HORIZONTAL, 0.0, (1.0,) * 4, 0.01, 0.0, riccati)
    np.testing.assert_allclose(law.K, [10, 15.4035, 67.3302, 15.3186], atol=1e-4)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_delay_is_python_controls_pade_model(order):
    A, B, C, D = pade(0.01, order)
    for s in (1j, 80j, 900j):
        wanted = control.tf(*control.pade(0.01, order))(s)
        assert (response(A, B, C, s) + D).item() == pytest.approx(wanted, rel=1e-9)


def test_a_transfer_function_keeps_its_response_and_its_integrator():
    axis = from_transfer_function([0, 4, -3, 0], [2, 4, 18, 0, 0])
    wanted = control.tf([4, -3], [2, 4, 18, 0])(2j)
    assert response(axis.A, axis.B, axis.C, 2j).item() == pytest.approx(wanted)
    assert not np.any(axis.A @ axis.rest) and axis.C @ axis.rest == 1


@given(designs)
def test_the_tracker_has_unit_dc_gain_and_full_feedforward_follows_a_ramp(design):
    vehicle = {"preset": "crazyflie", "dimensions": 3, "payload": 0.005}
    own = candidate(study(vehicle, design=design | {"velocity_feedforward": 1.0}))
    for axis in (axis for axes in own.axes.values() for axis in axes):
        t = axis.tracker
        hold = -np.linalg.solve(t.A, t.Bq)
        assert (t.C @ hold).item() == pytest.approx(1.0)
        assert (t.C @ np.linalg.solve(t.A, hold - t.Bp)).item() == pytest.approx(0.0, abs=1e-8)


def test_a_users_plant_gets_the_lqr_of_its_stated_cost():
    A, B, C = np.array([[-0.3, 1.0], [2.0, -0.5]]), np.array([[0.0], [3.0]]), np.eye(1, 2)
    law = design_plant(A, B, C, PlantWeights(5.0, 2.0, 0.5, 0.1, 1.0), by_scipy)
    Q = 5 * C.T @ C + 2 * A.T @ C.T @ C @ A + 0.5 * np.eye(2)
    np.testing.assert_allclose(law.K, control.lqr(A, B, Q, 0.1)[0])
    t = plant_tracker(A, B, C, law)
    s = 1e-4j
    assert abs(response(t.A, t.Bq + s * t.Bp, t.C, s).item() - 1) < 1e-7


@pytest.mark.parametrize("payload", [0.0, 0.01])
def test_the_linear_model_is_the_rigid_body_linearised(payload):
    """A tiny constant gradient, under Pilot at a rate so high that its sampling hardly shows."""
    vehicle = {"preset": "crazyflie", "dimensions": 3, "delay": 0.0}
    vehicle |= {"payload": payload, "payload_offset": 0.02}
    own = candidate(study(vehicle, design={"q_position": 30.0, "velocity_feedforward": 0.4}))
    flight = NonlinearFlight([entry_of(own.built[0], 4000)], np.zeros((1, 3)), 1 / 4000)
    gradient = 1e-4 * np.array([1.0, -2.0, 3.0])
    heavy = [own.axes[name][-1] for name in ("horizontal", "horizontal", "vertical")]
    for time in (0.5, 1.0):
        for _ in range(2000):
            flight.advance(gradient[None])
        wanted = [(a.C @ held(a.A, a.B, time)[1]).item() for a in heavy] * gradient
        np.testing.assert_allclose(flight.positions()[0], wanted, rtol=2e-3)


def test_rotors_saturate():
    body = RigidBody([PRESETS["crazyflie"].airframe], (0, 0, 0))
    body.take((9, 0, 0, 0))
    np.testing.assert_allclose(body.command, [4 * 0.144, 0, 0, 0], atol=1e-12)
    body.take((-1, 0, 0, 0))
    assert not any(body.command)
    body.take((0, 1, 0, 0))
    np.testing.assert_allclose(body.command, [0.288, 0.288 * 0.043 / 2**0.5, 0, 0], atol=1e-12)


def test_the_rotors_thrust_does_not_jump_with_the_mass():
    """With the mass doubled and the command trimmed at once, z'' = -g exp(-t / lag) / 2."""
    body = RigidBody([Airframe(mass, motor_lag=0.1) for mass in (1.0, 2.0)], (0, 0, 0))
    body.switch(1)
    body.take((body.weight, 0, 0, 0))
    body.advance(0.3, (0, 0, 0))
    assert body.sensed()["vz"] == pytest.approx(-GRAVITY / 2 * 0.1 * (1 - np.exp(-3)))


def test_the_discrete_prefilter_is_python_controls_zero_order_hold():
    A, B = prefilter(2.0, 7.0)
    wanted = control.c2d(control.ss(A, B, np.eye(2), 0), 0.01)
    step, drive = held(A, B, 0.01)
    np.testing.assert_allclose(step, expm(0.01 * A))
    np.testing.assert_allclose(drive, wanted.B)
