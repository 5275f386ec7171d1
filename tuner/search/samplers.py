"""Where the next design comes from."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from studies.setup.ranges import Span, positions, values_at


class Proposal(optuna.samplers.RandomSampler):
    """Hands Optuna a design that is already chosen."""

    def __init__(self) -> None:
        super().__init__(0)
        self.values: Mapping[str, float] = {}

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self.values[param_name]


@cache
def _cma_class() -> Any:
    """`cmaes.CMA`, if possible without the package's other methods, whose imports take a second."""
    package = find_spec("cmaes")
    spec = package and PathFinder.find_spec("cmaes._cma", package.submodule_search_locations)
    if not (spec and spec.loader):
        return import_module("cmaes").CMA
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.CMA


class Evolution:
    """CMA-ES from the `cmaes` package, restarted when it has converged.

    Optuna's CmaEsSampler wraps the same package, but learns from pruned trials only by copying
    all of them at every step, so that a trial costs more the longer the study runs.
    """

    def __init__(self, space: Mapping[str, Span], start: Mapping[str, float], seed: int) -> None:
        self._space, self._rng = space, np.random.default_rng(seed)
        self._restart(positions(space, start))

    def move(self) -> None:
        """Start afresh, anywhere."""
        self._restart(self._rng.random(len(self._space)))

    def _restart(self, mean: np.ndarray) -> None:
        bounds = np.tile([0.0, 1.0], (len(mean), 1))
        seed = int(self._rng.integers(2**31))
        self._cma = _cma_class()(mean.clip(0.01, 0.99), 0.25, bounds, seed=seed)
        self._generation: list[tuple[np.ndarray, float]] = []

    def ask(self) -> dict[str, float]:
        return values_at(self._space, self._cma.ask())

    def tell(self, values: Mapping[str, float], guide: float) -> None:
        self._generation.append((positions(self._space, values), -guide))
        if len(self._generation) == self._cma.population_size:
            self._cma.tell(self._generation)
            self._generation = []
            if self._cma.should_stop():
                self.move()
