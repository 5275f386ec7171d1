"""How a search is run."""

from dataclasses import dataclass, field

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
        for name, low, high in (("trials", 1, 10**7), ("seed", 0, 2**63), ("workers", 1, 256)):
            value = getattr(self, name)
            if type(value) is not int or not low <= value <= high:
                raise InputError(f"{name}: give a whole number from {low} to {high}")
        if self.sampler not in SAMPLERS:
            raise InputError(
                f"sampler: {self.sampler} is not known; {suggestion(self.sampler, SAMPLERS)}"
            )
        if self.timeout is not None and not 0 < self.timeout < 1e9:
            raise InputError("timeout: give a positive number of seconds")
