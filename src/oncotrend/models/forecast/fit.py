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
from oncotrend.inference.pql import PQL, solve_pql
from oncotrend.inference.pql.mixed import MixedModel
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.inference.stan.runner import Draws, fit_job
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
    """A fit of relative risks by area and period, as `fit_forecast` returns it.

    Its `posterior` has draws of `log_risk`. Its `data` hold the four parts of the log risk, and
    after PQL also the `estimate` and its mean squared error, `mse`.

    Examples
    --------
    >>> from oncotrend.learn.example import example_region
    >>> from oncotrend.measures.expected import indirect
    >>> table, neighbours = example_region()
    >>> fit = fit_forecast(indirect(table), neighbours, Forecaster("car-rw2"), cache=False)
    >>> fit.intervals(0.9)["risk_upper"].dims
    ('area', 'period')
    """

    @property
    def model(self) -> Forecaster:
        return Forecaster(**self.settings["model"])

    def log_rate_of(self, areas: Array) -> Array:
        return self.posterior["log_risk"].values[:, :, areas, None, :]

    def intervals(self, level: float = 0.95) -> xr.Dataset:
        """Return PQL's risks and counts by area and period, with normal intervals from the MSE."""
        if "mse" not in self.data:
            raise InputError("These intervals are PQL's; summarise a Stan fit's draws instead.")
        z = norm.ppf((1 + level) / 2)
        log_risk = self.data["estimate"]
        mse = self.data["mse"]
        risk = np.exp(log_risk)
        expected = self.table.person_years.isel(age=0, drop=True)
        count = expected * risk
        # The delta method gives the risk a variance of risk² × MSE. The paper's has risk × MSE.
        risk_variance = mse * risk if self.model.as_published else mse * risk**2
        count_margin = z * np.sqrt(count + expected**2 * risk_variance)
        return xr.Dataset(
            {
                "risk": risk,
                "risk_lower": np.exp(log_risk - z * np.sqrt(mse)),
                "risk_upper": np.exp(log_risk + z * np.sqrt(mse)),
                "expected": expected,
                "count": count,
                "count_lower": (count - count_margin).clip(0),
                "count_upper": count + count_margin,
            }
        )


def _check_table(table: RateTable) -> None:
    require_deaths(table)
    if len(table.ages) > 1:
        raise InputError("Forecasts take expected deaths: use measures.expected.indirect(table).")
    if len(table.areas) < MIN_AREAS or table.past_periods < MIN_PERIODS:
        raise InputError(
            f"Forecasts need at least {MIN_AREAS} areas and {MIN_PERIODS} periods with counts; "
            f"the table has {len(table.areas)} and {table.past_periods}."
        )
    if np.ptp(widths(table.periods)):
        raise InputError("Forecasts need periods of equal length.")


def forecast_job(table: RateTable, neighbours: Neighbours, model: Forecaster | None = None) -> Job:
    """Return the Stan program of the ANOVA-type model, with this table as its data."""
    _check_table(table)
    model = model or Forecaster()
    past = table.past()
    times = midpoints(table.periods)
    space, time = model.margins(times, len(past.periods), neighbours.matched(table.areas))
    job = anova_job(past.deaths.values[:, 0], past.person_years.values[:, 0], space, time)
    return replace(job, label=f"until {past.periods[-1].last}", years=table.period_years)


def _by_pql(
    table: RateTable, neighbours: Neighbours, model: Forecaster, engine: PQL, periods: Array
) -> tuple[Array, dict[str, Array], xr.DataArray]:
    """Return draws of the log risks in these periods, their estimates and parts, and the SDs."""
    with threadpool_limits(1):
        terms = model.terms(midpoints(table.periods), table.past_periods, neighbours)
        mixed_model = MixedModel(table.deaths.values[:, 0], table.person_years.values[:, 0], terms)
        solution = solve_pql(mixed_model)
        estimate = solution.predict(periods)
        sds = solution.model.values(solution.free)
        errors = solution.errors(periods, engine.draws, np.random.default_rng(engine.seed))
        parts = {"estimate": estimate, "mse": errors.mse, "g3": errors.tuning}
        parts |= {name: solution.predict(periods, [name]) for name in COMPONENTS}
    log_risk = (estimate + errors.draws)[None]  # as one chain
    return log_risk, parts, xr.DataArray(list(sds.values()), {"parameter": list(sds)})


def fit_forecast(
    table: RateTable,
    neighbours: Neighbours,
    model: Forecaster | None = None,
    engine: PQL | Stan | None = None,
    cache: bool = True,
    future_only: bool = False,
) -> ForecastFit:
    """Smooth the areas' relative risks, and forecast them for the periods without counts.

    Parameters
    ----------
    table : RateTable
        One age group, with expected counts in place of person-years, as `indirect` gives it.
    neighbours : Neighbours
        The areas' neighbours and locations.
    model : Forecaster, optional
        By default the ANOVA-type P-spline model.
    engine : PQL or Stan, optional
        By default PQL. Stan fits only the ANOVA-type model.
    cache : bool
        Whether to keep the fit in the user's cache, and to look for it there.
    future_only : bool
        Whether the fit covers only the forecast periods, which is quicker.

    Returns
    -------
    ForecastFit

    Examples
    --------
    >>> from oncotrend.learn.example import example_region
    >>> from oncotrend.measures.expected import indirect
    >>> table, neighbours = example_region()
    >>> expected = indirect(table).extend(2)
    >>> fit = fit_forecast(expected, neighbours, Forecaster("car-rw2"), cache=False)
    >>> fit.table.past_periods, fit.posterior.sizes["period"]
    (10, 12)
    """
    model = model or Forecaster()
    engine = engine or PQL()
    _check_table(table)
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
    periods = np.arange(table.past_periods if future_only else 0, len(table.periods))

    def build(draws: Draws, parts: Draws, diagnostics: Diagnostics) -> ForecastFit:
        stored = data.isel(period=periods)
        stored = stored.assign({name: (_GRID, part) for name, part in parts.items()})
        dims = {"log_risk": _GRID, "sd": ("parameter",)}
        coords = RateTable(stored).coords | {"parameter": SD_NAMES}
        posterior = label_draws(draws, dims, **coords)
        return ForecastFit(posterior, stored, diagnostics.judged_on(draws.values()), settings)

    def from_stan(draws: Draws, diagnostics: Diagnostics) -> ForecastFit:
        kept = {"log_risk": draws["log_risk"][..., periods], "sd": draws["sigma"]}
        parts = {name: part[:, periods] for name, part in components(draws).items()}
        return with_generated(build(kept, parts, diagnostics), table.past(), draws)

    def compute() -> ForecastFit:
        if isinstance(engine, Stan):
            return fit_job(forecast_job(table, neighbours, model), engine, from_stan)
        log_risk, parts, sds = _by_pql(table, neighbours, model, engine, periods)
        fit = build({"log_risk": log_risk}, parts, Diagnostics("pql"))
        return replace(fit, data=fit.data.assign(sd=sds))

    return cached(ForecastFit, data, settings, compute) if cache else compute()
