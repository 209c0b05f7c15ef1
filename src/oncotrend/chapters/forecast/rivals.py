"""The forecasting models, as a back-test runs them."""

from collections.abc import Sequence

import xarray as xr

from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.pql import PQL
from oncotrend.inference.pql.mixed import MAX_SIZE
from oncotrend.inference.stan import Stan
from oncotrend.measures.backtest import Forecast, Method, no_change
from oncotrend.measures.expected import indirect
from oncotrend.measures.totals import expected_deaths
from oncotrend.models.forecast import MODELS, Forecaster, fit_forecast
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

_FEW_CELLS = 400
# The time that these take does not grow with the cube of the number of cells.
_QUICK_MODELS = ("car-rw2", "car-pspline", "pspline-by-area", "anova")
_WITH_AN_EFFECT_IN_EACH_CELL = ("car-rw2-structured", "car-rw2-unstructured")


def method(model: Forecaster, neighbours: Neighbours, seed: int = 1) -> Method:
    """Return a model fitted by PQL. Expected counts are worked out afresh at each origin."""

    def forecast(table: RateTable) -> Forecast:
        fit = fit_forecast(indirect(table), neighbours, model, PQL(seed=seed), future_only=True)

        def limits(level: float) -> tuple[xr.DataArray, xr.DataArray]:
            intervals = fit.intervals(level)
            return intervals["count_lower"], intervals["count_upper"]

        return Forecast(expected_deaths(fit, area="each"), limits)

    return forecast


def stan_method(neighbours: Neighbours, stan: Stan, checks: dict[str, Diagnostics]) -> Method:
    """Return the ANOVA model fitted by Stan. Each fit's diagnostics are added to `checks`."""

    def forecast(table: RateTable) -> Forecast:
        fit = fit_forecast(indirect(table), neighbours, engine=stan, future_only=True)
        checks[f"Stan until {table.past().periods[-1].last}"] = fit.diagnostics
        return Forecast(expected_deaths(fit, area="each"))

    return forecast


def _cells(table: RateTable) -> int:
    return len(table.areas) * table.past_periods


def methods(
    table: RateTable, neighbours: Neighbours, seed: int = 1, names: Sequence[str] = MODELS
) -> dict[str, Method]:
    """Return the named models and the baseline, without any that are too large for the table."""
    if _cells(table) > MAX_SIZE / 2:
        names = [name for name in names if name not in _WITH_AN_EFFECT_IN_EACH_CELL]
    models = {name: method(Forecaster(name), neighbours, seed) for name in names}
    return models | {"no-change": no_change("area", seed)}


def quick_models(table: RateTable) -> Sequence[str]:
    """Return the models that the quick profile tests: all of them if the table is small."""
    return MODELS if _cells(table) <= _FEW_CELLS else _QUICK_MODELS
