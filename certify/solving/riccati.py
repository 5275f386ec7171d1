"""The LMI of one linear system, solved in O(n³) with no semidefinite solver.

For x' = A x + B w with A stable, and a quadratic form Q in (x, w), the KYP lemma says that some X
has 2 x'X x' + Q < 0 exactly when Q is negative on each of the system's sinusoidal motions. A
Riccati equation then gives the least such X, and a Lyapunov equation the others.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import schur
from scipy.linalg.lapack import dgees

from certify.certificate import Array
from certify.solving.lyapunov import Lyapunov


@dataclass(frozen=True, eq=False)
class Plant:
    """`forms` are symmetric matrices over (x, w). Q is their sum under some weights."""

    A: Array
    B: Array
    forms: Array

    @cached_property
    def _triangular(self) -> tuple[np.ndarray, np.ndarray]:
        T, U = schur(self.A, output="complex")
        return T, U

    @property
    def poles(self) -> np.ndarray:
        return self._triangular[0].diagonal()

    def motions(self, omega: Array) -> np.ndarray:
        """(x, w) under each input at each frequency, as (frequency, variable, input)."""
        (T, U), (n, m) = self._triangular, self.B.shape
        s, drive = np.repeat(1j * omega, m), np.tile(U.conj().T @ self.B, len(omega))
        x = np.empty_like(drive)
        for i in reversed(range(n)):
            x[i] = (drive[i] + T[i, i + 1 :] @ x[i + 1 :]) / (s - T[i, i])
        whole = np.vstack([U @ x, np.tile(np.eye(m), len(omega))])
        return whole.reshape(n + m, len(omega), m).transpose(1, 0, 2)

    def supply(self, weights: Array, margin: float) -> Array:
        """Q + margin · I."""
        size = self.forms.shape[-1]
        return np.asarray(self.forms.transpose(1, 2, 0) @ weights + margin * np.eye(size))

    def hamiltonian(self, Q: Array) -> Array:
        """[[F, G], [-H, -F']], where the LMI holds if F'X + X F + X G X + H ⪯ 0."""
        n = len(self.A)
        sides = np.vstack([self.B, -Q[:n, n:]])
        matrix = sides @ np.linalg.solve(-Q[n:, n:], np.hstack([Q[n:, :n], self.B.T]))
        matrix[:n, :n] += self.A
        matrix[n:, :n] -= Q[:n, :n]
        matrix[n:, n:] -= self.A.T
        return np.asarray(matrix)

    def doubtful_frequencies(self, Q: Array) -> Array:
        """If Q is not negative on all motions, it is not so at one of these.

        Its sign can change only at the Hamiltonian's imaginary eigenvalues.
        """
        roots = np.linalg.eigvals(self.hamiltonian(Q))
        edges = np.sort(roots.imag[(roots.imag > 0) & (abs(roots.real) < 1e-3 * roots.imag)])
        return np.append(edges, (edges[1:] + edges[:-1]) / 2)


class Storages:
    """Solutions X of the LMI for one Q: `least`, and `least` + inverse(Y) for each Y below.

    Y may be any multiple of `reach` from 1 up, plus the `gramian` of any matrix ⪰ 0.
    """

    def __init__(self, plant: Plant, Q: Array) -> None:
        n, matrix = len(plant.A), np.asarray_chkfinite(plant.hamiltonian(Q))
        _, stable, _, _, vectors, _, failed = dgees(lambda re, im: re < 0, matrix, sort_t=1)
        if failed or stable != n:
            raise np.linalg.LinAlgError("the Riccati equation has no stabilising solution")
        X = np.linalg.solve(vectors[:n, :n].T, vectors[n:, :n].T)
        F, self._G, H = matrix[:n, :n], matrix[:n, n:], -matrix[n:, :n]
        X = (X + X.T) / 2
        self._closed = Lyapunov(F + self._G @ X)
        # One step of Newton's method wins back what the Schur vectors lost.
        self.least = X + self._closed.sight(F.T @ X + X @ F + X @ self._G @ X + H)

    def gramian(self, source: Array) -> Array:
        return self._closed.reach(source)

    @cached_property
    def reach(self) -> Array:
        return self.gramian(self._G)

    @cached_property
    def everywhere(self) -> Array:
        """A Gramian of the size of `reach` that is positive definite. It keeps X bounded."""
        spread = self.gramian(np.eye(len(self._G)))
        return np.asarray(spread * np.trace(self.reach) / np.trace(spread))

    def positive(self) -> Array | None:
        """A positive definite solution that is not needlessly large."""
        if np.linalg.eigvalsh(self.least)[0] > 0:
            return np.asarray(self.least)
        for share in 100.0 ** -np.arange(6):
            Y = self.reach + share * self.everywhere
            root = np.linalg.cholesky(Y)
            if (needed := -np.linalg.eigvalsh(root.T @ self.least @ root)[0]) < 0.99:
                return np.asarray(self.least + np.sqrt(max(needed, 1e-12)) * np.linalg.inv(Y))
        return None
