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
    """Return the ages under 75 that closed age groups cover.

    An open group is left out, since its rate is mostly that of older people.

    Parameters
    ----------
    ages : list of Band

    Returns
    -------
    Band or None
        None if no closed group starts under 75.

    Examples
    --------
    >>> risk_ages([Band(40, 64), Band(65, 79), Band(80, None)])
    Band(first=40, last=74)
    """
    stop = min(RISK_AGE, max((int(a.stop) for a in ages if a.last is not None), default=0))
    return Band(ages[0].first, stop - 1) if stop > ages[0].first else None


def cumulative_risk(by_age: xr.DataArray) -> xr.DataArray:
    """Return the risk in % of an event within `risk_ages`, if no other cause competes.

    Parameters
    ----------
    by_age : xarray.DataArray
        Rates of each age group per 100,000 person-years, observed or drawn.

    Returns
    -------
    xarray.DataArray
        Along the dimensions of `by_age` other than `age`.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> from oncotrend.measures.totals import rates
    >>> cumulative_risk(rates(example_fit())).dims
    ('chain', 'draw', 'period')
    """
    ages = list(map(make_band, by_age["age"].values, by_age["age_to"].values))
    span = risk_ages(ages)
    if span is None:
        raise InputError(f"The cumulative risk needs an age group that starts under {RISK_AGE}.")
    years = xr.DataArray([min(a.stop, span.stop) - a.first for a in ages], dims="age")
    hazard = (by_age * years).isel(age=years.values > 0).sum("age", skipna=False) / PER
    return -percent_change(-hazard)


def underlying_rate(fit: RateFit, standard: Standard) -> xr.DataArray:
    """Return draws of the standardised rate, without any shock that lasts for one period only.

    Parameters
    ----------
    fit : RateFit
    standard : str, Path or sequence of float
        A name in `standardise.STANDARDS`, a file of weights by age group, or a weight for each age
        group.

    Returns
    -------
    xarray.DataArray
        Per 100,000 person-years.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> underlying_rate(example_fit(), "segi").dims
    ('chain', 'draw', 'period')
    """
    shock = xr.apply_ufunc(np.exp, fit.posterior.get("shock", 0))
    return standardise(rates(fit), standard) / shock


def average_annual_change(standardised: xr.DataArray, span: Band) -> xr.DataArray:
    """Return the constant change in % a year from a span's first period to its last.

    Parameters
    ----------
    standardised : xarray.DataArray
        A rate for each period, such as `underlying_rate` gives.
    span : Band
        The first and the last year.

    Returns
    -------
    xarray.DataArray
        Along the dimensions of `standardised` other than `period`.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> rate = underlying_rate(example_fit(), "segi")
    >>> average_annual_change(rate, Band(1963, 1982)).dims
    ('chain', 'draw')
    """
    periods = list(map(make_band, standardised["period"].values, standardised["year_to"].values))
    first, last = periods_of(periods, span)
    start, end = (standardised.isel(period=p, drop=True) for p in (first, last))
    years = midpoints(periods)
    return percent_change(xr.apply_ufunc(np.log, end / start) / (years[last] - years[first]))


def periods_of(periods: list[Band], span: Band) -> tuple[int, int]:
    """Return the positions of the first and the last period that overlap a span of years.

    Parameters
    ----------
    periods : list of Band
    span : Band
        It must lie within the periods, and overlap two or more.

    Returns
    -------
    tuple of int

    Examples
    --------
    >>> periods_of([Band(1990, 1994), Band(1995, 1999), Band(2000, 2004)], Band(1997, 2004))
    (1, 2)
    """
    whole = Band(periods[0].first, periods[-1].last)
    overlapping = [
        position
        for position, period in enumerate(periods)
        if period.first < span.stop and span.first < period.stop
    ]
    if len(overlapping) < 2 or not whole.holds(Band(span.first, span.last or whole.last)):
        raise InputError(f"A trend needs two periods or more within {whole}; {span} is not such.")
    return overlapping[0], overlapping[-1]
