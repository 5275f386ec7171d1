"""How good the results are: the settling time's tightness, and the choice of search."""

from functools import partial
from itertools import product
from pathlib import Path
from statistics import mean

import tuner
from benchmarks.measure import timed
from studies.proofs.claims import shown_rate
from studies.proofs.evaluation import proved_value
from studies.results.simulation.run import Scenario, simulate
from studies.setup.objectives import OBJECTIVES
from studies.study import problem_of
from tuner.run import run_tuning
from tuner.search.options import Options

BEST_KNOWN = {
    "quadrotor": 0.4473,
    "crazyflie": 0.4572,
    "crazyflie-formation": 0.2548,
    "payload": 0.7142,
    "mixed-fleet": 0.2963,
    "noisy-field": 0.2326,
    "own-plant": 0.43,
    "lipschitz-flock": 37.81,
    "flock": 0.2085,
    "crazyflie-flight": 73.07,
    "px4": 83.3,
    "mellinger": 84.03,
    "lab-formation": 176.2,
}
"""The best proved objective that any search has reached."""
AS_WRITTEN = {
    "crazyflie-formation": (0.04749014, 104.3),
    "crazyflie": (0.1172311, 43.17),
    "mixed-fleet": (0.05591868, 87.44),
    "noisy-field": (0.03721085, 131.0),
    "own-plant": (0.1214864, 41.28),
    "paper-formation": (0.003774689, 1329.0),
    "paper-lpv-damping": (0.3134404, 16.17),
    "paper-nonminimum-phase": (0.1617155, 29.7),
    "paper-quadrotor": (0.2648522, 18.88),
    "paper-two-mode-quadrotor": (0.1773484, 27.81),
    "paper-uncertain-graph": (0.06080379, 79.65),
    "payload": (0.1305919, 34.68),
    "quadrotor": (0.1409815, 37.88),
}
"""The rate and the settling time that release 0.1.0 proves of each study's own design."""
SEARCHES = {
    "default": {},
    "tpe + polish": {"sampler": "tpe"},
    "cmaes": {"polish": False},
    "tpe": {"sampler": "tpe", "polish": False},
    "random": {"sampler": "random", "polish": False},
    "cmaes, linear scales": {"polish": False, "log_scale": False},
}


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


def _study(name: str) -> tuner.Study:
    own = Path(__file__).with_name("designs") / f"{name}.toml"
    return tuner.load_study(own if name == "lipschitz-flock" else name)


def _tuned(study: tuner.Study, **options) -> tuple[float, dict | None]:
    tuning = run_tuning(study, Options(**options), None, report=False)
    value = proved_value(tuning.best, problem_of(study).objective) if tuning.best.ok else 0.0
    return value, tuning.to_dict()["local_searches"]


def search(studies=tuple(BEST_KNOWN), seeds: int = 10) -> None:
    """The default search against the best known value. --study and --seeds shorten it."""
    for name in studies:
        sense, reached = -1 if OBJECTIVES[problem_of(_study(name)).objective].minimised else 1, 0
        for seed in range(seeds):
            seconds, (value, starts) = timed(partial(_tuned, _study(name), seed=seed))
            reached += bool(value) and (value / BEST_KNOWN[name]) ** sense >= 0.99
            print(f"  {name}, seed {seed}: {value:.5g} in {seconds:.0f} s; {starts}", flush=True)
        print(f"{name}: {reached} of {seeds} seeds within 1% of {BEST_KNOWN[name]}", flush=True)


def samplers(studies=("quadrotor", "own-plant"), seeds: int = 2) -> None:
    """The proved objective after the default number of trials, as the mean over the seeds."""
    print(" | ".join(["study", *SEARCHES]))
    for name in studies:
        ends = [
            mean(_tuned(_study(name), seed=seed, **options)[0] for seed in range(seeds))
            for options in SEARCHES.values()
        ]
        print(" | ".join([name, *map(shown_rate, ends)]), flush=True)


def units() -> None:
    """The tuned rate of own-plant, with its input and the limit on it in other units."""
    rates = []
    for unit in (1e-5, 1e-2, 1.0, 1e2, 1e5):
        tables = tuner.load_study("own-plant").to_dict()
        tables["vehicle"]["B"] = [[unit * entry for entry in row] for row in tables["vehicle"]["B"]]
        tables["limits"]["max_input"] /= unit
        rates.append(_tuned(tuner.load_study(tables))[0])
        print(f"unit {unit:g}: {shown_rate(rates[-1])}", flush=True)
    print(f"The rate moves by {max(rates) / min(rates) - 1:.2%}")


def written() -> None:
    """Each study's own design: the rate and the settling time, over those of release 0.1.0."""
    for name, (rate, time) in AS_WRITTEN.items():
        result = tuner.certify(name)
        worse = " WORSE" * (result.rate < rate or result.settling_time > time)
        print(f"{name}: {result.rate / rate:.5f}, {result.settling_time / time:.4f}{worse}")
