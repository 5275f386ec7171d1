"""A digital vehicle with its gradient loop open, as flows and jumps (docs/theory.md, "Peaks")."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import block_diag, matrix_balance

from certify.certificate import Array, Sampled, SampledMode
from studies.errors import InputError
from studies.loops.timed import from_rest, resting
from vehicles.digital import Digital

Parts = Mapping[str, Mapping[str, tuple[str, float]]]
"""For each vector to bound: for each axis that it takes a part from, the signal and its factor."""


def _stages(delay: float, period: float) -> tuple[int, tuple[float, ...]]:
    """How many whole periods a command waits, and the parts into which its arrival cuts one."""
    whole = math.floor(delay / period + 1e-9)
    left = delay - whole * period
    return whole, (left, period - left) if left > 1e-9 * period else (period,)


def _registers(
    axis: Digital, period: float, E: Array, prefiltered: bool
) -> tuple[Array, list[Array], dict[str, Array], Array]:
    """The flow, the jumps and the signals on (state, v, gust), and the state at rest.

    The state is η, the held gradient, the commands on their way from newest to oldest, the command
    that has arrived, and the motor that it drives.
    """
    (n, d), k = axis.B.shape, len(axis.held)
    whole, durations = _stages(axis.delay, period)
    late = bool(axis.delay)
    # A bare integrator would leave no state at all, so it gets one that does nothing.
    sizes = [
        n,
        n == d,
        d * prefiltered,
        *[k] * (whole + 1),
        k * (len(durations) > 1),
        late and axis.motor is not None,
        d,
        d,
    ]
    eta, idle, kept, *queue, arrived, twin, v, gust = np.split(
        np.eye(sum(sizes)), np.cumsum(sizes)[:-1]
    )
    felt, felt_state = arrived if len(arrived) else queue[-1], eta.copy()
    gradient, pushed = kept if prefiltered else v, 0.0 if axis.gust is None else axis.gust @ gust
    if len(twin):
        felt_state[axis.motor] = twin
    slope = axis.A @ felt_state + axis.B @ gradient + axis.drive @ felt + pushed
    flow = eta.T @ slope - idle.T @ idle
    if axis.motor is not None and late:
        flow += twin.T @ slope[[axis.motor]]
        flow[axis.motor] = (axis.A @ eta + axis.drive @ queue[0])[axis.motor]
    same = np.eye(len(flow))
    sample = same + kept.T @ (v[: len(kept)] - kept)
    for register, source in zip(queue, [axis.held @ eta, *queue], strict=False):
        sample += register.T @ (source - register)
    jumps = [sample, same + arrived.T @ (queue[-1][: len(arrived)] - arrived)][: len(durations)]
    signals = {
        name: rows @ np.vstack([felt_state, gradient, felt]) for name, rows in axis.signals.items()
    }
    signals["speed"] = axis.C @ slope
    rest = eta.T @ E + sum(r.T @ (axis.held @ E)[: len(r)] for r in (*queue, arrived))
    count = len(flow) - 2 * d
    return flow[:count], [jump[:count] for jump in jumps], signals, rest[:count]


def _departures(
    modes: Sequence[Digital], period: float, prefiltered: bool
) -> list[tuple[Array, dict[str, Array | None]]]:
    """For each mode, its flow and jumps and its signals, without the resting place.

    A signal that depends on that place has no bound, and is None.
    """
    E, anchors = resting(modes, prefiltered)
    found = []
    for axis in modes:
        flow, jumps, signals, rest = _registers(axis, period, E, prefiltered)
        T, inverse = from_rest(rest, anchors)
        left = np.delete(inverse, anchors, axis=0)
        right = np.delete(block_diag(T, np.eye(flow.shape[1] - len(T))), anchors, axis=1)
        rows = {
            name: M @ right
            if np.all(
                abs(M[:, : len(T)] @ rest) <= 1e-9 * abs(M[:, : len(T)]).max() * abs(rest).max()
            )
            else None
            for name, M in signals.items()
        }
        found.append((left @ np.array([flow, *jumps]) @ right, rows))
    return found


def sampled_model(
    axes: Mapping[str, Sequence[Sequence[Digital]]],
    parts: Parts,
    period: float,
    prefiltered: bool,
    summed: Sequence[str] = (),
) -> Sampled:
    """One vehicle. Each axis is given mode by mode, and within a mode corner by corner.

    The parts of a vector are its rows, unless it is one of `summed`.
    """
    each, first = [], next(iter(axes.values()))
    for modes in axes.values():
        found = iter(_departures([c for corners in modes for c in corners], period, prefiltered))
        each.append([[next(found) for _ in corners] for corners in modes])
    counts = [modes[0][0][0].shape[1] for modes in each]
    widths = [modes[0][0].B.shape[1] for modes in axes.values()]
    columns = np.split(
        np.eye(sum(counts) + 2 * sum(widths)), np.cumsum([*counts, *widths, *widths])[:-1]
    )
    spreads = [np.vstack(columns[i :: len(axes)]) for i in range(len(axes))]
    vehicles = []
    # Each row belongs to one axis, so it is enough for each axis to show all its own corners.
    for mode in zip(*each, strict=True):
        for corner in range(max(map(len, mode))):
            chosen = [corners[min(corner, len(corners) - 1)] for corners in mode]
            maps = np.concatenate(
                [M @ S for (M, _), S in zip(chosen, spreads, strict=True)], axis=1
            )
            rows = {
                name: (signals, S)
                for name, (_, signals), S in zip(axes, chosen, spreads, strict=True)
            }
            vehicles.append(
                (maps, [_vector(key, own, rows, key in summed) for key, own in parts.items()])
            )
    n = sum(counts)
    links = sum(abs(maps[0]) + abs(maps[1:]).sum(axis=0) / period for maps, _ in vehicles)
    scales = matrix_balance(
        np.asarray(links)[:, :n] * (1 - np.eye(n)), permute=False, separate=True
    )[1][0]
    units = np.append(scales, np.ones(2 * sum(widths)))
    scaled = []
    for maps, signals in vehicles:
        flow, *jumps = maps * units / scales[:, None]
        scaled.append(SampledMode(flow, (*jumps,), tuple(M * units for M in signals)))
    return Sampled(sum(widths), _stages(first[0][0].delay, period)[1], tuple(scaled))


def _vector(
    key: str,
    parts: Mapping[str, tuple[str, float]],
    axes: Mapping[str, tuple[Mapping[str, Array | None], Array]],
    summed: bool,
) -> Array:
    found = []
    for axis, (signal, factor) in parts.items():
        signals, spread = axes[axis]
        if (rows := signals[signal]) is None:
            raise InputError(
                f"limits.{key}: this depends on where the vehicle is, so no clip can bound it; "
                "remove the limit, or flight.range"
            )
        found.append(factor * rows @ spread)
    return np.sum(found, axis=0) if summed else np.vstack(found)
