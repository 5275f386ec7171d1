"""Peaks and margins of one axis on quadratic fields. These are computed, not proved."""

import numpy as np
from scipy.linalg import expm

from vehicles.tracking import Array, Axis

_STEPS = 32
"""Samples in each doubling of time."""


def closed(axis: Axis, curvatures: Array) -> Array:
    return np.asarray(axis.A + curvatures[:, None, None] * (axis.B @ axis.sensed))


def free_response(matrices: Array, start: Array, duration: float) -> tuple[Array, Array]:
    """Times, and states (system, time, state, start), with a step that grows as time passes.

    Fast transients come first, so fine steps are needed only early. The first step resolves the
    fastest pole, and each block of `_STEPS` samples doubles it.
    """
    poles = np.linalg.eigvals(matrices)
    step = 0.1 / float(abs(poles).max())
    ringing = poles[poles.real > -0.5 * abs(poles)]
    count, n = len(matrices), len(start)
    jumps = [expm(matrices * step)]
    for _ in range(_STEPS.bit_length() - 2):
        jumps.append(jumps[-1] @ jumps[-1])
    times, states = [np.zeros(1)], [np.broadcast_to(start, (count, *start.shape))]
    while (now := times[-1][-1]) < duration and len(times) < 150:
        block = jumps[0] @ states[-1][..., -start.shape[1] :]
        for jump in jumps:
            block = np.concatenate([block, jump @ block], axis=-1)
        times.append(now + step * np.arange(1, _STEPS + 1))
        states.append(block)
        alive = ringing[ringing.real * now > -4]
        if len(times) > 2 and (2 * step * abs(alive).max(initial=0) < 0.3 or len(times) > 100):
            step, jumps = 2 * step, [*jumps[1:], jumps[-1] @ jumps[-1]]
    stacked = np.concatenate(states, axis=-1).reshape(count, n, -1, start.shape[1])
    return np.concatenate(times), stacked.transpose(0, 2, 1, 3)


def gain(matrices: Array) -> Array:
    """The largest singular value of each matrix in a stack."""
    if matrices.shape[-2:] == (1, 1):
        return np.asarray(abs(matrices[..., 0, 0]))
    return np.asarray(np.linalg.norm(matrices, 2, axis=(-2, -1)))


def peaks(points: Array, values: Array) -> Array:
    """The highest value in each row, from a parabola through the best sample and its neighbours."""
    best = values.argmax(axis=1)
    around = np.clip(best, 1, len(points) - 2)[:, None] + np.arange(-1, 2)
    (x0, x1, x2), (y0, y1, y2) = points[around].T, np.take_along_axis(values, around, axis=1).T
    left, right = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
    bend = np.minimum((right - left) / (x2 - x0), -1e-300)
    slope = np.where(best == around[:, 1], left + bend * (x1 - x0), 0.0)
    return np.asarray(values.max(axis=1) - slope**2 / (4 * bend))


def _input_sensitivity(axis: Axis, curvatures: Array) -> tuple[Array, np.ndarray]:
    """Frequencies, and S (curvature, frequency, input, input) with the loop cut at the motors.

    Curvature 0 leaves the tracker alone; any other closes the gradient loop through it as well.
    """
    tracker = axis.tracker
    assert tracker and tracker.Bw is not None
    n, d = tracker.Bq.shape
    inputs = tracker.Bw.shape[1]
    poles = np.linalg.eigvals(tracker.A)
    low, high = abs(poles).min() / 30, abs(poles).max() * 30
    grid = np.geomspace(low, high, int(30 * np.log10(high / low)))
    # A lightly damped pole makes a peak that would fall between the points of the grid.
    poles = np.append(poles, np.linalg.eigvals(closed(axis, curvatures[curvatures > 0])))
    sharp = poles[poles.imag > 4 * abs(poles.real), None]
    around = sharp.imag + abs(sharp.real) * np.linspace(-3, 3, 19)
    omega = np.unique(np.append(grid, around))
    s = 1j * omega[:, None, None]
    Ba = 0 * tracker.Bp if tracker.Ba is None else tracker.Ba
    to_x = np.linalg.solve(
        s * np.eye(n) - tracker.A, np.hstack([tracker.Bw, tracker.Bq, tracker.Bp, Ba])
    )
    from_w, by_q, by_p, by_a = np.split(to_x, inputs + d * np.arange(3), axis=-1)
    from_q = by_q + s * (by_p + s * by_a)
    on_x, on_q, on_p = np.split(tracker.signals["command"], [n, n + d], axis=1)
    on_p = on_p + s * tracker.signals_a.get("command", 0.0)
    prefilter = -axis.kp * curvatures[:, None, None, None] / (s * (s + axis.kd))
    if axis.seen is not None:
        # The states after the pre-filter's are a filter on y, the same on each axis.
        own = slice(n + 2 * d, None)
        into, direct = (
            M[:, : own.start] @ np.linalg.pinv(axis.C[:, : own.start])
            for M in (axis.A[own], axis.seen)
        )
        late = axis.seen[:, own] @ np.linalg.solve(
            s * np.eye(len(into)) - axis.A[own, own], into[None] + 0j
        )
        prefilter = prefilter * (late + direct)[:, :1, :1]
    q = np.linalg.solve(
        np.eye(d) - prefilter * (tracker.C @ from_q), prefilter * (tracker.C @ from_w)
    )
    return omega, np.eye(inputs) + on_x @ from_w + (on_x @ from_q + on_q + s * on_p) @ q


def margins(axis: Axis, curvatures: Array) -> tuple[Array, Array]:
    """The peak of |S|, and the further delay in s that would destabilise, at each curvature.

    With several inputs, the delay is added to one at a time.
    """
    omega, S = _input_sensitivity(axis, curvatures)
    loop = 1 / np.diagonal(S, axis1=-2, axis2=-1) - 1
    size = np.log(np.maximum(abs(loop), 1e-300))
    k, i, channel = np.nonzero(np.diff(size > 0, axis=1))
    before, after = (k, i, channel), (k, i + 1, channel)
    share = size[before] / (size[before] - size[after])
    phase = np.angle(loop[before]) + share * np.angle(loop[after] / loop[before])
    crossover = omega[i] * (omega[i + 1] / omega[i]) ** share
    delays = np.full(len(curvatures), np.inf)
    np.minimum.at(delays, k, (phase + np.pi) % (2 * np.pi) / crossover)
    return peaks(np.log(omega), gain(S)), delays
