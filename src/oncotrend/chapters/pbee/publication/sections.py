"""The sections of the chapter's page that redo the thesis's simulation study."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from oncotrend.chapters.outline import section
from oncotrend.chapters.pbee.publication import checks, study, tables
from oncotrend.chapters.pbee.results import Results
from oncotrend.models.pbee.simulation import COMPARED, run_study
from oncotrend.plots.pbee import squared_errors
from oncotrend.report.blocks import Block, Figure, Note, Opening, Table, Text, verdict


@dataclass(eq=False)
class Paper:
    """The simulation study, which is run when first asked for."""

    profile: str
    seed: int
    uses_stan: bool

    @property
    def runs(self) -> int:
        return study.RUNS[self.profile]

    @cached_property
    def performance(self) -> pd.DataFrame:
        """A row for each working variance, scenario, method and parameter."""
        parts = [run_study(variance, self.runs, self.seed) for variance in ("appendix", "text")]
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def against_stan(self) -> pd.DataFrame:
        """A row for each of the smaller study's scenarios and methods, Stan included."""
        sampler = replace(study.STAN_SAMPLER, seed=self.seed)
        runs = study.STAN_RUNS[self.profile]
        return study.against_stan(study.STAN_SCENARIOS, runs, sampler, COMPARED)

    def table(self, item: str) -> pd.DataFrame:
        return tables.table(self.performance, item)


def load(results: Results) -> Paper | None:
    """Return the publication's setting; None on a user's data, which leaves its sections empty."""
    if not results.is_publication:
        return None
    return Paper(results.options.profile, results.options.seed, results.uses_stan)


@section
def figure_8_1(paper: Paper) -> Iterator[Block]:
    yield verdict("figure-8-1", "original", note="It is a diagram of the design.")


def _method_columns(title: str, column: str, form: str) -> dict[str, str]:
    """Return a column for each method, with the printed value in brackets."""
    columns = {}
    for method in COMPARED:
        field = f"{column}_{method}:{form}"
        columns[f"{title}, {method}"] = (
            f"{{{field}}} [{{published_{field}}}]{{{column}_mark_{method}}}"
        )
    return columns


def _table(paper: Paper, item: str, title: str, columns: dict[str, str]) -> Iterator[Block]:
    rows = paper.table(item)
    marks = checks.within_error(rows).map(lambda is_close: "" if is_close else " ✗")
    yield Table(
        item,
        rows,
        f"{title}, with the appendix's working variance. The thesis's values are in brackets, and "
        "✗ marks a number that is over three Monte Carlo errors away. "
        f"{item}.csv adds the Monte Carlo errors, the failed runs and the text's variance.",
        {"K": "{populations:d}", "m": "{sample:d}"} | columns,
        shown=tables.as_printed(rows.join(marks.add_suffix("_mark"))),
        made_by=["equations"],
    )
    yield verdict(item, "original", checks.check_table(rows))


@section
def tables_8_1_to_8_3(paper: Paper) -> Iterator[Block]:
    yield Text(
        f"This {paper.profile} build ran each scenario {paper.runs:,} times; the thesis ran 1,000."
    )
    bias = _method_columns("Bias", "bias_pct", ".1f")
    by_ratio = {"Ratio": "{ratio:g}"} | bias | _method_columns("Cover", "coverage", ".0f")
    by_effect = {"Effect": "{parameter}"} | bias | _method_columns("MSE", "mse", ".2f")
    yield from _table(paper, "table-8-1", "No confounding: bias and coverage, %", by_ratio)
    yield from _table(paper, "table-8-2", "Simple confounding: bias and coverage, %", by_ratio)
    title = "Extended confounding: bias in %, and mean squared error × 1,000"
    yield from _table(paper, "table-8-3", title, by_effect)


def _figure(item: str, title: str, rows: pd.DataFrame) -> Iterator[Block]:
    yield Figure(
        item,
        squared_errors(rows),
        f"{title}: mean squared error of the exposure effect. Solid lines, with bars of two Monte "
        "Carlo errors, are the appendix's working variance; dashed lines are the text's.",
        alt="Four panels in which IRM's error falls with the ratio, ARM's rises, and PBEE's stays "
        "near the lower of the two.",
        made_by=["equations"],
    )
    yield verdict(item, "original", checks.check_figure(rows))


@section
def figures_8_2_and_8_3(paper: Paper) -> Iterator[Block]:
    yield from _figure("figure-8-2", "No confounding", paper.table("table-8-1"))
    yield from _figure("figure-8-3", "Simple confounding", paper.table("table-8-2"))


@section
def cautions(paper: Paper) -> Iterator[Block]:
    exposure = paper.performance.query("parameter == 'beta1'")
    totals = exposure.groupby("working_variance")[["runs", "converged"]].sum()
    failed = totals["runs"] - totals["converged"]
    yield Text(
        f"We ran {totals['runs']['text']:,} fits with each working variance. With the appendix's, "
        f"{failed['appendix']:,} did not converge, and with the text's, {failed['text']:,}."
    )
    hardest = paper.table("table-8-1").query(
        "working_variance == 'text' and ratio == 16 and sample == 50 and populations == 100"
    )
    coverage = hardest.set_index("method")["coverage"]
    by_method = ", ".join(f"{coverage[method]:.0f}% for {method}" for method in COMPARED)
    yield Text(
        "When an exposure varies mostly within populations, a small sample gives a poor estimate "
        "of its population's mean risk. This pulls ARM's estimate towards no effect, and PBEE has "
        "part of the same bias. Take a ratio of 16, 100 populations, samples of 50 and the text's "
        f"working variance. The coverage of the 95% intervals is then {by_method}."
    )


def _coverage_sentence(rows: pd.DataFrame) -> str:
    by_method = ", ".join(
        f"{coverage.mean():.1f}% ({coverage.min():.0f}%) for {method}"
        for method, coverage in rows.groupby("method")["coverage"]
    )
    return f"Mean coverage over the scenarios, with the lowest in brackets, is {by_method}."


def _stan_diagnostics(rows: pd.DataFrame) -> Note:
    total = rows.query("method == 'Stan'")[["runs", "repeated", "doubtful"]].sum()
    sentence = (
        f"Of {total['runs']:,} short runs of Stan, {total['repeated']:,} failed a check and were "
        f"run again, for longer or with smaller steps. In the end {total['doubtful']} had a "
        "divergence, an R-hat above 1.01 or a bulk ESS under 400."
    )
    if total["doubtful"] > 0:
        return Note("Diagnostics: take care", [sentence], warning=True)
    return Note("Diagnostics", [sentence])


@section
def against_stan(paper: Paper) -> Iterator[Block]:
    if not paper.uses_stan:
        return
    rows = paper.against_stan
    yield Table(
        "against-stan",
        rows,
        "The exposure effect by each method: its bias, and the coverage and width of its 95% "
        "interval.",
        {
            "Confounding": "{confounding}",
            "Ratio": "{ratio:g}",
            "Method": "{method}",
            "Surveys": "{converged:d}",
            "Bias, %": "{bias_pct:.1f}",
            "Monte Carlo error of the bias": "{bias_mcse:.1f}",
            "Coverage, %": "{coverage:.0f}",
            "Width": "{width:.3f}",
        },
        made_by=["equations", "stan"],
    )
    if paper.profile == "quick":
        yield Text(
            "The quick profile has too few surveys to compare the methods. Use the full one."
        )
    else:
        yield Text(_coverage_sentence(rows))
    yield _stan_diagnostics(rows)


@section
def opening(paper: Paper) -> Iterator[Block]:
    both_tables = [paper.table("table-8-1"), paper.table("table-8-2")]
    worst = {}
    for variance in ("appendix", "text"):
        by_table = [tables.worst_relative_errors(rows, variance) for rows in both_tables]
        worst[variance] = pd.concat(by_table, axis=1).max(axis=1)
    pbee = pd.concat(both_tables).query("method == 'PBEE'")
    coverage = pbee.groupby("working_variance")["coverage"].min()
    text = (
        "Combining both sources avoids the largest errors, but PBEE's intervals can miss the truth "
        "too often. With the weights of the thesis's program, PBEE's mean squared error was at "
        f"most {worst['appendix']['PBEE']:.1f} times that of the best method. For the survey alone "
        f"it was up to {worst['appendix']['IRM']:.0f} times, and for the totals alone up to "
        f"{worst['appendix']['ARM']:.0f} times. In the worst scenario, {coverage['appendix']:.0f}% "
        "of PBEE's 95% intervals contained the true effect. The thesis's text gives other "
        "weights, which are the default for your data. With those, the error was up to "
        f"{worst['text']['PBEE']:.1f} times the best, and that coverage fell to "
        f"{coverage['text']:.0f}%."
    )
    if paper.uses_stan and paper.profile == "full":
        lowest = paper.against_stan.groupby("method")["coverage"].min()
        text += (
            f" In a smaller study, the Bayesian model's lowest coverage was {lowest['Stan']:.0f}% "
            f"and PBEE's was {lowest['PBEE']:.0f}%. A report on your data gives the Bayesian "
            "estimate first."
        )
    yield Opening(text)
