"""Tell the user before a proof that takes long, and show that it moves on."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 5.0


class _Announcer(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.count, self.first, self.last = 0, 0.0, 0.0

    def emit(self, record: logging.LogRecord) -> None:
        from tuner.cli.terminal import tell

        now, self.count = time.monotonic(), self.count + 1
        if self.count == 1:
            self.first = self.last = now
            tell(
                f"{record.getMessage()}. This proof needs tens of such solves, each of seconds at "
                "size 35 and of minutes and gigabytes at 60. Fewer states or modes are quicker."
            )
        elif now - self.last >= _QUIET_SECONDS:
            self.last = now
            tell(f"{record.getMessage()}: solve {self.count}, after {now - self.first:.0f} s.")


@contextmanager
def slow_solves_shown() -> Iterator[None]:
    logger, announcer = logging.getLogger("certify.solving.sdp"), _Announcer()
    level = logger.level
    logger.addHandler(announcer)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(announcer)
        logger.setLevel(level)
