"""Models set beside each other: how they fit the past, and how they would have forecast it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from oncotrend.chapters.apc.choices import Engines, default_model, ladder_names
from oncotrend.chapters.background import started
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
class Ladder:
    """The random-walk models on one table. `tested` names those that are back-tested."""

    table: RateTable
    damping: float
    engines: Engines
    origins: Sequence[int]
    tested: Sequence[str]

    @cached_property
    def _fitted(self) -> tuple[pd.DataFrame, dict[str, Diagnostics]]:
        engine = self.engines.ladder
        fits = fit_ladder(self.table, engine, self.damping, cache=isinstance(engine, Stan))
        return comparison(fits), {name: fit.diagnostics for name, fit in fits.items()}

    @property
    def criteria(self) -> pd.DataFrame:
        return self._fitted[0]

    @property
    def diagnostics(self) -> dict[str, Diagnostics]:
        return self._fitted[1]

    @cached_property
    def backtest(self) -> Backtest:
        models = {name: default_model(name, self.damping) for name in self.tested}
        return backtest_models(self.table, models, self.engines.rival_backtest, self.origins)

    def worked_out(self) -> Self:
        """Make all of the above now, and return the ladder that holds them."""
        _ = self.backtest, self.criteria
        return self


class Rivals:
    """The chosen model, which comparisons call `label`, beside the ladder of random walks."""

    def __init__(self, table: RateTable, chosen: Model, label: str, engines: Engines) -> None:
        self.table = table
        self.chosen = chosen
        self.label = label
        self.engines = engines
        least_years = 15 if isinstance(chosen, Nordpred) else 10
        self.origins = rolling_origins(  # the years from which the back-test forecasts
            table, min_periods=3, max_origins=4, apart=5, min_years=least_years
        )
        damping = DEFAULT_DAMPING if engines.options.damping is None else engines.options.damping
        self._ladder = Ladder(table, damping, engines, self.origins, self._tested_names())
        self._wait_for_ladder: Callable[[], Ladder] | None = None

    @property
    def _is_large(self) -> bool:
        return self.table.past().deaths.size > _MANY_CELLS

    def _tested_names(self) -> list[str]:
        names = ladder_names(self.table)
        is_quick = self.engines.options.profile == "quick" and not self.engines.stan_was_asked
        if is_quick and self._is_large:
            names = names[-1:]
        return [name for name in names if name != self.label]

    def start(self) -> None:
        """Begin the ladder's fits on another core, if the table is large enough to gain by it."""
        if self._is_large and not self.engines.stan:  # Stan's chains take the cores
            self._wait_for_ladder = started(self._ladder.worked_out, apart=True)

    @property
    def ladder(self) -> Ladder:
        if self._wait_for_ladder:
            self._ladder = self._wait_for_ladder()
            self._wait_for_ladder = None
        return self._ladder

    @property
    def chosen_is_in_ladder(self) -> bool:
        return self.label in ladder_names(self.table)

    def criteria(self, chosen_fit: APCFit) -> pd.DataFrame:
        """Return the criteria of the ladder, and of the chosen model if it is another."""
        if self.chosen_is_in_ladder or isinstance(self.chosen, Nordpred):
            return self.ladder.criteria
        chosen = comparison({self.label: chosen_fit})
        return pd.concat([self.ladder.criteria, chosen], ignore_index=True)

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

    def forecasts(self) -> pd.DataFrame:
        """Return the forecasts of both back-tests."""
        chosen = self.chosen_backtest.forecasts  # first, as the ladder may still be at work
        return pd.concat([self.ladder.backtest.forecasts, chosen], ignore_index=True)
