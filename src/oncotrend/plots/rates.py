"""Figures of observed, fitted and projected rates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oncotrend.arrays import Array
from oncotrend.measures.drift import curvatures, local_drifts, net_drift
from oncotrend.measures.estimable import References, estimable
from oncotrend.measures.pooling import Pooling
from oncotrend.measures.standardise import Standard, standardise, truncation
from oncotrend.measures.summary import interval
from oncotrend.measures.totals import observed_rates, rates
from oncotrend.models.apc import APCFit
from oncotrend.models.rate_fit import RateFit
from oncotrend.plots import style
from oncotrend.plots.labels import moved_apart
from oncotrend.tables.bands import Band, midpoints
from oncotrend.tables.table import RateTable
from oncotrend.wording import DEATHS, Words

FAN_LEVELS = (0.5, 0.8, 0.95)


def age_lines(
    axes: Axes,
    table: RateTable,
    values: xr.DataArray,
    by_cohort: bool = False,
    most: int = 12,
    **marks: Any,
) -> None:
    """A line for each age group of `values` (age, period), against period or year of birth."""
    shown, years = style.spaced(len(table.ages), most), midpoints(table.periods)
    for a, colour in zip(shown, style.ordered_colours(len(shown)), strict=True):
        line = values.isel(age=a)
        x = years - midpoints(table.ages)[a] if by_cohort else years
        axes.plot(
            x, line.where(line > 0), **{"color": colour, "label": str(table.ages[a]), **marks}
        )
    axes.set_xlabel("Year of birth" if by_cohort else "Year")
    style.whole_years(axes)


def _named(bands: list[Band]) -> dict[str, Band]:
    return {str(band): band for band in bands}


@style.styled
def observed_by_period_and_cohort(table: RateTable, words: Words = DEATHS) -> Figure:
    """Draw each age group's rates by period and, if the counts allow, by year of birth."""
    pooled = Pooling.of(table)
    values = observed_rates(table, age=_named(pooled.ages), period=_named(pooled.periods))
    years = midpoints(pooled.periods)
    colours = style.ordered_colours(len(pooled.ages))
    marker = "." if len(years) <= 15 else ""

    def draw(panel: Axes, offsets: Array, title: str, label: str) -> None:
        for line, offset, colour in zip(values, offsets, colours, strict=True):
            marks = {"color": colour, "label": line["age"].item(), "marker": marker}
            panel.plot(years - offset, line.where(line > 0), **marks)
        panel.set(title=title, xlabel=label)
        style.whole_years(panel)
        style.log_scale(panel)
        style.label_lines(panel, gap=0.035)

    if pooled.shows_cohorts:
        figure, axes = style.panels(2, height=4.6, sharey=True)
    else:
        figure, axes = style.panels(1)
    draw(axes[0], np.zeros(len(pooled.ages)), "By period", "Year")
    if pooled.shows_cohorts:
        draw(axes[1], pooled.centres, "By birth cohort", "Year of birth")
    axes[0].set_ylabel(words.rate_label)
    return figure


@style.styled
def drifts_and_curvatures(fit: APCFit) -> Figure:
    bends = curvatures(fit)
    ages = midpoints(fit.table.ages)
    figure, axes = style.panels(1 + len(bends), columns=2, height=2.7)
    net = float(interval(net_drift(fit))["median"])
    style.band(axes[0], ages, local_drifts(fit))
    axes[0].axhline(net, color=style.RED, linestyle="--", linewidth=1, label="Net drift")
    axes[0].set(title="Local drifts", xlabel="Age", ylabel="Change, % a year")
    axes[0].legend()
    style.reference_line(axes[0], 0)
    for panel, (name, draws) in zip(axes[1:], bends.items(), strict=True):
        dim = draws.dims[-1]
        x, label = {
            "age": (ages, "Age"),
            "period": (midpoints(fit.table.past().periods), "Year"),
            "cohort": (draws[dim], "Year of birth"),
        }[str(dim)]
        style.band(panel, x, draws.copy(data=np.exp(draws.values)))
        panel.set(title=str(name).replace("_", " ").capitalize(), xlabel=label, ylabel="Rate ratio")
        style.reference_line(panel, 1)
        style.log_scale(panel)
        style.whole_years(panel)
    return figure


@style.styled
def estimable_functions(fit: APCFit, references: References, words: Words = DEATHS) -> Figure:
    born = f"born about {np.floor(references.cohort):.0f}"
    titles = {
        "longitudinal-age": (f"Longitudinal age curve, {born}", "Age"),
        "cross-sectional-age": (f"Cross-sectional age curve, {references.period}", "Age"),
        "period-rr": (f"Periods, against {references.period}", "Year"),
        "cohort-rr": (f"Cohorts, against those {born}", "Year of birth"),
    }
    figure, axes = style.panels(4, columns=2, height=2.7)
    for panel, (name, draws) in zip(axes, estimable(fit, references).items(), strict=True):
        style.band(panel, draws["at"], draws)
        title, label = titles[name]
        panel.set(title=title, xlabel=label, ylabel=f"{words.Counts} per 100,000")
        if name.endswith("rr"):
            panel.set_ylabel("Rate ratio")
            style.reference_line(panel, 1)
        style.log_scale(panel)
        style.whole_years(panel)
    return figure


def _rate_label(fit: RateFit, standard: Standard, words: Words) -> str:
    label = f"Standardised {words.counts} per 100,000"
    if ages := truncation(standard, fit.table.ages):
        label += f"\n(truncated to ages {ages})"
    return label


def _fan(axes: Axes, table: RateTable, draws: xr.DataArray, observed: xr.DataArray) -> None:
    years = midpoints(table.periods)
    style.band(axes, years, draws, levels=FAN_LEVELS)
    axes.plot(years, observed, "o", color=style.INK, markersize=3 if len(years) < 40 else 2)
    if table.past_periods < len(years):
        axes.axvline(table.periods[table.past_periods].first, color=style.GREY, ls=":", lw=1)
    # The far tail of a long projection would otherwise flatten the data.
    ceiling = 2.5 * float(np.fmax(draws.median(["chain", "draw"]).max(), observed.max()))
    axes.set_ylim(0, min(axes.get_ylim()[1] * 1.05, ceiling))
    style.whole_years(axes, 4)


def _mark_years(axes: Axes, table: RateTable, rate: Array, marks: Mapping[int, str]) -> None:
    """Ring the rate of each year, and write its word beneath it."""
    top = axes.get_ylim()[1]
    left, right = axes.get_xlim()
    years = sorted(marks)
    positions = [next(p for p, band in enumerate(table.periods) if y < band.stop) for y in years]
    centres = midpoints(table.periods)[positions]
    # The words of neighbouring years are moved aside.
    panel_width = 72 * (style.NARROW - 1.1)  # points, at least
    places = (centres - left) / (right - left)
    shifts = panel_width * (moved_apart(places, 12 / panel_width) - places)
    for year, position, centre, shift in zip(years, positions, centres, shifts, strict=True):
        point = centre, min(rate[position], top)
        axes.plot(*point, "o", markersize=8, color=style.RED, fillstyle="none", clip_on=False)
        is_low = point[1] < 0.45 * top
        axes.annotate(
            f"{year} {marks[year]}",
            point,
            xytext=(shift, 9 if is_low else -9),
            textcoords="offset points",
            rotation=90,
            ha="center",
            va="bottom" if is_low else "top",
            color=style.RED,
        )


@style.styled
def standardised_fan(
    fit: RateFit, standard: Standard, words: Words = DEATHS, marks: Mapping[int, str] | None = None
) -> Figure:
    """Draw the standardised rate. `marks` has a word for each year that is to be pointed out."""
    figure, (axes,) = style.panels(1)
    figure.set_size_inches(style.NARROW, 3.1)  # a report opens with it
    observed = standardise(observed_rates(fit.table), standard)
    fitted = standardise(rates(fit), standard)
    _fan(axes, fit.table, fitted, observed)
    if marks:
        _mark_years(
            axes, fit.table, observed.fillna(fitted.median(["chain", "draw"])).values, marks
        )
    axes.set(xlabel="Year", ylabel=_rate_label(fit, standard, words))
    style.whole_years(axes, 7)
    return figure


@style.styled
def scenario_lines(
    fits: Mapping[str, RateFit], standard: Standard, words: Words = DEATHS
) -> Figure:
    """The first fit with its 95% interval, and the others' futures as lines."""
    figure, (axes,) = style.panels(1)
    (name, first), *others = fits.items()
    years, last = midpoints(first.table.periods), first.table.past_periods - 1
    recent = years >= years[last] - 20
    style.band(axes, years[recent], standardise(rates(first), standard)[..., recent], label=name)
    observed = standardise(observed_rates(first.table), standard)
    axes.plot(years[recent], observed[recent], "o", color=style.INK, markersize=3)
    for (name, fit), colour in zip(others, style.SERIES[1:], strict=False):
        middle = standardise(rates(fit), standard).median(["chain", "draw"])
        axes.plot(years[last:], middle[last:], "--", color=colour, label=name)
    axes.set(xlabel="Year", ylabel=_rate_label(first, standard, words))
    style.whole_years(axes)
    style.label_lines(axes)
    return figure


@style.styled
def age_specific_fans(fit: RateFit, most: int = 16, words: Words = DEATHS) -> Figure:
    table, groups = fit.table, _named(Pooling.of(fit.table).ages)
    fitted, observed = rates(fit, age=groups), observed_rates(table, age=groups)
    shown = style.spaced(len(groups), most)
    figure, axes = style.panels(len(shown), columns=4, height=1.9, sharex=True)
    for panel, a in zip(axes, shown, strict=True):
        _fan(panel, table, fitted.isel(age=a), observed.isel(age=a))
        panel.set_title(f"Ages {list(groups)[a]}")
        style.whole_years(panel, 3)
    figure.supylabel(words.rate_label if len(shown) > 4 else f"{words.Counts} per 100,000")
    return figure
