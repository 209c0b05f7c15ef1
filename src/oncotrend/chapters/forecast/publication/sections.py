"""The sections of the chapter's page that redo the publication's tables and figure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from oncotrend.chapters.forecast import data, rivals
from oncotrend.chapters.forecast.publication import checks, study, tables
from oncotrend.chapters.forecast.results import Results
from oncotrend.chapters.forecast.tables import COUNT, RISK, last_period
from oncotrend.chapters.outline import section
from oncotrend.datasets.provenance import DataKind
from oncotrend.inference.pql import PQL
from oncotrend.measures.backtest import Forecast, backtest, summarise_backtest
from oncotrend.models.forecast import Forecaster, ForecastFit, fit_forecast
from oncotrend.plots.forecast import components
from oncotrend.report.blocks import Block, Figure, Opening, Saved, Table, Text, verdict
from oncotrend.report.checks import Check
from oncotrend.tables.table import RateTable

_AS_PUBLISHED = Forecaster(as_published=True)


@dataclass(eq=False)
class Paper:
    """The analysis of the study's table, with the further fits that its sections share."""

    results: Results

    @property
    def kind(self) -> DataKind:
        return self.results.source.provenance[0].kind

    @cached_property
    def variants(self) -> dict[str, ForecastFit]:
        """The fits of the paper's equations and of its program, and any by Stan."""
        results = self.results
        pql = PQL(seed=results.options.seed)
        as_published = fit_forecast(results.modelled_table, results.neighbours, _AS_PUBLISHED, pql)
        fits = {"equations": results.pql_fit, "as_published": as_published}
        if results.by_stan or results.compares_engines:
            fits["stan"] = results.stan_fit
        return fits

    @cached_property
    def table_1(self) -> pd.DataFrame:
        return tables.table_1(self.variants)

    @property
    def risk_distances(self) -> pd.Series:
        """Each variant's mean distance from the printed risks."""
        return tables.distances(self.table_1)["risk"]

    @cached_property
    def table_2(self) -> pd.DataFrame:
        results = self.results
        seed = results.options.seed

        def forecast(table: RateTable) -> Forecast:
            model = replace(_AS_PUBLISHED, time_intervals=study.time_intervals(table.past_periods))
            return rivals.method(model, results.neighbours, seed)(table)

        methods = {"anova": forecast}
        as_published = backtest(results.table, methods, results.origins, study.HORIZON, seed)
        return tables.table_2(results.backtest_forecasts, as_published)


def load(results: Results) -> Paper | None:
    """Return the publication's setting; None on a user's data, which leaves its sections empty.

    It keeps to the study's table and horizon, whatever a reader has changed.
    """
    if not results.is_publication:
        return None
    options = replace(results.options, data=None, horizon=study.HORIZON)
    table, source = data.load(options)
    if results.options.horizon == study.HORIZON and results.table.data.equals(table.data):
        return Paper(results)
    return Paper(Results(table, options, source))


def _with_prefix(template: str, prefix: str) -> str:
    return template.replace("{", "{" + prefix)


@section
def table_1(paper: Paper) -> Iterator[Block]:
    rows = paper.table_1
    shown = rows[rows["variant"] == "as_published"]
    shown = shown.assign(name=shown["province"].map(paper.results.neighbours.name))
    prefixes = {"printed": "published_", "as published": ""}
    for heading, variant in (("equations", "equations"), ("Stan", "stan")):
        if variant in paper.variants:
            prefixes[heading] = f"{variant}_"
            forecasts = last_period(paper.variants[variant]).add_prefix(prefixes[heading])
            shown = shown.join(forecasts, on="province")
    columns = {
        "Province": "{name}",
        "Deaths in 2008 [printed]": "{observed:.0f} [{published_observed:.0f}]",
    }
    for measure, template in (("Risk", RISK), ("Deaths", COUNT)):
        for heading, prefix in prefixes.items():
            columns[f"{measure}, {heading}"] = _with_prefix(template, prefix)
    yield Table(
        "table-1",
        rows,
        "Forecasts for 2011 with 95% intervals: printed, recomputed as published, and from the "
        "equations.",
        columns,
        shown=shown,
        made_by=list(paper.variants.values()),
    )
    yield Saved("fitted", tables.fitted(paper.variants))
    yield verdict("table-1", paper.kind, checks.check_table_1(rows))
    distances = paper.risk_distances
    mean_width = (rows["risk_upper"] - rows["risk_lower"]).mean()
    yield Text(
        f"The risks for 2011 differ from the printed ones by {distances['as_published']:.3f} on "
        f"average for the model as published, and by {distances['equations']:.3f} for the model "
        f"of the equations. For comparison, the 95% intervals are {mean_width:.2f} wide. We do not "
        "know why the first difference is not zero. Our conjecture is that it comes from the "
        "forecast of the interaction. The paper continues it along the penalty's eigenvectors "
        "with eigenvalue zero, and we continue it along the columns that were fitted."
    )


@section
def figure_1(paper: Paper) -> Iterator[Block]:
    fit = paper.variants["as_published"]
    yield Figure(
        "figure-1",
        components(fit, paper.results.shown_areas, centred=False),
        "The model as published. The three factors are its terms, without centring. The paper's "
        "text discusses the first three provinces.",
        alt="For six provinces, SMRs, the fitted and forecast risk, and its three factors.",
        made_by=[fit],
    )
    yield verdict("figure-1", paper.kind, checks.check_figure_1(fit))


def _wide_table_2(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each model, with a column for each horizon and level."""
    anova = rows[rows["model"] == "anova"]
    variant = anova.assign(model="anova, as published", coverage=anova["as_published_coverage"])
    wide = pd.concat([rows, variant]).pivot(index=["years", "model"], columns=["horizon", "level"])
    wide = wide.loc[["paper", "all"]]
    wide.columns = [f"{value}_{horizon}_{level}" for value, horizon, level in wide.columns]
    return wide.reset_index()


def _coverage_table(item: str, title: str, rows: pd.DataFrame, shown: pd.DataFrame) -> Table:
    columns = {"Years": "{years}", "Model": "{model}"}
    for horizon in (3, 2, 1):
        for level in (95, 99):
            name = f"coverage_{horizon}_{level}"
            columns[f"{horizon} ahead, {level}%"] = f"{{{name}:.2f}} [{{published_{name}:.2f}}]"
    caption = (
        f"{title}: coverage of the intervals for counts, in %. Published values, for the paper's "
        "years, are in brackets."
    )
    return Table(item, rows, caption, columns, shown=shown, made_by=["pql"])


def _coverage_verdict(paper: Paper, item: str, coverage_checks: list[Check]) -> Block:
    origins = paper.results.origins
    if origins == study.ORIGINS["full"]:
        return verdict(item, paper.kind, coverage_checks)
    note = f"This quick run used only {len(origins)} origins, which is too few for a verdict."
    return verdict(item, paper.kind, note=note)


@section
def table_2(paper: Paper) -> Iterator[Block]:
    rows = paper.table_2
    wide = _wide_table_2(rows)
    is_anova = wide["model"].str.startswith("anova")
    yield _coverage_table("table-2", "The paper's own model", rows, wide[is_anova])
    yield _coverage_verdict(paper, "table-2", checks.check_anova(rows))
    of_rivals = rows[rows["model"] != "anova"].dropna(axis=1, how="all")
    yield _coverage_table("table-2-rivals", "The other models", of_rivals, wide[~is_anova])
    yield _coverage_verdict(paper, "table-2-rivals", checks.check_rivals(rows))


@section
def opening(paper: Paper) -> Iterator[Block]:
    scores = summarise_backtest(paper.results.backtest_forecasts, ["model"])
    anova = scores.set_index("model").loc["anova"]
    yield Opening(
        "When the model follows the authors' program, our risks for 2011 differ from the "
        f"published ones by {paper.risk_distances['as_published']:.3f} on average. In a test on "
        "past years, the forecasts of a province's deaths had an average error of "
        f"{anova['error_pct']:.0f}%, and the 95% intervals contained {anova['coverage_95']:.0f}% "
        "of the observed counts."
    )
