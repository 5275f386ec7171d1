"""The stock autopilots' linear models, against the firmware and against their equations."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

from vehicles.autopilots.registry import STOCK
from vehicles.machines.airframe import GRAVITY, PRESETS
from vehicles.responses import margins
from vehicles.tracking import VehicleError

DESIGN = {"kp": 1.0, "kd": 4.0, "velocity_feedforward": 0.7, "acceleration_feedforward": 0.4}


def stock(kind, dimensions=2, parameters=None, **frame):
    firmware = STOCK[kind]
    preset, build = PRESETS[firmware.PRESET], firmware.BUILDS[0]
    return firmware(
        dimensions,
        replace(preset.airframe, **frame),
        preset,
        parameters=firmware.defaults(firmware.CHECKED, build) | (parameters or {}),
        version=firmware.CHECKED,
        build=build,
        setpoint_rate=50.0,
        latency=0.0,
    )


def tracker(kind, axis="horizontal", **changes):
    (only,) = stock(kind, **changes).trackers(DESIGN, None)[axis]
    return only


def response(t, s):
    drive = t.Bq + s * t.Bp + s * s * t.Ba
    return (t.C @ np.linalg.solve(s * np.eye(len(t.A)) - t.A, drive)).item()


@pytest.mark.parametrize(("column", "kind"), [*enumerate(STOCK, 1)])
def test_a_step_follows_the_firmware(column, kind):
    measured = np.loadtxt(Path(__file__).with_name("firmware_steps.csv"), delimiter=",")
    t = tracker(kind)
    model = [0.1 * (1 - t.C @ expm(t.A * time) @ t.rest).item() for time in measured[:, 0]]
    assert abs(model - measured[:, column]).max() < 2.5e-3


@pytest.mark.parametrize(
    ("kind", "states", "slowest"),
    [("px4", 11, -0.214), ("crazyflie-pid", 10, -0.040), ("mellinger", 8, -0.134)],
)
def test_there_is_no_needless_state(kind, states, slowest):
    poles = np.linalg.eigvals(tracker(kind).A)
    assert len(poles) == states and poles.real.max() == pytest.approx(slowest, abs=1e-3)
    off = dict.fromkeys(STOCK[kind].INTEGRATORS, 0.0)
    poles = np.linalg.eigvals(tracker(kind, parameters=off).A)
    assert len(poles) == states - 1 and poles.real.max() < -0.4


@pytest.mark.parametrize("kind", STOCK)
def test_rest_is_exact_and_no_signal_sees_the_position(kind):
    rng = np.random.default_rng(1)
    gains = {name: p.default for name, p in STOCK[kind].PARAMETERS.items() if p.bounds}
    gains = {
        name: value * rng.uniform(1.1, 2) + rng.uniform(0, 0.1) for name, value in gains.items()
    }
    autopilot = stock(kind, 3, gains, inertia_tolerance=0.2)
    for name, corners in autopilot.trackers(DESIGN, None).items():
        for t in corners:
            assert not (t.A @ t.rest + t.Bq).any()
            assert not any((row @ [*t.rest[:, 0], 1, 0]).any() for row in t.signals.values())
            assert all(c.signal in t.signals for c in autopilot.clamps(DESIGN) if c.covers(name))


def test_the_height_loops_and_feedforwards_are_their_transfer_functions():
    s, ahead = 0.3 + 2j, (0.7, 0.4)
    motors = 4 * 0.12 / 65535 / 0.030 / (0.072 * s + 1) / s**2
    feedback = 1.25 + 0.05 / s
    asked = feedback + 0.4 * ahead[0] * s + 0.029 * ahead[1] * s**2
    mellinger = 132000 * motors * asked / (1 + 132000 * motors * (feedback + 0.4 * s))
    inner, outer = 1000 * motors * (25 + 15 / s), 2 + 0.5 / s
    pid = inner * outer / (1 + inner * (outer + s))
    # The x500's rotors run from 150 to 1000 rad/s, and hover at 769.4.
    motors, inner = 2 * (769.4 - 150) / 769.4 / (0.025 * s + 1) / s**2, 4 + 2 / s
    px4 = motors * (inner * (1 + ahead[0] * s) + ahead[1] * s**2) / (1 + motors * inner * (1 + s))
    for kind, expected in {"mellinger": mellinger, "crazyflie-pid": pid, "px4": px4}.items():
        found = response(tracker(kind, "vertical", dimensions=3), s)
        assert found == pytest.approx(expected, rel=1e-4), kind


def test_the_clamped_signals_jump_by_the_products_of_the_gains():
    """At a step of 1 m in the setpoint, in each clamp's own unit."""
    lean, degrees = 0.95 * 1.8 / GRAVITY, np.degrees(1)
    mellinger = 2 * 70000 * 0.4 * (4 * 0.12 * 132000 / 65535) / (0.030 * GRAVITY)
    expected = {
        "px4": {
            "MPC_XY_VEL_MAX": 0.95,
            "MPC_THR_MAX": 0.95 * 1.8,
            "MPC_TILTMAX_AIR": degrees * lean,
            "MC_ROLLRATE_MAX": degrees * 6.5 * lean,
            "motor_range": 0.15 * 6.5 * lean,
        },
        "crazyflie-pid": {
            "posCtlPid.xVelMax": 2,
            "posCtlPid.pLimit": 2 * 25,
            "torque_range": 2 * 25 * 6 * 250,
        },
        # On a diagonal, one motor takes half of the roll and half of the pitch command.
        "mellinger": {"torque_range": mellinger, "motor_range": mellinger / np.sqrt(2) / 65535},
    }
    for kind, jumps in expected.items():
        signals = tracker(kind).signals
        found = {clamp.key: signals[clamp.signal][0, -2] for clamp in stock(kind).clamps(DESIGN)}
        assert {key: found[key] for key in jumps} == pytest.approx(jumps), kind


def test_roll_and_pitch_gains_make_their_own_axes():
    slow = {"MC_ROLL_P": 3.0}
    assert np.array_equal(tracker("px4", "x", parameters=slow).A, tracker("px4").A)
    both = tracker("px4", parameters=slow | {"MC_PITCH_P": 3.0})
    assert np.array_equal(tracker("px4", "y", parameters=slow).A, both.A)


@pytest.mark.parametrize("kind", STOCK)
def test_the_corners_enclose_every_vehicle_in_the_range(kind):
    """A constant load changes the loop's gain, which is compared free of the states' units."""

    def gains(autopilot, axis):
        return [
            (t.C @ np.linalg.solve(300j * np.eye(len(t.A)) - t.A, t.Bq)).item()
            for t in autopilot.trackers(DESIGN, None)[axis]
        ]

    strong = {"ctrlMel.ki_z": 0.5} if kind == "mellinger" else {}
    ranged = stock(kind, 3, strong, mass_tolerance=0.1, inertia_tolerance=0.2)
    frame = ranged.airframe
    for axis in ("horizontal", "vertical"):
        ends = np.abs(gains(ranged, axis))
        for mass, size in [(0.901, 0.801), (0.901, 1.199), (1.099, 0.801), (1.099, 1.199)]:
            inertia = tuple(size * np.array(frame.inertia))
            one = stock(kind, 3, strong, mass=mass * frame.mass, inertia=inertia)
            assert ends.min() < abs(gains(one, axis)[0]) < ends.max()


def test_a_gust_is_an_acceleration_and_the_integrator_leans_against_it():
    t = tracker("mellinger")
    settled = -np.linalg.solve(t.A, t.Bg)
    assert (t.C @ settled).item() == pytest.approx(0, abs=1e-9)
    assert (t.signals["tilt"][:, :-2] @ settled).item() == pytest.approx(-1 / GRAVITY)


def test_the_sensitivity_counts_the_acceleration_setpoint():
    (axis,) = stock("mellinger").axes(DESIGN, None)["horizontal"]
    closed = axis.A + 3 * axis.B @ axis.C
    row = axis.signals["command"] + 3 * axis.signals_u["command"] @ axis.C
    push = np.vstack([axis.tracker.Bw, [[0], [0]]])
    s = 1j * np.geomspace(0.1, 300, 3000)[:, None, None]
    expected = abs(1 + row @ np.linalg.solve(s * np.eye(len(closed)) - closed, push)).max()
    assert margins(axis, np.array([3.0]))[0][0] == pytest.approx(expected, rel=2e-3)


def test_motors_with_no_lag_are_the_limit_of_fast_ones():
    ideal, fast = tracker("px4", motor_lag=0.0), tracker("px4", motor_lag=1e-7)
    assert len(ideal.A) == len(fast.A) - 1
    assert response(ideal, 5j) == pytest.approx(response(fast, 5j), rel=1e-5)


def test_an_integrator_that_is_clamped_at_zero_is_off():
    off = stock("px4", parameters={"MC_PR_INT_LIM": 0.0, "MC_ROLLRATE_I": 0.0})
    assert len(off.trackers(DESIGN, None)["horizontal"][0].A) == len(tracker("px4").A) - 1
    assert not [clamp for clamp in off.clamps(DESIGN) if clamp.key.endswith("INT_LIM")]


def test_a_height_that_the_integrator_cannot_hold_is_refused():
    with pytest.raises(VehicleError, match=r"set ctrlMel.mass to 0.0362"):
        stock("mellinger", 3, mass=0.035)
