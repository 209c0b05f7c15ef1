"""Result tables of the forecast chapter."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.pql import PQL
from oncotrend.inference.pql.mixed import MAX_SIZE
from oncotrend.inference.stan import Stan
from oncotrend.measures.backtest import Forecast, Method, no_change
from oncotrend.measures.expected import indirect
from oncotrend.measures.summary import interval
from oncotrend.measures.totals import expected_deaths, predicted_deaths
from oncotrend.models.forecast import MODELS, Forecaster, ForecastFit, fit_forecast
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

_FEW_CELLS = 400
_QUICK = ("car-rw2", "car-pspline", "pspline-by-area", "anova")


def method(model: Forecaster, neighbours: Neighbours, seed: int = 1) -> Method:
    """A model as a back-test runs it. Expected deaths are worked out afresh at each origin."""

    def forecast(table: RateTable) -> Forecast:
        fit = fit_forecast(indirect(table), neighbours, model, PQL(seed=seed), future_only=True)

        def limits(level: float) -> tuple[xr.DataArray, xr.DataArray]:
            found = fit.intervals(level)
            return found["count_lower"], found["count_upper"]

        return Forecast(expected_deaths(fit, area="each"), limits)

    return forecast


def stan_method(neighbours: Neighbours, stan: Stan, checks: dict[str, Diagnostics]) -> Method:
    """The ANOVA model by Stan, as a back-test runs it. Its diagnostics are added to `checks`."""

    def forecast(table: RateTable) -> Forecast:
        fit = fit_forecast(indirect(table), neighbours, engine=stan, future_only=True)
        checks[f"Stan until {table.past().periods[-1].last}"] = fit.diagnostics
        return Forecast(expected_deaths(fit, area="each"))

    return forecast


def risks_and_counts(fit: ForecastFit) -> xr.Dataset:
    """By area and period, with 95% intervals: PQL's from its MSE, and Stan's from its draws."""
    if "mse" in fit.data:
        return fit.intervals()
    counts = predicted_deaths(fit, area="each", seed=fit.settings["engine"]["seed"])
    risks = xr.apply_ufunc(np.exp, fit.posterior["log_risk"])
    risk, count = (
        interval(draws).rename(median=name, lower=f"{name}_lower", upper=f"{name}_upper")
        for name, draws in (("risk", risks), ("count", counts))
    )
    return xr.Dataset({**risk, "expected": fit.table.person_years.isel(age=0, drop=True), **count})


def methods(
    table: RateTable, neighbours: Neighbours, seed: int = 1, names: Sequence[str] = MODELS
) -> dict[str, Method]:
    """The models and the naive baseline. Those with an effect a cell are left out if too large."""
    large = len(table.areas) * table.past_periods > MAX_SIZE / 2
    chosen = [name for name in names if not (large and name.endswith("structured"))]
    return {n: method(Forecaster(n), neighbours, seed) for n in chosen} | {
        "no-change": no_change("area", seed)
    }


def quick_models(table: RateTable) -> Sequence[str]:
    """All for a small table; else those whose time does not grow with the cube of its cells."""
    return MODELS if len(table.areas) * table.past_periods <= _FEW_CELLS else _QUICK


def factors(fit: ForecastFit, centred: bool = True) -> xr.Dataset:
    """The risk as a product of `time`, `space` and `interaction`.

    Centred, the last two average to 1 over the areas, and the last over the observed years too.
    Otherwise they are the model's own terms, with the level counted as spatial.
    """
    data = fit.data
    log_risk = data["level"] + data["space"] + data["time"] + data["interaction"]
    time, space = data["time"], data["level"] + data["space"]
    if centred:
        time = log_risk.mean("area")
        space = (log_risk - time).isel(period=slice(fit.table.past_periods)).mean("period")
    parts = {"time": time, "space": space, "interaction": log_risk - time - space}
    return xr.Dataset({name: part.broadcast_like(log_risk) for name, part in parts.items()}).map(
        np.exp
    )


def last_period(fit: ForecastFit) -> pd.DataFrame:
    """By area: the last observed deaths, and the furthest forecast."""
    last = fit.table.deaths.isel(age=0, period=fit.table.past_periods - 1, drop=True)
    return xr.Dataset(
        {"observed": last, **risks_and_counts(fit).isel(period=-1, drop=True)}
    ).to_dataframe()


def risk_intervals(fit: ForecastFit) -> pd.DataFrame:
    """The furthest forecast's risks, from the draws of either engine."""
    return np.exp(interval(fit.posterior["log_risk"].isel(period=-1, drop=True)).to_dataframe())
