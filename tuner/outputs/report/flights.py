"""The report's pictures of a simulated flight."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from studies.proofs.evaluation import Evaluation
from studies.results.simulation.run import Scenario, Trajectory, promise_of, simulate
from studies.study import problem_of
from tuner.outputs.plots.course import panels
from tuner.outputs.plots.flight import draw_error, draw_paths
from tuner.outputs.report.figures import Picture, drawn

_FLOWN_AGENTS = 30
_FLOWN_STEPS = 150_000
"""The most steps, of all pilots together, that a report waits for."""


def _paths(flight: Trajectory, caption: str) -> Picture:
    title = "The paths" if flight.paths.shape[1] > 1 else "The path"
    where = "in" if flight.paths.shape[2] == 1 else "over the contours of"
    caption = f"The linear model, {where} a quadratic field of the class. {caption}"

    def draw(figure: Figure, axes: Axes) -> None:
        # Fixed margins suit any paths, and take a third of the time of fitted ones.
        figure.set_layout_engine(None)
        axes.set_position((0.16, 0.23, 0.8, 0.74))
        axes.locator_params(nbins=5)
        draw_paths(axes, flight)

    return Picture(title, ("simulated",), caption, drawn(draw, 4))


def _timed(evaluation: Evaluation) -> list[Picture]:
    problem, promise = problem_of(evaluation.study), promise_of(evaluation)
    steps = min(_FLOWN_STEPS // len(problem.fleet_agents), 50_000)
    flight = simulate(problem, Scenario(), steps if promise.time else steps // 3, promise)
    caption = "Each age and disturbance of the study is as large as it may be, and adverse."
    if promise.time and flight.times[-1] < promise.time:
        caption += " Only the start is shown; tuner simulate flies it all."
    return [_paths(flight, caption)] + [
        Picture(
            panel.title,
            ("proved", "simulated") if panel.proved else ("simulated",),
            panel.caption,
            drawn(lambda _, axes, draw=panel.draw: draw(axes), panel.columns),  # type: ignore[misc]
        )
        for panel in panels(flight, evaluation)
    ]


def flight_pictures(evaluation: Evaluation) -> list[Picture]:
    problem = problem_of(evaluation.study)
    if len(problem.fleet_agents) > _FLOWN_AGENTS or not problem.tables.field:
        return []
    if problem.flight:
        return _timed(evaluation)
    if problem.has_rate:
        flight = simulate(problem, Scenario(), most_steps=1500, rough=True)
        return [_paths(flight, f"The first {flight.times[-1]:.3g} s are shown.")]
    flight = simulate(problem, Scenario(distance=5.0), most_steps=8000)
    caption = f"In this one flight the flock {flight.outcome}. Its decay is no guarantee."
    error = drawn(lambda _, axes: draw_error(axes, flight, None))
    return [_paths(flight, ""), Picture("The flock's gradient", ("simulated",), caption, error)]
