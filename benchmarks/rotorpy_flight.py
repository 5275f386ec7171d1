"""A run's folder flown in RotorPy, with nothing of ours but `Pilot`.

RotorPy's equations are stepped by the midpoint rule, which takes a fifth of its own solver's time.
"""

import json
import math
from collections import deque
from importlib import import_module
from pathlib import Path

import numpy as np

from tuner import Pilot

_TURN = np.array([[0.8, 0.6], [-0.6, 0.8]]) @ np.array([[0.96, 0.28], [-0.28, 0.96]])
FIELDS = {
    "flat": lambda y: 1.0 * y,
    "steep": lambda y: 10.0 * y,
    "non-quadratic": lambda y: 5.5 * y + 1.5 * np.sin(3 * y @ _TURN + [0, math.pi]) @ _TURN.T,
}
"""Gradients of fields with curvature from 1 to 10. The last swings over all of that."""


class Vehicle:
    """`state` is position, velocity, quaternion, body rates, wind and the rotors' speeds."""

    def __init__(self, preset, position):
        from rotorpy.vehicles.multirotor import Multirotor

        self.data = import_module(f"rotorpy.vehicles.{preset}_params").quad_params
        self.model = Multirotor(self.data, control_abstraction="cmd_ctbm", aero=False)
        self.weight = self.data["mass"] * 9.81
        hover = [math.sqrt(self.weight / 4 / self.data["k_eta"])] * 4
        self.state = np.array([*position, 0, 0, 0, 0, 0, 0, 1, *[0] * 6, *hover])

    def fly(self, wrench, time):
        control = {"cmd_thrust": wrench[0], "cmd_moment": np.array(wrench[1:])}
        speeds = self.model.get_cmd_motor_speeds(None, control)
        speeds = speeds.clip(self.model.rotor_speed_min, self.model.rotor_speed_max)
        steps = math.ceil(2 * time / self.data["tau_m"])
        for _ in range(steps):
            middle = self.state + time / steps / 2 * self.model._s_dot_fn(0, self.state, speeds)
            self.state = self.state + time / steps * self.model._s_dot_fn(0, middle, speeds)
            self.state[6:10] /= np.linalg.norm(self.state[6:10])

    def sensed(self):
        from scipy.spatial.transform import Rotation

        angles = Rotation.from_quat(self.state[6:10]).as_euler("ZYX")
        names = "x y z vx vy vz yaw pitch roll roll_rate pitch_rate yaw_rate"
        return dict(zip(names.split(), [*self.state[:6], *angles, *self.state[10:13]], strict=True))


class Mellinger:
    """The controller of the drone-controllers package, at its own default gains and rates."""

    def __init__(self, vehicle):
        from drone_controllers import mellinger, parametrize

        self.outer = parametrize(mellinger.state2attitude, "cf2x_L250")
        lever = vehicle.data["rotor_pos"]["r1"][0]
        inner = parametrize(mellinger.attitude2force_torque, "cf2x_L250")
        self.inner = lambda *values, **named: inner(*values, **named, L=lever)
        self.vehicle, self.ticks = vehicle, 0
        self.summed, self.turned, self.rates = np.zeros((3, 3))
        # It has hovered long enough for the integrator to carry the weight.
        gains = self.outer.keywords
        effect = 4 * gains["thrust_max"] * gains["mass_thrust"] / gains["pwm_max"]
        self.summed[2] = (vehicle.weight / effect - 9.81 * gains["mass"]) / gains["ki"][2]

    def fly(self, setpoint, time):
        for _ in range(round(500 * time)):
            x, v, q, w = np.split(self.vehicle.state[:13], [3, 6, 10])
            if self.ticks % 5 == 0:
                wanted = np.array([*np.ravel(setpoint), 0, 0, 0, 0])
                self.attitude, self.summed = self.outer(x, q, v, w, wanted, (self.summed,))
            thrust, moments, self.turned = self.inner(
                x, q, v, w, self.attitude, self.rates, (self.turned,)
            )
            self.rates, self.ticks = w, self.ticks + 1
            self.vehicle.fly([*thrust, *moments], 1 / 500)


def fly(run, preset, field, distance, duration, sensor_rate=10):
    """From rest, with a gradient that is held between reports, or is fresh at a rate of None.

    Returns the times, distances, tilts in degrees and speeds.
    """
    entry = json.loads(Path(run, "controller.json").read_text())["controllers"][0]
    start = distance * np.array([0.8, -0.6, 0.0])
    vehicle, pilot = Vehicle(preset, start), Pilot(run, start)
    if "axes" in entry:
        flown, delay, held = vehicle, entry["airframe"]["delay"], (vehicle.weight, 0, 0, 0)
    else:
        flown, delay = Mellinger(vehicle), entry["autopilot"]["latency"]
        held = (start, np.zeros(3), np.zeros(3))
    whole, late = divmod(delay + 1e-12, pilot.period)
    on_the_way, rows = deque([held] * int(whole)), []
    every = round(1 / sensor_rate / pilot.period) if sensor_rate else 1
    for step in range(round(duration / pilot.period)):
        state = vehicle.state
        tilt = math.degrees(2 * math.asin(math.hypot(*state[6:8])))
        rows.append((step * pilot.period, math.hypot(*state[:2]), tilt, math.hypot(*state[3:6])))
        if step % every == 0:
            gradient = FIELDS[field](state[:2])
        sensed = vehicle.sensed() if "axes" in entry else None
        on_the_way.append(pilot.step(gradient, sensed, age=step % every * pilot.period))
        assert pilot.fault is None
        if late > 1e-9:
            flown.fly(held, late)
        held = on_the_way.popleft()
        flown.fly(held, pilot.period - late)
    return np.array(rows).T


def claims(run):
    """The time, radius, tilt and speed in a run's certificate."""
    flight = json.loads(Path(run, "certificate.json").read_text())["flight"]
    (peaks,) = flight["peaks"]
    bounds = dict(zip(peaks["names"], peaks["bounds"], strict=True))
    return flight["time"], flight["arrival"]["radius"], bounds["max_tilt_deg"], bounds["max_speed"]


def arrival(times, distances, radius):
    """The first time from which the flight stays within the radius."""
    return np.append(times, np.inf)[np.flatnonzero(~(distances <= radius)).max() + 1]
