"""The models set beside each other."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import pandas as pd
import xarray as xr

from oncotrend.chapters.summaries import stacked
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.measures.cells import residuals
from oncotrend.measures.criteria import criteria
from oncotrend.measures.summary import summarise
from oncotrend.models.age_space_time import SplineFit, Splines, fit_all
from oncotrend.models.engines import Engine
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

_CRITERIA = ["dic", "dic_c", "waic", "ls", "pd", "dispersion"]


@dataclass(frozen=True)
class Comparison:
    """What is kept of each model's fit: its criteria, SDs, diagnostics and residuals."""

    criteria: pd.DataFrame
    hyperparameters: pd.DataFrame
    diagnostics: dict[str, Diagnostics]
    residuals: dict[str, xr.Dataset] = field(default_factory=dict)


@dataclass(frozen=True)
class _Summary:
    criteria: dict[str, float]
    sds: pd.DataFrame
    diagnostics: Diagnostics
    residuals: xr.Dataset


def _summarise(fit: SplineFit) -> _Summary:
    sds = summarise(fit.posterior["sd"])
    return _Summary(asdict(criteria(fit)), sds, fit.diagnostics, residuals(fit))


def compare(
    table: RateTable, neighbours: Neighbours, models: Mapping[str, Splines], engine: Engine
) -> Comparison:
    """Fit the models, on all cores. Their fits are left in the cache."""
    summaries = fit_all(table, neighbours, models, _summarise, engine)
    rows = pd.DataFrame([{"model": name, **fit.criteria} for name, fit in summaries.items()])
    return Comparison(
        rows[["model", *_CRITERIA]],
        stacked({name: fit.sds for name, fit in summaries.items()}, "model"),
        {name: fit.diagnostics for name, fit in summaries.items()},
        {name: fit.residuals for name, fit in summaries.items()},
    )


def varying_axes(table: RateTable) -> list[str]:
    """Return those of "age" and "time" along which the table has more than one cell."""
    sizes = {"age": len(table.ages), "time": len(table.periods)}
    return [axis for axis, size in sizes.items() if size > 1]


def distinct(table: RateTable, models: Mapping[str, Splines]) -> dict[str, Splines]:
    """Return the first of any models that are the same for this table.

    With one age group or one period, a surface is only a curve along the other axis.
    """
    axes = varying_axes(table)
    if len(axes) == 2:
        return dict(models)
    first_with: dict[frozenset[str], str] = {}
    for name, model in models.items():
        curves = {smooth.replace("surface", axis) for smooth in model.smooths for axis in axes}
        varying_curves = frozenset(curve for curve in curves if curve.endswith(tuple(axes)))
        first_with.setdefault(varying_curves, name)
    return {name: models[name] for name in first_with.values()}
