"""Each stock autopilot as it flies: sampled, with its clamps, and for tilts of any size.

docs/autopilots.md has the equations. Each starts in a settled hover.
"""

import math
from collections.abc import Callable
from typing import Any

from vehicles.autopilots.protocol import Values
from vehicles.autopilots.stock.crazyflie import FULL, GYRO_HERTZ, Crazyflie
from vehicles.autopilots.stock.px4 import IDLE, Px4
from vehicles.machines.airframe import GRAVITY
from vehicles.physics.rigid_body import Vector
from vehicles.physics.stock_body import MIXER, OUTER, TICK, Butterworth, Slope, StockBody, clamp


class Px4Body(StockBody):
    def __init__(self, firmware: Px4, values: Values, position: Vector) -> None:
        super().__init__(firmware.airframe, values, position)
        self.hover = firmware.rotor(self.frame.mass_range[1])[0]
        self.summed, self.rates_summed = [0.0, 0.0, 0.0], [0.0, 0.0]
        self.slopes = [Slope(OUTER * TICK, values["MPC_VELD_LP"]) for _ in "xyz"]
        self.gyros = [Butterworth(values["IMU_GYRO_CUTOFF"], TICK) for _ in "xy"]
        self.turning = [Slope(TICK, values["IMU_DGYRO_CUTOFF"]) for _ in "xy"]
        terms = ("_P", "RATE_MAX", *(f"RATE_{term}" for term in ("K", "P", "I", "D", "FF")))
        self.gains = [
            [*(values[f"MC_{angle}{term}"] for term in terms), values[f"MC_{angle[0]}R_INT_LIM"]]
            for angle in ("ROLL", "PITCH")
        ]

    def _aim(self) -> None:
        """The position and velocity loops set the thrust and its direction."""
        v, (place, ahead, push), groups = self.values, self.setpoint, ("XY", "XY", "Z")
        wanted = [v[f"MPC_{groups[i]}_P"] * (place[i] - self.state[i]) + ahead[i] for i in range(3)]
        share = min(v["MPC_XY_VEL_MAX"] / (math.hypot(*wanted[:2]) or 1e-300), 1.0)
        climb = max(-v["MPC_Z_VEL_MAX_DN"], min(wanted[2], v["MPC_Z_VEL_MAX_UP"]))
        asked = []
        for i, speed in enumerate((share * wanted[0], share * wanted[1], climb)):
            P, I, D = (v[f"MPC_{groups[i]}_VEL_{term}_ACC"] for term in "PID")  # noqa: E741
            now = self.state[3 + i]
            asked.append(push[i] + P * (speed - now) + self.summed[i] - D * self.slopes[i](now))
            self.summed[i] += I * (speed - now) * OUTER * TICK
        self.summed[2] = clamp(self.summed[2], GRAVITY)
        level = math.hypot(*asked[:2]) or 1e-300
        tilt = min(math.atan(level / GRAVITY), math.radians(v["MPC_TILTMAX_AIR"]))
        lift = min(max(self.hover * (1 + asked[2] / GRAVITY), v["MPC_THR_MIN"]), v["MPC_THR_MAX"])
        # Height comes first, when the thrust runs out.
        tilt = min(tilt, math.acos(lift / v["MPC_THR_MAX"]))
        self.direction = (*(math.sin(tilt) * a / level for a in asked[:2]), math.cos(tilt))
        self.collective = lift / math.cos(tilt)

    def thrusts(self) -> list[float]:
        if self.ticks % OUTER == 0:
            self._aim()
        x, y, z = self.in_body(self.direction)
        # Twice the sine of half the turn that is still to be made, about x and y.
        half, torques = math.sqrt(max((1 + z) / 2, 1e-12)), []
        for i, error in enumerate((-y / half, x / half)):
            gain, fastest, K, P, I, D, ahead, most = self.gains[i]  # noqa: E741
            wanted, gyro = (
                clamp(gain * error, math.radians(fastest)),
                self.gyros[i](self.state[10 + i]),
            )
            feedback = K * (P * (wanted - gyro) - D * self.turning[i](gyro)) + self.rates_summed[i]
            torques.append((feedback + ahead * wanted) / math.sqrt(2))
            self.rates_summed[i] = clamp(
                self.rates_summed[i] + K * I * (wanted - gyro) * TICK, most
            )
        return [self._rotor(self.collective + a * torques[0] + b * torques[1]) for a, b in MIXER]

    def _rotor(self, command: float) -> float:
        """PX4 sends the s with f s² + (1 - f) s = command, and thrust goes with speed squared."""
        f, command = self.values["THR_MDL_FAC"], max(1e-12, min(command, 1.0))
        signal = 2 * command / (1 - f + math.sqrt((1 - f) ** 2 + 4 * f * command))
        return (self.frame.rotor_thrust or 0.0) * (IDLE + (1 - IDLE) * signal) ** 2


class _CrazyflieBody(StockBody):
    def __init__(self, firmware: Crazyflie, values: Values, position: Vector) -> None:
        super().__init__(firmware.airframe, values, position)
        self.per_count, self.hover = firmware.thrust / FULL, firmware.hover[1]
        self.gyros = [Butterworth(GYRO_HERTZ, TICK) for _ in "xy"]

    def motors(self, counts: float, torques: Vector) -> list[float]:
        """A motor past its full count lowers all four alike, which keeps the torques."""
        wanted = [counts + (a * torques[0] + b * torques[1]) / 2 for a, b in MIXER]
        excess = max(max(wanted) - FULL, 0.0)
        return [self.per_count * max(count - excess, 0.0) for count in wanted]


class MellingerBody(_CrazyflieBody):
    def __init__(self, firmware: Crazyflie, values: Values, position: Vector) -> None:
        super().__init__(firmware, {k.partition(".")[2]: v for k, v in values.items()}, position)
        v, terms = self.values, ("kp", "kd", "ki", "i_range")
        self.gains = [[v[f"{term}_{group}"] for term in terms] for group in ("xy", "xy", "z")]
        missing = self.hover / v["massThrust"] - v["mass"] * GRAVITY
        self.summed = [0.0, 0.0, missing / v["ki_z"] if v["ki_z"] else 0.0]
        self.turned, self.turning = [0.0, 0.0], [Slope(TICK) for _ in "xy"]

    def thrusts(self) -> list[float]:
        v, (place, ahead, push), force, torques = self.values, self.setpoint, [], []
        for i, (kp, kd, ki, most) in enumerate(self.gains):
            error = place[i] - self.state[i]
            self.summed[i] = clamp(self.summed[i] + error * TICK, most)
            feedback = kp * error + kd * (ahead[i] - self.state[3 + i]) + ki * self.summed[i]
            force.append(v["mass"] * (push[i] + GRAVITY * (i == 2)) + feedback)
        x, y, z = self.in_body(force)
        size = math.hypot(x, y, z) or 1.0
        for i, error in enumerate((-2 * y / size, 2 * x / size)):
            self.turned[i] = clamp(self.turned[i] + error * TICK, v["i_range_m_xy"])
            gyro = self.gyros[i](self.state[10 + i])
            damping = v["kw_xy"] * gyro + v["kd_omega_rp"] * self.turning[i](gyro)
            torques.append(
                clamp(v["kR_xy"] * error + v["ki_m_xy"] * self.turned[i] - damping, 32e3)
            )
        return self.motors(v["massThrust"] * z, torques) if z > 0 else [0.0] * 4


class _Pid:
    """It differentiates the measurement. `most` bounds the integral, and `bound` the output."""

    def __init__(
        self, gains: Vector, outer: bool, most: float, bound: float, start: float = 0.0
    ) -> None:
        self.gains, self.most, self.bound, self.summed = gains, most, bound, 0.0
        self.period = TICK * (OUTER if outer else 1)
        self.slope, self.smooth = Slope(self.period, 0, start), Butterworth(20 * outer, self.period)

    def __call__(self, wanted: float, now: float) -> float:
        kp, ki, kd, ahead = self.gains
        self.summed = clamp(self.summed + (wanted - now) * self.period, self.most)
        damping = kd * self.smooth(self.slope(now)) if kd else 0.0
        return clamp(kp * (wanted - now) + ki * self.summed - damping + ahead * wanted, self.bound)


class PidBody(_CrazyflieBody):
    """Angles are in degrees. A horizontal axis takes the tilt that accelerates along it."""

    def __init__(self, firmware: Crazyflie, values: Values, position: Vector) -> None:
        super().__init__(firmware, values, position)

        def gains(stem: str, terms: str) -> list[float]:
            return [values.get(stem + term, 0.0) for term in terms.split()]

        self.outer, self.inner = [], []
        tilts = (values["posCtlPid.pLimit"], values["posCtlPid.rLimit"], FULL / 2000)
        for axis, start, tilt in zip("xyz", position, tilts, strict=True):
            fastest = 1.1 * max(values[f"posCtlPid.{axis}VelMax"], 0.5 * (axis == "z"))
            place = _Pid(gains(f"posCtlPid.{axis}", "Kp Ki Kd Kff"), True, 5e3, fastest, start)
            speed = _Pid(gains(f"velCtlPid.v{axis}", "Kp Ki Kd KFF"), True, 5e3, tilt)
            self.outer.append((place, speed))
        if ki := speed.gains[1]:
            speed.summed = (self.hover - values["posCtlPid.thrustBase"]) / (1000 * ki)
        for angle in ("roll", "pitch"):
            lean = _Pid(gains(f"pid_attitude.{angle}_", "kp ki kd kff"), False, 20.0, math.inf)
            spin = _Pid(gains(f"pid_rate.{angle}_", "kp ki kd kff"), False, 33.3, 32767.0)
            self.inner.append((lean, spin))

    def thrusts(self) -> list[float]:
        if self.ticks % OUTER == 0:
            self.asked = [
                speed(place(self.setpoint[0][i], self.state[i]), self.state[3 + i])
                for i, (place, speed) in enumerate(self.outer)
            ]
        angles, torques = self.angles(), []
        for i, wanted in enumerate((-self.asked[1], self.asked[0])):
            (lean, spin), gyro = self.inner[i], self.gyros[i](self.state[10 + i])
            torques.append(spin(lean(wanted, math.degrees(angles[i])), math.degrees(gyro)))
        counts = self.values["posCtlPid.thrustBase"] + 1000 * self.asked[2]
        return self.motors(min(max(counts, self.values["posCtlPid.thrustMin"]), FULL), torques)


BODIES: dict[str, Callable[[Any, Values, Vector], StockBody]] = {
    "px4": Px4Body,
    "crazyflie-pid": PidBody,
    "mellinger": MellingerBody,
}
"""By the autopilot's kind. Each takes its `Firmware`, the parameters as flown, and a position."""
