"""Result tables of a forecast."""

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.risks import risks_and_counts
from oncotrend.measures.summary import interval, interval_of
from oncotrend.models.forecast import ForecastFit

# Templates for the columns of `last_period`
RISK = "{risk:.2f} ({risk_lower:.2f} to {risk_upper:.2f})"
COUNT = "{count:,.1f} ({count_lower:,.1f} to {count_upper:,.1f})"


def last_period(fit: ForecastFit) -> pd.DataFrame:
    """Return each area's last observed count, and its furthest forecast."""
    observed = fit.table.deaths.isel(age=0, period=fit.table.past_periods - 1, drop=True)
    furthest = risks_and_counts(fit).isel(period=-1, drop=True)
    return xr.Dataset({"observed": observed, **furthest}).to_dataframe()


def against_region(fit: ForecastFit) -> pd.DataFrame:
    """Return each area's risk in the last period, over that of all areas together in that period.

    `p_above` is the probability that this ratio is above 1.
    """
    risks = xr.apply_ufunc(np.exp, fit.posterior["log_risk"].isel(period=-1, drop=True))
    ratios = risks / _mean_over_areas(fit, risks)
    rows = interval(ratios).to_dataframe().add_prefix("relative_")
    return rows.assign(p_above=(ratios > 1).mean(SAMPLE_DIMS).to_series())


def _mean_over_areas(fit: ForecastFit, risks: xr.DataArray) -> xr.DataArray:
    """Weight each area by its latest known expected count."""
    expected = pd.DataFrame(fit.table.person_years.values[:, 0])
    latest = expected.ffill(axis="columns").iloc[:, -1].fillna(0)
    return risks.weighted(xr.DataArray(latest.to_numpy(), dims="area")).mean("area")


def region_risk(fit: ForecastFit) -> dict[str, float]:
    """Return the risk of all areas together in the last period, with its 95% interval."""
    risks = xr.apply_ufunc(np.exp, fit.posterior["log_risk"].isel(period=-1, drop=True))
    return interval_of(_mean_over_areas(fit, risks))


def with_rates(rows: pd.DataFrame, reference_rate: float | None) -> pd.DataFrame:
    """Add each risk times the rate that a risk of 1 stands for, if that is known."""
    if reference_rate is None:
        return rows
    parts = ("", "_lower", "_upper")
    return rows.assign(**{f"rate{part}": reference_rate * rows[f"risk{part}"] for part in parts})


def smoothness_share(fit: ForecastFit) -> float:
    """Return the share of PQL's last mean squared errors that is due to estimating the SDs."""
    return (2 * fit.data["g3"] / fit.data["mse"]).isel(period=-1).mean().item()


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
