"""Figures of rates and patterns by age, area and time."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from oncotrend.measures.totals import observed_rates
from oncotrend.plots import style
from oncotrend.plots.fonts import wrapped
from oncotrend.plots.maps import RATIOS, Basemap, Classes, choropleths, ratio_classes
from oncotrend.plots.rates import age_lines
from oncotrend.tables.bands import midpoints
from oncotrend.tables.table import RateTable
from oncotrend.wording import DEATHS, Words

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
    """Draw a row for each place, with younger and older ages apart.

    A place's values are rates, or a dataset of medians and limits, which is drawn with bands.
    """
    shown_ages = style.spaced(len(table.ages), 12)
    halves = [half for half in np.array_split(shown_ages, 2) if half.size]
    height = 3.6 if len(places) == 1 else 2.7
    figure, axes = style.panels(
        len(places) * len(halves), len(halves), height, sharex=True, sharey="col"
    )
    years = midpoints(table.periods)
    panels = iter(axes)
    for place, values in places.items():
        for half in halves:
            panel = next(panels)
            for age, colour in zip(half, style.ordered_colours(len(half)), strict=True):
                line = values.isel(age=age)
                age_label = str(table.ages[age])
                if isinstance(line, xr.Dataset):
                    style.ribbon(panel, years, line, colour, age_label)
                else:
                    panel.plot(years, line, color=colour, linewidth=1.2, label=age_label)
            panel.set_title(wrapped(place, 3, most_lines=2))
            style.whole_years(panel)
    for panel in axes:
        panel.set_ylim(bottom=0)
        style.label_lines(panel, gap=0.06)
    figure.supylabel(label)
    return figure


@style.styled
def main_patterns(table: RateTable, basemap: Basemap, patterns: Mapping[str, xr.Dataset]) -> Figure:
    """Draw the map of rate ratios, beside the curves over time and over age."""
    figure = Figure(figsize=(style.WIDTH, 4.6))
    curves = []
    if len(table.periods) > 1:
        curves.append(("time", table.periods, "Year"))
    if len(table.ages) > 1:
        curves.append(("age", table.ages, "Age"))
    if curves:
        grid: Any = [["space", name] for name, _, _ in curves]
        axes = figure.subplot_mosaic(grid, width_ratios=(3, 2))
    else:
        axes = {"space": figure.add_subplot()}
    ratios = np.exp(patterns["space"]["median"].to_series())
    classes = ratio_classes(ratios)
    basemap.draw(axes["space"], ratios, classes)
    axes["space"].set_title("Space")
    for name, bands, label in curves:
        style.ribbon(axes[name], midpoints(bands), patterns[name].map(np.exp), style.BLUE)
        axes[name].set(title=name.capitalize(), xlabel=label, ylabel="Rate ratio")
        style.reference_line(axes[name], 1)
        style.whole_years(axes[name])
    classes.legend(figure, lacking=basemap.lacks(ratios))
    return figure


def space_by_age(table: RateTable, basemap: Basemap, pattern: xr.Dataset) -> Figure:
    """Draw the interaction of space and age, as a map for each age group."""
    maps = {
        f"Ages {table.ages[age]}": np.exp(pattern["median"].isel(age=age).to_series())
        for age in style.spaced(len(table.ages), 12)
    }
    return choropleths(basemap, maps, RATIOS, columns=4)


@style.styled
def time_by_age(table: RateTable, pattern: xr.Dataset) -> Figure:
    """Draw the interaction of time and age, as a line for each age group."""
    figure, (axes,) = style.panels(1, height=4)
    age_lines(axes, table, pattern.map(np.exp)["median"])
    axes.set_ylabel("Rate ratio")
    style.reference_line(axes, 1)
    style.label_lines(axes, gap=0.04)
    return figure


def maps_over_time(
    table: RateTable, basemap: Basemap, rate: xr.DataArray, ages: Sequence[int]
) -> Figure:
    """Draw maps over time for some age groups, which are given by position."""
    ratios = rate / observed_rates(table, period="all")
    maps = {}
    for age in ages:
        for period in style.spaced(len(table.periods), 8):
            title = str(table.periods[period])
            if len(table.ages) > 1:
                title = f"Ages {table.ages[age]}, {title}"
            maps[title] = ratios.isel(age=age, period=period).to_series()
    return choropleths(basemap, maps, AGAINST_THE_MEAN, columns=min(4, len(table.periods)))


@style.styled
def maps_of_every_period(
    table: RateTable, basemap: Basemap, rate: xr.DataArray, ages: Sequence[int]
) -> Figure:
    """Draw a block of small maps for each of these age groups, with a map for every period."""
    ratios = rate / observed_rates(table, period="all")
    columns = 7
    rows = math.ceil(len(table.periods) / columns)
    figure = Figure(figsize=(style.WIDTH, (rows + 0.3) * len(ages) + 0.9), layout="constrained")
    for block, age in zip(figure.subfigures(len(ages), squeeze=False).ravel(), ages, strict=True):
        block.suptitle(f"Ages {table.ages[age]}")
        for position, period in enumerate(table.periods):
            panel = block.add_subplot(rows, columns, position + 1)
            basemap.draw(panel, ratios.isel(age=age, period=position).to_series(), AGAINST_THE_MEAN)
            panel.set_title(str(period), loc="center", fontsize="small", pad=2)
    AGAINST_THE_MEAN.legend(figure)
    return figure


@style.styled
def residual_plots(residuals: xr.Dataset, words: Words = DEATHS) -> Figure:
    """Draw the deviance and the Pearson residuals against the fitted counts."""
    figure, axes = style.panels(2, height=3.2, sharey=True)
    fitted = residuals["fitted"].values.ravel()
    opacity = min(1, 0.1 + 2000 / fitted.size)
    for panel, kind in zip(axes, ("deviance", "pearson"), strict=True):
        panel.plot(fitted, residuals[kind].values.ravel(), ".", markersize=1.5, alpha=opacity)
        panel.set(xlabel=f"Fitted {words.counts}", title=f"{kind.capitalize()} residuals")
        style.log_scale(panel, "x")
        for level in (-2, 2):
            panel.axhline(level, color=style.INK, linewidth=0.7, linestyle="--")
    return figure


@style.styled
def residuals_by_model(residuals: Mapping[str, xr.Dataset]) -> Figure:
    """Draw each model's Pearson residuals against its fitted deaths."""
    figure, axes = style.panels(len(residuals), columns=5, height=1.7, sharex=True, sharey=True)
    for panel, (name, cells) in zip(axes, residuals.items(), strict=True):
        panel.plot(cells["fitted"].values.ravel(), cells["pearson"].values.ravel(), ",", alpha=0.5)
        panel.set(title=name, xscale="log")
        style.reference_line(panel, 0)
    style.log_scale(axes[0], "x")
    figure.supxlabel("Fitted deaths")
    figure.supylabel("Pearson residual")
    return figure


@style.styled
def age_misfit(
    table: RateTable, ratios: Mapping[str, xr.DataArray], words: Words = DEATHS
) -> Figure:
    """Draw observed over fitted counts by age group, with a line for each model."""
    figure, (axes,) = style.panels(1, height=3)
    for label, ratio in ratios.items():
        axes.plot(ratio.values, "o-", label=label)
    shown = style.spaced(len(table.ages), 12)
    axes.set_xticks(shown, [str(table.ages[age]) for age in shown])
    axes.set(xlabel="Age group", ylabel=f"Observed / fitted {words.counts}")
    style.reference_line(axes, 1)
    axes.legend()
    return figure
