"""The look that all plots share, and their way into bytes. Text is never read as mathematics."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from numpy.typing import ArrayLike

PROVED, COMPUTED, SIMULATED, BAD = "#0b6e4f", "#5c6672", "#2563b8", "#b3261e"
RATE, CURVATURE = "rate (1/s)", "cost/m²"

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "grid.color": "#e6e8eb",
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "svg.hashsalt": "iqc-tuner",
}


@contextmanager
def canvas(width: float, height: float) -> Iterator[Figure]:
    """A figure of this size in inches. Draw and save it inside the block."""
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield Figure((width, height), layout="constrained")


def saved(figure: Figure, kind: str = "png") -> bytes:
    data = io.BytesIO()
    if kind == "svg" and (layout := figure.get_layout_engine()):
        # Left to itself, `savefig` draws everything twice.
        layout.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(data, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None)
    return data.getvalue()


def short(text: str, length: int = 40) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def borders(centres: ArrayLike, log: bool) -> np.ndarray:
    """The edges of the cells around equally spaced centres, or centres in equal ratios."""
    x = np.log(centres) if log else np.asarray(centres)
    edges = np.append(x, 2 * x[-1] - x[-2]) - (x[1] - x[0]) / 2
    return np.asarray(np.exp(edges) if log else edges)


def logarithmic(axis: Axis, values: ArrayLike | None = None) -> None:
    """A log scale with plain numbers on it, and more of them if the `values` span little."""
    fine = values is not None and np.ptp(np.log10(values)) < 2.5
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")  # type: ignore[attr-defined]
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if fine else (1,), numticks=9))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def legend_below(figure: Figure, axes: Axes, columns: int = 2) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)
