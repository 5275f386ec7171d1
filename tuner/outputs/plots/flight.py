"""A simulated flight: the paths over the field, and the error beside what is proved of it."""

import numpy as np
from matplotlib.axes import Axes

from studies.proofs.claims import shown_rate
from studies.proofs.evaluation import Evaluation, certificate_of
from studies.results.simulation.trajectory import FLOOR, Trajectory
from tuner.outputs.plots.canvas import BAD, PROVED, SIMULATED, canvas, logarithmic, saved, short

_DRAWN_AGENTS = 50


def draw_paths(axes: Axes, flight: Trajectory) -> None:
    """In three dimensions, the view from above; in one, position against time.

    The contours are those at the end.
    """
    paths = flight.paths[:, :_DRAWN_AGENTS]
    source = flight.course.source if flight.course else np.zeros((len(paths), paths.shape[2]))
    if paths.shape[2] == 1:
        axes.plot(flight.times, paths[..., 0])
        axes.plot(flight.times, source, color=BAD, linestyle=":", label="source")
        axes.set(xlabel="time (s)", ylabel="position (m)")
        return
    # A flight that diverges is shown only until it leaves the neighbourhood of its start.
    near = abs(paths).max(axis=(1, 2)) < 20 * max(abs(paths[0]).max(), abs(paths[1]).max())
    paths = paths[: len(near) if near.all() else int(near.argmin()), :, :2]
    source = source[: len(paths), :2]
    low, high = (f(np.vstack([paths.reshape(-1, 2), source]), axis=0) for f in (np.min, np.max))
    reach = 0.6 * (high - low).max() * np.linspace(-1, 1, 60)
    x, y = np.meshgrid(*((low + high)[:, None] / 2 + reach))
    points = np.zeros((*x.shape, len(flight.cost.field.directions)))
    points[..., 0], points[..., 1] = x - source[-1, 0], y - source[-1, 1]
    axes.contour(
        x, y, np.sqrt(flight.cost.field.value(points)), 10, colors="#c4c9cf", linewidths=0.7
    )
    axes.plot(paths[..., 0], paths[..., 1], linewidth=1.3)
    axes.plot(*paths[0].T, "o", color="#444", markerfacecolor="white", markersize=5, label="start")
    if swarm := flight.cost.swarm:
        informed = swarm.graph.informed[swarm.graph.informed <= _DRAWN_AGENTS] - 1
        axes.plot(*paths[0, informed].T, "D", color=PROVED, markersize=5, label="informed")
    if source.any():
        axes.plot(*source.T, ":", color=BAD, linewidth=1)
    axes.plot(*source[-1], "*", color=BAD, markersize=13, label="source")
    axes.plot(*paths[-1].T, "o", color="#222", markersize=4, label="end")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="box")
    axes.grid(False)


def draw_error(axes: Axes, flight: Trajectory, proved: Evaluation | None) -> None:
    times, first = flight.times, flight.errors[0]
    label = f"simulated: decay {flight.decay:.3g} 1/s"
    axes.plot(times, np.maximum(flight.errors, FLOOR * first), color=SIMULATED, label=label)
    certificate = proved and certificate_of(proved)
    if certificate and certificate.rate:
        label = f"proved slope: {shown_rate(certificate.rate)} 1/s"
        axes.plot(times, first * np.exp(-certificate.rate * times), ":", color=PROVED, label=label)
    if certificate and (envelope := certificate.envelope):
        bound = first * envelope.kappa * np.exp(-envelope.rate * times)
        axes.plot(times, bound, color=PROVED, label="proved envelope (linear model)")
    logarithmic(axes.yaxis)
    axes.set_ylim(bottom=max(axes.get_ylim()[0], FLOOR * first))
    what = "size of the gradient (cost/m)" if flight.target is None else "error |y - y*| (m)"
    axes.set(xlabel="time (s)", ylabel=what)


def heading(flight: Trajectory, proved: Evaluation) -> str:
    scenario, name = flight.scenario, short(proved.study.name)
    return f"{name}: simulated, {scenario.model} model, {scenario.field} field"


def flight_png(flight: Trajectory, proved: Evaluation) -> bytes:
    with canvas(10, 4.4) as figure:
        left, right = figure.subplots(1, 2, width_ratios=[1, 1.25])
        draw_paths(left, flight)
        draw_error(right, flight, proved)
        left.legend(frameon=True)
        right.legend()
        figure.suptitle(heading(flight, proved))
        return saved(figure)
