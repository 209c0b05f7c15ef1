"""What a chapter computes for each of many series: its main tables, without a page."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from oncotrend.analyses import atlas, projection
from oncotrend.analyses.engines import how_fitted
from oncotrend.analyses.forecast import risks_and_counts
from oncotrend.analyses.inputs import place, with_population
from oncotrend.analyses.mapped import Atlas
from oncotrend.chapters.apc import summary_tables as usual
from oncotrend.chapters.apc import tables as apc
from oncotrend.chapters.areas.expected import as_given, for_forecast, internal
from oncotrend.chapters.engines import choose
from oncotrend.chapters.horizon import to_horizon
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.pql import PQL
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.measures.cells import cell_rates
from oncotrend.measures.estimable import References
from oncotrend.measures.odd_years import Years
from oncotrend.measures.standardise import Standard, standard_title
from oncotrend.measures.summary import long_form
from oncotrend.measures.totals import PER
from oncotrend.models.age_space_time import Splines, fit_splines
from oncotrend.models.age_space_time.fit import LAPLACE, SAMPLER
from oncotrend.models.age_space_time.program import spline_job
from oncotrend.models.apc import Nordpred
from oncotrend.models.apc.program import apc_job
from oncotrend.models.forecast import bayes, fit_forecast
from oncotrend.models.forecast.fit import forecast_job
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.reading import Reading


@dataclass(frozen=True)
class Summary:
    tables: dict[str, pd.DataFrame]
    diagnostics: Diagnostics
    job: Job | None = None  # the same model and data, for Stan
    warnings: tuple[str, ...] = ()
    fit: RateFit | None = None
    methods: str = ""
    neighbours: Neighbours | None = None
    relative: bool = False  # its rates are relative risks


def _sampler(
    chapter: str, settings: Stan, engine: str | None, stan_file: str | None, seed: int
) -> Stan | None:
    """None unless Stan was asked for."""
    choice = choose(chapter, engine, stan_file, seed=seed)
    return choice.main_sampler(settings) if choice.name == "stan" else None


def _apc(
    reading: Reading,
    horizon: int | None = None,
    model: str | None = None,
    damping: float | None = None,
    standard: Standard = "segi",
    seed: int = 1,
    engine: str | None = None,
    stan_file: str | None = None,
    leave_out: Years = None,
    yearly_change: float | None = None,
    target_rate: float | None = None,
    target_year: int | None = None,
    trend_years: usual.Spans = None,
    reference_age: float | None = None,
    reference_period: float | None = None,
    reference_cohort: float | None = None,
) -> Summary:
    stan = _sampler("apc", Stan(), engine, stan_file, seed)
    choices = horizon, model, damping, standard, seed, stan, leave_out
    found = projection.project(with_population(reading), *choices)
    fit = found.fit
    tables = {"totals": found.totals, "drift": found.drift, "standardised": found.standardised}
    tables["summary"] = usual.summary(fit, standard, found.totals)
    tables |= {"aapc": usual.trends(fit, standard, trend_years), "change": apc.change(fit)}
    if not isinstance(fit.model, Nordpred):
        references = References.of(fit.table, reference_age, reference_period, reference_cohort)
        tables["estimable"] = usual.estimable_table(fit, references)
    if yearly_change is not None:
        futures = projection.futures(fit, yearly_change)
        tables["scenarios"] = projection.scenarios(futures, standard, seed)
    if target_rate is not None or target_year is not None:
        tables["target"] = projection.target(fit, target_rate, target_year, standard)
    job = None if isinstance(fit.model, Nordpred) else apc_job(fit.table, fit.model)
    methods = (
        f"{projection.described(fit)} fitted by {how_fitted(fit)}. Rates are standardised to "
        f"{standard_title(standard, fit.table.ages)}."
    )
    return Summary(tables, fit.diagnostics, job, found.warnings, fit, methods)


def _age_space_time(
    reading: Reading,
    map_file: str | None = None,
    map_column: str | None = None,
    model: str = "M9-SI",
    order: int = 1,
    seed: int = 1,
    engine: str | None = None,
    stan_file: str | None = None,
    snap: float | None = None,
    link_islands: bool = False,
) -> Summary:
    neighbours = place(reading, map_file, map_column, snap, link_islands)
    splines = Splines.named(model, order=order)
    stan = _sampler("age-space-time", SAMPLER, engine, stan_file, seed)
    laplace = Laplace(LAPLACE.draws, LAPLACE.points, seed)
    fit = fit_splines(reading.table, neighbours, splines, stan or laplace, cache=False)
    job = spline_job(reading.table, neighbours, splines)
    tables = {"rates": long_form(cell_rates(fit) / (PER if reading.expected else 1))}
    return Summary(tables, fit.diagnostics, job, (), fit, "", neighbours, reading.expected)


def _forecast(
    reading: Reading,
    map_file: str | None = None,
    map_column: str | None = None,
    horizon: int | None = 3,
    seed: int = 1,
    engine: str | None = None,
    stan_file: str | None = None,
    snap: float | None = None,
    link_islands: bool = False,
) -> Summary:
    expected = for_forecast(reading.table, reading.expected)
    table = to_horizon(expected.table, horizon, 3)
    neighbours = place(reading, map_file, map_column, snap, link_islands)
    stan = _sampler("forecast", bayes.SAMPLER, engine, stan_file, seed)
    fit = fit_forecast(table, neighbours, engine=stan or PQL(seed=seed), cache=False)
    risks = long_form(risks_and_counts(fit))
    return Summary(
        {"risks": risks},
        fit.diagnostics,
        forecast_job(table, neighbours),
        fit=fit,
        neighbours=neighbours,
    )


def _atlas(
    reading: Reading,
    seed: int = 1,
    engine: str | None = None,
    stan_file: str | None = None,
    map_file: str | None = None,
    map_column: str | None = None,
    spatial: str | None = None,
    snap: float | None = None,
    link_islands: bool = False,
) -> Summary:
    expected = (as_given if reading.expected else internal)({"": reading.table})
    placed = map_file or reading.centroids is not None
    neighbours = place(reading, map_file, map_column, snap, link_islands) if placed else None
    chosen = Atlas.of(expected, neighbours, spatial, reading.covariates, engine, stan_file)
    fit = chosen.fit(_sampler("atlas", Stan(), engine, stan_file, seed) or engine, seed)
    tables = {
        name: rows.reset_index() for name, rows in atlas.tables(fit, neighbours, seed).items()
    }
    methods = chosen.described(how_fitted(fit))
    return Summary(
        tables, fit.diagnostics, chosen.job(), fit=fit, methods=methods, neighbours=neighbours
    )


SUMMARIES: dict[str, Callable[..., Summary]] = {
    "apc": _apc,
    "age-space-time": _age_space_time,
    "forecast": _forecast,
    "atlas": _atlas,
}
