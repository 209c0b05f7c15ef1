"""What a chapter computes for each of many series: its main tables, without a page."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from oncotrend.analyses import atlas, projection
from oncotrend.analyses.forecast import risks_and_counts
from oncotrend.analyses.inputs import place, to_horizon
from oncotrend.compendium.engines import choose
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.job import Job
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.pql import PQL
from oncotrend.inference.stan import Stan
from oncotrend.measures.cells import cell_rates
from oncotrend.measures.expected import indirect
from oncotrend.measures.odd_years import Years
from oncotrend.measures.summary import long_form
from oncotrend.models.age_space_time import Splines, fit_splines
from oncotrend.models.age_space_time.fit import LAPLACE, SAMPLER
from oncotrend.models.age_space_time.program import spline_job
from oncotrend.models.apc import Nordpred
from oncotrend.models.apc.program import apc_job
from oncotrend.models.atlas import EmpiricalBayes, fit_atlas, reference_rates
from oncotrend.models.atlas.fit import atlas_job
from oncotrend.models.forecast import bayes, fit_forecast
from oncotrend.models.forecast.fit import forecast_job
from oncotrend.tables.reading import Reading


@dataclass(frozen=True)
class Summary:
    tables: dict[str, pd.DataFrame]
    diagnostics: Diagnostics
    job: Job | None = None  # the same model and data, for Stan
    warnings: tuple[str, ...] = ()


def _sampler(
    chapter: str, usual: Stan, engine: str | None, stan_file: str | None, seed: int
) -> Stan | None:
    """None unless Stan was asked for."""
    choice = choose(chapter, engine, stan_file, seed=seed)
    return choice.main_sampler(usual) if choice.name == "stan" else None


def _apc(
    reading: Reading,
    horizon: int | None = None,
    model: str | None = None,
    damping: float | None = None,
    standard: str = "segi",
    seed: int = 1,
    engine: str | None = None,
    stan_file: str | None = None,
    leave_out: Years = None,
    yearly_change: float | None = None,
    target_rate: float | None = None,
    target_year: int | None = None,
) -> Summary:
    stan = _sampler("apc", Stan(), engine, stan_file, seed)
    choices = horizon, model, damping, standard, seed, stan, leave_out
    found = projection.project(reading.table, *choices)
    fit = found.fit
    tables = {"totals": found.totals, "drift": found.drift, "standardised": found.standardised}
    if yearly_change is not None:
        futures = projection.futures(fit, yearly_change)
        tables["scenarios"] = projection.scenarios(futures, standard, seed)
    if target_rate is not None or target_year is not None:
        tables["target"] = projection.target(fit, target_rate, target_year, standard)
    job = None if isinstance(fit.model, Nordpred) else apc_job(fit.table, fit.model)
    return Summary(tables, fit.diagnostics, job, found.warnings)


def _age_space_time(
    reading: Reading,
    map_file: str | None = None,
    map_column: str | None = None,
    model: str = "M9-SI",
    order: int = 1,
    seed: int = 1,
    engine: str | None = None,
    stan_file: str | None = None,
) -> Summary:
    neighbours, splines = place(reading, map_file, map_column), Splines.named(model, order=order)
    stan = _sampler("age-space-time", SAMPLER, engine, stan_file, seed)
    laplace = Laplace(LAPLACE.draws, LAPLACE.points, seed)
    fit = fit_splines(reading.table, neighbours, splines, stan or laplace, cache=False)
    job = spline_job(reading.table, neighbours, splines)
    return Summary({"rates": long_form(cell_rates(fit))}, fit.diagnostics, job)


def _forecast(
    reading: Reading,
    map_file: str | None = None,
    map_column: str | None = None,
    horizon: int | None = 3,
    seed: int = 1,
    engine: str | None = None,
    stan_file: str | None = None,
) -> Summary:
    table, neighbours = (
        to_horizon(indirect(reading.table), horizon, 3),
        place(reading, map_file, map_column),
    )
    stan = _sampler("forecast", bayes.SAMPLER, engine, stan_file, seed)
    fit = fit_forecast(table, neighbours, engine=stan or PQL(seed=seed), cache=False)
    risks = long_form(risks_and_counts(fit))
    return Summary({"risks": risks}, fit.diagnostics, forecast_job(table, neighbours))


def _atlas(
    reading: Reading, seed: int = 1, engine: str | None = None, stan_file: str | None = None
) -> Summary:
    table = indirect(reading.table, reference_rates(reading.table))
    stan = _sampler("atlas", Stan(), engine, stan_file, seed)
    fit = fit_atlas(table, stan or EmpiricalBayes(seed=seed), cache=False)
    name = "areas" if stan else "areas-empirical-bayes"
    return Summary({name: atlas.areas(fit).reset_index()}, fit.diagnostics, atlas_job(table))


SUMMARIES: dict[str, Callable[..., Summary]] = {
    "apc": _apc,
    "age-space-time": _age_space_time,
    "forecast": _forecast,
    "atlas": _atlas,
}
