"""Two summaries that registries print: the cumulative risk, and the average yearly change."""

import numpy as np
import xarray as xr

from oncotrend.errors import InputError
from oncotrend.measures.drift import percent_change
from oncotrend.measures.standardise import Standard, standardise
from oncotrend.measures.totals import PER, rates
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.bands import Band, make_band, midpoints

RISK_AGE = 75


def risk_ages(ages: list[Band]) -> Band | None:
    """The ages under 75 that closed groups cover. An open group's rate says too little of them."""
    stop = min(RISK_AGE, max((int(a.stop) for a in ages if a.last is not None), default=0))
    return Band(ages[0].first, stop - 1) if stop > ages[0].first else None


def cumulative_risk(by_age: xr.DataArray) -> xr.DataArray:
    """The chance in % of an event within `risk_ages`, at these rates and with no other cause."""
    ages = list(map(make_band, by_age["age"].values, by_age["age_to"].values))
    if not (span := risk_ages(ages)):
        raise InputError(f"The cumulative risk needs an age group that starts under {RISK_AGE}.")
    years = xr.DataArray([min(a.stop, span.stop) - a.first for a in ages], dims="age")
    hazard = (by_age * years).isel(age=years.values > 0).sum("age", skipna=False) / PER
    return -percent_change(-hazard)


def underlying_rate(fit: RateFit, standard: Standard) -> xr.DataArray:
    """Draws of the standardised rate, without any shock that lasts for one period only."""
    shock = xr.apply_ufunc(np.exp, fit.posterior.get("shock", 0))
    return standardise(rates(fit), standard) / shock


def average_annual_change(standardised: xr.DataArray, span: Band) -> xr.DataArray:
    """The steady change in % a year that leads from the span's first period to its last."""
    periods = list(map(make_band, standardised["period"].values, standardised["year_to"].values))
    first, last = periods_of(periods, span)
    start, end = (standardised.isel(period=p, drop=True) for p in (first, last))
    years = midpoints(periods)
    return percent_change(xr.apply_ufunc(np.log, end / start) / (years[last] - years[first]))


def periods_of(periods: list[Band], span: Band) -> tuple[int, int]:
    """The positions of the first and the last period that a span of years touches."""
    whole = Band(periods[0].first, periods[-1].last)
    touched = [p for p, b in enumerate(periods) if b.first < span.stop and span.first < b.stop]
    if len(touched) < 2 or not whole.holds(Band(span.first, span.last or whole.last)):
        raise InputError(f"A trend needs two periods or more within {whole}; {span} is not such.")
    return touched[0], touched[-1]
