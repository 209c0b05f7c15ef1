"""From a table to the series that is fitted: standardising, and the options that name years."""

import numpy as np

from oncotrend.chapters.inputs import as_names
from oncotrend.errors import InputError
from oncotrend.measures.observed import counts_and_weights, gamma_limits
from oncotrend.measures.odd_years import Years, as_years, steps_between
from oncotrend.measures.standardise import Standard
from oncotrend.tables.bands import members
from oncotrend.tables.rate_series import RateSeries
from oncotrend.tables.spans import parse_span
from oncotrend.tables.table import RateTable

_RECENT_YEARS = 10
_IN_PLACE_OF_ZERO = 0.5


def standardised_series(table: RateTable, standard: Standard) -> RateSeries:
    """Return a table's standardised rates, with Poisson standard errors and gamma intervals.

    A period with no count at all has the standard error of half a count.
    """
    past = table.past()
    counts, weights = counts_and_weights(past, standard)
    rate = (weights * counts).sum(axis=0)
    error = np.sqrt((weights**2 * counts).sum(axis=0))
    crude_weight = 1 / (1 / _positive(weights)).mean(axis=0)
    error = np.where(rate == 0, np.sqrt(_IN_PLACE_OF_ZERO) * crude_weight, error)
    label = "Standardised rate per 100,000" if len(table.ages) > 1 else "Rate per 100,000"
    total = np.where(np.isnan(rate), np.nan, counts.sum(axis=0))
    limits = gamma_limits(counts, weights)
    return RateSeries.from_arrays(past.periods, rate, error, limits, total, label)


def _positive(weights: np.ndarray) -> np.ndarray:
    """Return the weights of the age groups that the standard has."""
    return weights[~(weights == 0).any(axis=1)]


def for_fitting(series: RateSeries, leave_out: Years) -> RateSeries:
    """Return the series without the years left out, and with half a count for a count of zero."""
    data = series.data
    half_a_count = data["standard_error"] * np.sqrt(_IN_PLACE_OF_ZERO)
    rate = data["rate"].where(data["count"] != 0, half_a_count)
    for span in as_years(leave_out):
        rate = rate.where(~members(series.periods, span, "years"))
    return RateSeries(data.assign(rate=rate))


def step_years(series: RateSeries, given: Years) -> tuple[int, ...]:
    """Return the years of known steps. Each must have rates before it and after it."""
    with_rate = [p for p, rate in zip(series.periods, series.rate, strict=True) if rate > 0]
    if not with_rate:
        return ()  # the fit refuses such a series
    return tuple(sorted(set(steps_between(with_rate[0], with_rate[-1], given))))


def trend_spans(series: RateSeries, asked: str | list[str] | None) -> list[tuple[str, int, int]]:
    """Return the name, and the first and last period's position, of each span to summarise.

    They are all years that have rates, about the last ten, and those that were asked for.
    """
    with_rate = np.flatnonzero(series.rate > 0)
    first, last = with_rate[[0, -1]].tolist()
    years_ago = series.years[last] - series.years[first:last]
    recent_start = first + int(np.abs(years_ago - _RECENT_YEARS).argmin())
    spans = [("observed", first, last), ("recent", recent_start, last)]
    periods = series.periods
    for text in as_names(asked):
        if span := parse_span(text, "trend_years"):
            inside = np.flatnonzero(members(periods, span, "years"))
            is_beyond = span.first < periods[0].first or (span.last or 0) >= periods[-1].stop
            if len(inside) < 2 or is_beyond:
                raise InputError(
                    f"trend_years takes spans of two or more periods, from {periods[0].first} to "
                    f"{periods[-1].last}, and not {span}."
                )
            spans.append(("asked", int(inside[0]), int(inside[-1])))
    return spans
