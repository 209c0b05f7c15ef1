"""The sections of the chapter's page that redo the publication's tables and check its findings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from oncotrend.chapters.age_space_time import data
from oncotrend.chapters.age_space_time.publication import checks, findings, refits, tables
from oncotrend.chapters.age_space_time.publication.study import BEST_MODEL
from oncotrend.chapters.age_space_time.results import Results
from oncotrend.chapters.age_space_time.sections import CRITERIA_COLUMNS
from oncotrend.chapters.age_space_time.tables import sure_areas
from oncotrend.chapters.outline import section
from oncotrend.datasets.provenance import DataKind
from oncotrend.measures.totals import PER
from oncotrend.models.age_space_time import fit_splines
from oncotrend.plots.age_space_time import residuals_by_model
from oncotrend.report.blocks import Block, Figure, Opening, Saved, Table, Text, Verdicts, verdict
from oncotrend.report.checks import span


@dataclass(eq=False)
class Paper:
    """The analysis of the study's table."""

    results: Results

    @property
    def kind(self) -> DataKind:
        return self.results.source.provenance[0].kind

    @property
    def is_full(self) -> bool:
        return self.results.options.profile == "full"

    @property
    def comparison_engine(self) -> str:
        return self.results.options.engine or "laplace"


def load(results: Results) -> Paper | None:
    """Return the publication's setting; None on a user's data, which leaves its sections empty.

    It keeps to the study's table, even if a reader has changed the page's.
    """
    if not results.is_publication:
        return None
    options = replace(results.options, data=None)
    table, source = data.load(options)
    if results.table.data.equals(table.data):
        return Paper(results)
    return Paper(Results(table, options, source))


@section
def figures_1_and_2(paper: Paper) -> Iterator[Block]:
    yield Verdicts(paper.kind, findings.check_observed_rates(paper.results.table))


@section
def figures_3_to_5(paper: Paper) -> Iterator[Block]:
    yield Verdicts(paper.kind, findings.check_patterns(paper.results.pattern_arrays))


@section
def figures_6_and_7(paper: Paper) -> Iterator[Block]:
    results = paper.results
    by_figure = findings.check_fitted_rates(results.cell_rates["median"], results.fit)
    yield Verdicts(paper.kind, by_figure)


@section
def table_4(paper: Paper) -> Iterator[Block]:
    results = paper.results
    rows = results.comparison
    if results.model_name is None:
        rows = rows[rows["model"] != results.label]
    rows = tables.table_4(rows)
    columns = {"Model": "{model}"}
    for heading, template in CRITERIA_COLUMNS.items():
        columns[heading] = f"{template} [{template.replace('{', '{published_')}]"
    columns["Quasi-DIC"] = "{quasi_dic:,.1f}"
    columns["FRS minus SI, quasi-DIC [printed DIC]"] = "{gain:>}"
    scores = rows.set_index("model")
    ours = checks.invariant_gains(scores, "quasi_dic")
    printed = checks.invariant_gains(scores, "published_dic_c")
    gains = {f"{pair}-SI": f"{ours[pair]:,.1f} [{printed[pair]:,.1f}]" for pair in ours.index}
    yield Table(
        "table-4",
        rows,
        "The criteria of the fourteen models; lower is better. Published values are in brackets. "
        f"The quasi-DIC takes φ = {rows['dispersion'].min():.2f}.",
        columns,
        shown=rows.assign(gain=rows["model"].map(gains)),
        made_by=[paper.comparison_engine],
    )
    experiment = None
    if paper.is_full:  # twenty more fits, to test the cause of any difference
        model = results.compared_models[BEST_MODEL]
        fit = fit_splines(results.table, results.neighbours, model, results.laplace)
        experiment = refits.noise_experiment(fit, results.neighbours, model, results.laplace)
        yield Saved("noise-experiment", experiment)
    yield verdict("table-4", paper.kind, checks.check_table_4(rows, experiment))
    rank = rows[["dic_c", "quasi_dic"]].corrwith(rows["published_dic_c"], method="spearman")
    yield Text(
        "Over all fourteen models, the rank correlation with the printed order is "
        f"{rank['quasi_dic']:.2f} by the quasi-DIC, and {rank['dic_c']:.2f} by the corrected DIC."
    )


@section
def residuals(paper: Paper) -> Iterator[Block]:
    by_model = paper.results.rivals.residuals
    yield Figure(
        "residuals-by-model",
        residuals_by_model(by_model),
        "Pearson residuals of the fourteen models.",
        alt="Fourteen clouds of residuals against fitted deaths.",
        made_by=[paper.comparison_engine],
    )
    summary = refits.residual_summary(by_model)
    yield Saved("residuals-by-model", summary)
    is_m6_or_m9 = summary["model"].str.match("M6|M9")
    m6_and_m9 = summary[is_m6_or_m9]
    others = summary[~is_m6_or_m9]
    yield Text(
        f"In M6 and M9, {span(m6_and_m9['beyond_4_pct'], '.2f')}% of the residuals lie beyond ±4. "
        f"In the other models, {span(others['beyond_4_pct'], '.2f')}% do. We also compare the "
        "variance of the residuals in the 10% of cells that have the most fitted deaths with that "
        f"in the other cells. It is {span(m6_and_m9['growth'], '.2f')} times as large in M6 and "
        f"M9, and {span(others['growth'], '.2f')} times as large in the other models."
    )


@section
def sensitivity(paper: Paper) -> Iterator[Block]:
    if not paper.is_full:
        yield Text("The full profile refits the chosen model under the other priors and penalties.")
        return
    results = paper.results
    yield Table(
        "sensitivity",
        refits.sensitivity(results.table, results.neighbours, results.model, results.laplace),
        f"{results.label} under other priors and penalties. A shift is that of a cell's log rate, "
        "in posterior SDs, and includes Monte Carlo error.",
        {
            "Choice": "{choice}",
            "Corrected DIC": "{dic_c:,.1f}",
            "WAIC": "{waic:,.1f}",
            "Mean shift": "{mean_shift:.2f}",
            "Largest": "{largest_shift:.2f}",
        },
        made_by=["laplace"],
    )


@section
def table_1(paper: Paper) -> Iterator[Block]:
    rows = tables.table_1(paper.results.table, paper.results.neighbours)
    implied_rates = PER * rows["published_deaths"] / rows["person_years"]
    yield Table(
        "table-1",
        rows,
        "Deaths and crude rates per 100,000 women, for the rows that the paper prints. The "
        "implied rate is the published deaths divided by the population of the released data.",
        {
            "By": "{by}",
            "Group": "{label}",
            "Deaths": "{deaths:,.0f}",
            "Published deaths": "{published_deaths:,.0f}",
            "Rate": "{rate:.3f}",
            "Implied rate": "{implied_rate:.3f}",
            "Published rate": "{published_rate:.3f}",
        },
        shown=rows.assign(implied_rate=implied_rates),
    )
    yield verdict("table-1", paper.kind, checks.check_table_1(rows))


@section
def table_2(paper: Paper) -> Iterator[Block]:
    rows = tables.table_2(paper.results.table)
    yield Table(
        "table-2",
        rows,
        "Penalties of the surfaces. P is a difference penalty over age or time, and each λ is "
        "1/σ².",
        {"Scale": "{scale}", "Term": "{term}", "Penalty": "{penalty}", "SDs": "{parameters}"},
    )
    yield verdict("table-2", "original", checks.exact("the penalties fitted are the paper's", rows))


@section
def table_3(paper: Paper) -> Iterator[Block]:
    rows = tables.table_3(paper.results.table, paper.results.neighbours)
    yield Table(
        "table-3",
        rows,
        "The terms whose coefficients sum to zero.",
        {
            "Model": "{model}",
            "Once": "{once}",
            "In each area": "{in_each_area}",
            "Constraints": "{constraints:d}",
        },
    )
    yield verdict("table-3", "original", checks.exact("every sum is zero", rows))


@section
def opening(paper: Paper) -> Iterator[Block]:
    chances = paper.results.probabilities
    mean_rates = paper.results.cell_rates["median"].mean("area")
    has_fallen = mean_rates.isel(period=-1) < mean_rates.isel(period=0)
    yield Opening(
        "Over the last ten years, the age-standardised rate clearly fell in "
        f"{sure_areas(chances)['falling']} of the {len(chances)} provinces. From the first year to "
        f"the last, the fitted rate fell in {has_fallen.sum().item()} of the {has_fallen.size} age "
        "groups, and rose in the others."
    )
