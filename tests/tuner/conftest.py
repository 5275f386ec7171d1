import subprocess
import sys
import time

import pytest


@pytest.fixture
def start(tmp_path):
    """Start the `tuner` command as a process of its own. None outlives its test."""
    processes = []

    def run(*arguments, **options):
        command = [sys.executable, "-m", "tuner", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen(command, cwd=tmp_path, **pipes, **options))
        return processes[-1]

    yield run
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)

    return wait
