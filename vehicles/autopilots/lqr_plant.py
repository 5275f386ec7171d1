"""An LQR around a user's own plant, and the weights that every LQR here has."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from vehicles.autopilots.protocol import (
    FEEDFORWARD,
    MOTION_LIMITS,
    PREFILTER,
    Autopilot,
    Gain,
    Peak,
    Values,
)
from vehicles.autopilots.riccati import Riccati, lqr_gain
from vehicles.digital import Digital, holding_command
from vehicles.machines.plant import steady_motion
from vehicles.tracking import Array, Tracker

WEIGHT = Gain(1.0, "not negative", (1e-3, 1e3), weight=True)
POSITION_WEIGHT = Gain(1.0, "positive", (1e-3, 1e3), weight=True)
EFFORT = Gain(0.01, weight=True)
_USUAL_RESPONSE = 0.9
"""The |G| that the weights' ranges suit as they stand: that of the bundled `own-plant`."""
LQR_LIMITS = ("max_bandwidth", "control_rate", "max_sensitivity", "min_delay_margin")
LQR_ADVICE = (
    "It is too fast for the delay or the tolerances: raise r_input, or lower the q_ weights."
)


@dataclass(frozen=True)
class PlantWeights:
    """The cost is position |y|² + velocity |C A x|² + state |x|² + input |u|²."""

    position: float
    velocity: float
    state: float
    input: float
    velocity_feedforward: float


@dataclass(frozen=True, eq=False)
class PlantLaw:
    """u = -K x + Kq q + Kp p."""

    K: Array
    Kq: Array
    Kp: Array


def design_plant(A: Array, B: Array, C: Array, weights: PlantWeights, riccati: Riccati) -> PlantLaw:
    """An LQR with unit DC gain. A feedforward of 1 follows a ramp without error."""
    hold, move = steady_motion(A, B, C)
    Q = weights.position * C.T @ C + weights.velocity * (C @ A).T @ C @ A
    Q = (Q + Q.T) / 2 + weights.state * np.eye(len(A))
    K = lqr_gain(A, B, Q, weights.input * np.eye(B.shape[1]), riccati)
    to_command = np.hstack([K, np.eye(len(K))])
    return PlantLaw(K, to_command @ hold, weights.velocity_feedforward * to_command @ move)


def plant_tracker(A: Array, B: Array, C: Array, law: PlantLaw) -> Tracker:
    closed = A - B @ law.K
    return Tracker(
        closed,
        B @ law.Kq,
        B @ law.Kp,
        C,
        Bw=B,
        poles=np.linalg.eigvals(closed).astype(complex),
        signals={"command": np.hstack([-law.K, law.Kq, law.Kp])},
    )


@dataclass(frozen=True, eq=False)
class LqrPlant(Autopilot):
    """x' = A x + B u and y = C x, with the whole state known."""

    A: Array
    B: Array
    C: Array

    GAINS: ClassVar[Mapping[str, Gain]] = PREFILTER | {
        "q_position": POSITION_WEIGHT,
        "q_velocity": WEIGHT,
        "r_input": EFFORT,
        "velocity_feedforward": FEEDFORWARD,
        "q_state": WEIGHT,
    }
    advice = LQR_ADVICE
    designed_here = True

    @property
    def limit_keys(self) -> tuple[str, ...]:
        return ("max_input", *MOTION_LIMITS, *LQR_LIMITS)

    def weight_scale(self, design: Values) -> float:
        """An LQR depends on q |G|² / r, where G is the plant's response: here near 1 rad/s."""
        sizes = [
            np.linalg.norm(self.C @ np.linalg.solve(s * np.eye(len(self.A)) - self.A, self.B), 2)
            for s in 1e-3 + 1j * np.array([0.7, 1.0, 1.4])
        ]
        gain = max(float(np.median(sizes)), 1e-100) / _USUAL_RESPONSE
        scale = min(max(design["r_input"] / EFFORT.default / gain / gain, 1e-12), 1e12)
        return 1.0 if abs(scale - 1) < 0.1 else float(f"{scale:.3g}")

    def law(self, design: Values, riccati: Riccati) -> PlantLaw:
        keys = ("q_position", "q_velocity", "q_state", "r_input", "velocity_feedforward")
        weights = PlantWeights(*(design[key] for key in keys))
        return design_plant(self.A, self.B, self.C, weights, riccati)

    def trackers(self, design: Values, riccati: Riccati) -> dict[str, list[Tracker]]:
        return {"axis": [plant_tracker(self.A, self.B, self.C, self.law(design, riccati))]}

    @property
    def peak_limits(self) -> dict[str, Peak]:
        return super().peak_limits | {"max_input": Peak("command", {"axis": 1.0})}

    def digital(self, design: Values, riccati: Riccati) -> dict[str, list[Digital]]:
        return {"axis": [*map(holding_command, self.axes(design, riccati)["axis"])]}

    def feedback_gains(self, alone: bool) -> Iterator[tuple[str, set[int], slice]]:
        if not alone or len(self.A) > 6:
            yield "all of K", {len(self.A)}, slice(None)
        else:
            for i in range(len(self.A)):
                yield f"K, state {i + 1}", {len(self.A)}, slice(i, i + 1)

    def export(self, design: Values, period: float, riccati: Riccati) -> dict[str, Any]:
        gains = {name: K.tolist() for name, K in asdict(self.law(design, riccati)).items()}
        law = {"law": "u = -K x + Kq q + Kp p, for the plant's own x and u"}
        return super().export(design, period, riccati) | {"tracker": law | gains}
