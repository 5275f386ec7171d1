"""Time for a call, and time and memory for a whole `tuner` process."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from typing import Any

# A child's peak memory starts at its parent's, so a small process stands between us and it.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


def timed(function, *arguments) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


@dataclass(frozen=True)
class Process:
    seconds: float
    megabytes: float
    result: dict[str, Any]


def command(*arguments: str | float | os.PathLike[str]) -> Process:
    line = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "tuner", *map(str, arguments)]
    seconds, done = timed(
        lambda: subprocess.run([*line, "--json"], capture_output=True, check=True)
    )
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return Process(seconds, int(done.stderr) / unit, json.loads(done.stdout))
