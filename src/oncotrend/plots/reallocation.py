"""Figures of a reallocation and of the models fitted to it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from oncotrend.measures.exchangeable import effect_draws, moved_trend
from oncotrend.measures.standardise import standardise
from oncotrend.measures.summary import interval
from oncotrend.measures.totals import observed_rates, rates
from oncotrend.models.reallocation import Correction, ExchangeableFit
from oncotrend.models.reallocation.rules import Shares
from oncotrend.plots import style
from oncotrend.plots.rates import age_lines
from oncotrend.tables.bands import midpoints
from oncotrend.tables.certified import Certified
from oncotrend.tables.table import RateTable

_AXES = {"age": "Age", "period": "Year of death", "cohort": "Year of birth"}


@style.styled
def certification(countries: list[Certified], threshold: float) -> Figure:
    """Draw the share of each year's deaths that are ill-defined."""
    figure, (axes,) = style.panels(1, height=3)
    for country in countries:
        axes.plot(country.years, country.unspecified_share, ".-", label=country.name)
    style.reference_line(axes, threshold)
    axes.set(xlabel="Year", ylabel="Ill-defined share of deaths", ylim=(0, None))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    style.whole_years(axes, 8)
    style.label_lines(axes)
    return figure


@style.styled
def imputation_windows(shares: Shares) -> Figure:
    """Draw the years under Rule 1, and each gap with its source years."""
    figure, (axes,) = style.panels(1, height=1.5 + 0.4 * len(shares.windows))
    years = np.array(shares.certified.years)
    marks: dict[str, Any] = {"linestyle": "", "markersize": 6}
    axes.plot(years[shares.usable], np.zeros(shares.usable.sum()), "s", color=style.GREY, **marks)
    for row, (gap, sources) in enumerate(shares.windows.items(), start=1):
        filled = np.arange(gap.first, gap.stop)
        axes.plot(sources, np.full(len(sources), row), "s", color=style.BLUE, **marks)
        axes.plot(filled, np.full(len(filled), row), "o", color=style.RED, **marks)
    names = ["Rule 1", *map(str, shares.windows)]
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Year", ylim=(len(names) - 0.5, -0.5))
    style.whole_years(axes, 8)
    if shares.windows:
        labels = ["Source year", "Imputed by Rule 2"]
        figure.legend(axes.lines[1:3], labels, loc="outside upper center", ncols=2)
    return figure


@style.styled
def before_and_after(correction: Correction) -> Figure:
    """Draw the yearly standardised rate of the group, and of the target before and after."""
    figure, (axes,) = style.panels(1)
    figure.set_size_inches(style.NARROW, 3.1)  # a report opens with it
    country = correction.certified
    lines = [
        ("Whole group", country.total, style.GREY),
        ("Corrected", correction.deaths, style.BLUE),
        ("Certified", country.target, style.RED),
    ]
    for name, deaths, colour in lines:
        rate = standardise(observed_rates(correction.table(deaths, width=1)), truncated=False)
        axes.plot(country.years, rate, color=colour, label=name)
    axes.set(xlabel="Year", ylabel="Standardised deaths per 100,000", ylim=(0, None))
    style.whole_years(axes, 8)
    style.label_lines(axes)
    return figure


@style.styled
def age_specific(
    table: RateTable, by_cohort: bool = False, fit: ExchangeableFit | None = None
) -> Figure:
    """Draw every other age group's observed rates: as lines, or as points about a fit's lines."""
    figure, (axes,) = style.panels(1, height=3.8)
    shown = (len(table.ages) + 1) // 2
    observed = observed_rates(table)
    if fit is None:
        age_lines(axes, table, observed, by_cohort, shown)
    else:
        age_lines(axes, table, observed, by_cohort, shown, marker="o", linestyle="", label=None)
        age_lines(axes, table, rates(fit).mean(["chain", "draw"]), by_cohort, shown)
    if fit is None and not by_cohort:
        overall = standardise(observed, truncated=False)
        axes.plot(midpoints(table.periods), overall, color=style.INK, lw=2.4, label="Standardised")
    axes.set_ylabel(style.RATE_LABEL)
    style.log_scale(axes)
    if by_cohort:  # the lines end on top of each other
        axes.legend(title="Ages", loc="lower left", ncols=2)
    else:
        style.label_lines(axes, gap=0.045)
    return figure


@style.styled
def effects(fits: Mapping[str, ExchangeableFit]) -> Figure:
    """Draw the first fit's effects as lines and bands, and the others' limits as dashed lines."""
    figure, axes = style.panels(3, height=3.2)
    for position, (fit_name, fit) in enumerate(fits.items()):
        x = {
            "age": midpoints(fit.table.ages),
            "period": midpoints(fit.table.periods),
            "cohort": fit.posterior["cohort"].values,
        }
        for panel, (name, draws) in zip(axes, effect_draws(fit).items(), strict=True):
            label = fit_name if name == "age" else None  # once in the legend
            if position == 0:
                style.band(panel, x[name], draws, label=label)
            else:
                limits = interval(draws)
                colour = style.SERIES[position]
                panel.plot(x[name], limits["lower"], "--", color=colour, lw=1, label=label)
                panel.plot(x[name], limits["upper"], "--", color=colour, lw=1)
    for panel, (name, xlabel) in zip(axes, _AXES.items(), strict=True):
        panel.set(title=name.capitalize(), xlabel=xlabel, ylabel="Rate ratio")
        style.log_scale(panel)
        style.whole_years(panel, 4)
    axes[0].set_ylabel(style.RATE_LABEL)
    for panel in axes[1:]:
        style.reference_line(panel, 1)
    if len(fits) > 1:
        figure.legend(loc="outside upper center", ncols=len(fits))
    return figure


@style.styled
def trend_splits(fit: ExchangeableFit, splits: pd.DataFrame) -> Figure:
    """Draw the likelihood and the prior over the split of the trend, and three splits' effects."""
    figure, (density, periods, cohorts) = style.panels(3, height=3.2)
    for column, colour in (("log_likelihood", style.GREY), ("log_prior", style.INK)):
        height = splits[column] - splits[column].max()
        density.plot(splits["share"], height, color=colour, label=column.removeprefix("log_"))
    density.set(xlabel="Periods' share of the trend", ylabel="Log density, from its highest")
    density.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    density.legend(loc="lower right")
    for share, colour in zip((0, 0.5, 1), style.SERIES, strict=False):
        moved = moved_trend(fit, np.interp(share, splits["share"], splits["shift"]))
        periods.plot(
            midpoints(fit.table.periods),
            np.exp(moved["period"]),
            color=colour,
            label=f"{share:.0%}",
        )
        cohorts.plot(
            moved["cohort"]["cohort"], np.exp(moved["cohort"]), color=colour, label=f"{share:.0%}"
        )
    for panel, name in ((periods, "period"), (cohorts, "cohort")):
        panel.set(xlabel=_AXES[name], ylabel="Rate ratio")
        style.log_scale(panel)
        style.whole_years(panel, 3)
        style.label_lines(panel)
    return figure


@style.styled
def hidden_years(rows: pd.DataFrame) -> Figure:
    """Draw each good year's deaths by Rule 1, and by each reading of Rule 2."""
    figure, (axes,) = style.panels(1, height=3.2)
    wide = rows.pivot(index="year", columns="reading")
    wide = wide.reindex(range(wide.index.min(), wide.index.max() + 1))
    axes.plot(wide["rule_1"].iloc[:, 0], "o", color=style.INK, label="Rule 1")
    for reading, deaths in wide["rule_2"].items():
        axes.plot(deaths, label=f"Rule 2, {reading}")
    axes.set(xlabel="Year", ylabel="Corrected deaths", ylim=(0, None))
    axes.legend(loc="lower left")
    style.whole_years(axes, 8)
    return figure
