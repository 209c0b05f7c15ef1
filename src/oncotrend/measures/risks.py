"""Relative risks and counts of a small-area forecast."""

import numpy as np
import xarray as xr

from oncotrend.measures.summary import interval
from oncotrend.measures.totals import predicted_deaths
from oncotrend.models.forecast import ForecastFit


def _named_interval(draws: xr.DataArray, name: str) -> xr.Dataset:
    return interval(draws).rename(median=name, lower=f"{name}_lower", upper=f"{name}_upper")


def risks_and_counts(fit: ForecastFit) -> xr.Dataset:
    """Return the risk and the count of each area and period, with 95% intervals.

    PQL's intervals come from its mean squared error, and Stan's from its draws.
    """
    if "mse" in fit.data:
        return fit.intervals()
    counts = predicted_deaths(fit, area="each", seed=fit.settings["engine"]["seed"])
    risks = xr.apply_ufunc(np.exp, fit.posterior["log_risk"])
    return xr.Dataset(
        {
            **_named_interval(risks, "risk"),
            "expected": fit.table.person_years.isel(age=0, drop=True),
            **_named_interval(counts, "count"),
        }
    )


def factors(fit: ForecastFit, centred: bool = True) -> xr.Dataset:
    """Return the risk as a product of `time`, `space` and `interaction`.

    If `centred`, the last two have a geometric mean of 1 over the areas, and the last also over
    the observed years. Otherwise they are the model's own terms, with the level counted as spatial.
    """
    data = fit.data
    log_risk = data["level"] + data["space"] + data["time"] + data["interaction"]
    if centred:
        time = log_risk.mean("area")
        space = (log_risk - time).isel(period=slice(fit.table.past_periods)).mean("period")
    else:
        time = data["time"]
        space = data["level"] + data["space"]
    parts = {"time": time, "space": space, "interaction": log_risk - time - space}
    logs = xr.Dataset({name: part.broadcast_like(log_risk) for name, part in parts.items()})
    return logs.map(np.exp)
