"""A local search from one design. It only proposes: what it finds is then proved like any trial.

The best rate has kinks just where the optimum lies, so it is a poor thing to climb. Here the rate
and the multiplier's weights are variables beside the design, and each limit, each closed-loop pole
and each band of the frequency condition is a smooth constraint of its own, for SLSQP.
"""

import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from certify.certificate import Array, Loop, Mode
from certify.loops.equilibrium import independent_axes
from certify.rate.envelope import kappa_estimate
from certify.rate.frequency import Phases
from certify.solving.cuts import weights_for
from studies.errors import InputError
from studies.loops.assembly import Assembly
from studies.loops.measurements import Measurements
from studies.search.ascent import ascend
from studies.search.outlook import Prospect, is_steered
from studies.setup.problem import Problem
from studies.setup.ranges import positions, values_at

_SLACK = 5e-4
"""Limits are met with this much to spare, which is more than the error in measuring them."""
_STRETCH = 6.0
"""The length of each range in SLSQP's variables, which sets the size of its first steps."""
_BANDS, _PER_BAND = 24, 25
_ENVELOPE_SHARE = 0.95
"""The envelope's rate, as a share of the best rate, when the settling time is estimated."""
_STALL_STEPS, _STALL = 5, 3e-3
"""A brief search ends once so many steps together change the objective by under this share."""
_WORTH_MORE = 0.01
"""A full search that gained this share starts again, with no memory of the curvature."""
_RIDGE = 30.0
"""A full search weights its objective by this, or its steps along a flat ridge would be tiny."""


class _Stopped(Exception):
    pass


def _unchecked_loops(measured: Measurements) -> list[Loop]:
    """Making an integrator exact takes longer than all that is asked of these loops."""
    loops = (
        Loop("", (Mode(r.axis.A, r.axis.B, r.axis.sensed),), r.rest) for r in measured.responses()
    )
    return [part for loop in loops for part in independent_axes(loop)]


class _Local:
    """The variables are the design, then the rate in units of `scale`, then the weights."""

    def __init__(self, problem: Problem, start: Mapping[str, float], settling: bool) -> None:
        self.problem, self.space, self.settling = problem, problem.space, settling
        self.count = len(self.space)
        self.path: list[float] = []
        """The logarithm of the cost at each step."""
        self.candidate = lru_cache(maxsize=4 * self.count + 8)(self._candidate)
        self.worst_frequencies = lru_cache(maxsize=2)(self._worst_frequencies)
        x = _STRETCH * positions(self.space, start)
        first = self.candidate(tuple(x))[0].assembly
        self.start, self.rate = x, first.rate_problem if problem.objective != "lipschitz" else None
        if self.rate:
            self.speed, self.basis = self.rate.scaled.speed, self.rate.basis
            self.scale = max(self.rate.ceiling.rate, 0.2 * self.speed)
            alpha = 0.9 * self.rate.estimate_below(self.rate.ceiling.rate, 0.1)
            self.omega = self.speed * np.geomspace(0.01, 1000, _BANDS * _PER_BAND)
            self.omega[0] = 0.0
            rows = self.rows(self.candidate(tuple(x))[2], alpha, None)
            weights = weights_for(rows) if len(rows) else None
            if weights is None:
                weights = np.ones(rows.shape[1]) / rows.shape[1]
            self.start = np.concatenate([x, [alpha / self.scale], weights])

    def _candidate(self, x: tuple[float, ...]) -> tuple[Measurements, Array, Phases | None]:
        assembly = Assembly(self.problem, values_at(self.space, np.array(x) / _STRETCH))
        measured = Measurements(assembly)
        slacks = [slack for *_, slack in measured.measured()]
        if flock := assembly.flock_problem:
            slacks.append(np.array([1 - min(flock.damping_estimate(), 1e9)]))
        slack = np.nan_to_num(np.concatenate([np.ones(1), *slacks]), nan=-1e9).clip(-1e9, 1e9)
        field = self.problem.field
        phases = Phases(_unchecked_loops(measured), field) if field else None
        return measured, np.sign(slack) * np.log1p(abs(slack)) - _SLACK, phases

    def rows(self, phases: Phases | None, alpha: float, grids: list[Array] | None) -> Array:
        if not (phases and phases.poles) or self.basis.signed:
            return np.zeros((0, 1))
        return phases.conditions(self.basis, alpha, grids or [self.omega] * len(phases.poles))

    def _worst_frequencies(self, point: tuple[float, ...]) -> list[Array] | None:
        """In each band, the frequency at which the condition is tightest."""
        if not self.rate:
            return None
        z, phases = np.array(point), self.candidate(point[: self.count])[2]
        rows = self.rows(phases, z[self.count] * self.scale, None)
        tightest = (rows @ z[self.count + 1 :]).reshape(-1, _BANDS, _PER_BAND).argmin(axis=2)
        return list(self.omega[tightest + _PER_BAND * np.arange(_BANDS)])

    def terms(self, z: Array, grids: list[Array] | None) -> tuple[Array, Array]:
        """The cost and all constraints; and the rows by which the last of them take weights."""
        measured, limits, phases = self.candidate(tuple(z[: self.count]))
        assembly = measured.assembly
        if not self.rate:
            assert assembly.flock_problem
            tolerated = max(assembly.flock_problem.lipschitz_estimate(), 1e-30)
            return np.append(-math.log(tolerated), limits), np.zeros((0, 0))
        alpha = z[self.count] * self.scale
        poles = [np.sort(r.poles.real, axis=1)[::2, -4:].ravel() for r in measured.responses()]
        cost, parts = -z[self.count], [limits, (-np.concatenate(poles) - alpha) / self.scale]
        if self.settling and assembly.rate_problem:
            table, slower = self.problem.tables.limits, _ENVELOPE_SHARE * alpha
            kappa = min(kappa_estimate(assembly.rate_problem, slower, self.speed), 1e6)
            log_time = math.log(math.log(kappa / table.settling_tolerance) / slower)
            cost = log_time if self.problem.objective == "settling-time" else cost
            if table.max_settling_time:
                parts.append(np.array([math.log(table.max_settling_time) - log_time - 0.005]))
        rows = 10 * self.rows(phases, alpha, grids)
        return np.concatenate([[cost], *parts, rows @ z[self.count + 1 :]]), rows

    def slopes(self, z: Array) -> Array:
        grids = self.worst_frequencies((*z,))
        base, rows = self.terms(z, grids)
        jacobian = np.zeros((len(base), len(z)))
        jacobian[len(base) - len(rows) :, len(z) - rows.shape[1] :] = rows
        # A solver's answer is noisier than an eigenvalue, so it needs a longer step.
        size = 1e-3 if self.settling or self.problem.flock else 1e-5
        for i in range(self.count + bool(self.rate)):
            step = np.zeros(len(z))
            step[i] = -size if i == self.count or z[i] > _STRETCH / 2 else size
            jacobian[:, i] = (self.terms(z + step, grids)[0] - base) / step[i]
        return jacobian

    def solve(self, steps: int, stop: Callable[[], bool], brief: bool) -> dict[str, float]:
        """The best point met that is within the limits, or else the last."""
        best: list[tuple[float, Array]] = []
        path = self.path

        @lru_cache(maxsize=4)
        def values(point: tuple[float, ...]) -> Array:
            if stop():
                raise _Stopped
            z = np.array(point)
            found = self.terms(z, self.worst_frequencies(point))[0]
            limits = self.candidate(point[: self.count])[1]
            outside = max(-limits.min() - _SLACK, 0.0)
            best.append((found[0] - 10 * min(found[1:].min(), 0.0) + 1e3 * (outside > 0), z))
            return found

        @lru_cache(maxsize=2)
        def slopes(point: tuple[float, ...]) -> Array:
            found = values(point)
            logarithmic = not self.rate or (self.settling and self.problem.objective != "rate")
            path.append(found[0] if logarithmic else math.log(max(-found[0], 1e-30)))
            recent = path[-_STALL_STEPS:]
            if brief and len(path) > _STALL_STEPS and max(recent) - min(recent) < _STALL:
                raise _Stopped
            return self.slopes(np.array(point))

        weights = np.arange(len(self.start)) > self.count
        constraints = [
            {"type": "ineq", "fun": lambda z: values((*z,))[1:], "jac": lambda z: slopes((*z,))[1:]}
        ]
        bounds: list[tuple[float, float | None]] = [(0.0, _STRETCH)] * self.count
        if self.rate:
            bounds.append((1e-4 * self.rate.ceiling.rate / self.scale, None))
            bounds += [(0, 1)] * weights.sum()
            constraints.append(
                {"type": "eq", "fun": lambda z: z @ weights - 1, "jac": lambda z: 1.0 * weights}
            )
        weight = 1.0 if brief else _RIDGE
        with suppress(_Stopped, InputError, ValueError):
            minimize(
                lambda z: weight * values((*z,))[0],
                self.start,
                jac=lambda z: weight * slopes((*z,))[0],
                method="SLSQP",
                bounds=bounds,
                constraints=constraints,
                options={"maxiter": steps, "ftol": 1e-5 * weight**0.5},
            )
        z = min(best, key=lambda entry: entry[0], default=(0.0, self.start))[1]
        return values_at(self.space, z[: self.count] / _STRETCH)


def polish(
    problem: Problem,
    start: Mapping[str, float],
    stop: Callable[[], bool] = lambda: False,
    brief: bool = False,
) -> dict[str, float]:
    """A design near `start` that should do better. `start` itself if it offers no foothold.

    A `brief` search ends where it begins to creep along a ridge. A full one is for going on from
    there.
    """
    settling = problem.objective == "settling-time" or problem.tables.limits.max_settling_time
    design = {name: start[name] for name in problem.ranges}
    with np.errstate(all="ignore"), warnings.catch_warnings(), suppress(ValueError):
        warnings.simplefilter("ignore")
        design = _steadied(problem, design)
        if is_steered(problem):
            return ascend(problem, design, stop)
        for _ in range(1 if brief else 3):
            local = _Local(problem, design, settling=False)
            design = local.solve(60, stop, brief)
            if not local.path or local.path[0] - local.path[-1] < _WORTH_MORE:
                break
        if settling and problem.objective != "lipschitz":
            design = _Local(problem, design, settling=True).solve(15, stop, brief)
    return design


def _steadied(problem: Problem, design: dict[str, float]) -> dict[str, float]:
    """Lower kp until the loop is stable, as it is at a low enough gain."""
    space = problem.space
    for attempt in range(12):
        assembly = Assembly(problem, design)
        rate = assembly.rate_problem
        measured = Measurements(assembly)
        stable = (rate.ceiling.rate if rate else measured.decay) > 0
        if stable and (not is_steered(problem) or attempt > 3 or Prospect(measured).estimate()[0]):
            return design
        design = {
            name: space[name].clip(value / 3) if space[name].key == "kp" else value
            for name, value in design.items()
        }
    raise ValueError("no stable design to start from")
