"""`controller.json`: all that is needed to fly a design. docs/flying.md describes it."""

import math
from dataclasses import asdict
from typing import Any

from studies.loops.assembly import Built, Candidate
from studies.loops.limits import RULES, Flight
from studies.proofs.evaluation import Evaluation, within_limits
from studies.setup.machines import Plant, Quadrotor
from studies.study import problem_of
from vehicles.autopilots.lqr_gains import Channel, channels, held, hover_thrust, memory, prefilter
from vehicles.autopilots.lqr_plant import Riccati

_FRAMES = (
    "World and body frames are right-handed with z up; the body's x is forward and its y left. "
    "Angles are yaw, then pitch, then roll; rates are body rates. Positive pitch accelerates along "
    "+x, positive roll along -y. Yaw is held at zero."
)


def control_rate(built: Built, flight: Flight) -> float:
    """The study's control rate in Hz, or else a round figure at twice what the design needs."""
    if rate := built.variant.limits.get("control_rate"):
        return rate
    return 100.0 * max(math.ceil(2 * RULES["control_rate"].measure(flight).max() / 100), 1)


def quadrotor_channels(built: Built, riccati: Riccati) -> dict[str, Channel]:
    model = built.variant.model
    assert isinstance(model, Quadrotor)
    laws = (model.law(axis, built.design, riccati) for axis in ("horizontal", "vertical"))
    return channels(model.airframe, next(laws), next(laws), riccati)


def _entry(built: Built, rate: float, riccati: Riccati) -> dict[str, Any]:
    model, design = built.variant.model, built.design
    entry: dict[str, Any] = {
        "vehicle": built.kind.name or None,
        "mode": built.variant.name if len(built.kind.variants) > 1 else None,
        "dimensions": model.dimensions,
        "control_rate": rate,
    }
    if "kp" in model.design_keys:
        A, B = held(*prefilter(design["kp"], design["kd"]), 1 / rate)
        entry["prefilter"] = {
            "kp": design["kp"],
            "kd": design["kd"],
            "law": "q' = p, p' = -kd p - kp gradient; start at q = position, p = 0",
            "discrete": {
                "law": "[q, p] <- A [q, p] + B gradient",
                "A": A.tolist(),
                "B": B[:, 0].tolist(),
            },
        }
    if isinstance(model, Plant):
        gains = {name: K.tolist() for name, K in asdict(model.law(design, riccati)).items()}
        entry["tracker"] = {"law": "u = -K x + Kq q + Kp p, for the plant's own x and u"} | gains
    if isinstance(model, Quadrotor):
        frame, left = model.airframe, memory(model.airframe.motor_lag, 1 / rate)
        entry |= {
            "frames": _FRAMES,
            "airframe": asdict(frame) | {"source": model.preset and model.preset.source},
            "hover_thrust": hover_thrust(frame),
            "velocity_feedforward": design["velocity_feedforward"],
            "law": (
                "output = -K · state + Kq q + Kp p on each axis; total thrust = (hover_thrust + "
                "thrust) / (cos roll cos pitch), with hover_thrust trimmed to the true weight"
            ),
            "axes": {
                name: asdict(channel) | {"K": channel.K.tolist()}
                for name, channel in quadrotor_channels(built, riccati).items()
            },
            "estimator": {
                "motor_lag": frame.motor_lag,
                "law": "estimate' = (output - estimate) / motor_lag on each axis; start at 0",
                "discrete": {"law": "estimate <- a estimate + b output", "a": left, "b": 1 - left},
            },
        }
    return entry


def controller(evaluation: Evaluation) -> dict[str, Any]:
    """One entry for each mode of each kind of vehicle."""
    candidate = Candidate(problem_of(evaluation.study), {})
    return {
        "format": "iqc-tuner controller",
        "version": 1,
        "name": evaluation.study.name,
        "status": evaluation.status,
        "within_limits": within_limits(evaluation),
        "rate": evaluation.rate,
        "controllers": [
            _entry(built, control_rate(built, flight), candidate.problem.riccati)
            for built, flight in candidate.flights
        ],
    }
