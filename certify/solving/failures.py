"""Why a solver gave no answer, kept so that its failure is not taken for a verdict on a design."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class SolverMissing(Exception):
    """A solver that is needed cannot be imported."""


_reasons: ContextVar[list[str] | None] = ContextVar("reasons", default=None)


@contextmanager
def solver_failures() -> Iterator[list[str]]:
    """A list that receives the reason for each failure within the block."""
    reasons: list[str] = []
    token = _reasons.set(reasons)
    try:
        yield reasons
    finally:
        _reasons.reset(token)


def record_failure(reason: str) -> None:
    if (reasons := _reasons.get()) is not None:
        reasons.append(" ".join(reason.split())[:200])
