"""Optuna's journal file, made to survive a kill and a full disk. The format is Optuna's own."""

import json
import os
import time
from collections.abc import Generator
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock
from optuna.storages.journal import JournalFileBackend

from studies.errors import InputError

_SYNC_SECONDS = 1.0


class Journal(JournalFileBackend):
    """Optuna's lock is a file that outlives a killed process; the system releases this one.

    A finished trial reaches the operating system at once, which is all that a kill needs. Forcing
    it to the disk, against a power cut, is done once a second. A trial's parameters wait for the
    next other entry, since taking the lock for each would cost more than the trial.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        self._path, self._synced = path, time.monotonic()
        self._waiting: list[dict[str, Any]] = []
        self._turn = FileLock(path.with_name(f".{path.name}.lock"))
        with self._turn, path.open("ab+") as file:
            _mend(file)

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        self._waiting += logs
        if all("param_name" in log for log in logs):
            return
        logs, self._waiting = self._waiting, []
        text = "".join(json.dumps(log, separators=(",", ":")) + "\n" for log in logs)
        with self._turn.acquire(poll_interval=1e-4), self._path.open("ab+") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
            if file.read(1) not in (b"", b"\n"):
                _mend(file)
            file.write(text.encode())
            file.flush()
            if time.monotonic() > self._synced + _SYNC_SECONDS:
                os.fsync(file.fileno())
                self._synced = time.monotonic()

    def read_logs(self, log_number_from: int) -> Generator[dict[str, Any], None, None]:
        try:
            yield from super().read_logs(log_number_from)
        except ValueError:
            raise InputError(
                f"{self._path}: is damaged before its last line; move it away to start afresh"
            ) from None


def _mend(file: BinaryIO) -> None:
    """Drop a last line that was cut short, or end it if only the line break is missing."""
    file.seek(0)
    text = file.read()
    start = text.rfind(b"\n", 0, -1) + 1
    try:
        json.loads(text[start:])
    except ValueError:
        file.truncate(start)
    else:
        file.write(b"" if text.endswith(b"\n") else b"\n")
