"""Result tables of the age-space-time chapter."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import pandas as pd
import xarray as xr

from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.cells import residuals
from oncotrend.measures.criteria import criteria
from oncotrend.measures.summary import long_form, summarise
from oncotrend.measures.totals import PER, rates
from oncotrend.models.age_space_time import SplineFit, Splines, fit_all
from oncotrend.models.engines import Engine
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

RECENT_YEARS = 10


@dataclass(frozen=True)
class Comparison:
    criteria: pd.DataFrame
    hyperparameters: pd.DataFrame
    diagnostics: dict[str, Diagnostics]
    residuals: dict[str, xr.Dataset] = field(default_factory=dict)


def _summary(fit: SplineFit) -> tuple[dict[str, float], pd.DataFrame, Diagnostics, xr.Dataset]:
    return asdict(criteria(fit)), summarise(fit.posterior["sd"]), fit.diagnostics, residuals(fit)


def compare(
    table: RateTable, neighbours: Neighbours, models: Mapping[str, Splines], engine: Engine
) -> Comparison:
    scores, deviations, checks, misfits = zip(
        *fit_all(table, neighbours, models, _summary, engine).values(), strict=True
    )
    rows = pd.DataFrame(scores, pd.Index(models, name="model"))
    sds = pd.concat(deviations, keys=models, names=["model"]).reset_index(level=0)
    return Comparison(
        rows[["dic", "dic_c", "waic", "ls", "pd", "dispersion"]].reset_index(),
        sds.reset_index(drop=True),
        dict(zip(models, checks, strict=True)),
        dict(zip(models, misfits, strict=True)),
    )


def distinct(table: RateTable, models: Mapping[str, Splines]) -> dict[str, Splines]:
    """With one age group or one period many models are the same; this keeps the first of each."""
    axes = [name for name, bands in (("age", table.ages), ("time", table.periods)) if bands[1:]]
    if len(axes) == 2:
        return dict(models)
    found: dict[frozenset[str], str] = {}
    for name, model in models.items():
        curves = {s.replace("surface", axis) for s in model.smooths for axis in axes}
        found.setdefault(frozenset(c for c in curves if c.endswith(tuple(axes))), name)
    return {name: models[name] for name in found.values()}


def crude_rates(table: RateTable) -> pd.DataFrame:
    """Deaths and rates per 100,000 by age, by area and by period."""
    cells = table.data[["deaths", "person_years"]].where(table.observed).to_dataframe()
    parts = {
        by: cells.groupby(by)[["deaths", "person_years"]].sum() for by in ("age", "area", "period")
    }
    rows = pd.concat(parts, names=["by", "group"]).reset_index().astype({"group": str})
    return rows.assign(rate=PER * rows["deaths"] / rows["person_years"])


def by_size(table: RateTable, count: int) -> list[str]:
    """The most and the least populous area, and others evenly between."""
    ranked = table.person_years.sum(["age", "period"]).to_series().sort_values(ascending=False)
    return list(
        dict.fromkeys(ranked.index[(len(ranked) - 1) * k // (count - 1)] for k in range(count))
    )


def pattern_table(patterns: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """All patterns in one long table, on the log scale."""
    rows = pd.concat({n: long_form(p) for n, p in patterns.items()}, names=["pattern"])
    values = ["mean", "median", "lower", "upper"]
    return rows[[*rows.columns.difference(values), *values]].reset_index(level=0)


def observed_over_fitted(fit: RateFit) -> xr.DataArray:
    """By age group: 1 where the age curve fits."""
    fitted = residuals(fit)["fitted"]
    return fit.table.deaths.sum(["area", "period"]) / fitted.sum(["area", "period"])


def recent_start(table: RateTable) -> int:
    """The position of the period about ten years before the last, or else of the first."""
    last = table.periods[-1].first
    return max(
        [0, *(p for p, band in enumerate(table.periods) if band.first <= last - RECENT_YEARS)]
    )


def probabilities(fit: RateFit) -> pd.DataFrame:
    """For each area: that its latest rate is above the national one, and that it is falling.

    Rates are standardised to the ages of the whole population.
    """
    table = fit.table
    ends = {"then": table.periods[recent_start(table)], "now": table.periods[-1]}
    weights = table.person_years.sum(["area", "period"])
    local, national = (
        rates(fit, area=area, period=ends).weighted(weights).mean("age") for area in ("each", "all")
    )
    now = local.sel(period="now", drop=True)
    found = {
        "above_national": now > national.sel(period="now", drop=True),
        "falling": now < local.sel(period="then", drop=True),
    }
    rows = xr.Dataset(found).mean(SAMPLE_DIMS).to_dataframe()
    return rows if len(table.periods) > 1 else rows.assign(falling=float("nan"))
