"""A digital axis as a loop with timing channels (docs/theory.md, "The real flight").

Its state is measured from where it would rest, so that its integrator is exact.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import qr

from certify.certificate import Array, Loop, Mode
from certify.loops.equilibrium import rest_state, transformed
from certify.uncertainties import AnyChannel, Delay, Hold, LateHold
from vehicles.digital import Digital


def resting(modes: Sequence[Digital], prefiltered: bool) -> tuple[Array, list[int]]:
    """The state at rest at y = I, and the states that will stand for the resting place."""
    first, (n, d) = modes[0], modes[0].B.shape
    E = rest_state([Mode(m.closed, m.B, m.C) for m in modes]) if first.rest is None else first.rest
    anchors = np.arange(n - 2 * d, n - d) if prefiltered else qr(E.T, pivoting=True)[2][:d]
    if prefiltered and abs(E[anchors] - np.eye(d)).max() < 1e-11:
        E = E.copy()
        E[anchors] = np.eye(d)
    if prefiltered:
        E = E * (np.arange(n) < n - d)[:, None]
    return E, [*map(int, anchors)]


def from_rest(E: Array, anchors: list[int]) -> tuple[Array, Array]:
    """T and its inverse, where the true state is T times (the resting place and the departure)."""
    T, inverse = np.eye(len(E)), np.eye(len(E))
    T[:, anchors], per_anchor = E, np.linalg.inv(E[anchors])
    inverse[:, anchors] = -E @ per_anchor
    inverse[np.ix_(anchors, anchors)] = per_anchor
    return T, inverse


def _ports(axis: Digital, period: float) -> list[tuple[AnyChannel, Array, Array]]:
    """Each channel with the row that it taps and the column that it feeds."""
    pairs = list(zip(axis.held, axis.drive.T, strict=True))
    if not axis.delay:
        return [(Hold(period), *pair) for pair in pairs]
    if axis.motor is None:
        return [
            (c, *pair) for pair in pairs for c in (Delay(axis.delay), LateHold(period, axis.delay))
        ]
    motor = np.eye(len(axis.A))[axis.motor]
    felt = (Delay(axis.delay), motor, axis.A @ motor * (1 - motor))
    return [*((Hold(period), *pair) for pair in pairs), felt]


def timed_loop(name: str, modes: Sequence[Digital], period: float, prefiltered: bool) -> Loop:
    E, anchors = resting(modes, prefiltered)
    ports = [_ports(mode, period) for mode in modes]
    used = [k for k in range(len(ports[0])) if any(own[k][2].any() for own in ports)]
    found = []
    for axis, own in zip(modes, ports, strict=True):
        taps, feeds = (np.array([own[k][side] for k in used]) for side in (1, 2))
        mode = Mode(axis.closed, axis.B, axis.C, gust=axis.gust)
        mode = transformed(
            replace(mode, taps=taps, feeds=feeds.T) if used else mode, *from_rest(E, anchors)
        )
        mode.A[:, anchors], mode.C[:, anchors] = 0.0, np.eye(len(anchors))
        found.append(mode)
    timing = tuple(ports[0][k][0] for k in used)
    return Loop(name, tuple(found), np.eye(len(E))[:, anchors], timing, modes[0].latency)
