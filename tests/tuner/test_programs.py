"""The programs of docs/flying.md, against stand-ins for the vehicles that keep their own time."""

import socket
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import tuner
from tests.support import examples, study


def program(number):
    names = {"__name__": "program"}
    exec(examples("docs/flying.md")[number], names)
    return names


def written(folder, design=(), **tables):
    result = tuner.certify(study(curvature=(1, 2), design=dict(design, kp=1.0, kd=6.0), **tables))
    tuner.save(result, folder, report=False)
    return folder


class Px4:
    """A point mass under PX4's position loops, north-east-down, on a UDP socket of its own."""

    def __init__(self, link, peer, leaves_at):
        from pymavlink.dialects.v20 import common

        self.link, self.leaves_at, self.names = link, leaves_at, common
        self.mav = common.MAVLink(SimpleNamespace(write=lambda data: link.sendto(data, peer)), 1, 1)
        self.x, (self.v, self.summed) = np.array([1.0, 2.0, -5.0]), np.zeros((2, 3))
        self.now, self.mode, self.setpoints, self.heard = 0.0, 3, [], threading.Event()

    def report(self):
        self.mav.heartbeat_send(2, self.names.MAV_AUTOPILOT_PX4, 129, self.mode << 16, 4)
        self.mav.local_position_ned_send(0, *self.x, *self.v)

    def call_until_heard(self):
        while not self.heard.wait(0.02):
            self.report()

    def monotonic(self):
        return self.now

    def sleep(self, time):
        self.heard.set()
        while (m := self.mav.parse_char(self.link.recv(300))).get_type() == "COMMAND_LONG":
            assert m.command == self.names.MAV_CMD_DO_SET_MODE and self.now > 1
            self.mode = int(m.param2)
        assert (m.coordinate_frame, m.type_mask, m.yaw, m.target_system) == (1, 2048, 0, 1)
        r, r_v, r_a = np.array([[m.x, m.y, m.z], [m.vx, m.vy, m.vz], [m.afx, m.afy, m.afz]])
        self.setpoints.append((r, r_v, r_a))
        if self.mode == 6:
            error = 0.95 * (r - self.x) + r_v - self.v
            self.summed += time * error
            self.v += time * (r_a + 1.8 * error + 0.4 * self.summed)
            self.x += time * self.v
        self.now += time
        self.mode = 3 if self.now > self.leaves_at else self.mode
        self.report()


def fly_px4(run, seconds, leaves_at=np.inf):
    names = program(0)
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        peer = free.getsockname()
    with socket.socket(type=socket.SOCK_DGRAM) as link:
        link.bind(("127.0.0.1", 0))
        link.settimeout(5)
        names["time"] = vehicle = Px4(link, peer, leaves_at)
        caller = threading.Thread(target=vehicle.call_until_heard)
        caller.start()
        try:
            names["fly"](run, f"udpin:127.0.0.1:{peer[1]}", seconds)
        finally:
            vehicle.heard.set()
            caller.join()
    return vehicle


def test_the_px4_program_flies_to_the_source_and_yields_to_its_operator(tmp_path):
    pytest.importorskip("pymavlink")
    autopilot = {"kind": "px4", "setpoint_rate": 25}
    design = {"velocity_feedforward": 0.8, "acceleration_feedforward": 0.5}
    run = written(tmp_path, design, vehicle={"preset": "x500"}, autopilot=autopilot)
    vehicle = fly_px4(run, 30)
    np.testing.assert_allclose(vehicle.x, [3, 4, -5], atol=0.01)
    r, r_v, r_a = np.moveaxis(vehicle.setpoints[60:300], 1, 0)
    slope = np.gradient(r, 1 / 25, axis=0)
    np.testing.assert_allclose(r_v, 0.8 * slope, atol=0.01)
    np.testing.assert_allclose(r_a, 0.5 * np.gradient(r_v / 0.8, 1 / 25, axis=0), atol=0.015)
    assert abs(r_v).max() > 0.3 and abs(r_a).max() > 0.06
    assert fly_px4(run, 30, leaves_at=3).now < 3.1


class Crazyswarm:
    """The calls of crazyflie_py that the program makes, for robots that are at their setpoints."""

    def __init__(self):
        self.now, self.calls, self.timeHelper, self.allcfs = 1000.0, [], self, self
        starts = {"cf1": [0.0, 0.0, 1.0], "cf2": [-1.0, 1.0, 1.0]}
        self.crazyfliesByName = {name: self.Robot(self, x) for name, x in starts.items()}

    class Robot:
        def __init__(self, swarm, position):
            self.swarm, self.position = swarm, position

        @property
        def poseStamped(self):
            seconds, part = divmod(self.swarm.now - 0.05, 1)
            return {"timestamp_sec": int(seconds), "timestamp_nsec": int(1e9 * part)}

        def get_position(self):
            return self.position

        def cmdFullState(self, pos, vel, acc, yaw, omega):
            # ROS 2 messages refuse anything but floats.
            assert [type(x) for x in (*pos, *vel, *acc, yaw, *omega)] == [float] * 13
            self.position = list(pos)

        def notifySetpointsStop(self):
            self.swarm.calls.append("stop")

    def takeoff(self, targetHeight, duration):
        self.calls.append("takeoff")

    def land(self, targetHeight, duration):
        self.calls.append("land")

    def time(self):
        return self.now

    def isShutdown(self):
        return False

    def sleep(self, duration):
        self.now += duration

    def sleepForRate(self, rateHz):
        self.now += 1 / rateHz


def test_the_crazyswarm_program_brings_a_formation_to_the_source(tmp_path, monkeypatch, caplog):
    network = {"edges": [["cf1", "cf2"]], "informed": ["cf1"], "formation": [[0, 0], [0, 1]]}
    tables = {"limits": {"control_rate": 20}, "flight": {"gradient_age": 0.1}, "network": network}
    run, swarm = written(tmp_path, vehicle={"model": "point-mass"}, **tables), Crazyswarm()
    monkeypatch.setitem(sys.modules, "crazyflie_py", SimpleNamespace(Crazyswarm=lambda: swarm))
    program(1)["fly"](run, 70)
    ends = [robot.position for robot in swarm.crazyfliesByName.values()]
    np.testing.assert_allclose(ends, [[1, 0.5, 1], [1, 1.5, 1]], atol=0.01)
    assert swarm.calls == ["takeoff", "stop", "stop", "land"]
    assert not [record for record in caplog.records if record.name == "tuner.pilot"]
