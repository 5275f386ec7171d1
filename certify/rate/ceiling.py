"""The slowest decay on quadratic fields, which no sound rate can exceed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy.linalg import block_diag

from certify.certificate import Array, FieldClass, Loop, Mode
from certify.loops.equilibrium import closed_poles


@dataclass(frozen=True)
class Ceiling:
    """The slowest decay found, in 1/s, and the curvatures of the field that shows it.

    `unstable` says that this field makes the error grow by more than rounding could explain.
    """

    rate: float
    curvatures: tuple[float, ...]
    unstable: bool


def find_ceiling(loops: Sequence[Loop], field: FieldClass) -> Ceiling:
    """Search fields of one curvature, and fields that couple two unlike axes, mode by mode."""
    low, high = field.gains
    found: list[tuple[float, tuple[float, ...]]] = []
    modes = [mode for loop in loops for mode in loop.modes]
    for mode in modes:
        rate, curvature = _slowest_isotropic(mode, low, high)
        found.append((rate, (curvature,)))
    if low < high:
        for mode, pair in _coupled(loops):
            found.append((_slowest_rotation(mode, pair, low, high), (low, high)))
    rate, curvatures = min(found)
    if rate > 0:
        return Ceiling(rate, curvatures, False)
    fastest = max(abs(closed_poles(mode, [high])).max() for mode in modes)
    return Ceiling(rate, curvatures, bool(rate < -1e-12 * fastest))


def _minimum(function: Callable[[Array], Array], low: float, high: float) -> tuple[float, float]:
    """The least value on a grid, which is refined while that value lies inside the range."""
    points = np.linspace(low, high, 17)
    for _ in range(7):
        values = function(points)
        best = int(values.argmin())
        value, where = float(values[best]), float(points[best])
        if where in (low, high):
            inside = where + (low + high - 2 * where) * 1e-5
            if function(np.array([inside]))[0] >= value:
                break
        points = np.linspace(points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)], 9)
    return value, where


def _slowest_isotropic(mode: Mode, low: float, high: float) -> tuple[float, float]:
    def decay(x: Array) -> Array:
        return np.asarray(-closed_poles(mode, low ** (1 - x) * high**x).real.max(axis=1))

    rate, x = _minimum(decay, 0.0, 1.0)
    return rate, low ** (1 - x) * high**x


def _coupled(loops: Sequence[Loop]) -> Iterator[tuple[Mode, tuple[int, int]]]:
    """Systems with several axes, each with a pair of its axes that a field may couple."""
    for loop in loops:
        yield from product(loop.modes, combinations(range(loop.equilibrium.shape[1]), 2))
    for one, other in combinations(loops, 2):
        for a, b in product(one.modes, other.modes):
            both = Mode(block_diag(a.A, b.A), block_diag(a.B, b.B), block_diag(a.C, b.C))
            for pair in product(range(len(a.C)), range(len(a.C), len(both.C))):
                yield both, pair


def _slowest_rotation(mode: Mode, pair: tuple[int, int], low: float, high: float) -> float:
    """Over Hessians with curvature `high` along one direction in a plane, and `low` across it."""

    def decay(angles: Array) -> Array:
        direction = np.zeros((len(angles), len(mode.C), 1))
        direction[:, pair, 0] = np.column_stack([np.cos(angles), np.sin(angles)])
        hessians = low * np.eye(len(mode.C)) + (high - low) * direction @ direction.mT
        return np.asarray(-np.linalg.eigvals(mode.A + mode.B @ hessians @ mode.C).real.max(axis=1))

    return _minimum(decay, 0.0, np.pi)[0]
