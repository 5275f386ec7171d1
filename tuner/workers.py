"""Further processes that add trials to the same study. Run as a module, this is one of them.

A worker gets its job on standard input, so no password shows in the list of processes. It stops
when that pipe closes, which also happens if the main process is killed.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from studies.study import Study, problem_of, read_study
from tuner.options import ONE_THREAD, Options
from tuner.search import Searcher
from tuner.storage import open_study, quiet_optuna


@contextmanager
def helpers(study: Study, options: Options, journal: Path | None) -> Iterator[list[int]]:
    """Start all workers but the caller. Once the block ends, the list holds their exit statuses."""
    statuses: list[int] = []
    processes = [
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
        )
        for _ in range(options.workers - 1)
    ]
    try:
        for pipe in filter(None, (process.stdin for process in processes)):
            job = [study.to_dict(), asdict(options), journal and str(journal)]
            with suppress(BrokenPipeError):
                pipe.write(json.dumps(job).encode() + b"\n")
                pipe.flush()
        yield statuses
    except BaseException:
        for process in processes:
            process.kill()
        raise
    finally:
        for pipe in filter(None, (process.stdin for process in processes)):
            with suppress(BrokenPipeError):
                pipe.close()
        statuses += [process.wait() for process in processes]


def _work() -> None:
    tables, settings, journal = json.loads(sys.stdin.readline())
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
    _work()
