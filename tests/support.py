"""Short ways to a study's loops and proofs, and the designs that several tests share."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import tomlkit
from hypothesis import strategies as st

import tuner
from studies.loops.assembly import Assembly
from studies.loops.measurements import Measurements
from studies.proofs.proving import Proofs
from studies.study import problem_of

ROOT = Path(__file__).parents[1]
QUADROTOR = {"model": "quadrotor"}
BEST_KNOWN = {
    "kp": 0.6572,
    "kd": 2.348,
    "q_position": 478.4,
    "q_velocity": 346.9,
    "q_angle": 177.0,
    "q_rate": 0.001198,
    "velocity_feedforward": 0.59,
}
CROSS = [[0.1, 0], [-0.1, 0], [0, 0.1], [0, -0.1]]
UNLIKE_PAIR = [([4.0, -3.0], [1.0, 2.0, 18.0, 0.0]), ([-2.0, -3.0], [1.0, 1.0, 9.0, 0.0])]


def study(vehicle=QUADROTOR, curvature=(1.0, 10.0), **tables):
    field = {"field": {"curvature": curvature}} if curvature else {}
    return tuner.load_study({"vehicle": vehicle} | field | tables)


def transfer(numerator, denominator):
    return {"model": "linear", "numerator": numerator, "denominator": denominator}


class Stages:
    """A design's assembly, measurements and proofs under one name."""

    def __init__(self, assembly):
        self.stages = assembly, Measurements(assembly), Proofs(assembly)

    def __getattr__(self, name):
        return getattr(next(stage for stage in self.stages if name in dir(stage)), name)


def candidate(source):
    return Stages(Assembly(problem_of(tuner.load_study(source)), {}))


def rate(*arguments, **tables):
    return candidate(study(*arguments, **tables)).rate


def slowest(A):
    return -np.linalg.eigvals(A).real.max()


def decades(low, high):
    return st.integers(0, 1000).map(lambda k: float(low * (high / low) ** (k / 1000)))


designs = st.fixed_dictionaries(
    {
        "kp": decades(0.05, 2.0),
        "kd": decades(3.0, 20.0),
        "q_position": decades(0.1, 1e3),
        "q_velocity": decades(1e-2, 1e2),
        "q_angle": decades(1e-3, 1e2),
        "q_rate": decades(1e-3, 10.0),
        "velocity_feedforward": st.integers(0, 10).map(lambda k: k / 10),
    }
)


QUICK = {
    "vehicle": {"model": "point-mass"},
    "field": {"curvature": [1.0, 10.0]},
    "limits": {"max_speed": 2.0},
}
"""A study whose trials take a few milliseconds."""


def doubts(result):
    """A result's notes, less the one that tells any study without [flight] how far it holds."""
    return [note for note in result.notes if "add [flight] with range" not in note]


def write_study(folder, tables=QUICK, name="quick.toml"):
    (folder / name).write_text(tomlkit.dumps(tables), encoding="utf-8")
    return folder / name


def verified(data, folder):
    (folder / "c.json").write_text(json.dumps(data))
    return tuner.verify(folder / "c.json")


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def examples(page, language="python"):
    """The code blocks of a page of the manual."""
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.M | re.S)
