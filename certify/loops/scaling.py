"""Coordinates and units in which the solver sees a well-conditioned problem."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from certify.certificate import Array, Mode
from certify.loops.equilibrium import state_scales, transformed
from certify.solving.lyapunov import Lyapunov

HIDDEN = 1e-4
"""Every state counts as driven and seen at least this much, so hidden modes get a scale too."""


@dataclass(frozen=True)
class Balanced:
    """z = inverse · η and η = T z. `speed` is about the bandwidth of the system, in rad/s."""

    T: Array
    inverse: Array
    speed: float


def balance(modes: Sequence[Mode]) -> Balanced:
    """Coordinates in which the Gramians of stable modes, summed, are equal and diagonal."""
    scales = state_scales(modes)
    T, inverse = np.diag(scales), np.diag(1 / scales)
    speed = 1.0
    for _ in range(8):
        now = [transformed(mode, T, inverse) for mode in modes]
        floor = (
            HIDDEN
            * np.eye(len(T))
            * min(max(np.sum(mode.B**2) for mode in now), max(np.sum(mode.C**2) for mode in now))
        )
        pairs = [(Lyapunov(mode.A), mode) for mode in now]
        reach = _root(sum(of.reach(mode.B @ mode.B.T + floor) for of, mode in pairs))
        sight = _root(sum(of.sight(mode.C.T @ mode.C + floor) for of, mode in pairs))
        left, hankel, right = np.linalg.svd(sight.T @ reach)
        step = reach @ right.T / np.sqrt(hankel)
        T, inverse = T @ step, (left / np.sqrt(hankel)).T @ sight.T @ inverse
        speed = float(sum(np.sum((mode.C @ reach) ** 2) for mode in now) / len(now) / hankel[0])
        sizes = np.linalg.svd(step, compute_uv=False)
        if sizes[0] < 3 and sizes[-1] > 1 / 3:
            break
    return Balanced(T, inverse, speed)


def _root(gramian: Array | int) -> Array:
    values, vectors = np.linalg.eigh(gramian)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 1e-14 * abs(values).max())))


def extended(matrix: Array, diagonal: Array) -> Array:
    """The square matrix, with further entries along its diagonal."""
    whole = np.diag(np.concatenate([matrix.diagonal(), diagonal]))
    whole[: len(matrix), : len(matrix)] = matrix
    return whole


def row_weights(A: Array) -> Array:
    """(A'A)^(-1/4): it gives slow and fast states an equal say in an LMI's margin."""
    _, sizes, right = np.linalg.svd(A)
    return np.asarray(right.T / np.sqrt(sizes) @ right)
