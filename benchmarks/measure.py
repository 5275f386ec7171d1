"""Processor time for a call, and time and memory for a whole `tuner` process."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cache
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.textbook import textbook_rate

# A child's peak memory starts at its parent's, so a small process stands between us and it.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stderr=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss, file=sys.stderr)
"""


def timed(function, *arguments) -> tuple[float, Any]:
    """Processor time, which other work on the machine disturbs less than it does the clock."""
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def textbook_seconds() -> float:
    return median(timed(textbook_rate, L)[0] for L in (2.0, 5.0, 7.0))


@dataclass(frozen=True)
class Process:
    """`seconds` are the processor's, and `elapsed` the clock's."""

    seconds: float
    elapsed: float
    megabytes: float
    result: dict[str, Any]


@cache
def _compiled() -> tuple[TemporaryDirectory, dict[str, str]]:
    """An environment in which every module is already compiled, as it is once installed."""
    folder = TemporaryDirectory()
    env = os.environ | {"PYTHONPYCACHEPREFIX": folder.name, "PYTHONDONTWRITEBYTECODE": ""}
    line = [sys.executable, "-m", "tuner", "tune", "quadrotor", "--trials", "5", "--out"]
    subprocess.run([*line, f"{folder.name}/run"], capture_output=True, check=True, env=env)
    return folder, env


def command(*arguments: str | float | os.PathLike[str]) -> Process:
    line = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "tuner", *map(str, arguments)]
    env, start = _compiled()[1], time.perf_counter()
    done = subprocess.run([*line, "--json"], capture_output=True, check=True, env=env)
    elapsed, (seconds, memory) = time.perf_counter() - start, map(float, done.stderr.split())
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return Process(seconds, elapsed, memory / unit, json.loads(done.stdout))
