"""The quadrotor under our own LQR, which commands its thrust and moments."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar

from vehicles.autopilots.lqr_axis import AxisLaw, axis_tracker, design_axis, digital_axis
from vehicles.autopilots.lqr_gains import AxisGains, channels
from vehicles.autopilots.lqr_plant import EFFORT, LQR_ADVICE, LQR_LIMITS, POSITION_WEIGHT, WEIGHT
from vehicles.autopilots.protocol import FEEDFORWARD, PREFILTER, Gain, Values
from vehicles.autopilots.quadrotor import Quadrotor
from vehicles.autopilots.riccati import Riccati
from vehicles.digital import Digital
from vehicles.machines.airframe import GRAVITY
from vehicles.machines.hover import HORIZONTAL, VERTICAL, effects
from vehicles.runtime.sampling import memory
from vehicles.tracking import Tracker

_HORIZONTAL = {
    "q_position": POSITION_WEIGHT,
    "q_velocity": WEIGHT,
    "q_angle": WEIGHT,
    "q_rate": WEIGHT,
    "r_input": EFFORT,
}
_VERTICAL = {
    key: replace(gain, vertical=True)
    for key, gain in {"q_altitude": POSITION_WEIGHT, "q_climb": WEIGHT, "r_thrust": EFFORT}.items()
}
_STATES = (
    ("position", "velocity", "tilt", "tilt rate", "motor estimate"),
    ("height", "climb rate", "thrust estimate"),
)
_FRAMES = (
    "World and body frames are right-handed with z up; the body's x is forward and its y left. "
    "Angles are yaw, then pitch, then roll; rates are body rates. Positive pitch accelerates along "
    "+x, positive roll along -y. Yaw is held at zero."
)


@dataclass(frozen=True, eq=False)
class LqrQuadrotor(Quadrotor):
    GAINS: ClassVar[Mapping[str, Gain]] = (
        PREFILTER | _HORIZONTAL | {"velocity_feedforward": FEEDFORWARD} | _VERTICAL
    )
    advice = LQR_ADVICE
    designed_here = True

    @property
    def limit_keys(self) -> tuple[str, ...]:
        return (*super().limit_keys, *LQR_LIMITS)

    def law(self, axis: str, design: Values, riccati: Riccati) -> AxisLaw:
        links, keys = (VERTICAL, _VERTICAL) if axis == "vertical" else (HORIZONTAL, _HORIZONTAL)
        *weights, effort = (design[key] for key in keys)
        lag, feedforward = self.airframe.motor_lag, design["velocity_feedforward"]
        return design_axis(links, lag, (*weights,), effort, feedforward, riccati)

    def _loads(
        self, design: Values, riccati: Riccati
    ) -> Iterator[tuple[str, AxisLaw, list[float], float]]:
        """Each axis with its law, the ends of its range of effect, and its size."""
        frame, first = self.airframe, self.first or self.airframe
        loads = {"horizontal": (frame.inertia_range, frame.inertia[0] / first.inertia[0])}
        if self.dimensions == 3:
            loads["vertical"] = (frame.mass_range, frame.mass / first.mass)
        for axis, (multiples, size) in loads.items():
            yield axis, self.law(axis, design, riccati), effects(multiples), size

    def trackers(self, design: Values, riccati: Riccati) -> dict[str, list[Tracker]]:
        return {
            axis: [axis_tracker(law, self.airframe, effect, size) for effect in ends]
            for axis, law, ends, size in self._loads(design, riccati)
        }

    def digital(self, design: Values, riccati: Riccati) -> dict[str, list[Digital]]:
        delay, kp, kd = self.airframe.delay, design["kp"], design["kd"]
        return {
            axis: [digital_axis(law, delay, effect, size, kp, kd) for effect in ends]
            for axis, law, ends, size in self._loads(design, riccati)
        }

    def axis_gains(self, design: Values, riccati: Riccati) -> dict[str, AxisGains]:
        """The laws for x, y, z and yaw in physical units."""
        laws = (self.law(axis, design, riccati) for axis in ("horizontal", "vertical"))
        return channels(self.airframe, next(laws), next(laws), riccati)

    def feedback_gains(self, alone: bool) -> Iterator[tuple[str, set[int], slice]]:
        for names in _STATES[: 1 + (self.dimensions == 3)]:
            states = names if self.airframe.motor_lag else names[:-1]
            for i, name in enumerate(states):
                yield f"K, {name}", {len(states)}, slice(i, i + 1)

    def export(self, design: Values, period: float, riccati: Riccati) -> dict[str, Any]:
        frame, left = self.airframe, memory(self.airframe.motor_lag, period)
        return super().export(design, period, riccati) | {
            "frames": _FRAMES,
            "airframe": asdict(frame) | {"source": self.preset and self.preset.source},
            "hover_thrust": frame.mass * GRAVITY,
            "velocity_feedforward": design["velocity_feedforward"],
            "law": (
                "output = -K · state + Kq q + Kp p on each axis; total thrust = (hover_thrust + "
                "thrust) / (cos roll cos pitch), with hover_thrust trimmed to the true weight"
            ),
            "axes": {
                name: asdict(gains) | {"K": gains.K.tolist()}
                for name, gains in self.axis_gains(design, riccati).items()
            },
            "estimator": {
                "motor_lag": frame.motor_lag,
                "law": "estimate' = (output - estimate) / motor_lag on each axis; start at 0",
                "discrete": {"law": "estimate <- a estimate + b output", "a": left, "b": 1 - left},
            },
        }
