"""Further processes that add trials to the same study.

They are started before the study is read, so that their imports run beside those of the main
process. This module therefore imports nothing heavy.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tuner.search.options import ONE_THREAD


class Crew:
    """A worker gets its job on standard input, so no password shows in the list of processes.

    It stops when that pipe closes, which also happens if the main process is killed.
    """

    def __init__(self, count: int) -> None:
        self._processes = [
            subprocess.Popen(
                [sys.executable, "-P", "-m", "tuner.search.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
                start_new_session=True,
            )
            for _ in range(count)
        ]
        self._pipes = [process.stdin for process in self._processes if process.stdin]

    def assign(self, job: object) -> None:
        for pipe in self._pipes:
            with suppress(OSError):
                pipe.write(json.dumps(job).encode() + b"\n")
                pipe.flush()

    def finish(self) -> int:
        """Let each worker end its trial. Returns how many of them had failed."""
        for pipe in self._pipes:
            with suppress(OSError):
                pipe.close()
        return sum(process.wait() != 0 for process in self._processes)

    def kill(self) -> None:
        for process in self._processes:
            process.kill()
        self.finish()


@contextmanager
def hired(workers: int) -> Iterator[Crew]:
    """All workers but the caller. None of them outlives the block."""
    crew = Crew(workers - 1)
    try:
        yield crew
    finally:
        crew.kill()
