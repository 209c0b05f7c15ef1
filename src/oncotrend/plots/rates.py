"""Figures of observed, fitted and projected rates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oncotrend.measures.drift import curvatures, local_drifts, net_drift
from oncotrend.measures.standardise import Standard, standardise
from oncotrend.measures.summary import interval
from oncotrend.measures.totals import observed_rates, rates
from oncotrend.models.apc import APCFit
from oncotrend.models.rate_fit import RateFit
from oncotrend.plots import style
from oncotrend.tables.bands import midpoints
from oncotrend.tables.table import RateTable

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


@style.styled
def observed_by_period_and_cohort(table: RateTable) -> Figure:
    past = table.past()
    figure, axes = style.panels(2, height=4.6, sharey=True)
    for panel, by_cohort in zip(axes, (False, True), strict=True):
        age_lines(panel, past, observed_rates(past), by_cohort)
        style.log_scale(panel)
        style.label_lines(panel, gap=0.035)
    axes[0].set(ylabel=style.RATE_LABEL, title="By period")
    axes[1].set(title="By birth cohort")
    return figure


@style.styled
def drifts_and_curvatures(fit: APCFit) -> Figure:
    bends, ages = curvatures(fit), midpoints(fit.table.ages)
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


def _fan(axes: Axes, table: RateTable, draws: xr.DataArray, observed: xr.DataArray) -> None:
    years = midpoints(table.periods)
    style.band(axes, years, draws, levels=FAN_LEVELS)
    axes.plot(years, observed, "o", color=style.INK, markersize=3)
    if table.past_periods < len(years):
        axes.axvline(table.periods[table.past_periods].first, color=style.GREY, ls=":", lw=1)
    # The far tail of a long projection would otherwise flatten the data.
    ceiling = 2.5 * float(np.fmax(draws.median(["chain", "draw"]).max(), observed.max()))
    axes.set_ylim(0, min(axes.get_ylim()[1] * 1.05, ceiling))
    style.whole_years(axes, 4)


@style.styled
def standardised_fan(fit: RateFit, standard: Standard) -> Figure:
    figure, (axes,) = style.panels(1)
    observed = standardise(observed_rates(fit.table), standard)
    _fan(axes, fit.table, standardise(rates(fit), standard), observed)
    axes.set(xlabel="Year", ylabel="Standardised deaths per 100,000")
    return figure


@style.styled
def scenario_lines(fits: Mapping[str, RateFit], standard: Standard) -> Figure:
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
    axes.set(xlabel="Year", ylabel="Standardised deaths per 100,000")
    style.whole_years(axes)
    style.label_lines(axes)
    return figure


@style.styled
def age_specific_fans(fit: RateFit, most: int = 12) -> Figure:
    table, fitted, observed = fit.table, rates(fit), observed_rates(fit.table)
    shown = style.spaced(len(table.ages), most)
    figure, axes = style.panels(len(shown), columns=4, height=1.9, sharex=True)
    for panel, a in zip(axes, shown, strict=True):
        _fan(panel, table, fitted.isel(age=a), observed.isel(age=a))
        panel.set_title(f"Ages {table.ages[a]}")
        style.whole_years(panel, 3)
    figure.supylabel(style.RATE_LABEL)
    return figure
