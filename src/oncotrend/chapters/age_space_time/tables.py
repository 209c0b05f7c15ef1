"""Result tables of a fit over age, space and time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.cells import residuals
from oncotrend.measures.quantiles import quantiles
from oncotrend.measures.standardise import Standard, standard_weights, standardise
from oncotrend.measures.summary import long_form
from oncotrend.measures.totals import PER, observed_rates, rates
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.table import RateTable

RECENT_YEARS = 10
SURE = 0.95  # the probability over which an area counts as clearly high, or as clearly falling


def pattern_table(patterns: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """Return all patterns in one long table, on the log scale."""
    parts = {name: long_form(pattern) for name, pattern in patterns.items()}
    rows = pd.concat(parts, names=["pattern"])
    values = ["mean", "median", "lower", "upper"]
    return rows[[*rows.columns.difference(values), *values]].reset_index(level=0)


def observed_over_fitted(fit: RateFit) -> xr.DataArray:
    """Return observed over fitted counts by age group, which is 1 where the age curve fits."""
    fitted = residuals(fit)["fitted"]
    return fit.table.deaths.sum(["area", "period"]) / fitted.sum(["area", "period"])


def standardised_rates(fit: RateFit, standard: Standard) -> pd.DataFrame:
    """Return each area's directly standardised rate per 100,000 by period, observed and fitted."""
    table = fit.table
    weights = standard_weights(standard, table.ages)
    parts = [
        quantiles(PER * (weights @ np.exp(log_rates)), [0.5, 0.025, 0.975])
        for _, log_rates in fit.chunks()
    ]
    observed = standardise(observed_rates(table, area="each"), standard).transpose("area", "period")
    fitted = zip(("median", "lower", "upper"), np.concatenate(parts, axis=1), strict=True)
    columns = {name: observed.copy(data=values) for name, values in fitted}
    return long_form(xr.Dataset({"observed": observed, **columns}))


def recent_start(table: RateTable) -> int:
    """Return the position of the period about ten years before the last, or else of the first."""
    year = table.periods[-1].first - RECENT_YEARS
    earlier = [position for position, period in enumerate(table.periods) if period.first <= year]
    return max(earlier, default=0)


def recent_rates(fit: RateFit) -> tuple[xr.DataArray, xr.DataArray]:
    """Return draws of each area's rate and of the overall one, in the periods `then` and `now`.

    The rates are standardised to the ages of the whole population.
    """
    table = fit.table
    periods = {"then": table.periods[recent_start(table)], "now": table.periods[-1]}
    weights = table.person_years.sum(["area", "period"])
    by_area = rates(fit, area="each", period=periods).weighted(weights).mean("age")
    overall = rates(fit, area="all", period=periods).weighted(weights).mean("age")
    return by_area, overall


def probabilities(fit: RateFit) -> pd.DataFrame:
    """Return the chance that each area's latest rate is above the overall one, and has fallen."""
    by_area, overall = recent_rates(fit)
    latest = by_area.sel(period="now", drop=True)
    events = {
        "above_national": latest > overall.sel(period="now", drop=True),
        "falling": latest < by_area.sel(period="then", drop=True),
    }
    rows = xr.Dataset(events).mean(SAMPLE_DIMS).to_dataframe()
    if len(fit.table.periods) == 1:
        rows["falling"] = float("nan")
    return rows


def sure_areas(chances: pd.DataFrame) -> pd.Series:
    """Return the number of areas for which each of the `probabilities` is over `SURE`."""
    return (chances[["above_national", "falling"]] > SURE).sum()
