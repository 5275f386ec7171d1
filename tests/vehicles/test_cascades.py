"""The rigid body behind each stock autopilot, against the firmware's own steps and its clamps."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

from tests.vehicles.test_firmware import stock
from vehicles.autopilots.registry import STOCK
from vehicles.physics.cascades import BODIES

STILL = (0.0, 0.0, 0.0)


def step(firmware, place, times):
    """The position, tilt and speed at equally spaced times after a step of the setpoint."""
    body, rows = BODIES[firmware.KIND](firmware, firmware.values({}), STILL), []
    body.take((place, STILL, STILL))
    for _ in times:
        rows.append((*body.position(), *body.tilt_and_speed()))
        body.advance(times[1], STILL)
    return np.array(rows)


@pytest.mark.parametrize(("column", "kind"), [*enumerate(STOCK, 1)])
def test_a_step_follows_the_firmware(column, kind):
    measured = np.loadtxt(Path(__file__).with_name("firmware_steps.csv"), delimiter=",")[:200]
    flown = step(stock(kind), (0.1, 0, 0), measured[:, 0])
    assert abs(flown[:, 0] - measured[:, column]).max() < 2.5e-3


@pytest.mark.parametrize("kind", STOCK)
def test_a_small_step_on_all_axes_follows_the_linear_model(kind):
    gains = {"MC_ROLL_P": 4.0, "THR_MDL_FAC": 0.3, "velCtlPid.vyKp": 18.0, "ctrlMel.ki_m_xy": 2e4}
    firmware = stock(kind, 3, {k: v for k, v in gains.items() if k in STOCK[kind].PARAMETERS})
    times = np.linspace(0, 3, 16)
    flown = step(firmware, (1e-3, -1e-3, 1e-3), times)[:, :3] / [1e-3, -1e-3, 1e-3]
    for axis, found in zip("xyz", flown.T, strict=True):
        (t,) = firmware.corners(axis, firmware.values({}), (0, 0))
        wanted = [(1 - t.C @ expm(t.A * time) @ t.rest).item() for time in times]
        np.testing.assert_allclose(found, wanted, atol=0.02)


def test_the_clamps_hold_a_far_step():
    times = np.linspace(0, 6, 61)
    pid = step(stock("crazyflie-pid"), (20, 0, 0), times)
    assert pid[-1, 4] == pytest.approx(1.1, rel=0.02)
    px4 = step(
        stock("px4", 2, {"MPC_TILTMAX_AIR": 20.0, "MPC_XY_VEL_MAX": 30.0}), (80, 60, 0), times
    )
    assert math.degrees(px4[-1, 3]) == pytest.approx(20, rel=0.01)
    px4 = step(stock("px4", 2, {"MPC_XY_VEL_MAX": 1.0}), (80, 60, 0), times)
    assert px4[-1, 4] == pytest.approx(1.0, rel=0.06)
