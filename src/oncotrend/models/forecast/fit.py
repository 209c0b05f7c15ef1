"""Fitting a forecasting model by PQL, or the ANOVA-type model in Stan."""

from dataclasses import asdict, replace

import numpy as np
import xarray as xr
from scipy.stats import norm
from threadpoolctl import threadpool_limits

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.cache import cached
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.job import Job
from oncotrend.inference.mixed import MixedModel
from oncotrend.inference.pql import PQL, solve_pql
from oncotrend.inference.runner import Draws, fit_job
from oncotrend.inference.stan import Stan
from oncotrend.models.engines import describe_engine, require_deaths
from oncotrend.models.forecast.bayes import SD_NAMES, anova_job, components
from oncotrend.models.forecast.spec import Forecaster
from oncotrend.models.pointwise import with_generated
from oncotrend.models.rate_fit import RateFit, label_draws
from oncotrend.tables.bands import midpoints, widths
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

MIN_AREAS, MIN_PERIODS = 6, 6
COMPONENTS = ("level", "space", "time", "interaction")
_GRID = ("area", "period")


class ForecastFit(RateFit):
    """Draws of `log_risk`. Its `data` hold the risk's parts, and PQL's `estimate` and `mse`."""

    @property
    def model(self) -> Forecaster:
        return Forecaster(**self.settings["model"])

    def log_rate_of(self, areas: Array) -> Array:
        return self.posterior["log_risk"].values[:, :, areas, None, :]

    def intervals(self, level: float = 0.95) -> xr.Dataset:
        """PQL's risks and counts by area and period, with normal intervals from the MSE."""
        if "mse" not in self.data:
            raise InputError("These intervals are PQL's; summarise a Stan fit's draws instead.")
        z, estimate, mse = norm.ppf((1 + level) / 2), self.data["estimate"], self.data["mse"]
        risk, expected = np.exp(estimate), self.table.person_years.isel(age=0, drop=True)
        count = expected * risk
        # The delta method gives the risk a variance of risk² × MSE. The paper's has risk × MSE.
        risk_variance = mse * risk ** (1 if self.model.as_published else 2)
        spread = z * np.sqrt(count + expected**2 * risk_variance)
        return xr.Dataset(
            {
                "risk": risk,
                "risk_lower": np.exp(estimate - z * np.sqrt(mse)),
                "risk_upper": np.exp(estimate + z * np.sqrt(mse)),
                "expected": expected,
                "count": count,
                "count_lower": (count - spread).clip(0),
                "count_upper": count + spread,
            }
        )


def _check(table: RateTable) -> None:
    require_deaths(table)
    if len(table.ages) > 1:
        raise InputError("Forecasts take expected deaths: use measures.expected.indirect(table).")
    if len(table.areas) < MIN_AREAS or table.past_periods < MIN_PERIODS:
        raise InputError(
            f"Forecasts need at least {MIN_AREAS} areas and {MIN_PERIODS} periods with deaths; "
            f"the table has {len(table.areas)} and {table.past_periods}."
        )
    if np.ptp(widths(table.periods)):
        raise InputError("Forecasts need periods of equal length.")


def forecast_job(table: RateTable, neighbours: Neighbours, model: Forecaster | None = None) -> Job:
    _check(table)
    past, neighbours = table.past(), neighbours.matched(table.areas)
    margins = (model or Forecaster()).margins(
        midpoints(table.periods), len(past.periods), neighbours
    )
    job = anova_job(past.deaths.values[:, 0], past.person_years.values[:, 0], *margins)
    return replace(job, label=f"until {past.periods[-1].last}")


def fit_forecast(
    table: RateTable,
    neighbours: Neighbours,
    model: Forecaster | None = None,
    engine: PQL | Stan | None = None,
    cache: bool = True,
    future_only: bool = False,
) -> ForecastFit:
    """Fit a table of observed and expected deaths, and forecast its periods without deaths.

    With `future_only`, the fit covers those periods alone, which is quicker.
    """
    model, engine = model or Forecaster(), engine or PQL()
    _check(table)
    if isinstance(engine, Stan) and (model.name != "anova" or model.as_published):
        raise InputError("The Stan program is of the anova model, as its equations define it.")
    neighbours = neighbours.matched(table.areas)
    data = table.data.assign(adjacency=(("area", "neighbour"), neighbours.adjacency))
    if model.name in ("anova", "pspline-tensor"):
        data["centroid"] = (("area", "axis"), neighbours.locations())
    settings = {
        "model": asdict(model),
        "engine": describe_engine(engine),
        "future_only": future_only,
    }
    times, past = midpoints(table.periods), table.past_periods
    cells = np.arange(past if future_only else 0, len(times))

    def build(
        values: Draws, parts: Draws, checks: Diagnostics, **more: xr.DataArray
    ) -> ForecastFit:
        stored = data.isel(period=cells).assign({k: (_GRID, v) for k, v in parts.items()} | more)
        dims = {"log_risk": _GRID, "sd": ("parameter",)}
        posterior = label_draws(values, dims, **RateTable(stored).coords | {"parameter": SD_NAMES})
        return ForecastFit(posterior, stored, checks.judged_on(values.values()), settings)

    def from_draws(draws: Draws, checks: Diagnostics) -> ForecastFit:
        values = {"log_risk": draws["log_risk"][..., cells], "sd": draws["sigma"]}
        parts = {name: part[:, cells] for name, part in components(draws).items()}
        return with_generated(build(values, parts, checks), table.past(), draws)

    def compute() -> ForecastFit:
        if isinstance(engine, Stan):
            return fit_job(forecast_job(table, neighbours, model), engine, from_draws)
        with threadpool_limits(1):
            terms = model.terms(times, past, neighbours)
            solution = solve_pql(
                MixedModel(table.deaths.values[:, 0], table.person_years.values[:, 0], terms)
            )
            estimate, found = solution.predict(cells), solution.model.values(solution.free)
            errors = solution.errors(cells, engine.draws, np.random.default_rng(engine.seed))
            parts = {"estimate": estimate, "mse": errors.mse, "g3": errors.tuning}
            parts |= {name: solution.predict(cells, [name]) for name in COMPONENTS}
        sd = xr.DataArray([*found.values()], {"parameter": [*found]})
        return build(
            {"log_risk": (estimate + errors.draws)[None]}, parts, Diagnostics("pql"), sd=sd
        )

    return cached(ForecastFit, data, settings, compute) if cache else compute()
