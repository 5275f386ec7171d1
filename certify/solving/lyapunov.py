"""Both Lyapunov equations of one stable matrix, from one Schur form."""

import numpy as np
from scipy.linalg.lapack import dgees, dtrsyl

from certify.certificate import Array


class Lyapunov:
    """A nearly singular equation gives a poor answer at worst, and no warning."""

    def __init__(self, A: Array) -> None:
        self._T, _, _, _, self._U, _, _ = dgees(lambda re, im: None, np.asarray_chkfinite(A))

    def reach(self, source: Array) -> Array:
        """W with A W + W A' + source = 0."""
        return self._solve(source, "N", "T")

    def sight(self, source: Array) -> Array:
        """W with A' W + W A + source = 0."""
        return self._solve(source, "T", "N")

    def _solve(self, source: Array, left: str, right: str) -> Array:
        T, U = self._T, self._U
        W, scale, _ = dtrsyl(T, T, -U.T @ source @ U, trana=left, tranb=right)
        return np.asarray(U @ (W + W.T) @ U.T / (2 * scale))
