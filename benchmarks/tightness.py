"""Each claim of [flight] beside the worst flight that we can find against it."""

import json
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import tuner
from benchmarks.linear_flight import fly
from studies.results.simulation.run import Scenario, simulate
from studies.study import problem_of

KEYS = ("kp", "kd", "q_position", "q_velocity", "q_angle", "q_rate", "velocity_feedforward")
FAST = dict(zip(KEYS, (14.886, 50.0, 1000.0, 537.88, 4.4965, 95.785, 0.264), strict=True))
"""The Crazyflie as it is tuned for its rate, with no [flight]."""
FAR = dict(zip(KEYS, (8.47, 48.0, 401.0, 89.0, 0.36, 132.0, 0.52), strict=True))
"""A Crazyflie that is tuned for a start from 20 m, on a fresh gradient."""
CAUSES = {"gradient_error": 0.1, "gust": 0.5, "source_speed": 0.02}


def written(vehicle, curvature=(1.0, 10.0), **tables):
    """A certified design, with the entry of its controller.json and its certificate.json."""
    result = tuner.certify({"vehicle": vehicle, "field": {"curvature": curvature}} | tables)
    with TemporaryDirectory() as folder:
        tuner.save(result, folder, report=False)
        controller, certificate = (
            json.loads(Path(folder, f"{name}.json").read_text("utf-8"))
            for name in ("controller", "certificate")
        )
    return result, controller["controllers"][0], certificate


def worst_peaks(entry, seconds=12.0):
    """The tilt and the speed under a huge gradient that has the signs of their pulse responses."""
    pulse = fly(entry, [[0.0, 0.0]], seconds, lambda step, past: np.array([[step == 0, 0.0]]))
    signs = np.sign(np.concatenate([pulse.tilt, pulse.v], axis=1))[::-1]
    worst = fly(entry, np.zeros((2, 2)), seconds, lambda step, past: 1e6 * signs[step])
    return abs(worst.tilt[:, 0]).max(), abs(worst.v[:, 1]).max()


def worst_radius(entry, cause, seconds=60.0):
    """On quadratic fields: the cause's size times the sum of the sizes of its pulse response."""
    curvatures, start = np.linspace(1, 10, 4)[:, None], np.zeros((4, 2))
    pulse = np.tile([CAUSES[cause], 0.0], (4, 1))
    if cause == "source_speed":
        start = entry["period"] * pulse  # One step's move of the source is a start at rest.
    flight = fly(
        entry,
        start,
        seconds,
        lambda step, past: curvatures * past(0) + pulse * (cause == "gradient_error" and not step),
        lambda step: pulse * (cause == "gust" and not step),
    )
    return abs(flight.y).sum(axis=0).max()


def decay(flight):
    """The rate at which the largest distance falls from the second quarter to the last."""
    distances, quarter = np.linalg.norm(flight.y, axis=-1), len(flight.y) // 4
    fall = distances[quarter : 2 * quarter].max(axis=0) / distances[3 * quarter :].max(axis=0)
    return np.log(fall) / flight.times[2 * quarter]


def slowest_under_a_varying_age(entry, seconds=60.0):
    """In the steepest field, each flight takes the old position that best feeds its swing."""
    oldest, phases = round(entry["gradient_age"] / entry["period"]), np.arange(24)[:, None] / 3.8

    def gradient(step, past):
        window = np.array([past(ago) for ago in range(oldest + 1)])
        velocity = (past(0) - past(1)) / entry["period"]
        wanted = np.cos(phases) * past(0) + np.sin(phases) * velocity / 2
        return 10 * window[(window * wanted).sum(axis=-1).argmax(axis=0), np.arange(24)]

    return decay(fly(entry, np.tile([1.0, 0.0], (24, 1)), seconds, gradient)).min()


def tightness() -> None:
    """Proved peaks, radii and rates under an old gradient, beside the worst flights."""
    for preset in ("crazyflie", "hummingbird"):
        result, entry, _ = written(**stored_design(preset))
        proved = (result.limits[key].value for key in ("max_tilt_deg", "max_speed"))
        for name, bound, worst in zip(("tilt", "speed"), proved, worst_peaks(entry), strict=True):
            print(f"{preset}, {name}: {bound:.4g} proved, {worst:.4g} flown; {bound / worst:.3f}")
    for cause, size in CAUSES.items():
        result, entry, _ = written({"model": "quadrotor"}, flight={cause: size})
        bound, worst = result.flight.final_radius, worst_radius(entry, cause)
        print(f"{cause} {size}: {bound:.4g} m proved, {worst:.4g} m flown; {bound / worst:.2f}")
    for design, age in ((FAST, 0.02), (FAST, 0.1), (FAR, 0.1), (FAR, 0.2)):
        result, entry, _ = written(
            {"preset": "crazyflie"}, design=design, flight={"gradient_age": age}
        )
        print(
            f"kp {design['kp']}, age {age}: {result.rate:.4f} proved, ceiling {result.ceiling:.4f} "
            f"({result.rate / result.ceiling:.0%}); {slowest_under_a_varying_age(entry):.4f} in "
            "the steepest field under a varying age"
        )


def stored_design(name):
    tables = tuner.load_study(Path(__file__).with_name("designs") / f"{name}.toml").to_dict()
    return {key: tables[key] for key in ("vehicle", "design", "flight")}


def arrival(studies=("crazyflie-flight", "px4", "mellinger", "lab-formation")) -> None:
    """A tuned study's proved arrival, and the slowest of 16 simulated flights."""
    fields = [("flat", 0), ("steep", 0), *product(("quadratic", "non-quadratic"), range(3))]
    for name in studies:
        best = tuner.tune(name).best
        problem, proved = problem_of(best.study), best.flight
        flights = (
            simulate(problem, Scenario(field=f, seed=seed, noise=noise, duration=proved.reach_time))
            for (f, seed), noise in product(fields, ("adverse", "none"))
        )
        slowest = max(flight.arrival_time(proved.reach_radius) for flight in flights)
        print(
            f"{name}: {proved.reach_time} s proved, {slowest:.1f} s simulated; "
            f"{proved.reach_time / slowest:.2f} times",
            flush=True,
        )
