"""The limits on a design, measured on quadratic fields. They are computed, not proved."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from vehicles.autopilots.protocol import Clamp
from vehicles.autopilots.registry import CLAMPS
from vehicles.machines.airframe import GRAVITY, Airframe
from vehicles.responses import closed, free_response, gain, margins, peaks
from vehicles.tracking import Array, Axis

SAMPLES_PER_PERIOD = 10
"""The control rate must give this many samples in a period of the fastest designed pole."""


class AxisResponse:
    """How one axis answers a start at rest, one unit from the source, at each curvature."""

    def __init__(self, axis: Axis, rest: Array, curvatures: Array) -> None:
        self.axis, self.rest, self.curvatures = axis, rest, curvatures
        self.matrices = closed(axis, curvatures)

    @cached_property
    def poles(self) -> np.ndarray:
        return np.linalg.eigvals(self.matrices)

    @cached_property
    def motion(self) -> tuple[Array, Array]:
        return free_response(self.matrices, self.rest, 8 / max(abs(self.poles.real.max()), 1e-12))

    def peak(self, rows: Array) -> Array:
        times, states = self.motion
        return peaks(times, gain(rows @ states))

    def signal(self, name: str) -> Array:
        rows = self.axis.signals[name]
        if (direct := self.axis.signals_u.get(name)) is not None:
            rows = (rows + self.curvatures[:, None, None] * (direct @ self.axis.sensed))[:, None]
        return self.peak(rows)

    def speed(self) -> Array:
        return self.peak((self.axis.C @ self.matrices)[:, None])

    def overshoot(self) -> Array:
        times, states = self.motion
        y = self.axis.C @ states
        # Within the horizon the error is still a little above zero where there is no overshoot.
        return np.maximum(peaks(times, -np.linalg.eigvalsh(y + y.mT)[..., 0] / 2), 0.0)

    def errors_at(self, times: Array) -> Array:
        """The distance from the source at equally spaced times from 0, for each curvature."""
        jump = expm(self.matrices * times[1])
        states = [np.broadcast_to(self.rest, (len(self.matrices), *self.rest.shape))]
        for _ in times[1:]:
            states.append(jump @ states[-1])
        return gain(self.axis.C @ np.nan_to_num(np.stack(states, axis=1)))

    def settling_time(self, tolerance: float) -> float:
        """The last sample outside the tolerance: no guaranteed time can be shorter."""
        times, states = self.motion
        return float(times[gain(self.axis.C @ states).max(axis=0) > tolerance].max(initial=0.0))

    @cached_property
    def margins(self) -> tuple[Array, Array]:
        return margins(self.axis, np.array([0.0, self.curvatures[0], self.curvatures[-1]]))


def fastest_pole(axis: Axis) -> Array:
    tracker = axis.tracker
    poles = np.zeros(0) if tracker is None or tracker.poles is None else tracker.poles
    return np.array([abs(poles).max(initial=0.0)])


@dataclass(frozen=True)
class Responses:
    """One mode of one vehicle: the responses of its unlike axes, and its distance at the start."""

    frame: Airframe | None
    axes: Mapping[str, Sequence[AxisResponse]]
    distance: float

    def each(self, measure: Callable[[AxisResponse], Array]) -> Array:
        return np.concatenate([measure(r) for corners in self.axes.values() for r in corners])

    def peak(self, signal: str, vertical: bool = False) -> Array:
        """On the vertical axis, or else on the others."""
        chosen = (
            corners for name, corners in self.axes.items() if (name == "vertical") == vertical
        )
        return self.distance * np.concatenate([r.signal(signal) for c in chosen for r in c])

    def clamped(self, clamp: Clamp) -> Array:
        """The peak of a clamp's signal, over all directions of the start."""
        chosen = (corners for name, corners in self.axes.items() if clamp.covers(name))
        return self.distance * np.concatenate([r.signal(clamp.signal) for c in chosen for r in c])

    def rotor_thrust(self, sign: int) -> Array:
        """The most (+1) or least (-1) asked of one rotor, over all directions of the start."""
        frame = self.frame
        assert frame and frame.arm
        turning = math.hypot(*frame.inertia[:2]) * math.sqrt(2) / (4 * frame.arm)
        swing = turning * self.peak("command")
        if "vertical" in self.axes:
            swing = np.hypot(swing, frame.mass / 4 * self.peak("command", vertical=True).max())
        return np.asarray(frame.mass * frame.mass_range[sign > 0] * GRAVITY / 4 + sign * swing)


@dataclass(frozen=True)
class Rule:
    """How a limit is shown and measured. `measure` gives one value for each case that it tries.

    `scale` is the size against which slack is judged where the limit itself is near zero.
    `static` measures keep their meaning when the loop is unstable.
    """

    label: str
    unit: str
    measure: Callable[[Responses], Array]
    at_least: bool = False
    scale: float = 0.0
    static: bool = False


def needed_rate(axis: Axis) -> Array:
    """In Hz, for the fastest pole of the design and for the pre-filter."""
    fastest = np.append(fastest_pole(axis), axis.kd)
    return np.asarray(SAMPLES_PER_PERIOD * fastest / (2 * np.pi))


RULES = {
    "max_tilt_deg": Rule("peak tilt", "°", lambda f: np.degrees(f.peak("tilt"))),
    "max_angular_acceleration": Rule(
        "peak angular acceleration", "rad/s²", lambda f: f.peak("angular_acceleration")
    ),
    "max_speed": Rule("peak speed", "m/s", lambda f: f.distance * f.each(AxisResponse.speed)),
    "max_overshoot": Rule(
        "overshoot", "of start", lambda f: f.each(AxisResponse.overshoot), scale=0.05
    ),
    "max_rotor_thrust": Rule("highest rotor thrust", "N", lambda f: f.rotor_thrust(+1)),
    "min_rotor_thrust": Rule(
        "lowest rotor thrust", "N", lambda f: f.rotor_thrust(-1), at_least=True
    ),
    "max_input": Rule("peak input", "", lambda f: f.peak("command")),
    "max_bandwidth": Rule(
        "fastest LQR pole", "rad/s", lambda f: f.each(lambda r: fastest_pole(r.axis)), static=True
    ),
    "control_rate": Rule(
        "control rate needed", "Hz", lambda f: f.each(lambda r: needed_rate(r.axis)), static=True
    ),
    "max_sensitivity": Rule("peak sensitivity", "", lambda f: f.each(lambda r: r.margins[0])),
    "min_delay_margin": Rule(
        "delay margin",
        "s",
        lambda f: np.minimum(f.each(lambda r: r.margins[1]), 1e6),
        at_least=True,
        scale=1e-3,
    ),
}
SETTLING = "max_settling_time"
PROVED_LABELS = {
    SETTLING: ("guaranteed settling time", "s"),
    "max_final_radius": ("final radius", "m"),
}
"""The limits that are only ever read from a proof."""


@dataclass(frozen=True)
class LimitCheck:
    """One limit against its worst case.

    `value` is None where it has none, as on an unstable loop. `slack` is the share of the limit
    left unused, and negative past it. `vehicle` names the worst kind in a fleet. A `proved`
    value is a bound that holds in every field, and any other is computed on quadratic ones.
    """

    value: float | None
    limit: float
    ok: bool
    slack: float
    vehicle: str = ""
    proved: bool = False

    @property
    def binds(self) -> bool:
        return self.ok and self.slack < 0.02


def slacks(key: str, limit: float, responses: Responses) -> tuple[Array, Array]:
    """The value in each case, and the slack that it leaves."""
    rule = RULES[key]
    values = rule.measure(responses)
    scale = max(limit, rule.scale)
    if key == "min_rotor_thrust" and responses.frame:
        scale = responses.frame.mass * GRAVITY / 4
    return values, (values - limit if rule.at_least else limit - values) / scale


def label_and_unit(key: str) -> tuple[str, str]:
    if clamp := CLAMPS.get(key):
        return f"{clamp.label} ({key})", clamp.unit
    return PROVED_LABELS.get(key) or (RULES[key].label, RULES[key].unit)
