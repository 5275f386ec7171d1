"""The control loop of iqc-tuner. This one file needs only the standard library.

Frames are right-handed with z up, and units are SI. docs/flying.md shows it in use.
"""

import json
import logging
import math
import os
from collections.abc import Mapping, Sequence
from operator import mul
from pathlib import Path
from typing import Any, NamedTuple

__all__ = ["Pilot"]

_LOG = logging.getLogger("tuner.pilot")
_Vector = Sequence[float]


class Setpoint(NamedTuple):
    """For an autopilot or a given tracker: (x, y, z) of each."""

    position: tuple[float, ...]
    velocity: tuple[float, ...]
    acceleration: tuple[float, ...]


class Wrench(NamedTuple):
    """For a quadrotor's motors: N, and N m about the body's axes."""

    thrust: float
    moment_x: float
    moment_y: float
    moment_z: float


class _Unusable(Exception):
    """A measurement that the proof does not cover."""


def _dot(row: _Vector, values: _Vector) -> float:
    return float(sum(map(mul, row, values)))


def _read(run: Any) -> Mapping[str, Any]:
    if not isinstance(run, Mapping):
        path = Path(run, "controller.json") if Path(run).is_dir() else Path(run)
        try:
            run = json.loads(path.read_bytes())
        except (OSError, ValueError):
            raise ValueError(f"{path}: cannot be read; give a certified run's folder") from None
    if not isinstance(run, Mapping) or run.get("format") != "iqc-tuner controller":
        raise ValueError("run: is not a controller.json; give a certified run's folder")
    if run.get("version") not in (1, 2):
        raise ValueError(f"controller.json: has version {run.get('version')}; use a newer Pilot")
    return run


def _pick(what: str, name: object, choices: Mapping[Any, Any]) -> Any:
    """The choice of that name. Where there is only one, it need not be named."""
    if name is None and len(choices) == 1:
        return next(iter(choices.values()))
    if name is None or str(name) not in choices:
        listed = ", ".join([repr(choice) for choice in choices if choice][:20])
        remedy = f"give one of {listed}" if listed else "this run has none, so leave it out"
        raise ValueError(f"{what}: {'is missing' if name is None else 'is unknown'}; {remedy}")
    return choices[str(name)]


class Pilot:
    """Flies one vehicle of a run, from rest at `position`, which is (x, y, z).

    `run` is a run's folder, its `controller.json`, or that file's parsed content. Name the `agent`
    in a formation or flock, the `vehicle` in a fleet, and the `mode` if there are several.

    Call `step` every `period` seconds. `fault` says why the reference is being brought to rest, and
    is None otherwise. Set `mode` to switch, and `hover_thrust` to an LQR quadrotor's true weight.
    """

    period: float
    hover_thrust: float | None
    fault: str | None = None

    def __init__(
        self,
        run: str | os.PathLike[str] | Mapping[str, Any],
        position: _Vector,
        *,
        agent: str | int | None = None,
        vehicle: str | None = None,
        mode: str | None = None,
        ignore_limits: bool = False,
    ) -> None:
        file = _read(run)
        self._q, self._p = [float(x) for x in position], [0.0, 0.0, 0.0]
        if len(self._q) != 3 or not all(map(math.isfinite, self._q)):
            raise ValueError("position: give three finite numbers, (x, y, z) with z up")
        self._estimates = dict.fromkeys(("x", "y", "z", "yaw"), 0.0)
        self._informed, self._name, self._potential = True, "", None
        self._links: list[tuple[str, float, list[float]]] = []
        try:
            if file["within_limits"] is not True and not ignore_limits:
                raise ValueError(
                    "controller.json: the design is not within its limits; tune it, or pass "
                    "ignore_limits=True to fly it all the same"
                )
            if file.get("formation"):
                vehicle = self._join(file["formation"], agent, vehicle)
            elif agent is not None:
                raise ValueError(
                    "agent: this controller.json holds no formation; give the study [network] and "
                    "[flight], or leave agent out and add the links' terms to the gradient"
                )
            kinds: dict[str | None, dict[str | None, Any]] = {}
            for entry in file["controllers"]:
                kinds.setdefault(entry["vehicle"], {})[entry["mode"]] = entry
            self._modes = _pick("vehicle", vehicle, kinds)
            self.mode = mode
            if start := self._prefilter.get("start"):
                self._q[: len(start)] = [_dot(row, self._q) for row in start]
        except (KeyError, TypeError, IndexError) as error:
            raise ValueError(f"controller.json: is damaged ({error!r}); write it again") from None

    def _join(self, formation: Mapping[str, Any], agent: object, vehicle: str | None) -> Any:
        """Take the agent's place among the links. Returns the name of its vehicle."""
        names, places = formation["agents"], formation["places"]
        own = _pick("agent", agent, {name: index for index, name in enumerate(names)})
        if vehicle not in (None, formation["vehicles"][own]):
            raise ValueError(f"vehicle: agent {names[own]} is of another kind; leave vehicle out")
        self._name, self._informed = names[own], formation["informed"][own]
        self._potential = formation["potential"]
        for other, weight in formation["links"][own]:
            offset = [a - b for a, b in zip(places[own], places[other], strict=True)]
            self._links.append((names[other], weight, offset))
        return formation["vehicles"][own]

    @property
    def mode(self) -> str | None:
        return self._entry["mode"]  # type: ignore[no-any-return]

    @mode.setter
    def mode(self, name: str | None) -> None:
        entry = _pick("mode", name, self._modes)
        self._entry, self._size = entry, entry["dimensions"]
        self._prefilter = entry.get("prefilter", {})
        self.period, self.hover_thrust = 1 / entry["control_rate"], entry.get("hover_thrust")

    def gradient_from(self, readings: _Vector) -> tuple[float, ...]:
        """The gradient from one reading of each sensor, in the order of `sensor_offsets`."""
        if not (estimator := self._entry.get("readings")):
            raise ValueError("readings: the study has no flight.sensor_offsets; add them")
        if len(readings) != len(estimator["offsets"]):
            raise ValueError(f"readings: give {len(estimator['offsets'])}, one for each sensor")
        values = [math.nan if x is None else x for x in readings]
        # Rounded weights would not quite cancel the field's level, so it is taken off first.
        values = [x - values[0] for x in values]
        return tuple(_dot(row, values) for row in estimator["weights"])

    def step(
        self,
        gradient: _Vector | None,
        state: Mapping[str, float] | _Vector | None = None,
        *,
        age: float = 0.0,
        positions: Mapping[Any, _Vector] | None = None,
        ages: Mapping[Any, float] | None = None,
    ) -> Any:
        """The command for this period, given the field's latest gradient, measured `age` s ago.

        An LQR needs `state`: a quadrotor's by name, or a plant's x. It returns thrust and moments,
        or the plant's input. Any other tracker gets position, velocity and acceleration, and a
        loop that the study gave whole gets the clipped gradient.
        An agent needs `positions`, its own and its neighbours' by name, each `ages` s old.
        """
        try:
            pull, fault = self._pull(gradient, age, positions or {}, ages or {}), None
        except _Unusable as reason:
            pull, fault = [0.0, 0.0, 0.0], str(reason)
        command = self._command(pull, state)
        if fault and not self.fault:
            _LOG.warning("%s; bringing the reference to rest", fault)
        self.fault = fault
        if discrete := self._prefilter.get("discrete"):
            ((_, glide), (_, left)), (to_q, to_p) = discrete["A"], discrete["B"]
            for i in range(self._size):
                self._q[i] += glide * self._p[i] + to_q * pull[i]
                self._p[i] = left * self._p[i] + to_p * pull[i]
        return command

    def _usable(self, what: str, vector: Any, age: float, oldest: float) -> list[float]:
        if vector is None:
            raise _Unusable(f"{what} is missing")
        try:
            values, age = [float(vector[i]) for i in range(self._size)], float(age)
        except (TypeError, ValueError, LookupError, OverflowError):
            raise _Unusable(f"{what} is not {self._size} numbers and an age") from None
        if not math.isfinite(math.hypot(*values)):
            raise _Unusable(f"{what} is not finite")
        if not abs(age) <= oldest + 1e-9:
            raise _Unusable(f"{what} is {age:.3g} s old, and the proof covers {oldest:g} s")
        return values

    def _pull(
        self, gradient: Any, age: float, positions: Mapping[Any, Any], ages: Mapping[Any, float]
    ) -> list[float]:
        """The field's gradient plus the links' terms, clipped as one vector."""
        oldest, total = self._entry.get("gradient_age", 0.0), [0.0] * self._size
        if self._informed:
            total = self._usable("the gradient", gradient, age, oldest)

        def place(name: str, oldest: float) -> list[float]:
            key = int(name) if name not in positions and name.isdecimal() else name
            age = ages.get(key, ages.get(name, math.nan)) if ages else 0.0
            return self._usable(f"the position of agent {name}", positions.get(key), age, oldest)

        own = place(self._name, oldest) if self._links else []
        for name, weight, offset in self._links:
            other = place(name, oldest + self._entry["link_age"])
            gap = [a - b - c for a, b, c in zip(own, other, offset, strict=True)]
            if shape := self._potential:
                root = math.sqrt(1 + shape["epsilon"] * _dot(gap, gap))
                stretch = (root - 1) / shape["epsilon"] - shape["distance"]
                weight *= shape["stiffness"] * stretch / root
            total = [u + weight * x for u, x in zip(total, gap, strict=True)]
        size, clip = math.hypot(*total), self._prefilter.get("max_gradient")
        if not math.isfinite(size):
            raise _Unusable("the sum of the links' terms is not finite")
        share = clip / size if clip is not None and size > clip else 1.0
        return [share * u for u in total] + [0.0] * (3 - self._size)

    def _command(self, pull: _Vector, state: Any) -> Any:
        entry, q, p = self._entry, self._q, self._p
        if "axes" in entry:
            return self._wrench(state)
        if "tracker" in entry:
            return self._plant_input(entry["tracker"], state)
        if "kp" not in self._prefilter:
            return tuple(pull[: self._size])
        kp, kd = self._prefilter["kp"], self._prefilter["kd"]
        autopilot = entry.get("autopilot") or {}
        on_p = autopilot.get("velocity_feedforward", 1.0)
        on_slope = autopilot.get("acceleration_feedforward", 1.0)
        slope = (-kd * x - kp * v for x, v in zip(p, pull, strict=True))
        return Setpoint((*q,), (*(on_p * x for x in p),), (*(on_slope * x for x in slope),))

    def _plant_input(self, law: Mapping[str, Any], state: Any) -> tuple[float, ...]:
        """A plant with one output is repeated on each axis; its states and inputs come in turn."""
        count, width = len(law["K"][0]), len(law["Kq"][0])
        needed, inputs = count * self._size // width, []
        if state is None or len(state) != needed or not all(map(math.isfinite, state)):
            raise ValueError(f"state: give the plant's x, as {needed} finite numbers")
        for i in range(self._size // width):
            q, p, x = self._q[i:], self._p[i:], state[i * count :]
            for K, Kq, Kp in zip(law["K"], law["Kq"], law["Kp"], strict=True):
                inputs.append(_dot(Kq, q) + _dot(Kp, p) - _dot(K, x))
        return tuple(inputs)

    def _wrench(self, state: Any) -> Wrench:
        outputs, axes = {}, self._entry["axes"]
        try:
            known = dict(state)
            for name, q, p in zip(self._estimates, [*self._q, 0], [*self._p, 0], strict=True):
                axis = axes[name]
                known["estimate"] = self._estimates[name]
                feedback = _dot(axis["K"], [known[key] for key in axis["state"]])
                outputs[name] = axis["Kq"] * q + axis["Kp"] * p - feedback
        except (KeyError, TypeError, ValueError):
            outputs = {"x": math.nan}
        if not math.isfinite(sum(outputs.values())):
            names = [key for axis in axes.values() for key in axis["state"] if key != "estimate"]
            raise ValueError(f"state: give a finite number for each of {', '.join(names)}")
        lag = self._entry["estimator"]["discrete"]
        for name, output in outputs.items():
            self._estimates[name] = lag["a"] * self._estimates[name] + lag["b"] * output
        upright = max(math.cos(known["roll"]) * math.cos(known["pitch"]), 0.5)
        thrust = (self.hover_thrust + outputs["z"]) / upright
        return Wrench(thrust, outputs["y"], outputs["x"], outputs["yaw"])
