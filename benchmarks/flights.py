"""Tuned designs, flown in an independent simulator from the files that `tuner certify` writes."""

import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from itertools import product
from multiprocessing import get_context
from pathlib import Path

from benchmarks.measure import command
from benchmarks.rotorpy_flight import FIELDS, arrival, claims, fly

DESIGNS = Path(__file__).with_name("designs")
GRID = {
    "crazyflie": ("crazyflie", (1, 3, 20)),
    "hummingbird": ("hummingbird", (1, 3, 20)),
    "mellinger": ("crazyflie", (20,)),
}


def flights():
    """In RotorPy, with a gradient at 10 Hz: the arrival (s), tilt (°) and speed (m/s)."""
    if not (find_spec("rotorpy") and find_spec("drone_controllers")):
        print("Left out: install the extras flight and autopilots.")
        return
    os.environ["SCIPY_ARRAY_API"] = "1"  # drone-controllers needs it before scipy is imported.
    for name, (preset, distances) in GRID.items():
        with (
            tempfile.TemporaryDirectory() as run,
            ProcessPoolExecutor(2, get_context("spawn")) as pool,
        ):
            command("certify", DESIGNS / f"{name}.toml", "--out", run, "--no-report")
            time, radius, tilt, speed = claims(run)
            print(f"{name}: proved {time:g}, {tilt:.4g}, {speed:.4g}", flush=True)
            cases = list(product(FIELDS, distances))
            jobs = [pool.submit(fly, run, preset, *case, 1.05 * time) for case in cases]
            for (field, distance), job in zip(cases, jobs, strict=True):
                times, errors, tilts, speeds = job.result()
                found = arrival(times, errors, radius), tilts.max(), speeds.max()
                kept = all(x <= bound for x, bound in zip(found, (time, tilt, speed), strict=True))
                figures = ", ".join(f"{x:.4g}" for x in found)
                print(f"  {field}, {distance} m: {figures}{'' if kept else ' BROKEN'}", flush=True)
