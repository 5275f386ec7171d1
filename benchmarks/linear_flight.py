"""A linear quadrotor under its `controller.json`, written from the manual with no code of ours.

It flies many flights or agents at once: positions and gradients are arrays of (flight, axis).
"""

from types import SimpleNamespace

import numpy as np
from scipy.linalg import expm

GRAVITY = 9.81


def _flow(frame, seconds):
    """The step of (x, vx, pitch, pitch rate, torque), with the command and the gust held."""
    M = np.zeros((7, 7))
    M[0, 1], M[1, 2], M[2, 3], M[1, 6] = 1, GRAVITY, 1, 1
    M[3, 4 if frame["motor_lag"] else 5] = 1 / frame["inertia"][1]
    if frame["motor_lag"]:
        M[4, 4:6] = np.array([-1, 1]) / frame["motor_lag"]
    return expm(M * seconds)


def fly(entry, start, seconds, gradient, gust=lambda step: 0.0):
    """`gradient(step, past)` is what the sensor gives; `past(k)` is the position k steps ago.

    Both axes take the gains of x, so the airframe must be symmetric.
    """
    frame, law, prefilter = entry["airframe"], entry["axes"]["x"], entry["prefilter"]
    period, kp, kd = 1 / entry["control_rate"], prefilter["kp"], prefilter["kd"]
    whole, part = divmod(frame["delay"] + 1e-12, period)
    early, late = _flow(frame, part), _flow(frame, period - part)
    glide = expm(period * np.array([[0, 1, 0], [0, -kd, -kp], [0, 0, 0]]))[:2]
    left = np.exp(-period / frame["motor_lag"]) if frame["motor_lag"] else 0.0
    K, clip = np.append(law["K"], 0.0)[:5], prefilter.get("max_gradient")

    shape, steps = np.shape(start), round(seconds / period)
    body, reference = np.zeros((7, np.size(start))), np.zeros((3, np.size(start)))
    body[0] = reference[0] = np.ravel(start)
    estimate, sent = 0 * body[0], [0 * body[0]] * (int(whole) + 1)
    log = np.zeros((steps, 3, *shape))
    for step in range(steps):
        log[step] = body[:3].reshape(3, *shape)
        sensed = gradient(step, lambda ago, now=step: log[max(now - ago, 0), 0])
        if clip:
            sensed = sensed / np.maximum(np.linalg.norm(sensed, axis=-1, keepdims=True) / clip, 1)
        command = law["Kq"] * reference[0] + law["Kp"] * reference[1]
        command -= K[:4] @ body[:4] + K[4] * estimate
        estimate = left * estimate + (1 - left) * command
        reference[2], body[6] = np.ravel(sensed), np.ravel(gust(step))
        reference[:2], sent = glide @ reference, [*sent, command]
        body[5] = sent.pop(0)
        body = early @ body
        body[5] = sent[0]
        body = late @ body
    return SimpleNamespace(
        times=period * np.arange(steps), y=log[:, 0], v=log[:, 1], tilt=np.degrees(log[:, 2])
    )
