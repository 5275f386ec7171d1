"""The limits, against dense simulation and frequency responses from python-control."""

import control
import numpy as np
import pytest

import tuner
from tests.support import BEST_KNOWN, candidate, study

DESIGN = {"kp": 2.0, "kd": 8.0, "q_position": 20.0, "q_rate": 0.3, "velocity_feedforward": 0.3}
LAG, DELAY = 0.072, 0.01


@pytest.fixture(scope="module")
def crazyflie():
    limits = {"start_distance": 1.5, "max_overshoot": 1, "max_angular_acceleration": 99}
    return candidate(study({"preset": "crazyflie"}, design=DESIGN, limits=limits))


def test_the_best_known_design_is_at_its_tilt_and_acceleration_limits():
    limits = tuner.certify(tuner.load_study("quadrotor").change(BEST_KNOWN)).limits
    assert limits["max_tilt_deg"].value == pytest.approx(20, rel=0.01)
    assert limits["max_angular_acceleration"].value == pytest.approx(20, rel=0.01)


def test_peaks(crazyflie):
    axis, times = crazyflie.axes["horizontal"][0], np.linspace(0, 15, 7501)
    runs = [
        control.initial_response(
            control.ss(axis.A + k * axis.B @ axis.C, axis.B, axis.C, 0), times, 1.5 * axis.rest
        ).states
        for k in (1, 5, 10)
    ]
    y, speed, tilt, _, motor, estimate = np.stack(runs, axis=1)[:6]
    command = estimate + LAG * np.gradient(estimate, times, axis=1)
    # The worst start is along a diagonal, where one rotor gives half of both moments.
    swing = 1.43e-5 * abs(command).max() / (2 * 0.043)
    wanted = {
        "max_tilt_deg": np.degrees(abs(tilt).max()),
        "max_speed": abs(speed).max(),
        "max_overshoot": -y.min() / 1.5,
        "max_angular_acceleration": abs(motor).max(),
    }
    found = {key: check.value for key, check in crazyflie.limits.items()}
    assert {key: found[key] for key in wanted} == pytest.approx(wanted, rel=1e-3)
    hover = 0.03 * 9.81 / 4
    swings = (found["max_rotor_thrust"] - hover, hover - found["min_rotor_thrust"])
    assert swings == pytest.approx((swing, swing), rel=2e-3)


def test_margins(crazyflie):
    """The loop at the motor input, written out from the gains."""
    built = crazyflie.built[0]
    law = built.variant.autopilot.law("horizontal", built.design, crazyflie.problem.riccati)
    (k1, k2, k3, k4, k5), s = law.K, control.tf("s")
    position = 9.81 / s**4 / (LAG * s + 1) * control.tf(*control.pade(DELAY, 2))
    peaks, delays = [], []
    for curvature in (0, 1, 10):
        reference = (k1 + 0.3 * k2 * s) * 2.0 * curvature / (s * (s + 8.0))
        feedback = k1 + k2 * s + (k3 * s**2 + k4 * s**3) / 9.81 + reference
        loop = position * feedback / (1 + k5 / (LAG * s + 1))
        peaks.append(abs(1 / (1 + loop(1j * np.geomspace(0.01, 1e3, 20_000)))).max())
        _, phase, _, _, crossover, _ = control.stability_margins(loop, returnall=True)
        delays.append((np.radians(phase) % (2 * np.pi) / crossover).min())
    assert crazyflie.limits["max_sensitivity"].value == pytest.approx(max(peaks), rel=2e-3)
    assert crazyflie.limits["min_delay_margin"].value == pytest.approx(min(delays), rel=5e-3)


def test_the_control_rate_bounds_the_prefilter():
    check = candidate(study({"preset": "crazyflie"}, design={"kd": 80.0})).limits["control_rate"]
    assert not check.ok and check.value == pytest.approx(10 * 80 / (2 * np.pi))


def test_an_unstable_design_meets_no_limit_on_its_peaks():
    result = tuner.certify(tuner.load_study("quadrotor").change({"kd": 3.0}))
    tilt = result.limits["max_tilt_deg"]
    assert (result.status, tilt.ok, tilt.value) == ("unstable", False, None)


def test_a_presets_limit_can_be_dropped():
    assert "max_speed" in candidate(study({"preset": "x500"})).limits
    assert (
        "max_speed" not in candidate(study({"preset": "x500"}, limits={"max_speed": False})).limits
    )


@pytest.mark.parametrize("order", [1, -1])
def test_each_mode_is_held_to_its_own_rotors(order):
    modes = [{}, {"vehicle": {"rotor_thrust": 0.05}}][::order]
    check = candidate(study({"preset": "crazyflie"}, modes=modes)).limits["max_rotor_thrust"]
    assert (check.limit, check.ok) == (0.05, False)
