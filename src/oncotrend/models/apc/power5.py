"""A baseline in the style of Nordpred: the power-5 age-period-cohort model with a fading drift."""

import warnings

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import widths
from oncotrend.tables.table import RateTable

_DRIFT_KEPT = (1, 0.75, 0.5, 0.25)  # in each further five years, and the last from then on
_BASE_YEARS = 30
_MIN_DEATHS = 10  # an age group with fewer in a period is projected at its recent rate


def power5_rates(table: RateTable) -> Array:
    """Return rates (age, future period) for one area whose ages and periods have one width.

    The rate is (age + drift + period + cohort)⁵, fitted to the last 30 years. Future periods and
    cohorts repeat the last. If periods curve significantly, the last ten years set the drift.
    """
    import statsmodels.api as sm

    step = widths(table.periods)[0]
    if (
        len(table.areas) > 1
        or {*widths(table.ages), *widths(table.periods)} != {step}
        or table.past_periods < 3
    ):
        raise InputError(
            "The power-5 model needs one area, three periods, and groups of one width."
        )
    base = slice(max(0, table.past_periods - int(_BASE_YEARS // step)), table.past_periods)
    deaths, exposure = table.deaths.values[0, :, base], table.person_years.values[0, :, base]
    ahead = np.arange(len(table.periods) - table.past_periods)
    rates = np.repeat(
        (deaths[:, -2:].sum(axis=1) / exposure[:, -2:].sum(axis=1))[:, None], ahead.size, 1
    )
    start = int(np.argmax(deaths.min(axis=1) >= _MIN_DEATHS))
    stop = start + int(np.argmin(np.r_[deaths[start:].min(axis=1) >= _MIN_DEATHS, False]))
    cells = slice(start, stop)
    ages, periods = deaths[cells].shape
    if ages < 2:
        return rates
    age, period = np.indices((ages, periods)).reshape(2, -1)
    cohort = ages - 1 - age + period
    by_age = np.eye(ages)[age]
    by_period = np.eye(periods)[period, 1:-1]
    by_cohort = np.eye(ages + periods - 1)[cohort, 1:-1]
    observed = 1e5 * (deaths / exposure)[cells].ravel()
    weights = exposure[cells].ravel() / 1e5
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # statsmodels warns of any link but the usual ones
        family = sm.families.Poisson(sm.families.links.Power(0.2), check_link=False)
        fit = sm.GLM(
            observed,
            np.column_stack([by_age, period, by_period, by_cohort]),
            family,
            var_weights=weights,
        ).fit()
    quadratic = sm.GLM(
        observed,
        np.column_stack([by_age, period, period**2, by_cohort]),
        sm.families.Poisson(),
        var_weights=weights,
    ).fit()
    level, (drift,), period_effects, cohorts = np.split(
        fit.params, [ages, ages + 1, ages + periods - 1]
    )
    span = min(max(1, int(5 // step)), periods - 2)
    recent = drift - period_effects[-span] / span if quadratic.pvalues[ages + 1] < 0.05 else drift
    drift_periods = np.take(_DRIFT_KEPT, (ahead * step // 5).astype(int), mode="clip").cumsum()
    future_cohorts = np.r_[0, cohorts, 0].take(
        ages - 1 - np.arange(ages)[:, None] + periods + ahead, mode="clip"
    )
    linear = level[:, None] + drift * (periods - 1) + recent * drift_periods + future_cohorts
    rates[cells] = linear.clip(0) ** 5 / 1e5
    return rates
