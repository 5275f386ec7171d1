"""How the objective changes around a design: with the gains, their errors, and L."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certify.certificate import Array
from certify.rate.prover import RateProblem
from studies.errors import InputError
from studies.loops.assembly import Assembly
from studies.loops.measurements import Measurements
from studies.proofs.proving import Proofs
from studies.setup.objectives import OBJECTIVES
from studies.setup.problem import Problem
from vehicles.autopilots.riccati import Riccati


def _remembering(riccati: Riccati) -> Riccati:
    known: dict[bytes, Array] = {}

    def gain(A: Array, B: Array, Q: Array, R: Array) -> Array:
        key = b"".join(M.tobytes() for M in (A, B, Q, R))
        if key not in known:
            known[key] = riccati(A, B, Q, R)
        return known[key]

    return gain


@dataclass(frozen=True)
class Plane:
    """`values[i, j]` is at `kd[i]` and `kp[j]`, both multiples of the design's. NaN is unstable."""

    kp: Array
    kd: Array
    values: Array
    within_limits: np.ndarray


@dataclass(frozen=True)
class Surroundings:
    """The objective is the rate, or a flock's own.

    Where proofs are cheap each point is proved, roughly; elsewhere it is estimated.
    """

    given: Problem

    @cached_property
    def problem(self) -> Problem:
        given = self.given
        return replace(given, riccati=_remembering(given.riccati), proved_network=given.network)

    @cached_property
    def _cost(self) -> int:
        """About how much more an estimate costs than for one small loop."""
        if not (rate := Assembly(self.problem, {}).rate_problem):
            return 1
        sizes = [len(m.A) * len(m.C) for loop in rate.loops for m in loop.modes]
        return sum(1 + size // 14 for size in sizes) * (
            4 if rate.field.noise else 2 if self.problem.flight else 1
        )

    @property
    def objective(self) -> str:
        return "rate" if self.problem.has_rate else self.problem.objective

    @property
    def label(self) -> str:
        aim, plan = OBJECTIVES[self.objective], self.problem.flight
        near = self.problem.has_rate and plan and plan.table.range
        return f"{aim.label}{' near the source' * bool(near)} ({aim.unit})"

    @property
    def proved(self) -> bool:
        """With [flight] it never is: a rate under a clip would need its arrival proved too."""
        dear = self.problem.flight or (self.problem.has_rate and self.problem.choice.order > 1)
        return self._cost == 1 and not dear

    def nominal(self) -> float:
        """The estimate for the design itself, with which other estimates can be compared."""
        return self._value(Assembly(self.problem, {}), prove=False)

    def _rate(self, rate: RateProblem, prove: bool) -> float:
        rate = replace(rate, rough=True)
        if rate.ceiling.unstable:
            return np.nan
        if not prove:
            return max(rate.estimate_below(rate.ceiling.rate, 0.06), 0.0)
        proof = rate.prove()
        return proof.rate if proof else 0.0

    def _descent(self, assembly: Assembly, prove: bool) -> float:
        problem = assembly.descent_problem
        if not problem or Measurements(assembly).decay <= 0:
            return np.nan
        if not prove:
            return max(float(problem.estimates(problem.frequencies()).min()), 0.0)
        proof = problem.prove()
        return proof.sigma if proof else 0.0

    def _value(self, assembly: Assembly, prove: bool) -> float:
        try:
            if assembly.rate_problem:
                return self._rate(assembly.rate_problem, prove)
            if self.objective == "descent":
                return self._descent(assembly, prove)
            assert assembly.flock_problem
            if not prove:
                return assembly.flock_problem.lipschitz_estimate()
            return Proofs(assembly).max_lipschitz or 0.0
        except InputError:
            return np.nan

    def _scaled(self, factors: Mapping[str, float]) -> Assembly:
        values = {
            kind.parameter(key): kind.design[key] * factor
            for kind in self.problem.kinds
            for key, factor in factors.items()
            if key in kind.tunable
        }
        return Assembly(self.problem, values)

    @property
    def has_gains(self) -> bool:
        return any({"kp", "kd"} <= set(kind.tunable) for kind in self.problem.kinds)

    def plane(self) -> Plane:
        """Always estimated."""
        steps = np.geomspace(1 / 3, 3, 9 if self._cost == 1 else 7 if self._cost < 5 else 5)
        grid = [[self._scaled({"kp": kp, "kd": kd}) for kp in steps] for kd in steps]
        values = np.array([[self._value(c, prove=False) for c in row] for row in grid])
        within = [[all(k.ok for k in Measurements(c).limits.values()) for c in row] for row in grid]
        return Plane(steps, steps, values, np.array(within))

    def as_L_grows(self) -> tuple[Array, Array, Array]:
        """The cost's L from m to three times the study's, with the rate and the ceiling at each."""
        rate = Assembly(self.problem, {}).rate_problem
        assert rate
        m, L = rate.field.m, rate.field.L
        steep = np.unique([m, (m + L) / 2, *(L * np.array([1, 1.15, 1.4, 1.8, 2.3, 3]))])
        cases = [replace(rate, field=replace(rate.field, L=float(k))) for k in steep]
        rates = [self._rate(case, self.proved) for case in cases]
        return steep, np.array(rates), np.array([case.ceiling.rate for case in cases])

    def gain_errors(self) -> dict[str, tuple[float, float]]:
        """The objective with each gain 10% low, and 10% high."""
        cases = {
            key: [self._scaled({key: factor}) for factor in (0.9, 1.1)]
            for kind in self.problem.kinds
            for key in kind.tunable
            if kind.design[key] and not kind.tunable[key].weight
        }

        def off(sizes: set[int], columns: slice, factor: float) -> Assembly:
            def gain(A: Array, B: Array, Q: Array, R: Array) -> Array:
                K = self.problem.riccati(A, B, Q, R).copy()
                K[:, columns] *= factor if len(A) in sizes else 1.0
                return K

            return Assembly(replace(self.problem, riccati=gain), {})

        autopilots = self.problem.autopilots
        rows: dict[str, tuple[set[int], slice]] = {}
        for autopilot in autopilots:
            for name, sizes, columns in autopilot.feedback_gains(alone=len(autopilots) == 1):
                rows.setdefault(name, (set(), columns))[0].update(sizes)
        for name, (sizes, columns) in rows.items():
            cases[name] = [off(sizes, columns, factor) for factor in (0.9, 1.1)]
        return {
            name: (self._value(low, self.proved), self._value(high, self.proved))
            for name, (low, high) in cases.items()
        }
