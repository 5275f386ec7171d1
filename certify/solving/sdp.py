"""Semidefinite programs, described once and solved by either route.

An expression that is affine in the unknowns is an array of shape (1 + unknowns, rows, columns):
slice 0 is its constant part, and slice i the coefficient of unknown i. Sums, and products with
constant matrices, then read as in the formula. Nothing that comes back from here is trusted.
"""

import logging
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from scipy import sparse

from certify.certificate import Array
from certify.solving.failures import SolverMissing, record_failure

SLOW_SIZE = 32
"""From this size on a solve takes seconds, and is announced on this module's logger."""


@dataclass(frozen=True)
class Solver:
    """Clarabel called directly, or through cvxpy any semidefinite solver that it has."""

    route: Literal["direct", "cvxpy"] = "direct"
    name: str = "CLARABEL"


@dataclass(frozen=True)
class Program:
    """Maximise `objective` with each `semidefinite` expression ⪰ 0 and each `zero` one = 0."""

    objective: Array
    semidefinite: Sequence[Array]
    zero: Sequence[Array] = ()


def unknowns(sizes: Sequence[int]) -> tuple[Array, list[Array]]:
    """The constant 1, and a symmetric unknown of each size. Size 1 is a number."""
    total = 1 + sum(n * (n + 1) // 2 for n in sizes)
    one = np.zeros((total, 1, 1))
    one[0] = 1.0
    matrices, start = [], 1
    for n in sizes:
        rows, columns = np.tril_indices(n)
        index = start + np.arange(len(rows))
        matrix = np.zeros((total, n, n))
        matrix[index, rows, columns] = matrix[index, columns, rows] = 1.0
        matrices.append(matrix)
        start += len(rows)
    return one, matrices


def identity_times(number: Array, like: Array) -> Array:
    return number * np.eye(like.shape[-1])


def trace(matrix: Array) -> Array:
    return np.asarray(np.trace(matrix, axis1=1, axis2=2)[:, None, None])


def value(expression: Array, solution: Array) -> Array:
    return np.tensordot(solution, expression, axes=1)


def number(expression: Array, solution: Array) -> float:
    return float(solution @ expression[:, 0, 0])


def solve(program: Program, solver: Solver) -> Array | None:
    """The solver's last point, led by a 1, whatever it says of it. None if there is no point."""
    if (size := max((F.shape[-1] for F in program.semidefinite), default=0)) >= SLOW_SIZE:
        logging.getLogger(__name__).info("Solving an LMI of size %d", size)
    route = _direct if solver.route == "direct" else _through_cvxpy
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            point = np.asarray(route(program, solver), dtype=np.float64)
    except (KeyboardInterrupt, SystemExit):
        raise
    except ImportError as error:
        package = "clarabel" if solver.route == "direct" else "cvxpy"
        raise SolverMissing(
            f"{package} cannot be imported ({error}); run pip install --force-reinstall {package}"
        ) from None
    except BaseException as error:  # A panic in Clarabel's Rust core is not an Exception.
        record_failure(f"{type(error).__name__}: {error}".removesuffix(": "))
        return None
    if point.shape != (len(program.objective) - 1,) or not np.all(abs(point) < 1e100):
        record_failure("it returned no usable point")
        return None
    return np.concatenate([[1.0], point])


def _direct(program: Program, solver: Solver) -> object:
    import clarabel

    numbers = [F[:, 0] for F in program.semidefinite if F.shape[-1] == 1]
    blocks = [F[:, 0] for F in program.zero] + numbers
    cones = [clarabel.ZeroConeT(len(program.zero)), clarabel.NonnegativeConeT(len(numbers))]
    for F in program.semidefinite:
        if (n := F.shape[-1]) > 1:
            # Clarabel takes the upper triangle by columns, with √2 on what is off the diagonal.
            columns, rows = np.tril_indices(n)
            blocks.append(F[:, rows, columns] * np.where(rows == columns, 1.0, np.sqrt(2)))
            cones.append(clarabel.PSDTriangleConeT(n))
    data = np.hstack(blocks)
    count = len(data) - 1
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.max_iter = 60
    settings.chordal_decomposition_enable = False
    settings.direct_solve_method = "qdldl" if count < 60 else "faer"
    return (
        clarabel.DefaultSolver(
            sparse.csc_matrix((count, count)),
            -program.objective[1:, 0, 0],
            sparse.csc_matrix(-data[1:].T),
            data[0],
            cones,
            settings,
        )
        .solve()
        .x
    )


def _through_cvxpy(program: Program, solver: Solver) -> object:
    import cvxpy as cp

    x = cp.Variable(len(program.objective) - 1)

    def modelled(F: Array) -> cp.Expression:
        return F[0] + cp.reshape(F[1:].reshape(len(F) - 1, -1).T @ x, F.shape[1:], order="C")

    constraints = [modelled(F) == 0 for F in program.zero] + [
        modelled(F) >> 0 if F.shape[-1] > 1 else modelled(F) >= 0 for F in program.semidefinite
    ]
    cp.Problem(cp.Maximize(modelled(program.objective)), constraints).solve(solver=solver.name)
    return x.value


@cache
def solves_lmis(name: str) -> bool:
    """Whether cvxpy has this solver, and it can take a semidefinite constraint."""
    one, (x,) = unknowns([1])
    return solve(Program(x, [(one - x) * np.eye(2)]), Solver("cvxpy", name)) is not None
