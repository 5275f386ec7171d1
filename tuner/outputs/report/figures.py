"""The report's figures. Each is drawn only if it has something to show."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certify.certificate import Envelope
from studies.loops.measurements import Measurements
from studies.results.sensitivity import Surroundings
from studies.setup.network import Swarm
from studies.setup.objectives import OBJECTIVES
from tuner.outputs.plots import canvas as c
from tuner.search.records import TrialRecord

DRAWN_AGENTS = 200


@dataclass(frozen=True)
class Picture:
    """`bases` are those of "proved", "computed" and "simulated" that the picture holds."""

    title: str
    bases: tuple[str, ...]
    caption: str
    source: str


def drawn(draw: Callable[[Figure, Axes], None], columns: int = 2) -> str:
    with c.canvas(4.6, 3.4) as figure:
        axes = figure.subplots()
        draw(figure, axes)
        c.legend_below(figure, axes, columns)
        return "data:image/svg+xml;base64," + base64.b64encode(c.saved(figure, "svg")).decode()


def _label(objective: str) -> str:
    return f"{OBJECTIVES[objective].label} ({OBJECTIVES[objective].unit})"


def responses(measured: Measurements, envelope: Envelope | None) -> Picture:
    distance = measured.assembly.problem.tables.limits.start_distance
    end = 1.25 * envelope.settling_time if envelope else 8 / max(abs(measured.decay), 1e-9)

    def draw(figure: Figure, axes: Axes) -> None:
        times = np.linspace(0, end, 300)
        colours = ("#9dbbe3", "#5b8fd3", "#173f7a")
        for number, response in enumerate(list(measured.responses())[:8]):
            errors = distance * response.errors_at(times)[::2]
            for k, error, colour in zip(response.curvatures[::2], errors, colours, strict=True):
                label = f"curvature {k:.3g}" if number == 0 else None
                axes.plot(times, error, color=colour, linewidth=1.1, label=label)
        if envelope:
            bound = distance * envelope.kappa * np.exp(-envelope.rate * times)
            axes.plot(times, bound, color=c.PROVED, linewidth=2, label="proved envelope")
            settled = (envelope.settling_time, distance * envelope.tolerance)
            axes.plot(*settled, "o", color=c.PROVED, label="settling time")
        c.logarithmic(axes.yaxis)
        axes.set_ylim(bottom=distance * (envelope.tolerance if envelope else 0.02) / 20)
        axes.set(xlabel="time (s)", ylabel="distance to the source (m)")

    plan = measured.assembly.problem.flight
    calm = ", with no disturbance" if plan and plan.disturbed else ""
    caption = f"From rest at {distance:g} m, on quadratic fields{calm}."
    if envelope:
        caption += " The envelope holds for every field of the class."
    return Picture(
        "Responses under the envelope" if envelope else "Responses",
        ("proved", "computed") if envelope else ("computed",),
        caption,
        drawn(draw, 3),
    )


def plane(around: Surroundings) -> Picture | None:
    if not around.has_gains:
        return None
    found, problem = around.plane(), around.problem
    own = problem.kinds[0].design if len(problem.kinds) == 1 else None
    kp, kd = (own["kp"], own["kd"]) if own else (1.0, 1.0)
    what = around.label

    def draw(figure: Figure, axes: Axes) -> None:
        borders = c.borders(found.kp, log=True)
        mesh = axes.pcolormesh(kp * borders, kd * borders, found.values, cmap="YlGn", vmin=0)
        if np.isfinite(found.values).any():
            # Without edges, a browser lets the page show between the bar's thin strips.
            strips = figure.colorbar(mesh, label=what).solids
            strips.set(rasterized=False, edgecolor="face")  # type: ignore[union-attr]
        x, y = np.meshgrid(kp * found.kp, kd * found.kd)
        unstable = np.isnan(found.values)
        for chosen, marker, colour, label in (
            (unstable, "x", "#9aa0a6", "unstable"),
            (~unstable & ~found.within_limits, ".", c.BAD, "outside limits"),
        ):
            if chosen.any():
                axes.plot(x[chosen], y[chosen], marker, color=colour, markersize=4, label=label)
        axes.plot(
            kp, kd, "*", color="white", markeredgecolor="black", markersize=13, label="design"
        )
        for axis in (axes.xaxis, axes.yaxis):
            c.logarithmic(axis, borders)
        axes.set_xlabel("kp (1/s² per unit curvature)" if own else "kp (times each design's)")
        axes.set_ylabel("kd (1/s)" if own else "kd (times each design's)")
        axes.grid(False)

    caption = (
        "The tracker is held fixed. These are estimates of what could be proved at each point."
    )
    if problem.flight and problem.flight.table.range:
        caption += " The limits that rest on the clip are not checked."
    return Picture("Over the kp and kd plane", ("computed",), caption, drawn(draw, 3))


def as_L_grows(around: Surroundings) -> Picture:
    steep, rates, ceilings = around.as_L_grows()
    field = around.problem.field
    assert field
    label = "proved rate" if around.proved else "estimated rate"

    def draw(figure: Figure, axes: Axes) -> None:
        axes.plot(steep, np.where(rates > 0, rates, np.nan), "o-", color=c.PROVED, label=label)
        axes.plot(steep, ceilings, "--", color=c.COMPUTED, label="ceiling")
        axes.axvline(field.L, color="black", linewidth=0.8, linestyle=":", label="this study")
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set(xlabel=f"greatest curvature L ({c.CURVATURE})", ylabel=around.label)

    return Picture(
        "The rate as L grows",
        ("proved", "computed") if around.proved else ("computed",),
        "The same design in steeper fields. Where the ceiling is below zero, some field diverges.",
        drawn(draw, 3),
    )


def history(records: Sequence[TrialRecord], objective: str) -> Picture | None:
    if len(records) < 2:
        return None
    best = np.fmin if OBJECTIVES[objective].minimised else np.fmax
    values = np.array([record.value for record in records], dtype=float)

    def draw(figure: Figure, axes: Axes) -> None:
        order = np.arange(1, len(records) + 1)
        if np.isfinite(values).any():
            axes.step(order, best.accumulate(values), where="post", color=c.PROVED, label="best")
            axes.plot(order, values, "o", color=c.PROVED, markersize=4, label="proved")
        top = 1.08 * np.nanmax(values) if np.isfinite(values).any() else 1.0
        if best is np.fmin and np.isfinite(values).any():
            top = min(top, 5 * np.nanmin(values))  # One slow design would flatten all the rest.
        groups = (
            ("screened out", c.COMPUTED, ["screened"]),
            ("outside limits", c.BAD, ["outside limits"]),
            ("no proof", "#d98200", ["unstable", "unproven", "invalid"]),
        )
        for row, (label, colour, outcomes) in enumerate(groups, 1):
            at = [n for n, record in enumerate(records, 1) if record.outcome in outcomes]
            if shown := at[:: 1 + len(at) // 400]:
                axes.plot(
                    shown,
                    [-0.06 * top * row] * len(shown),
                    "|",
                    color=colour,
                    label=f"{label} ({len(at)})",
                )
        axes.set(xlabel="trial (count)", ylabel=_label(objective), ylim=(-0.23 * top, top))
        axes.set_yticks([tick for tick in axes.get_yticks() if 0 <= tick <= top])

    caption = (
        "Values as recorded by the search, each proved at the time. Trials that could not win were "
        "screened out without a proof; they have no value, and are marked below the axis."
    )
    return Picture("The search", ("proved",), caption, drawn(draw, 3))


def formation(swarm: Swarm, curvature: float) -> Picture | None:
    if swarm.graph.agents > DRAWN_AGENTS or len(swarm.graph.weights) > 10 * DRAWN_AGENTS:
        return None
    places = swarm.equilibrium(curvature)
    if places.shape[1] < 2 or not np.ptp(places[:, :2], axis=0).any():
        return None

    def draw(figure: Figure, axes: Axes) -> None:
        graph, y = swarm.graph, places[:, :2]
        gaps = np.full((len(graph.tails), 2), np.nan)
        lines = np.stack([y[graph.tails - 1], y[graph.heads - 1], gaps], axis=1).reshape(-1, 2)
        axes.plot(*lines.T, color="#b6bcc4", linewidth=1)
        axes.plot(*y.T, "o", color=c.SIMULATED, label="agent")
        axes.plot(*y[graph.informed - 1].T, "o", color=c.PROVED, markersize=11, label="informed")
        axes.plot(0, 0, "*", color="white", markeredgecolor=c.BAD, markersize=10, label="source")
        for number, place in enumerate(y if graph.agents <= 15 else [], 1):
            name = c.short(swarm.roster.label(number), 12)
            axes.annotate(name, place, xytext=(6, 6), textcoords="offset points", fontsize=8)
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.margins(0.2)
        axes.set_aspect("equal", adjustable="datalim")

    caption = (
        f"Where the agents come to rest in a round quadratic field of curvature {curvature:g}."
    )
    return Picture("The formation at rest", ("computed",), caption, drawn(draw, 3))
