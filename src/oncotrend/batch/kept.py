"""The arrays that are kept of each stratum, from which sums and ratios are made.

Every stratum with intervals has these:

- `periods`: each one's first and last year; and `past_periods`, how many are not projected;
- `observed`: the counts;
- `counts`, `rates` and `means`, by draw and period. `means` rise and fall with the expected count.

A stratum of `apc` has the first three and those of `_by_age`, with or without intervals. If its
population was projected, `population_errors` are the factors by which that moved the `counts`.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.chapters.results import TimeSeries
from oncotrend.measures.standardise import standard_weights
from oncotrend.measures.totals import (
    expected_deaths,
    observed_deaths,
    observed_rates,
    person_years,
    rates,
)
from oncotrend.tables.rate_series import RateSeries
from oncotrend.tables.table import RateTable

DRAWS = 1000  # kept of each stratum
LIMITS = ["median", "lower", "upper"]
BY_DRAW = ("counts", "rates", "means", "population_errors")
Draws = dict[str, Array]


def _thinned(draws: xr.DataArray) -> Array:
    flat = draws.values.reshape(-1, draws.sizes["period"])
    evenly_spaced = np.arange(DRAWS) * len(flat) // DRAWS
    return flat[evenly_spaced].astype("float32")


def _periods(table: RateTable | RateSeries) -> Draws:
    return {"periods": np.array(table.periods), "past_periods": np.array(table.past_periods)}


def kept_draws(series: TimeSeries, table: RateTable | RateSeries) -> Draws:
    """Return the same number of draws for every stratum; none if the method has no intervals."""
    if series.count_draws is None or series.rate_draws is None:
        return {}
    rate_draws = _thinned(series.rate_draws)
    return _periods(table) | {
        "observed": series.observed_counts.values,
        "counts": _thinned(series.count_draws),
        "rates": rate_draws,
        "means": rate_draws,
    }


def _by_age(results: Any, given: RateTable) -> Draws:
    """Return what the standardised rate of a sum of strata needs."""
    table = results.fit.table
    return {
        "ages": np.array(table.ages, dtype=float),
        "weights": standard_weights(results.standard, table.ages),
        "people": person_years(results.future.table, age="each").values,
        "observed_rates": observed_rates(given).values,
        "mean_rates": rates(results.fit).mean(["chain", "draw"]).values,
    }


def _means(results: Any) -> Draws:
    """Return the expected counts of the median population, and the factors of its error."""
    future = results.future
    with_error = _thinned(expected_deaths(results.count_fit))
    if not future.log_sd.any():
        return {"means": with_error}
    without_error = replace(future, log_sd=0 * future.log_sd)
    means = _thinned(expected_deaths(without_error.for_counts(results.fit, results.options.seed)))
    factors = np.divide(with_error, means, out=np.ones_like(means), where=means > 0)
    return {"means": means, "population_errors": factors}


def kept_of_projection(results: Any) -> Draws:
    """Return the further arrays of `apc`. Years that were left out count as observed here."""
    table = results.fit.table
    periods = table.data["period"]
    given = RateTable(
        results.table.data.reindex(period=periods.values).assign_coords(periods.coords)
    )
    arrays = _periods(table) | _by_age(results, given)
    arrays["observed"] = observed_deaths(given).values
    arrays["count_limits"] = results.totals[LIMITS].to_numpy(float).T
    arrays["rate_limits"] = results.standardised[LIMITS].to_numpy(float).T
    if results.has_intervals:
        arrays |= _means(results)
    return arrays


def period_index(draws: Draws) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays(draws["periods"].T, names=["year_from", "year_to"])


def labelled(draws: Draws, name: str) -> pd.DataFrame:
    """Return one of the kept arrays, with a column for each period."""
    return pd.DataFrame(np.atleast_2d(draws[name]).astype(float), columns=period_index(draws))
