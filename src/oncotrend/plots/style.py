"""The house style, and the marks that several figures share."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from oncotrend.arrays import Array
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.quantiles import quantiles
from oncotrend.plots.fonts import cover_scripts, wrapped
from oncotrend.plots.labels import LineNames, Uncrowded

# Okabe and Ito's palette
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"

INK = "#222222"
GREY = "#8a8a8a"
SERIES = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY)
WIDTH = 8.0  # inches
NARROW = 5.5  # inches; the whole figure fits a phone, with text of 10 points at 9 pixels
RATE_LABEL = "Deaths per 100,000 person-years"
_INTERVAL_OPACITY = 0.17

_SETTINGS: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=SERIES),
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "figure.labelsize": 10,
    "figure.constrained_layout.use": True,
    "text.parse_math": False,  # a label from a user's file may hold dollar signs
}

Parameters = ParamSpec("Parameters")


def house_style() -> Any:
    """Return a context in which matplotlib draws in the house style."""
    return mpl.rc_context(_SETTINGS)


def use() -> None:
    """Draw in the house style from here on, as the lessons do."""
    mpl.rcParams.update(_SETTINGS)


def wrap_side_labels(figure: Figure) -> None:
    """Break each label of a y axis into lines that are no longer than its panel is high."""
    labels = [(text, 1.0) for text in figure.texts if text.get_rotation() == 90]
    for axes in figure.axes:
        if place := axes.get_subplotspec():
            grid = place.get_gridspec()
            heights = np.array(grid.get_height_ratios())
            labels.append((axes.yaxis.label, heights[list(place.rowspan)].sum() / heights.sum()))
    for label, share in labels:
        inches = max(share * figure.get_figheight() - 0.5, 1)  # the x axis takes the rest
        size = float(label.get_fontsize())
        lines = [wrapped(line, inches, size) for line in label.get_text().splitlines()]
        label.set_text("\n".join(lines))


def styled(draw: Callable[Parameters, Figure]) -> Callable[Parameters, Figure]:
    """Make a function draw in the house style, with fonts for all its labels."""

    @functools.wraps(draw)
    def styled_draw(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Figure:
        with house_style():
            figure = draw(*args, **kwargs)
            wrap_side_labels(figure)
            cover_scripts(figure)
            return figure

    return styled_draw


def panels(
    count: int, columns: int | None = None, height: float = 3.4, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure of the standard width with `count` panels, in rows `height` inches high."""
    columns = min(columns or count, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).ravel())
    for position in range(count, len(axes)):
        axes[position].remove()
        axes[position - columns].tick_params(labelbottom=True)
    return figure, axes[:count]


def ordered_colours(count: int) -> Array:
    """Return colours from dark to light, for groups that have an order."""
    return mpl.colormaps["viridis"](np.linspace(0, 0.85, count))


def spaced(count: int, most: int) -> Array:
    """Return evenly spaced positions of at most `most` of `count` items, with both ends."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def whole_years(axes: Axes, most: int = 5) -> None:
    """Put the x axis's ticks at whole years."""
    locator = MaxNLocator(most, integer=True, steps=[1, 2, 5, 10])
    axes.xaxis.set_major_locator(Uncrowded(locator))


def log_scale(axes: Axes, which: str = "y") -> None:
    """Make an axis logarithmic, with plain numbers. Call it after drawing."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axes.get_xlim() if which == "x" else axes.get_ylim()
    if high / low < 5:
        axis.set_major_locator(Uncrowded(MaxNLocator(5, steps=[1, 2, 5, 10])))
    else:
        crowded = high / low >= (100 if which == "x" else 500)
        axis.set_major_locator(Uncrowded(LogLocator(subs=(1,) if crowded else (1, 2, 5))))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_locator(NullLocator())


def label_lines(axes: Axes, gap: float = 0.055) -> None:
    """Name the labelled lines to their right, at least `gap` of the panel's height apart."""
    lines = []
    ends = []
    for line in axes.get_lines():
        points = np.asarray(line.get_xydata(), dtype=float)
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) and not str(line.get_label()).startswith("_"):
            lines.append(line)
            ends.append(points[-1])
    if lines:
        is_narrow = axes.figure.bbox.width <= NARROW * axes.figure.dpi
        axes.add_artist(LineNames(axes, lines, np.array(ends), gap, size=10 if is_narrow else 9))


def ribbon(axes: Axes, x: Any, summary: Any, colour: Any = BLUE, label: str | None = None) -> None:
    """Draw a summary's `median` along x, shaded from `lower` to `upper`."""
    axes.fill_between(
        x, summary["lower"], summary["upper"], color=colour, alpha=_INTERVAL_OPACITY, linewidth=0
    )
    axes.plot(x, summary["median"], color=colour, label=label)


def band(
    axes: Axes,
    x: Any,
    draws: xr.DataArray | Array,
    colour: Any = BLUE,
    levels: Sequence[float] = (0.95,),
    label: str | None = None,
) -> None:
    """Draw the median of draws (chain, draw, x), with a shaded interval for each level."""
    if not isinstance(draws, xr.DataArray):
        draws = xr.DataArray(draws, dims=("chain", "draw", "x"))
    tails = [(1 + side * level) / 2 for level in levels for side in (-1, 1)]
    median, *limits = quantiles(draws.transpose(*SAMPLE_DIMS, ...).values, [0.5, *tails])
    for lower, upper in zip(limits[::2], limits[1::2], strict=True):
        axes.fill_between(x, lower, upper, color=colour, alpha=_INTERVAL_OPACITY, linewidth=0)
    axes.plot(x, median, color=colour, label=label)


def reference_line(axes: Axes, level: float) -> None:
    """Draw a grey horizontal line behind the data."""
    axes.axhline(level, color=GREY, linewidth=0.8, zorder=0)
