"""The plot of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from studies.search.sweep import Variation
from studies.setup.objectives import Objective
from tuner.outputs.plots import canvas as c


@dataclass(frozen=True)
class SweepPoint:
    """`value` is what was proved of the objective that is drawn."""

    at: tuple[float, ...]
    value: float | None
    ceiling: float | None
    status: str
    ok: bool


def _marks(axes: Axes, points: Sequence[SweepPoint]) -> None:
    for status, label, marker in (
        ("certified", "outside the limits", "o"),
        ("unproven", "unproven", "s"),
        ("unstable", "unstable", "x"),
    ):
        chosen = [(*p.at, p.value or 0.0)[:2] for p in points if p.status == status and not p.ok]
        if chosen:
            style = {"color": c.BAD, "markerfacecolor": "white", "label": label, "clip_on": False}
            axes.plot(*zip(*chosen, strict=True), marker, **style)  # type: ignore[arg-type]


def _line(axes: Axes, points: Sequence[SweepPoint], what: str) -> None:
    x = [point.at[0] for point in points]
    if any(point.ceiling is not None for point in points):
        ceilings = np.array([point.ceiling for point in points], dtype=float)
        axes.plot(x, ceilings, "--", color=c.COMPUTED, label="ceiling (computed)")
    values = np.array([point.value for point in points], dtype=float)
    axes.plot(x, values, ".-", color=c.PROVED, label="proved")
    axes.set_ylabel(what)
    axes.set_ylim(0, max(1.05 * axes.get_ylim()[1], 1e-9))


def _map(
    figure: Figure, axes: Axes, grid: Sequence[Variation], points: Sequence[SweepPoint], what: str
) -> None:
    across, up = grid
    values = np.array([point.value for point in points], dtype=float).reshape(
        len(across.values), -1
    )
    mesh = axes.pcolormesh(*(c.borders(v.values, v.log) for v in grid), values.T, cmap="YlGn")
    figure.colorbar(mesh, label=f"proved {what}")
    axes.set_ylabel(up.label)
    if up.log:
        c.logarithmic(axes.yaxis, up.values)


def sweep_png(
    name: str, grid: Sequence[Variation], points: Sequence[SweepPoint], objective: Objective
) -> bytes:
    what = f"{objective.label} ({objective.unit})"
    with c.canvas(6.5, 4.4) as figure:
        axes = figure.subplots()
        if len(grid) == 1:
            _line(axes, points, what)
        else:
            _map(figure, axes, grid, points, what)
        _marks(axes, points)
        if grid[0].log:
            c.logarithmic(axes.xaxis, grid[0].values)
        retuned = ", re-tuned at each point" if any(v.retunes for v in grid) else ""
        axes.set(xlabel=grid[0].label, title=c.short(name) + retuned)
        c.legend_below(figure, axes, 4)
        return c.saved(figure)
