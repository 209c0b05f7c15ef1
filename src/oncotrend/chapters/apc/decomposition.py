"""Why the count changes between two periods, by two methods, over the past and the future."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.chapters.inputs import Names, as_names
from oncotrend.errors import InputError
from oncotrend.measures.decomposition import COMPONENTS, bashir_esteve_parts, das_gupta_parts
from oncotrend.measures.quantiles import quantiles
from oncotrend.measures.totals import expected_deaths, observed_deaths, person_years
from oncotrend.models.apc import APCFit, Nordpred
from oncotrend.report.blocks import Table
from oncotrend.report.markup import estimate
from oncotrend.tables.bands import Band, widths
from oncotrend.tables.table import RateTable
from oncotrend.wording import Words

METHODS = {"das-gupta": das_gupta_parts, "bashir-esteve": bashir_esteve_parts}
_COMPONENT_NAMES = {
    "risk": "risk",
    "structure": "age structure",
    "size": "size",
    "net": "all three",
}
_COLUMNS = [
    *("span", "from", "to", "year_from", "year_to", "method", "component"),
    *("observed", "median", "lower", "upper", "count_median", "count_lower", "count_upper"),
]

Span = tuple[str, int, int]  # its name, and the positions of its two periods


def usual_spans(table: RateTable, first_future: int) -> list[Span]:
    """Return the observed span and the projected one, as far as each has a population.

    `first_future` is the position of the first period after the data.
    """
    with_population = np.flatnonzero(person_years(table).notnull()).tolist()
    past = [period for period in with_population if period < table.past_periods]
    spans = []
    if len(past) > 1:
        spans.append(("observed", past[0], past[-1]))
    if past and with_population[-1] >= first_future:
        spans.append(("projected", past[-1], with_population[-1]))
    return spans


def asked_spans(table: RateTable, asked: Names) -> list[Span]:
    """Return the spans of the option `change_years`."""
    spans = []
    for text in as_names(asked):
        years = re.fullmatch(r"(\d{4}) *[-–] *(\d{4})", text)
        if not years:
            raise InputError(f"change_years takes two years, such as 2000-2020, not {text!r}.")
        spans.append(span_between(table, int(years[1]), int(years[2])))
    return spans


def span_between(table: RateTable, first_year: int, last_year: int) -> Span:
    """Return the span between the periods that hold two years."""
    start, end = _position(table, first_year), _position(table, last_year)
    if start >= end:
        raise InputError(
            f"A change runs from one period to a later one, and {first_year} to {last_year} runs "
            f"from {table.periods[start]} to {table.periods[end]}."
        )
    return "asked", start, end


def _position(table: RateTable, year: int) -> int:
    periods = table.periods
    for position, period in enumerate(periods):
        if period.first <= year < period.stop:
            if table.person_years[..., position].isnull().any():
                raise InputError(f"The change cannot be split, as {period} has no population.")
            return position
    message = f"The change cannot be split, as {year} is not in "
    message += f"{Band(periods[0].first, periods[-1].last)}."
    if year >= periods[-1].stop:
        message += " Lengthen the horizon."
    raise InputError(message)


def decomposition(fit: APCFit, population: xr.DataArray, spans: list[Span]) -> pd.DataFrame:
    """Return each method's split of the change in the count a year, over each span.

    `median`, `lower` and `upper` split the expected count, and `observed` the observed one, in %
    of its first value. The `count_` columns are the former as a count a year.
    """
    periods = fit.table.periods
    expected = expected_deaths(fit, age="each").values
    observed = observed_deaths(fit.table, age="each").values
    people = population.transpose(..., "age", "period").values
    known_people = person_years(fit.table, age="each").values

    def yearly(values: Array, *positions: int) -> list[Array]:
        return [values[..., position] / widths(periods)[position] for position in positions]

    rows = []
    for name, start, end in spans:
        first, last = periods[start], periods[end]
        labels = name, str(first), str(last), first.first, last.last
        counts = yearly(expected, start, end)
        observed_counts = yearly(observed, start, end)
        for method, split in METHODS.items():
            percent = split(*counts, *yearly(people, start, end))
            as_counts = percent / 100 * counts[0].sum(-1, keepdims=True)
            as_observed = np.full(len(COMPONENTS), np.nan)
            if observed_counts[0].sum() > 0 and np.isfinite(observed_counts[1]).all():
                as_observed = split(*observed_counts, *yearly(known_people, start, end))
            values = np.vstack([as_observed, _interval(percent, fit), _interval(as_counts, fit)])
            for component, numbers in zip(COMPONENTS, values.T, strict=True):
                rows.append([*labels, method, component, *numbers])
    return pd.DataFrame(rows, columns=_COLUMNS)


def _interval(draws: Array, fit: APCFit) -> Array:
    """Return the median and the 95% limits. Nordpred's method has no limits."""
    values = quantiles(draws, [0.5, 0.025, 0.975])
    if isinstance(fit.model, Nordpred):
        values[1:] = np.nan
    return values


def block(rows: pd.DataFrame, has_intervals: bool, words: Words) -> Table:
    """Return the table of a report, with the two methods side by side."""
    keys = ["from", "to", "component"]
    by_method = rows.drop_duplicates([*keys, "method"]).groupby("method")
    other = by_method.get_group("bashir-esteve").set_index(keys).add_prefix("other_")
    shown = by_method.get_group("das-gupta").join(other, on=keys)
    shown["component"] = shown["component"].map(_COMPONENT_NAMES)
    caption = (
        f"Why the expected {words.counts} a year change, in % of their first number: risk, the "
        "population's age structure, and its size. Das Gupta's method treats the three alike. "
        "Bashir and Estève's changes the age structure first, then the risk, and the size last, so "
        "the two can differ widely. Name the one that you quote."
    )
    ours, theirs = "{median:,.1f}", "{other_median:,.1f}"
    if has_intervals:
        ours, theirs = estimate(1), estimate(1, "other_")
        caption += " Brackets hold 95% intervals. The parts add up in each draw."
    columns = {"From": "{from}", "To": "{to}", "Due to": "{component}"}
    columns |= {"Das Gupta, %": ours, "Bashir and Estève, %": theirs}
    return Table("decomposition", rows, caption, columns, shown=shown)
