"""Projections as older programs and notebooks make them."""

from abc import ABC
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from oncotrend._released.answers import Answer
from oncotrend.chapters.apc import answer as answers
from oncotrend.chapters.apc import methods, tables
from oncotrend.chapters.apc.options import Options
from oncotrend.chapters.apc.results import Results
from oncotrend.chapters.apc.rivals import backtest_models, fit_ladder
from oncotrend.chapters.apc.scenarios import target
from oncotrend.chapters.sentences import fit_warnings
from oncotrend.chapters.summaries import comparison
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.stan import Stan
from oncotrend.measures.odd_years import Years
from oncotrend.measures.scenarios import scenario
from oncotrend.measures.standardise import Standard
from oncotrend.models.apc import APCFit, fit_apc
from oncotrend.models.apc.spec import DEFAULT_DAMPING
from oncotrend.models.engines import Engine
from oncotrend.tables.table import RateTable


@dataclass(frozen=True)
class Projection(ABC):
    fit: APCFit
    totals: pd.DataFrame
    drift: pd.DataFrame
    standardised: pd.DataFrame
    warnings: tuple[str, ...] = ()
    standard: Standard = "segi"

    def scenario(self, trend: str | float) -> "Projection":
        fit = scenario(self.fit, trend)
        totals = tables.totals(fit, fit.settings["engine"]["seed"])
        standardised = tables.standardised(fit, self.standard)
        return replace(self, fit=fit, totals=totals, standardised=standardised)

    def chance_of_target(self, rate: float, year: int) -> float:
        return target(self.fit, rate, year, self.standard)["probability"].item()


Projection.register(Results)


def project(
    table: RateTable,
    horizon: int | None = None,
    model: str | None = None,
    damping: float | None = None,
    standard: Standard = "segi",
    seed: int = 1,
    engine: Engine | None = None,
    leave_out: Years = None,
) -> Projection:
    options = Options(
        horizon=horizon,
        model=model,
        damping=damping,
        standard=standard,
        seed=seed,
        leave_out=leave_out,  # type: ignore[arg-type]
        stan_file=getattr(engine, "program", None),
    )
    results = Results(table, options)
    if engine:
        vars(results)["fit"] = fit_apc(results.modelled_table, results.model, engine, cache=False)
    main_tables = results.totals, results.drift, results.standardised
    return Projection(results.fit, *main_tables, tuple(results.data_warnings), results.standard)


def described(fit: APCFit) -> str:
    return f"{methods.model_description(fit)} It was"


def answer(
    fit: APCFit,
    standard: Standard,
    summary: pd.DataFrame,
    trends: pd.DataFrame,
    change: pd.DataFrame,
    record: tuple[str, Sequence[str]] = ("", ()),
    warnings: Sequence[str | None] = (),
) -> Answer:
    totals = summary[summary["measure"] == "count"].reset_index(drop=True)
    every = [*filter(None, warnings), *fit_warnings(fit), *answers.thin_data_warnings(totals, fit)]
    return Answer.of(answers.answer(fit, standard, summary, trends, change, every), record)


@dataclass(frozen=True)
class Rivals:
    criteria: pd.DataFrame
    diagnostics: dict[str, Diagnostics]
    forecasts: list[pd.DataFrame]
    checked: dict[str, Diagnostics]


def rivals(
    table: RateTable,
    engines: tuple[Engine, Engine],
    damping: float | None,
    origins: Sequence[int],
    tested: Sequence[str],
) -> Rivals:
    if damping is None:
        damping = DEFAULT_DAMPING
    ladder = fit_ladder(table, engines[0], damping, cache=isinstance(engines[0], Stan))
    test = backtest_models(table, {n: ladder[n].model for n in tested}, engines[1], origins)
    diagnostics = {name: fit.diagnostics for name, fit in ladder.items()}
    forecasts = [] if test.forecasts.empty else [test.forecasts]
    return Rivals(comparison(ladder), diagnostics, forecasts, test.diagnostics)
