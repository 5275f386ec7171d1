"""A state-space form of a transfer function that keeps its integrator exact."""

from collections.abc import Sequence

import numpy as np

from vehicles.tracking import Axis, VehicleError


def from_transfer_function(numerator: Sequence[float], denominator: Sequence[float]) -> Axis:
    """Observer form, in which y is the first state. Coefficients run from the highest power."""
    top, bottom = (np.trim_zeros(np.array(c, dtype=float), "f") for c in (numerator, denominator))
    if not len(top) or not len(bottom):
        raise VehicleError("the numerator or the denominator is zero; give the loop from u to y")
    while top[-1] == bottom[-1] == 0:
        top, bottom = top[:-1], bottom[:-1]
    n = len(bottom) - 1
    if len(top) > n:
        raise VehicleError(
            "the loop is not strictly proper, and the theorem needs that; give the denominator a "
            "higher degree than the numerator, for instance by adding the actuator's lag"
        )
    bottom, top = bottom / bottom[0], top / bottom[0]
    A, B = np.eye(n, k=1), np.zeros((n, 1))
    A[:, 0], B[n - len(top) :, 0] = -bottom[1:], top
    return Axis(A, B, np.eye(1, n), rest=bottom[:-1, None])
