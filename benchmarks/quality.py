"""How good the results are: the settling time's tightness, and the choice of search."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product
from statistics import mean

import tuner
from studies.proofs.claims import shown_rate
from studies.proofs.evaluation import proved_value
from studies.results.simulation.run import Scenario, simulate
from studies.study import problem_of
from tuner.run import run_tuning
from tuner.search.options import Options

STUDIES = ["quadrotor", "crazyflie", "crazyflie-formation", "payload"]
STUDIES += ["mixed-fleet", "noisy-field", "own-plant", "flock"]
SEARCHES = {
    "default": {},
    "tpe + polish": {"sampler": "tpe"},
    "cmaes": {"polish": False},
    "tpe": {"sampler": "tpe", "polish": False},
    "random": {"sampler": "random", "polish": False},
    "cmaes, linear scales": {"polish": False, "log_scale": False},
}
SEEDS = (0, 1)


def settling() -> None:
    """The guaranteed settling time, and the slowest of 42 simulated flights."""
    fields = [("flat", 0), ("steep", 0), *product(("quadratic", "non-quadratic"), range(20))]
    tuning = tuner.tune("quadrotor")
    for name, result in (("start", tuning.baseline), ("tuned", tuning.best)):
        problem, proved = problem_of(result.study), result.settling_time
        slowest = max(
            simulate(problem, Scenario(field=field, seed=seed, duration=proved)).settling_time(0.02)
            for field, seed in fields
        )
        print(f"{name}: {proved} s proved, {slowest:.1f} s simulated; {proved / slowest:.2f} times")


def _searched(job: tuple[str, str, int]) -> tuple[float, float]:
    name, search, seed = job
    options = Options(seed=seed, **SEARCHES[search])
    tuning = run_tuning(tuner.load_study(name), options, None, report=False)
    return tuple(proved_value(e) if e.ok else 0.0 for e in (tuning.baseline, tuning.best))


def search() -> None:
    """The proved objective after the default number of trials, as the mean over two seeds."""
    print(" | ".join(["study", "start", *SEARCHES]))
    with ProcessPoolExecutor() as pool:
        for name in STUDIES:
            found = list(pool.map(_searched, product([name], SEARCHES, SEEDS)))
            ends = [
                mean(best for _, best in found[i : i + len(SEEDS)])
                for i in range(0, len(found), len(SEEDS))
            ]
            print(" | ".join([name, *map(shown_rate, (found[0][0], *ends))]), flush=True)
