"""One worker process of a `Crew`."""

import json
import os
import sys
import threading
from importlib import import_module
from pathlib import Path

from studies.study import problem_of, read_study
from tuner.search.options import Options
from tuner.search.storage import open_study, quiet_optuna
from tuner.search.trials import Searcher


def work() -> None:
    for slow in ("control", "cmaes"):
        import_module(slow)
    if not (job := sys.stdin.readline()):
        return
    tables, settings, journal = json.loads(job)
    closed = threading.Event()

    def watch() -> None:
        os.read(0, 1)
        closed.set()

    threading.Thread(target=watch, daemon=True).start()
    problem, options = problem_of(read_study(tables)), Options(**settings)
    with quiet_optuna(options.storage):
        study = open_study(problem, journal and Path(journal), options.storage)
        Searcher(study, problem, options, closed.is_set).run(lambda done, best: None)


if __name__ == "__main__":
    work()
