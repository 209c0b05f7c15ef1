"""What is kept of one stratum's analysis: its tables, its page and some of its draws.

All but the draws is plain data, which goes between processes and into JSON.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NotRequired, TypedDict

import numpy as np
import pandas as pd

from oncotrend.batch.first_stage import FirstStage
from oncotrend.batch.kept import Draws, kept_draws, kept_of_projection
from oncotrend.batch.tasks import Task
from oncotrend.chapters.results import TimeSeries
from oncotrend.errors import OncotrendError
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.export import exported
from oncotrend.report.blocks import Answer, Block
from oncotrend.report.curves import curve_figure, curve_svg
from oncotrend.report.files import tables_of
from oncotrend.report.rendering import Renderer, answer_table_html, statements_html
from oncotrend.tables.rate_series import RateSeries
from oncotrend.tables.table import RateTable
from oncotrend.wording import Citation, Prose

_UNTESTED = "For a back-test and all the figures, add -p profile full, or run this stratum alone."


class Digest(TypedDict):
    """What the overview and the stratum's own page show."""

    headline: dict[str, Any]  # its row of overview.csv
    warnings: list[str]
    label: str  # what its rates are
    small: str  # a figure of them, as SVG
    page: str  # as HTML
    series: str  # its counts and rates by period, as JSON
    is_whole_report: NotRequired[bool]


class Outcome(TypedDict):
    """A stratum that failed has only the first three."""

    status: Literal["ok", "doubtful", "failed"]
    message: str
    tables: dict[str, str]  # by name, as JSON
    stan: NotRequired[dict[str, str]]  # the exported files, by name
    digest: NotRequired[Digest]
    methods: NotRequired[list[tuple[str, str]]]  # the parts of a `Prose`, each with its kind
    population: NotRequired[dict[str, list[str]]]  # `assumptions` and `warnings` on its future
    drawn: NotRequired[bool]  # whether it has draws, which a method without intervals has not
    draws: NotRequired[Draws]


def failure(error: Exception) -> Outcome:
    message = str(error)
    if not isinstance(error, OncotrendError):
        message = f"{type(error).__name__}: {message}"
    return {"status": "failed", "message": message, "tables": {}}


def analysed(task: Task) -> Outcome:
    """Fit a stratum. Whatever goes wrong is its outcome, since the others must finish."""
    try:
        if isinstance(task, FirstStage):
            return {"status": "ok", "message": "", "tables": {}, "draws": task.arrays()}
        return outcome_of(task.results())
    except Exception as error:
        return failure(error)


def outcome_of(results: Any) -> Outcome:
    """Return what is kept of a chapter's results. In the full profile that is its whole report."""
    diagnostics = results.main_fit.diagnostics
    tables = results.stratum_tables()
    series = results.time_series()
    table = results.main_fit.table
    if results.options.profile == "full":
        report = results.contents()
        for block in report.blocks:
            tables = tables_of(block) | tables
        digest = digest_of(report.answer, series, table, "\n".join(report.parts()))
        digest["is_whole_report"] = True
        methods = results.cited_methods()
    else:
        answer = results.answer_block(tested=False)
        page = short_page(answer, series, results.stratum_blocks())
        digest = digest_of(answer, series, table, page)
        methods = results.short_methods()
    draws = kept_draws(series, table)
    population = {}
    if results.chapter.name == "apc":
        draws |= kept_of_projection(results)
        population = _on_population(results)
    stan_files = {}
    if job := results.job:
        stan_files = exported(job, results.options.choice.main_sampler(Stan()))
    return {
        "status": "ok" if diagnostics.converged else "doubtful",
        "message": " ".join([str(diagnostics), *results.data_warnings]),
        "tables": {name: _as_json(rows) for name, rows in tables.items()},
        "stan": stan_files | _second_stage_files(results),
        "digest": digest,
        "methods": _as_pairs(methods),
        "population": population,
        "drawn": "counts" in draws,
        "draws": draws,
    }


def _second_stage_files(results: Any) -> dict[str, str]:
    second_stage = getattr(results, "second_stage", None)
    if second_stage is None:
        return {}
    files = exported(second_stage.job())
    return {"borrow.stan": files["model.stan"], "borrow-data.json": files["data.json"]}


def _on_population(results: Any) -> dict[str, list[str]]:
    """Return what the overview says of a stratum's future population. Many share the sentences."""
    future = results.future
    assumptions = []
    if results.population.is_aligned:
        assumptions.append("The future population was scaled to follow on from the past one.")
    if future.filled.any():
        done = "held constant"
        if future.method == "projected":
            done = "projected from earlier years, cohort by cohort"
        text = f"Where the future population was not given, it was {done}."
        if future.log_sd.any():
            text += " The counts' intervals allow for its error."
        assumptions.append(text)
    return {"assumptions": assumptions, "warnings": list(results.population.warnings)}


def short_page(answer: Answer, series: TimeSeries, blocks: Iterable[Block]) -> str:
    """Return a stratum's answer, a figure of its rates, and its main tables, as HTML."""
    tables = "".join(map(Renderer().html, blocks)) or answer_table_html(answer)
    figure = curve_figure(series.rates, series.label)
    return f"{statements_html(answer)}{figure}{tables}<p>{_UNTESTED}</p>"


def digest_of(
    answer: Answer, series: TimeSeries, table: RateTable | RateSeries, page: str
) -> Digest:
    last = table.past_periods - 1
    headline = {
        "period": str(table.periods[last]),
        "count": float(series.observed_counts[last]),
        "rate": float(series.rates["observed"].iloc[last]),
    }
    headline |= {f"trend_{part}": value for part, value in series.trend.items()}
    if last < len(table.periods) - 1:
        headline["projected_period"] = str(table.periods[-1])
        for part in ("median", "lower", "upper"):
            headline[f"projected_{part}"] = float(series.rates[part].iloc[-1])
    is_past = np.arange(len(series.rates)) <= last
    by_period = series.rates.assign(count=series.observed_counts.values, is_past=is_past)
    return {
        "headline": headline,
        "warnings": list(answer.warnings),
        "label": series.label,
        "small": curve_svg(series.rates, series.label, small=True),
        "page": page,
        "series": _as_json(by_period),
    }


def _as_json(rows: pd.DataFrame) -> str:
    """The values alone are written several times faster than pandas writes them with headings."""
    values = rows.to_json(orient="values", double_precision=15)
    return f'{{"columns": {json.dumps(list(rows.columns))}, "data": {values}}}'


def _from_json(text: str) -> pd.DataFrame:
    return pd.DataFrame(**json.loads(text))


def tables_in(outcome: Outcome, names: Iterable[str] | None = None) -> Mapping[str, pd.DataFrame]:
    """Return a stratum's tables by name: all, or those of `names` that it has."""
    texts = outcome["tables"]
    return {name: _from_json(texts[name]) for name in names or texts if name in texts}


def series_in(outcome: Outcome) -> pd.DataFrame:
    """Return a stratum's rates by period, with its observed `count` and `is_past`."""
    rows = _from_json(outcome["digest"]["series"])
    return rows.astype(dict.fromkeys(["observed", "median", "count"], float))


def _as_pairs(prose: Prose) -> list[tuple[str, str]]:
    return [
        ("citation", part.key) if isinstance(part, Citation) else ("text", part)
        for part in prose.parts
    ]


def methods_in(outcome: Outcome) -> Prose:
    pairs = outcome.get("methods", [])
    return Prose(tuple(Citation(part) if kind == "citation" else part for kind, part in pairs))
