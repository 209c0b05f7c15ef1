"""Models set beside each other: how they fit the past, and how they would have forecast it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from oncotrend.chapters.apc.choices import Engines, default_model, ladder_names
from oncotrend.chapters.summaries import comparison
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.stan import Stan
from oncotrend.measures.backtest import Forecast, Method, backtest, no_change, rolling_origins
from oncotrend.measures.totals import varied_means
from oncotrend.models.apc import APCFit, Nordpred, fit_apc
from oncotrend.models.apc.fit import Model
from oncotrend.models.apc.spec import DEFAULT_DAMPING
from oncotrend.models.engines import Engine
from oncotrend.tables.table import RateTable

BACKTEST_YEARS = 10
_MANY_CELLS = 300  # beyond which the quick profile back-tests only the fullest rival


def fit_ladder(
    table: RateTable, engine: Engine, damping: float = DEFAULT_DAMPING, cache: bool = True
) -> dict[str, APCFit]:
    """Fit the random-walk models, from age-drift to the fullest."""
    names = ladder_names(table)
    return {name: fit_apc(table, default_model(name, damping), engine, cache) for name in names}


def method(model: Model, engine: Engine, checks: dict[str, Diagnostics] | None = None) -> Method:
    """Return a model as a back-test runs it: it forecasts the count of each age group.

    Each fit's diagnostics are added to `checks`.
    """

    def forecast(table: RateTable) -> Forecast:
        fit = fit_apc(table, model, engine, cache=isinstance(engine, Stan))
        if checks is not None:
            checks[f"{model.label} until {table.past().periods[-1].last}"] = fit.diagnostics
        return Forecast(varied_means(fit, age="each", seed=engine.seed))

    return forecast


@dataclass(frozen=True)
class Backtest:
    """A row for each forecast, and the diagnostics of the fits behind them."""

    forecasts: pd.DataFrame
    diagnostics: dict[str, Diagnostics]


def backtest_models(
    table: RateTable,
    models: Mapping[str, Model],
    engine: Engine,
    origins: Sequence[int],
    with_baseline: bool = False,
) -> Backtest:
    """Forecast from each origin with each model. The baseline keeps the last rates."""
    diagnostics: dict[str, Diagnostics] = {}
    methods = {name: method(model, engine, diagnostics) for name, model in models.items()}
    if with_baseline:
        methods["no-change"] = no_change("age")
    if not origins or not methods:
        return Backtest(pd.DataFrame(), diagnostics)
    forecasts = backtest(table, methods, origins, BACKTEST_YEARS, engine.seed, workers=1)
    return Backtest(forecasts, diagnostics)


@dataclass(frozen=True, eq=False)
class Rivals:
    """The chosen model beside the ladder of random-walk models, on one table."""

    table: RateTable
    chosen: Model
    label: str
    engines: Engines

    @property
    def _damping(self) -> float:
        damping = self.engines.options.damping
        return DEFAULT_DAMPING if damping is None else damping

    @cached_property
    def _ladder(self) -> dict[str, Model]:
        return {name: default_model(name, self._damping) for name in ladder_names(self.table)}

    @property
    def chosen_is_in_ladder(self) -> bool:
        return self.label in self._ladder

    @cached_property
    def origins(self) -> list[int]:
        """The years from which the back-test forecasts."""
        least_years = 15 if isinstance(self.chosen, Nordpred) else 10
        return rolling_origins(
            self.table, min_periods=3, max_origins=4, apart=5, min_years=least_years
        )

    @cached_property
    def ladder_fits(self) -> dict[str, APCFit]:
        engine = self.engines.ladder
        return fit_ladder(self.table, engine, self._damping, cache=isinstance(engine, Stan))

    def criteria(self, chosen_fit: APCFit) -> pd.DataFrame:
        """Return the criteria of the ladder, and of the chosen model if it is another."""
        fits = dict(self.ladder_fits)
        if not self.chosen_is_in_ladder and not isinstance(self.chosen, Nordpred):
            fits[self.label] = chosen_fit
        return comparison(fits)

    @cached_property
    def chosen_backtest(self) -> Backtest:
        """The back-test of the chosen model, and of keeping the last rates."""
        models = {self.label: self.chosen}
        engine = self.engines.main_backtest
        test = backtest_models(self.table, models, engine, self.origins, with_baseline=True)
        if isinstance(self.chosen, Nordpred) and self.origins:
            # It gives one number, so there is no distribution to score.
            scores = test.forecasts.filter(regex="^(lower_|upper_|crps|log_score|pit)").columns
            test.forecasts.loc[test.forecasts["model"] == self.label, scores] = np.nan
        return test

    @cached_property
    def ladder_backtest(self) -> Backtest:
        names = list(self._ladder)
        is_quick = self.engines.options.profile == "quick" and not self.engines.stan_was_asked
        if is_quick and self.table.past().deaths.size > _MANY_CELLS:
            names = names[-1:]
        models = {name: self._ladder[name] for name in names if name != self.label}
        return backtest_models(self.table, models, self.engines.rival_backtest, self.origins)

    def forecasts(self) -> pd.DataFrame:
        """Return the forecasts of both back-tests."""
        parts = [self.ladder_backtest.forecasts, self.chosen_backtest.forecasts]
        return pd.concat(parts, ignore_index=True)
