"""Result tables of a forecast."""

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.measures.risks import risks_and_counts
from oncotrend.measures.summary import interval
from oncotrend.models.forecast import ForecastFit

# Templates for the columns of `last_period`
RISK = "{risk:.2f} ({risk_lower:.2f} to {risk_upper:.2f})"
COUNT = "{count:,.1f} ({count_lower:,.1f} to {count_upper:,.1f})"


def last_period(fit: ForecastFit) -> pd.DataFrame:
    """Return each area's last observed count, and its furthest forecast."""
    observed = fit.table.deaths.isel(age=0, period=fit.table.past_periods - 1, drop=True)
    furthest = risks_and_counts(fit).isel(period=-1, drop=True)
    return xr.Dataset({"observed": observed, **furthest}).to_dataframe()


def risk_intervals(fit: ForecastFit) -> pd.DataFrame:
    """Return each area's furthest forecast of the risk, from the draws of either engine."""
    log_risk = fit.posterior["log_risk"].isel(period=-1, drop=True)
    return np.exp(interval(log_risk).to_dataframe())


def engines(pql_fit: ForecastFit, stan_fit: ForecastFit) -> pd.DataFrame:
    """Return the furthest forecasts of the risks, by engine and area."""
    names = {"risk": "median", "risk_lower": "lower", "risk_upper": "upper"}
    by_pql = last_period(pql_fit)[list(names)].rename(columns=names)
    both = {"PQL": by_pql, "Stan": risk_intervals(stan_fit)}
    return pd.concat(both, names=["engine"]).reset_index()
