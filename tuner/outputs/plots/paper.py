"""The paper's figures: our curves as lines, and the printed values as marks."""

from collections.abc import Mapping, Sequence

import numpy as np

from studies.results.paper import PRINTED_LARGEST_L, Point, Threshold
from studies.results.simulation.run import Trajectory
from tuner.outputs.plots import canvas as c

_COLOURS = {
    "ceiling": c.COMPUTED,
    "auto": c.PROVED,
    "circle": c.BAD,
    "causal-1": "#d98200",
    "anticausal-1": "#7b4fb0",
    "noncausal-1": c.SIMULATED,
    "noncausal-2": "#1aa3b8",
    "noncausal-5": "#c2559c",
}


def rates_png(example: str, points: Sequence[Point]) -> bytes:
    with c.canvas(8.5, 4.6) as figure:
        axes = figure.subplots()
        for curve in dict.fromkeys(point.curve for point in points):
            rows = [(p.L, p.ours, p.printed) for p in points if p.curve == curve]
            L, ours, printed = np.array(rows, dtype=float).T
            colour, top = _COLOURS[curve], curve == "ceiling"
            label = "ceiling, computed" if top else f"{curve}, proved"
            if np.isfinite(ours).any():
                style = "--" if top else "-" if np.isfinite(ours).sum() > 2 else ".-"
                axes.plot(L, ours, style, color=colour, label=label, zorder=3 if top else 2)
            if np.isfinite(printed).any():
                label = f"{'example field' if top else curve}, printed"
                axes.plot(
                    L, printed, "o", color=colour, markersize=4, fillstyle="none", label=label
                )
        for curve, largest in PRINTED_LARGEST_L.items() if example == "formation" else ():
            axes.axvline(
                largest, color=_COLOURS[curve], linestyle=":", label=f"printed: L ≤ {largest:g}"
            )
        axes.set(xlabel=f"L ({c.CURVATURE})", ylabel=c.RATE, title=example)
        axes.set_ylim(bottom=0)
        figure.legend(loc="outside right center")
        return c.saved(figure)


def flocks_png(flights: Mapping[float, Trajectory], threshold: Threshold) -> bytes:
    with c.canvas(9, 5.5) as figure:
        for axes, (kd, flight) in zip(figure.subplots(2, 2).ravel(), flights.items(), strict=True):
            near = np.maximum.accumulate(abs(flight.paths).max(axis=(1, 2))) < 130
            shown = near & (flight.times <= 60)
            for axis, style in enumerate(("-", "--")):
                axes.plot(flight.times[shown], flight.paths[shown, :, axis], style, linewidth=1)
                axes.set_prop_cycle(None)
            axes.set(xlabel="time (s)", ylabel="x (solid), y (dashed) (m)", ylim=(-120, 120))
            axes.set_title(f"kd = {kd:g}: {flight.outcome} (simulated)")
        figure.suptitle(
            f"Flocking is proved from kd = {threshold.ours:g} (printed: {threshold.printed:g})"
        )
        return c.saved(figure)
