"""The tables of counts, rates and drifts that an age-period-cohort fit gives."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.chapters.summaries import beside_observed, beside_observed_rates, stacked
from oncotrend.measures.decomposition import decompose
from oncotrend.measures.drift import curvatures, local_drifts, net_drift
from oncotrend.measures.observed import crude_with_limits, standardised_with_limits
from oncotrend.measures.standardise import Standard, standardise
from oncotrend.measures.summary import interval, summarise
from oncotrend.measures.totals import (
    expected_deaths,
    observed_deaths,
    person_years,
    predicted_deaths,
    rates,
)
from oncotrend.models.apc import APCFit, Nordpred
from oncotrend.models.rate_fit import RateFit


def _is_nordpred(fit: RateFit) -> bool:
    return isinstance(fit, APCFit) and isinstance(fit.model, Nordpred)


def limits_of(fit: RateFit, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows, with empty limits if they are from Nordpred's method, which has none."""
    if _is_nordpred(fit):
        return rows.assign(lower=np.nan, upper=np.nan)
    return rows


def _modelled_part(fit: APCFit) -> APCFit:
    """Return the ages and periods to which Nordpred fitted its model."""
    chosen = fit.settings["chosen"]
    part = {"age": slice(chosen["first_age"], None), "period": slice(*chosen["base"])}
    return replace(fit, posterior=fit.posterior.sel(part), data=fit.data.sel(part))


def drifts(fit: APCFit) -> pd.DataFrame:
    """Return the net drift, and then each age group's local drift, in % a year."""
    if _is_nordpred(fit):
        fit = _modelled_part(fit)
    local = summarise(local_drifts(fit))
    rows = stacked({"net": summarise(net_drift(fit)), "local": local}, "measure")
    return limits_of(fit, rows[["measure", *local]].astype({"age_from": "Int64"}))


def curvature_table(fit: APCFit) -> pd.DataFrame:
    """Return log rate ratios. `at` is the first age or year of a group, or the year of birth."""
    parts = {
        str(draws.dims[-1]): interval(draws.reset_coords(drop=True)).to_dataframe()
        for draws in curvatures(fit).values()
    }
    return pd.concat(parts, names=["effect", "at"]).reset_index()


def total_draws(fit: RateFit, seed: int) -> xr.DataArray:
    """Return draws of each period's count. Stan predicts those whose population it had."""
    if _is_nordpred(fit):
        return expected_deaths(fit)
    if "predicted_total" not in fit.posterior:
        return predicted_deaths(fit, seed=seed)
    by_stan = fit.posterior["predicted_total"]
    if (by_stan.isnull() & person_years(fit.table).notnull()).any():
        return by_stan.fillna(predicted_deaths(fit, seed=seed))
    return by_stan


def totals(fit: RateFit, seed: int) -> pd.DataFrame:
    """Return each period's count, observed and predicted."""
    return limits_of(fit, beside_observed(observed_deaths(fit.table), total_draws(fit, seed)))


def age_specific(fit: RateFit) -> pd.DataFrame:
    """Return the rate of each age group and period, observed and fitted."""
    return limits_of(fit, beside_observed_rates(crude_with_limits(fit.table), rates(fit)))


def standardised(fit: RateFit, standard: Standard) -> pd.DataFrame:
    """Return each period's standardised rate, observed and fitted."""
    observed = standardised_with_limits(fit.table, standard)
    fitted = standardise(rates(fit), standard)
    return limits_of(fit, beside_observed_rates(observed, fitted))


def change(
    fit: RateFit, first_future: int | None = None, population: xr.DataArray | None = None
) -> pd.DataFrame:
    """Return why the expected count a year changes, in %.

    The change runs from the last observed period to the last projected one with a population.
    If there is none, it runs from the first period with a population to the last. `first_future` is
    the position of the first period after the data, if their last years were left out.
    `population` holds draws of the person-years by age and period, if they are uncertain.
    """
    table = fit.table
    if population is None:
        population = person_years(table, age="each")
    with_population = np.flatnonzero(person_years(table).notnull()).tolist()
    if len(with_population) < 2:
        return pd.DataFrame(columns=["from", "to", "component", "median", "lower", "upper"])
    past = [period for period in with_population if period < table.past_periods]
    end = with_population[-1]
    if past and end < (first_future or table.past_periods):
        start, end = with_population[0], past[-1]
    else:
        start = past[-1] if past else with_population[0]
    years = (table.data["year_to"] - table.data["period"] + 1).values

    def yearly(values: xr.DataArray, period: int) -> xr.DataArray:
        return values.isel(period=period, drop=True) / years[period]

    counts = expected_deaths(fit, age="each")
    parts = decompose(
        yearly(counts, start),
        yearly(counts, end),
        yearly(population, start),
        yearly(population, end),
    )
    rows = summarise(parts)
    rows.insert(0, "to", str(table.periods[end]))
    rows.insert(0, "from", str(table.periods[start]))
    return limits_of(fit, rows)
