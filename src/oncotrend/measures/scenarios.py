"""What if: a fit's future under a trend that is assumed, and the chance of meeting a target."""

from dataclasses import replace

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.measures.standardise import Standard, standardise
from oncotrend.measures.totals import rates
from oncotrend.models.apc import APCFit, Nordpred
from oncotrend.models.apc.trends.odd_years import known_steps
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.bands import midpoints
from oncotrend.tables.table import RateTable

RECENT_YEARS = 10


def _large_steps(fit: APCFit) -> Array:
    """Return draws (chain, draw, period) of what large and known steps add to the log rate."""
    table = fit.table
    level = np.zeros((*fit.sample_shape, len(table.periods)))
    if "odd_step" in fit.posterior:
        level += fit.posterior["odd_step"].values.cumsum(axis=-1)
    if "known_step" in fit.posterior:
        years = tuple(fit.posterior["step"].values)
        shares = known_steps(table.periods, table.past_periods, years)
        level += fit.posterior["known_step"].values @ shares.T
    return level


def _recent_slopes(log_rates: Array, table: RateTable) -> Array:
    """Return the yearly change over about the last ten years, along the last axis."""
    last = table.past_periods - 1
    years = midpoints(table.periods)
    first = min(int(np.searchsorted(years, years[last] - RECENT_YEARS)), last - 1)
    return (log_rates[..., [last]] - log_rates[..., [first]]) / (years[last] - years[first])


def scenario(fit: APCFit, trend: str | float) -> APCFit:
    """Return the fit with another future, which starts from the last fitted rates less any shock.

    Parameters
    ----------
    fit : APCFit
    trend : str or float
        "stopped", a change in % a year, or "continued". With that, each age group and area keeps
        the trend of its last ten years, without its large steps, and the trend does not fade.
        Nordpred's method keeps its whole drift instead.

    Returns
    -------
    APCFit
        Its draws hold the uncertainty of the starting rates and of the recent trend, and none
        about the assumption.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> scenario(example_fit(), "stopped").settings["scenario"]
    'stopped'
    """
    table = fit.table
    surface = fit.posterior["surface"]
    lasting = (surface - fit.posterior.get("shock", 0)).transpose(*surface.dims).values
    if trend == "continued":
        slope = _recent_slopes(lasting - _large_steps(fit)[..., None, :], table)
    elif trend == "stopped":
        slope = np.zeros(1)
    elif isinstance(trend, int | float) and -50 <= trend <= 50:
        slope = np.log1p([trend / 100])
    else:
        raise InputError(
            f"A trend is continued, stopped, or a yearly change from -50 to 50%, not {trend!r}."
        )
    past = table.past_periods
    years_ahead = midpoints(table.periods)[past:] - midpoints(table.periods)[past - 1]
    futures = {"surface": lasting[..., [past - 1]] + slope * years_ahead}
    if trend == "continued" and isinstance(fit.model, Nordpred):
        # Its rates by age are not smoothed and can be zero, so they give no slope on the log scale.
        uncut, _ = Nordpred().variables(table, draws=1, cuts=[0])
        futures["surface"] = uncut["surface"][..., past:]
    if "area_period" in fit.posterior:
        by_area = fit.posterior["area_period"].values
        area_slope = _recent_slopes(by_area, table) if trend == "continued" else 0
        futures["area_period"] = by_area[..., [past - 1]] + area_slope * years_ahead
    for name in ("shock", "odd_shock", "odd_step"):
        if name in fit.posterior:
            futures[name] = np.zeros(1)

    # Stan's totals belong to the model's own future.
    posterior = fit.posterior.drop_vars(["predicted_total"], errors="ignore")
    for name, future in futures.items():
        values = posterior[name].values.copy()
        values[..., past:] = future
        posterior[name] = posterior[name].copy(data=values)
    return replace(fit, posterior=posterior, settings=fit.settings | {"scenario": trend})


def chance_of_target(fit: RateFit, rate: float, year: int, standard: Standard = "segi") -> float:
    """Return the probability that in `year` the standardised rate per 100,000 is `rate` or less."""
    periods = fit.table.periods
    at = next((p for p, band in enumerate(periods) if band.first <= year < band.stop), None)
    if at is None:
        raise InputError(
            f"The target's year {year} is not within {periods[0].first} to {periods[-1].last}. "
            "Lengthen the horizon."
        )
    if not rate > 0:
        raise InputError(f"The target is a rate per 100,000 above zero, not {rate!r}.")
    then = rates(fit, period={"then": periods[at]})
    return float((standardise(then, standard) <= rate).mean())
