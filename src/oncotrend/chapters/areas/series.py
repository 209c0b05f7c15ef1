"""The counts and rates of all areas together, by period."""

from dataclasses import replace

from oncotrend.chapters.results import TimeSeries
from oncotrend.chapters.summaries import beside_observed_rates
from oncotrend.measures.observed import crude_with_limits
from oncotrend.measures.totals import PER, observed_deaths, predicted_deaths, rates
from oncotrend.models.rate_fit import RateFit


def time_series(fit: RateFit, relative: bool, seed: int) -> TimeSeries:
    """Sum a fit over its areas and ages. `relative` says that its exposures are expected counts."""
    in_table = fit.table.person_years.notnull().any(["age", "period"])  # a map may have more areas
    fit = replace(fit, posterior=fit.posterior.sel(area=in_table), data=fit.data.sel(area=in_table))
    label = "Observed over expected" if relative else "Crude rate per 100,000"
    unit = PER if relative else 1
    rate_draws = rates(fit, age="all") / unit
    count_draws = fit.posterior.get("predicted_total")
    if count_draws is None:
        count_draws = predicted_deaths(fit, seed=seed)
    return TimeSeries(
        label,
        beside_observed_rates(crude_with_limits(fit.table, age="all") / unit, rate_draws),
        observed_deaths(fit.table),
        count_draws,
        rate_draws,
    )
