"""How a search is run."""

from dataclasses import dataclass, field
from numbers import Integral, Real

from studies.errors import InputError, suggestion

DEFAULT_TRIALS = 200
DEFAULT_SAMPLER = "cmaes"
SAMPLERS = ("cmaes", "tpe", "random")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Options:
    """`trials` is the study's total. `polish` and `log_scale` are off only in benchmarks."""

    trials: int = DEFAULT_TRIALS
    seed: int = 0
    workers: int = 1
    sampler: str = DEFAULT_SAMPLER
    timeout: float | None = None
    storage: str | None = field(default=None, repr=False)
    polish: bool = True
    log_scale: bool = True

    def __post_init__(self) -> None:
        """Numbers of any library are kept as Python's own, which JSON can store."""
        for name, low, high in (("trials", 1, 10**7), ("seed", 0, 2**63), ("workers", 1, 256)):
            value = getattr(self, name)
            whole = isinstance(value, Integral) and not isinstance(value, bool)
            if not (whole and low <= int(value) <= high):
                raise InputError(f"{name}: give a whole number from {low} to {high}")
            object.__setattr__(self, name, int(value))
        if not isinstance(self.sampler, str):
            raise InputError(
                f"sampler: give one of the names {', '.join(SAMPLERS)}; for a sampler of your "
                "own, use tuner.objective in your own Optuna study"
            )
        if self.sampler not in SAMPLERS:
            raise InputError(
                f"sampler: {self.sampler} is not known; {suggestion(self.sampler, SAMPLERS)}"
            )
        if (timeout := self.timeout) is not None:
            if isinstance(timeout, bool) or not (isinstance(timeout, Real) and 0 < timeout < 1e9):
                raise InputError("timeout: give a positive number of seconds")
            object.__setattr__(self, "timeout", float(timeout))
        if not isinstance(self.storage, str | None):
            raise InputError("storage: give a URL as text, such as postgresql://user@host/database")
