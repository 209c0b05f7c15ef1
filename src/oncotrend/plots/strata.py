"""Figures of many series together."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from oncotrend.arrays import Array
from oncotrend.plots import style
from oncotrend.plots.fonts import wrapped
from oncotrend.plots.labels import moved_apart

MOST_NAMED = 20  # lines in a panel
_LONGEST_NAME = 34  # characters
_NAME_HEIGHT = 0.135  # inches


def _shortened(name: str, longest: int = _LONGEST_NAME) -> str:
    if len(name) <= longest:
        return name
    return f"{name[: longest - 13]}…{name[-12:]}"  # the end often tells two names apart


def _points(rows: pd.DataFrame, column: str) -> Array:
    years = (rows["year_from"] + rows["year_to"]) / 2
    return np.column_stack([years, rows[column].where(rows[column] > 0)]).astype(float)


def _draw_lines(
    axes: Axes, series: Mapping[str, pd.DataFrame], palette: dict[str, str]
) -> dict[str, str]:
    """Draw the series, and return the colours of those to name, from the lowest to the highest.

    `palette` holds each name's colour in all panels, and gains those of new names.
    """
    sizes = {name: (rows["count"].sum(), rows["median"].sum()) for name, rows in series.items()}
    largest = sorted(series, key=sizes.__getitem__, reverse=True)[:MOST_NAMED]
    largest.sort(key=lambda name: series[name]["median"].iloc[-1])
    for name in largest:
        palette.setdefault(name, style.SERIES[len(palette) % len(style.SERIES)])
    colours = {name: palette[name] for name in largest}
    others = [_points(rows, "median") for name, rows in series.items() if name not in colours]
    axes.add_collection(LineCollection(others, colors="#d0d0d0", linewidths=0.5))
    for name, colour in colours.items():
        rows = series[name]
        past = int(rows["is_past"].sum())
        fitted = _points(rows, "median")
        axes.plot(*_points(rows, "observed").T, ".", color=colour, markersize=2)
        axes.plot(*fitted[:past].T, color=colour, linewidth=1.1)
        axes.plot(*fitted[past - 1 :].T, color=colour, linewidth=1.1, linestyle=(0, (3, 1.5)))
    return colours


def _name_lines(
    axes: Axes, ends: Mapping[str, float], colours: Mapping[str, str], gap: float
) -> None:
    low, high = np.log(axes.get_ylim())
    heights = (np.log(np.fmax(list(ends.values()), 1e-12)) - low) / (high - low)
    for name, height, moved in zip(ends, heights, moved_apart(heights, gap), strict=True):
        placing: dict[str, Any] = {"transform": axes.transAxes, "color": colours[name]}
        leader = axes.plot([1, 1.05], [height, moved], linewidth=0.5, clip_on=False, **placing)
        leader[0].set_in_layout(False)
        axes.text(1.06, moved, _shortened(name), fontsize=7.5, va="center", **placing)


@style.styled
def rates_together(panels: Mapping[str, Mapping[str, pd.DataFrame]], label: str) -> Figure:
    """Draw rates on one log axis, with a panel for each title and a line for each name.

    Each series has `year_from`, `year_to`, `is_past`, `count`, `observed` and `median`.
    """
    most_lines = min(max(map(len, panels.values())), MOST_NAMED)
    height = 3.2 + 0.12 * most_lines
    figure, all_axes = style.panels(len(panels), 2, height, sharey=True)
    palette: dict[str, str] = {}
    colours = [
        _draw_lines(axes, series, palette)
        for axes, series in zip(all_axes, panels.values(), strict=True)
    ]
    for axes, title in zip(all_axes, panels, strict=True):
        axes.set_yscale("log")
        axes.margins(x=0.01)
        axes.set_title(wrapped(title[:1].upper() + title[1:], 3.2, most_lines=2))
        style.whole_years(axes, 4)
    style.log_scale(all_axes[0])
    all_axes[0].set_ylabel(label)
    for axes, series, named in zip(all_axes, panels.values(), colours, strict=True):
        ends = {name: series[name]["median"].iloc[-1] for name in named}
        _name_lines(axes, ends, named, _NAME_HEIGHT / (height - 0.6))
    return figure


@style.styled
def forest(trends: Mapping[str, pd.DataFrame]) -> Figure:
    """Draw changes in % a year, with a panel for each title. The frames have the same index."""
    names = next(iter(trends.values())).index
    positions = np.arange(len(names))
    height = 1.1 + 0.18 * len(names)
    figure, all_axes = style.panels(len(trends), height=height, sharex=True)
    for axes, (title, rows) in zip(all_axes, trends.items(), strict=True):
        axes.axvline(0, color=style.GREY, linewidth=0.8)
        axes.hlines(
            positions, -1, 2, "#eeeeee", linewidth=0.5, transform=axes.get_yaxis_transform()
        )
        axes.hlines(positions, rows["lower"], rows["upper"], color=style.BLUE)
        axes.plot(rows["median"], positions, "o", color=style.BLUE)
        axes.set_title(wrapped(title, 4.6 / len(trends)))
        axes.set(xlabel="Change, % a year", ylim=(-0.7, len(names) - 0.3), yticks=[])
    # Text is drawn much faster than as many ticks.
    placing = all_axes[0].get_yaxis_transform()
    for position, name in enumerate(names):
        alignment: dict[str, Any] = {"ha": "right", "va": "center", "fontsize": 8.5}
        all_axes[0].text(-0.02, position, _shortened(name, 46), transform=placing, **alignment)
    return figure


@style.styled
def borrowing_gains(scores: pd.DataFrame) -> Figure:
    """Draw how borrowing changed the error, from the rows of `data/borrowing-scores.csv`."""
    figure, all_axes = style.panels(2, height=5.2, sharex=True)
    for axes, by in zip(all_axes, ("country", "site"), strict=True):
        rows = scores[scores["by"] == by]
        errors = rows.pivot(index=["group", "series"], columns="method", values="error")
        changes = (100 * (errors["borrowed"] / errors["alone"] - 1)).sort_values()
        names = [f"{group.replace('-', ' ')} ({series})" for group, series in changes.index]
        axes.barh(names, changes, color=np.where(changes < 0, style.BLUE, style.RED))
        axes.axvline(0, color=style.GREY, linewidth=0.8)
        axes.set(title=f"By {by}", xlabel="Change in the error, %")
        axes.tick_params(axis="y", labelsize=8, length=0)
        axes.margins(y=0.01)
    return figure
