"""Figures of rates and patterns by age, area and time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from oncotrend.measures.totals import observed_rates
from oncotrend.plots import style
from oncotrend.plots.maps import RATIOS, Basemap, Classes, choropleths, ratio_classes
from oncotrend.plots.rates import age_lines
from oncotrend.tables.bands import midpoints
from oncotrend.tables.table import RateTable

# The classes of Goicoa et al.: up to 1.25, 1.5, 1.75 and more times the mean, or as far below it.
AGAINST_THE_MEAN = Classes(
    "Rate against the age group's overall mean",
    (1 / 1.75, 1 / 1.5, 1 / 1.25, 1, 1.25, 1.5, 1.75),
    [f"{span} times lower" for span in ("over 1.75", "1.5–1.75", "1.25–1.5", "1–1.25")]
    + [f"{span} times higher" for span in ("1–1.25", "1.25–1.5", "1.5–1.75", "over 1.75")],
)


@style.styled
def trends_by_age(
    table: RateTable, places: Mapping[str, xr.DataArray | xr.Dataset], label: str = style.RATE_LABEL
) -> Figure:
    """A row for each place, with younger and older ages apart. A dataset has bands too."""
    halves = [h for h in np.array_split(style.spaced(len(table.ages), 12), 2) if h.size]
    height = 3.6 if len(places) == 1 else 2.7
    figure, axes = style.panels(
        len(places) * len(halves), len(halves), height, sharex=True, sharey="col"
    )
    years, panels = midpoints(table.periods), iter(axes)
    for place, values in places.items():
        for half in halves:
            panel = next(panels)
            for a, colour in zip(half, style.ordered_colours(len(half)), strict=True):
                line = values.isel(age=a)
                if isinstance(line, xr.Dataset):
                    style.ribbon(panel, years, line, colour, str(table.ages[a]))
                else:
                    panel.plot(years, line, color=colour, linewidth=1.2, label=str(table.ages[a]))
            panel.set_title(place)
            style.whole_years(panel)
    for panel in axes:
        panel.set_ylim(bottom=0)
        style.label_lines(panel, gap=0.06)
    figure.supylabel(label)
    return figure


@style.styled
def main_patterns(table: RateTable, basemap: Basemap, patterns: Mapping[str, xr.Dataset]) -> Figure:
    figure = Figure(figsize=(style.WIDTH, 4.6))
    curves = [("time", table.periods, "Year"), ("age", table.ages, "Age")]
    curves = [curve for curve in curves if len(curve[1]) > 1]
    grid: Any = [["space", name] for name, *_ in curves] or [["space"]]
    axes = figure.subplot_mosaic(grid, width_ratios=(3, 2)[: len(grid[0])])
    ratios = np.exp(patterns["space"]["median"].to_series())
    basemap.draw(axes["space"], ratios, classes := ratio_classes(ratios))
    axes["space"].set_title("Space")
    for name, bands, label in curves:
        style.ribbon(axes[name], midpoints(bands), patterns[name].map(np.exp), style.BLUE)
        axes[name].set(title=name.capitalize(), xlabel=label, ylabel="Rate ratio")
        style.reference_line(axes[name], 1)
        style.whole_years(axes[name])
    classes.legend(figure, lacking=basemap.lacks(ratios))
    return figure


def space_by_age(table: RateTable, basemap: Basemap, pattern: xr.Dataset) -> Figure:
    maps = {
        f"Ages {table.ages[a]}": np.exp(pattern["median"].isel(age=a).to_series())
        for a in style.spaced(len(table.ages), 12)
    }
    return choropleths(basemap, maps, RATIOS, columns=4)


@style.styled
def time_by_age(table: RateTable, pattern: xr.Dataset) -> Figure:
    figure, (axes,) = style.panels(1, height=4)
    age_lines(axes, table, pattern.map(np.exp)["median"])
    axes.set_ylabel("Rate ratio")
    style.reference_line(axes, 1)
    style.label_lines(axes, gap=0.04)
    return figure


def maps_over_time(
    table: RateTable, basemap: Basemap, rate: xr.DataArray, ages: Sequence[int]
) -> Figure:
    """Two rows of maps for each age group, given by position."""
    mean = observed_rates(table, period="all")
    maps = {
        f"Ages {table.ages[a]}, " * (len(table.ages) > 1) + str(table.periods[p]): (
            rate.isel(period=p) / mean
        )
        .isel(age=a)
        .to_series()
        for a in ages
        for p in style.spaced(len(table.periods), 8)
    }
    return choropleths(basemap, maps, AGAINST_THE_MEAN, columns=min(4, len(table.periods)))


@style.styled
def residual_plots(found: xr.Dataset) -> Figure:
    figure, axes = style.panels(2, height=3.2, sharey=True)
    for panel, kind in zip(axes, ("deviance", "pearson"), strict=True):
        x, y = (found[name].values.ravel() for name in ("fitted", kind))
        panel.plot(x, y, ".", markersize=1.5, alpha=min(1, 0.1 + 2000 / x.size))
        panel.set(xlabel="Fitted deaths", title=f"{kind.capitalize()} residuals")
        style.log_scale(panel, "x")
        for level in (-2, 2):
            panel.axhline(level, color=style.INK, linewidth=0.7, linestyle="--")
    return figure


@style.styled
def residuals_by_model(found: Mapping[str, xr.Dataset]) -> Figure:
    figure, axes = style.panels(len(found), columns=5, height=1.7, sharex=True, sharey=True)
    for panel, (name, own) in zip(axes, found.items(), strict=True):
        panel.plot(own["fitted"].values.ravel(), own["pearson"].values.ravel(), ",", alpha=0.5)
        panel.set(title=name, xscale="log")
        style.reference_line(panel, 0)
    style.log_scale(axes[0], "x")
    figure.supxlabel("Fitted deaths")
    figure.supylabel("Pearson residual")
    return figure


@style.styled
def age_misfit(table: RateTable, ratios: Mapping[str, xr.DataArray]) -> Figure:
    figure, (axes,) = style.panels(1, height=3)
    for label, ratio in ratios.items():
        axes.plot(ratio.values, "o-", label=label)
    shown = style.spaced(len(table.ages), 12)
    axes.set_xticks(shown, [str(table.ages[a]) for a in shown])
    axes.set(xlabel="Age group", ylabel="Observed / fitted deaths")
    style.reference_line(axes, 1)
    axes.legend()
    return figure
