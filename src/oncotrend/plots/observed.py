"""A first look at a table's observed rates, whatever its shape."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oncotrend.measures.totals import PER, observed_rates
from oncotrend.plots import style
from oncotrend.tables.bands import midpoints
from oncotrend.tables.rate_series import RateSeries
from oncotrend.tables.table import RateTable
from oncotrend.wording import Words

_MOST_LINES = 10


def _by_age_and_period(axes: Axes, table: RateTable) -> str:
    rates = observed_rates(table)
    shown = style.spaced(len(table.ages), _MOST_LINES)
    for age, colour in zip(shown, style.ordered_colours(len(shown)), strict=True):
        line = rates.isel(age=age)
        label = str(table.ages[age])
        axes.plot(midpoints(table.periods), line.where(line > 0), ".-", color=colour, label=label)
    axes.set_xlabel("Year")
    style.whole_years(axes)
    if (rates.isel(age=shown) > 0).any():
        style.log_scale(axes)
    axes.legend(title="Age", loc="upper left", bbox_to_anchor=(1, 1), reverse=True)
    return (
        f"by period, for {len(shown)} of {len(table.ages)} age groups, on a log scale that leaves "
        "out zeros"
    )


def _by_period(axes: Axes, table: RateTable, unit: float) -> str:
    rates = observed_rates(table, age="all") / unit
    axes.plot(midpoints(table.periods), rates, "o-")
    axes.set(xlabel="Year", ylim=(0, None))
    style.whole_years(axes)
    return "by period"


def _by_age(axes: Axes, table: RateTable, unit: float) -> str:
    rates = observed_rates(table, period="all") / unit
    axes.plot(midpoints(table.ages), rates, "o-")
    axes.set(xlabel="Age", ylim=(0, None))
    return "by age"


def _by_area(axes: Axes, table: RateTable, unit: float) -> str:
    rates = observed_rates(table, area="each", age="all", period="all") / unit
    axes.plot(np.arange(rates.size) + 1, np.sort(rates.values.ravel()), "o")
    axes.set(xlabel="Areas, from the lowest to the highest", ylim=(0, None))
    return "by area"


@style.styled
def table_at_a_glance(table: RateTable, words: Words, expected: bool = False) -> Figure:
    """Draw a table's rates. The figure's label is a caption that says what was drawn.

    With `expected`, the table has expected counts in place of person-years.
    """
    table = table.past()
    figure, (axes,) = style.panels(1, height=3.4)
    unit = PER if expected else 1
    has_ages = len(table.ages) > 1
    has_periods = len(table.periods) > 1
    if has_ages and has_periods and not expected:
        how = _by_age_and_period(axes, table)
    elif has_periods:
        how = _by_period(axes, table, unit)
    elif has_ages:
        how = _by_age(axes, table, unit)
    else:
        how = _by_area(axes, table, unit)
    if len(table.areas) > 1 and (has_ages or has_periods):
        how += f". The {len(table.areas):,} areas are taken together"
    if expected:
        axes.set_ylabel(f"Observed over expected {words.counts}")
        figure.set_label(f"Observed over expected {words.counts} {how}.")
    else:
        axes.set_ylabel(words.rate_label)
        figure.set_label(f"Observed rates {how}.")
    return figure


@style.styled
def series_at_a_glance(series: RateSeries) -> Figure:
    """Draw a series of rates with any 95% limits. The figure's label is a caption."""
    figure, (axes,) = style.panels(1, height=3.4)
    axes.vlines(series.years, series.data["lower"], series.data["upper"], color=style.GREY)
    axes.plot(series.years, series.rate, "o")
    axes.set(xlabel="Year", ylabel=series.label)
    style.whole_years(axes)
    figure.set_label("The file's rates, with their 95% limits if it has limits or errors.")
    return figure
