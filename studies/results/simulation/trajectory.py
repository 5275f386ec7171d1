"""One simulated flight, and what is measured on it."""

from dataclasses import dataclass

import numpy as np

from certify.certificate import Array
from studies.results.simulation.cost import Cost
from studies.results.simulation.scenario import Scenario

SAMPLES = 1000
FLOOR = 1e-9
"""Below this share of the error at the start, rounding takes over and decay is not measured."""


@dataclass(frozen=True)
class Promise:
    """What is proved of a flight: within `radius` from `time` on, and the peaks under the clip.

    `ladder` has each such pair of time and radius on the way there.
    """

    time: float | None = None
    radius: float | None = None
    final_radius: float | None = None
    tilt_deg: float | None = None
    speed: float | None = None
    ladder: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True, eq=False)
class Course:
    """What a study with [flight] records as well, each at its worst among the agents.

    `tilts_deg` and `speeds` are the peaks since the sample before. A flock has no `distances`.
    """

    promise: Promise
    distances: Array | None
    tilts_deg: Array | None
    speeds: Array
    source: Array


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`paths` is (time, agent, axis). `errors` is |y - y*|, or |∇f| for a flock."""

    scenario: Scenario
    cost: Cost
    times: Array
    paths: Array
    errors: Array
    target: Array | None
    peak_tilt_deg: float | None
    course: Course | None = None

    @property
    def _outline(self) -> Array:
        """The largest error still to come, as a share of the first."""
        return np.asarray(np.maximum.accumulate(self.errors[::-1])[::-1] / self.errors[0])

    @property
    def converged(self) -> bool:
        """The error ends under 1% of its start, or within the radius that is proved."""
        allowed = self.course and (self.course.promise.radius or self.course.promise.final_radius)
        if allowed and self.final_radius is not None and self.final_radius <= allowed:
            return True
        return bool(self._outline[int(0.9 * len(self.times))] < 0.01)

    @property
    def outcome(self) -> str:
        """In words. A flight that is cut short while its error still falls has not failed."""
        if self.converged:
            return "converges"
        last, middle = (self._outline[int(share * len(self.times))] for share in (0.8, 0.4))
        cut_short = self.scenario.duration and last < middle <= 1
        falls = cut_short or last < 0.7 * middle
        return "is still settling at the end" if falls else "does not converge"

    @property
    def decay(self) -> float:
        """The slope of the outline on a log scale, in 1/s, leaving out the first fifth."""
        outline = self._outline
        if outline[len(outline) // 2] >= 1:
            outline = np.maximum.accumulate(self.errors) / self.errors[0]
        count = max(int(np.sum(outline > FLOOR)), 4)
        part = slice(count // 5, count - count // 10)
        slope = np.polyfit(self.times[part], np.log(np.maximum(outline[part], 1e-300)), 1)[0]
        return -float(slope) if abs(slope * self.times[-1]) > 1e-9 else 0.0

    def settling_time(self, tolerance: float) -> float | None:
        inside = self._outline <= tolerance
        return float(self.times[inside.argmax()]) if inside.any() else None

    @property
    def final_radius(self) -> float | None:
        """The furthest that an agent is from its place in the last tenth of the flight."""
        if not self.course or self.course.distances is None:
            return None
        return float(self.course.distances[int(0.9 * len(self.times)) :].max())

    def arrival_time(self, radius: float | None) -> float | None:
        """From when every agent stays within the radius, if it does so for the last tenth."""
        if not (radius and self.course) or self.course.distances is None:
            return None
        after = int(np.flatnonzero(~(self.course.distances <= radius)).max(initial=-1)) + 1
        return float(self.times[after]) if after <= 0.9 * len(self.times) else None
