"""The distance, tilt and speed of a study with [flight], each against what is proved of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from certify.certificate import Array
from studies.proofs.evaluation import Evaluation
from studies.proofs.flight_claims import length
from studies.results.simulation.trajectory import FLOOR, Promise, Trajectory
from studies.study import problem_of
from tuner.outputs.plots import canvas as c
from tuner.outputs.plots.flight import draw_error, draw_paths, heading


@dataclass(frozen=True)
class Panel:
    """`proved` says that it shows a proved bound. Its legend fits in `columns`."""

    title: str
    caption: str
    proved: bool
    draw: Callable[[Axes], None]
    columns: int = 3


def _draw_distance(times: Array, distances: Array, promise: Promise, axes: Axes) -> None:
    # What happens far inside the proved radius is of no interest.
    floor = min(filter(None, (promise.radius, promise.final_radius)), default=0.0) / 30
    floor = floor or max(distances.min(), FLOOR * distances[0]) / 2
    axes.plot(times, distances, color=c.SIMULATED, label="simulated")
    if promise.time and promise.radius:
        span = [promise.time, max(times[-1], 1.15 * promise.time)]
        label = f"proved: {length(promise.radius)} after {promise.time:g} s"
        axes.fill_between(span, floor, promise.radius, color=c.PROVED, alpha=0.12, linewidth=0)
        steps = np.array([*promise.ladder, *((time, promise.radius) for time in span)])
        axes.step(*steps.T, where="post", color=c.PROVED, linewidth=2, label=label)
    if promise.final_radius:
        label = f"proved final radius: {length(promise.final_radius)}"
        axes.axhline(promise.final_radius, color=c.PROVED, linestyle="--", linewidth=1, label=label)
    radii = (promise.final_radius or 0.0, *(radius for _, radius in promise.ladder))
    top = 1.5 * max(np.nanmax(distances), *radii)
    c.logarithmic(axes.yaxis, [floor, top])
    axes.set(xlabel="time (s)", ylabel="distance (m)", ylim=(floor, top))


def _draw_peaks(
    times: Array, values: Array, name: str, proved: float | None, limit: float | None, axes: Axes
) -> None:
    axes.plot(times, values, color=c.SIMULATED, label="simulated")
    if proved:
        axes.axhline(proved, color=c.PROVED, linewidth=2, label=f"proved: {proved:g}")
    top = max(np.nanmax(values), proved or 0.0)
    # A limit far above the flight would flatten it.
    if limit and limit < 3 * top:
        axes.axhline(limit, color=c.BAD, linestyle=":", label=f"limit: {limit:g}")
        top = max(top, limit)
    axes.set(xlabel="time (s)", ylabel=name, ylim=(0, 1.1 * top))


def panels(flight: Trajectory, evaluation: Evaluation) -> Iterator[Panel]:
    course, many = flight.course, flight.paths.shape[1] > 1
    assert course
    promise = course.promise
    if course.distances is None:
        caption = f"In this one flight the flock {flight.outcome}. Its decay is no guarantee."
        yield Panel("The flock's gradient", caption, False, lambda a: draw_error(a, flight, None))
    else:
        caption = "Of the vehicle furthest from its resting place." if many else "To the source."
        if proved := bool(promise.radius or promise.final_radius):
            caption += " The bounds hold for every field of the class."
        draw = partial(_draw_distance, flight.times, course.distances, promise)
        yield Panel("Distance", caption, proved, draw, 2)
    variants = [v for kind in problem_of(evaluation.study).kinds for v in kind.variants]
    for title, unit, key, values, bound in (
        ("Tilt", "°", "max_tilt_deg", course.tilts_deg, promise.tilt_deg),
        ("Speed", "m/s", "max_speed", course.speeds, promise.speed),
    ):
        if values is not None:
            limits = {variant.limits.get(key) for variant in variants}
            limit, name = limits.pop() if len(limits) == 1 else None, f"{title.lower()} ({unit})"
            caption = "The greatest of any vehicle. " * many
            if bound:
                caption += "The bound holds whatever the sensor reads."
            draw = partial(_draw_peaks, flight.times, values, name, bound, limit)
            yield Panel(title, caption, bool(bound), draw)


def course_png(flight: Trajectory, evaluation: Evaluation) -> bytes:
    draws = [lambda axes: draw_paths(axes, flight), *(p.draw for p in panels(flight, evaluation))]
    with c.canvas(10, 8) as figure:
        for number, draw in enumerate(draws, 1):
            axes = figure.add_subplot(2, 2, number)
            draw(axes)
            axes.legend(frameon=True)
        figure.suptitle(heading(flight, evaluation))
        return c.saved(figure)
