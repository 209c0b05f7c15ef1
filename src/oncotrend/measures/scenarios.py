"""What if: a fit's future under a trend that is assumed, and the chance of meeting a target."""

from dataclasses import replace

import numpy as np

from oncotrend.errors import InputError
from oncotrend.measures.standardise import Standard, standardise
from oncotrend.measures.totals import rates
from oncotrend.models.apc import APCFit
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.bands import midpoints

RECENT_YEARS = 10


def scenario(fit: APCFit, trend: str | float) -> APCFit:
    """The fit with another future, which starts from each age's last fitted rate, less any shock.

    `trend` is "stopped", a change in % a year, or "continued": each age group then keeps the
    trend of its last ten years, which does not fade. The draws hold the doubt about the starting
    rates and the recent trend, and none about the assumption.
    """
    surface, last = fit.posterior["surface"], fit.table.past_periods - 1
    lasting = (surface - fit.posterior.get("shock", 0)).transpose(*surface.dims).values
    years = midpoints(fit.table.periods)
    years -= years[last]
    if trend == "continued":
        first = min(int(np.searchsorted(years, -RECENT_YEARS)), last - 1)
        slope = (lasting[..., [last]] - lasting[..., [first]]) / -years[first]
    elif trend == "stopped":
        slope = np.zeros(1)
    elif isinstance(trend, int | float) and -50 <= trend <= 50:
        slope = np.log1p([trend / 100])
    else:
        raise InputError(
            f"A trend is continued, stopped, or a yearly change from -50 to 50%, not {trend!r}."
        )
    values = surface.values.copy()
    values[..., last + 1 :] = lasting[..., [last]] + slope * years[last + 1 :]
    # Stan's totals and the shocks belong to the model's own future.
    posterior = fit.posterior.drop_vars(["predicted_total"], errors="ignore")
    posterior = posterior.assign(surface=surface.copy(data=values))
    return replace(fit, posterior=posterior, settings=fit.settings | {"scenario": trend})


def chance_of_target(fit: RateFit, rate: float, year: int, standard: Standard = "segi") -> float:
    """The probability that in `year` the standardised rate per 100,000 is `rate` or less."""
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
