"""When the local search runs, where it starts, and how many of its starts agree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from certify.certificate import Array
from studies.setup.problem import Problem
from studies.setup.ranges import Span, positions
from tuner.search.records import TrialRecord

AGREEMENT = 0.01
"""A start agrees with the winner if it led to a proved merit within this share of the winner's."""
_LEG = 70
"""The trials from one start to the next."""
_NUDGE = 0.01
"""As a share of a range."""

# The LQR's weights have several optima, and few of the sampler's designs lead to these three. Each
# is given as positions in the ranges, from 0 to 1.
_STIFF = {"kp": 0.25, "kd": 0.4, "q_position": 0.9, "velocity_feedforward": 0.8}
"""A stiff tracker under a lightly damped pre-filter."""
_DAMPED = {"q_position": 0.55, "q_velocity": 0.95, "q_angle": 0.4, "q_rate": 0.7}
_DAMPED |= {"kd": 1.0, "velocity_feedforward": 0.98}
"""A tracker that mostly follows the velocity."""
_LEVEL = {"q_position": 0.85, "q_velocity": 0.2, "q_angle": 1.0, "q_rate": 0.65}
_LEVEL |= {"kd": 1.0, "velocity_feedforward": 0.3}
"""A tracker that resists tilting, and so allows a high clip."""


def is_dear(problem: Problem) -> bool:
    """Whether each proof takes seconds, so that a run can afford only a few starts."""
    return problem.flight is not None


def worth_proving(problem: Problem) -> float:
    """The share of the best merit from which a local search's end is proved.

    It may only agree with the best, and an estimate of a flight errs by up to a tenth.
    """
    return 0.85 if is_dear(problem) else 0.95


def leg_of(place: int) -> int:
    """The place of the last start up to this place in the order of trials.

    The second trial is the first start. In a long run, the legs grow.
    """
    start = 1
    while (following := start + max(_LEG, start * _LEG // 200)) <= place:
        start = following
    return start


def set_starts(problem: Problem) -> list[dict[str, float]]:
    """The starts that follow the study's own design, whatever the seed."""
    space = problem.space
    if not any(span.key == "q_position" for span in space.values()):
        return []
    return [
        {
            name: span.value(start[span.key]) if span.key in start else problem.first_guess[name]
            for name, span in space.items()
        }
        for start in ([_LEVEL] if is_dear(problem) else [_STIFF, _DAMPED])
    ]


def nudges(problem: Problem, trials: int) -> list[Array]:
    """The steps from the best design with which a run ends: each two neighbours, then each value.

    The local search sees each mode alone. A proof must hold for all at once, and can peak nearby.
    """
    alone = _NUDGE * np.eye(len(problem.space))[::-1]
    steps = [sign * step for step in (*alone[1:] + alone[:-1], *alone / 3) for sign in (1, -1)]
    return steps if 4 * len(steps) <= trials and not is_dear(problem) else []


def unlike_foothold(
    space: Mapping[str, Span], records: Sequence[TrialRecord]
) -> TrialRecord | None:
    """Of the sampler's better designs, the furthest from where any local search began or ended."""
    used = {record.foothold for record in records}
    seen = [r for r in records if r.source == "polish" or r.number in used]
    fresh = [r for r in records if r.source != "polish" and r.number not in used]
    better = sorted(fresh, key=lambda record: -record.guide)[: 1 + len(fresh) // 3]
    if not (seen and better):
        return better[0] if better else None
    known = np.array([positions(space, record.values) for record in seen])
    return max(
        better, key=lambda r: np.linalg.norm(known - positions(space, r.values), axis=1).min()
    )


@dataclass(frozen=True)
class Agreement:
    """Of `starts` local searches from unlike places, `agreed` came close to the winner."""

    starts: int
    agreed: int

    def __str__(self) -> str:
        found = (
            f"{self.agreed} of {self.starts} local searches from unlike starts came within "
            f"{AGREEMENT:.0%} of this result."
        )
        if self.starts == 1:
            found = "There was one local search."
        return found if self.agreed > 1 else f"{found} More trials may find a better design."


def agreement(records: Sequence[TrialRecord], best: float) -> Agreement | None:
    """`best` is the winner's merit. A search that goes on from another's end is the same start.

    None if no start is known: the trials of release 0.1.0 do not record theirs.
    """
    origins: dict[int, int] = {}
    ends: dict[int, float] = {}
    for record in sorted(records, key=lambda record: record.number):
        if record.foothold is not None:
            origin = origins[record.number] = origins.get(record.foothold, record.foothold)
            proved = record.guide if record.value is not None else 0.0
            ends[origin] = max(ends.get(origin, 0.0), proved)
    agreed = sum(end >= best * (1 - AGREEMENT) for end in ends.values())
    return Agreement(len(ends), agreed) if ends and best > 0 else None
