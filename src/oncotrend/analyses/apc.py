"""Result tables of the age-period-cohort chapter."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.stan import Stan
from oncotrend.measures.backtest import Forecast, Method, backtest
from oncotrend.measures.criteria import criteria
from oncotrend.measures.decomposition import decompose
from oncotrend.measures.drift import curvatures, local_drifts, net_drift
from oncotrend.measures.standardise import Standard, standardise
from oncotrend.measures.summary import interval, long_form, summarise
from oncotrend.measures.totals import (
    expected_deaths,
    observed_deaths,
    observed_rates,
    person_years,
    predicted_deaths,
    rates,
    varied_means,
)
from oncotrend.models.apc import APC, APCFit, Nordpred, fit_apc
from oncotrend.models.apc.fit import Model
from oncotrend.models.apc.spec import DEFAULT_DAMPING, DEFAULT_PERIOD_PRIOR
from oncotrend.models.engines import Engine
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.table import RateTable

BACKTEST_YEARS = 10


def __getattr__(name: str) -> Any:
    # Programs import these from here, and `projection` builds on this module.
    if name in ("Projection", "project"):
        from oncotrend.analyses import projection

        return getattr(projection, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _is_nordpred(fit: RateFit) -> bool:
    return isinstance(fit, APCFit) and isinstance(fit.model, Nordpred)


def limits_of(fit: RateFit, rows: pd.DataFrame) -> pd.DataFrame:
    """Nordpred's method gives no interval, so its limits stay empty."""
    return rows.assign(lower=float("nan"), upper=float("nan")) if _is_nordpred(fit) else rows


def _modelled_part(fit: APCFit) -> APCFit:
    """The ages and periods to which Nordpred fitted its model."""
    chosen = fit.settings["chosen"]
    part = {"age": slice(chosen["first_age"], None), "period": slice(*chosen["base"])}
    return replace(fit, posterior=fit.posterior.sel(part), data=fit.data.sel(part))


def ladder_names(table: RateTable) -> list[str]:
    """From the age-drift model to the full one, as far as the table's size allows."""
    order = 2 if table.past_periods > 2 else 1
    effects = ("AP", "AC", "APC") if len(table.ages) > 1 else ("AP",)
    return ["age-drift", *(f"{effect}-RW{order}" for effect in effects)]


def fit_ladder(
    table: RateTable, engine: Engine, damping: float = DEFAULT_DAMPING, cache: bool = True
) -> dict[str, APCFit]:
    names = ladder_names(table)
    return {name: fit_apc(table, default_model(name, damping), engine, cache) for name in names}


def comparison(fits: Mapping[str, RateFit], loo: bool = True) -> pd.DataFrame:
    return pd.DataFrame([{"model": n, **asdict(criteria(fit, loo))} for n, fit in fits.items()])


@dataclass(frozen=True)
class Rivals:
    """The ladder's criteria and checks by model, and its back-test if there are origins."""

    criteria: pd.DataFrame
    diagnostics: dict[str, Diagnostics]
    forecasts: list[pd.DataFrame]
    checked: dict[str, Diagnostics]  # of the back-test's fits


def rivals(
    table: RateTable,
    engines: tuple[Engine, Engine],
    damping: float | None,
    origins: Sequence[int],
    tested: Sequence[str],
) -> Rivals:
    """Fit the ladder by the first engine, and back-test the models named by the second."""
    damping, checked = DEFAULT_DAMPING if damping is None else damping, dict[str, Diagnostics]()
    ladder = fit_ladder(table, engines[0], damping, cache=isinstance(engines[0], Stan))
    methods = {name: method(ladder[name].model, engines[1], checked) for name in tested}
    forecasts = []
    if origins and methods:
        forecasts.append(backtest(table, methods, origins, BACKTEST_YEARS, engines[1].seed, 1))
    diagnostics = {name: fit.diagnostics for name, fit in ladder.items()}
    return Rivals(comparison(ladder), diagnostics, forecasts, checked)


def method(model: Model, engine: Engine, checks: dict[str, Diagnostics] | None = None) -> Method:
    """A model as a back-test runs it: it forecasts the deaths of each age group.

    Each fit's diagnostics are added to `checks`.
    """

    def forecast(table: RateTable) -> Forecast:
        fit = fit_apc(table, model, engine, cache=isinstance(engine, Stan))
        if checks is not None:
            checks[f"{model.label} until {table.past().periods[-1].last}"] = fit.diagnostics
        return Forecast(varied_means(fit, age="each", seed=engine.seed))

    return forecast


def drifts(fit: APCFit) -> pd.DataFrame:
    """The net drift, then each age group's local drift, in % a year."""
    fit = _modelled_part(fit) if _is_nordpred(fit) else fit
    local, net = summarise(local_drifts(fit)), summarise(net_drift(fit))
    rows = pd.concat({"net": net, "local": local}, names=["measure"]).reset_index(level=0)
    rows = rows[["measure", *local]].astype({"age_from": "Int64"}).reset_index(drop=True)
    return limits_of(fit, rows)


def curvature_table(fit: APCFit) -> pd.DataFrame:
    """Log rate ratios. `at` is the first year of the age group or period, or the year of birth."""
    parts = {
        str(draws.dims[-1]): interval(draws.reset_coords(drop=True)).to_dataframe()
        for draws in curvatures(fit).values()
    }
    return pd.concat(parts, names=["effect", "at"]).reset_index()


def beside(observed: xr.DataArray, draws: xr.DataArray) -> pd.DataFrame:
    return long_form(xr.Dataset({"observed": observed, **interval(draws)}))


def totals(fit: RateFit, seed: int) -> pd.DataFrame:
    """Deaths in each period, observed and predicted. Stan's program predicts them itself."""
    generated = expected_deaths(fit) if _is_nordpred(fit) else fit.posterior.get("predicted_total")
    predicted = predicted_deaths(fit, seed=seed) if generated is None else generated
    return limits_of(fit, beside(observed_deaths(fit.table), predicted))


def age_specific(fit: RateFit) -> pd.DataFrame:
    return limits_of(fit, beside(observed_rates(fit.table), rates(fit)))


def standardised(fit: RateFit, standard: Standard) -> pd.DataFrame:
    both = (standardise(r, standard) for r in (observed_rates(fit.table), rates(fit)))
    return limits_of(fit, beside(*both))


def default_model(name: str = "APC-RW2", damping: float = DEFAULT_DAMPING) -> APC:
    """A named model as the chapter fits it to new data: overdispersed, and damped."""
    return APC.named(name, overdispersion=True, damping=damping, period_prior=DEFAULT_PERIOD_PRIOR)


def change(fit: RateFit) -> pd.DataFrame:
    """Why the expected deaths a year change, in %.

    The change runs from the last observed period to the last projected one with a population.
    If there is none, it runs from the first period with a population to the last.
    """
    table = fit.table
    women = person_years(table, age="each")
    known = np.flatnonzero(women.notnull().all("age")).tolist()
    if len(known) < 2:
        return pd.DataFrame(columns=["from", "to", "component", "median", "lower", "upper"])
    past = [p for p in known if p < table.past_periods]
    ends = [past[-1] if past and past[-1] < known[-1] else known[0], known[-1]]
    years = table.data["year_to"] - table.data["period"] + 1
    both = expected_deaths(fit, age="each"), women
    parts = [v.isel(period=p, drop=True) / years.values[p] for v in both for p in ends]
    rows = summarise(decompose(*parts))
    rows.insert(0, "to", str(table.periods[ends[1]]))
    rows.insert(0, "from", str(table.periods[ends[0]]))
    return limits_of(fit, rows)
