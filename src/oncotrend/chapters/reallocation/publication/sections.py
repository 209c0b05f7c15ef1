"""The sections of the chapter's page that redo the publication, and apply it to two countries."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from oncotrend.chapters.inputs import TableSource
from oncotrend.chapters.outline import section
from oncotrend.chapters.reallocation.country_blocks import FIGURE_3, INTERVAL, CountryBlocks
from oncotrend.chapters.reallocation.data import Countries
from oncotrend.chapters.reallocation.publication import checks, netherlands
from oncotrend.chapters.reallocation.results import Results
from oncotrend.chapters.sections import diagnostics_note
from oncotrend.datasets.netherlands import load_netherlands
from oncotrend.datasets.uterus import BELGIUM, load_nordic
from oncotrend.measures.summary import interval_of
from oncotrend.models.reallocation.fit import SAMPLER
from oncotrend.report.blocks import Block, Figure, Opening, Saved, Table, Text, Verdicts, verdict
from oncotrend.report.checks import Check


@dataclass(eq=False)
class Paper:
    """The same analysis of three countries. Sweden borrows Norway's shares."""

    belgium: Results
    sweden: Results
    norway: Results

    @cached_property
    def checks_by_item(self) -> dict[str, list[Check]]:
        belgium = self.belgium
        blocks = CountryBlocks.of(belgium)
        table_2 = blocks.comparison_rows
        table_3 = blocks.effect_rows
        shares = belgium.correction.shares
        return checks.checks(shares, belgium.asmr, table_2, table_3, belgium.fits)

    def verdicts(self, *items: str) -> Verdicts:
        by_item = {item: self.checks_by_item[item] for item in items}
        return Verdicts(self.belgium.provenance[0].kind, by_item)


def load(results: Results) -> Paper | None:
    """Return the publication's setting; None on a user's data, which leaves its sections empty."""
    if not results.is_publication:
        return None
    nordic = load_nordic()
    assert nordic.template is not None
    source = TableSource([nordic.provenance])
    options = replace(results.options, pointwise=False)
    if not results.edits_joint_model:
        options = replace(options, stan_file=None, stan_data=None)
    sweden = Results(Countries(nordic.country, nordic.template), options, source)
    norway = Results(Countries(nordic.template), options, source)
    return Paper(results, sweden, norway)


def cell_indices(country: CountryBlocks) -> Table:
    """Return the paper's Table 1 for a country."""
    rows = checks.table_1(country.results.modelled_table)
    caption = "The index i and cohort c of each cell, for the youngest and oldest age groups."
    cells = [f"i={i}, c={c}" for i, c in zip(rows["i"], rows["c"], strict=True)]
    if country.printed:
        caption += " Those that the paper prints are in brackets."
        for position, row in enumerate(rows.itertuples()):
            if pd.notna(row.published_i):
                cells[position] += f" [{row.published_i:.0f}, {row.published_c:.0f}]"
    else:
        rows = rows.drop(columns=["published_i", "published_c"])
    periods = ["year_from", "year_to"]
    grid = rows.assign(cell=cells).pivot(index=periods, columns="age_from", values="cell")
    columns = {"Period": "{years}"}
    for age in (*grid.columns[:3], *grid.columns[-2:]):
        columns[f"{age}–{age + 4}"] = f"{{age{age}}}"
    return Table(
        f"{country.prefix}table-1",
        rows,
        caption,
        columns,
        shown=grid.add_prefix("age").reset_index(),
    )


@section
def table_1(paper: Paper) -> Iterator[Block]:
    table = cell_indices(CountryBlocks.of(paper.belgium))
    yield table
    yield verdict("table-1", "original", checks.check_table_1(table.rows))  # it uses no counts


@section
def worked_example(paper: Paper) -> Iterator[Block]:
    draws = checks.worked_example(paper.belgium.fit)
    computed = INTERVAL.format(mean=draws.mean().item(), **interval_of(draws))
    printed = INTERVAL.format(**checks.WORKED_EXAMPLE)
    rates = paper.belgium.asmr["rate"]
    yield Text(
        "The paper's worked example is for women aged 40–44 in 1974–78, who were born around 1934. "
        f"Multiplying their three effects gives a rate of {computed} per 100,000 here, and "
        f"{printed} in the paper. The paper's standardised rate falls from {checks.ASMR[0]} to "
        f"{checks.ASMR[1]}, and ours from {rates.iloc[0]:.1f} to {rates.iloc[-1]:.1f}. "
        f"{CountryBlocks.of(paper.belgium).note}"
    )


@section
def verdicts_on_rates(paper: Paper) -> Iterator[Block]:
    belgium = paper.belgium
    by_figure = checks.of_correction(
        belgium.correction.shares, belgium.asmr, belgium.modelled_table
    )
    yield Verdicts(belgium.provenance[0].kind, by_figure)


@section
def verdicts_on_models(paper: Paper) -> Iterator[Block]:
    yield paper.verdicts("table-2", *FIGURE_3.values())


@section
def verdicts_on_effects(paper: Paper) -> Iterator[Block]:
    yield paper.verdicts("table-3", "figure-4")


@section
def the_netherlands(paper: Paper) -> Iterator[Block]:
    loaded = load_netherlands(BELGIUM.years)
    if loaded is None:
        yield Text(netherlands.NOT_AVAILABLE)
        return
    certified, provenance = loaded
    yield Text(provenance.statement)
    yield from netherlands.blocks(certified, paper.belgium.options.choice.sampler(SAMPLER))


@section
def sweden_with_norway(paper: Paper) -> Iterator[Block]:
    sweden = paper.sweden
    name = sweden.table.country.name
    yield diagnostics_note({"Plug-in": sweden.fit, "Joint": sweden.joint_fit})
    yield Figure(
        "nordic-certification",
        sweden.plot_certification(),
        "The share of uterine cancer deaths that are unspecified, with a line at the threshold.",
        alt="Lines of the unspecified share by year for Sweden and Norway.",
    )
    yield Figure(
        "nordic-correction",
        sweden.plot_correction(),
        f"{name}: standardised death rates of cervical cancer, as certified and as corrected, and "
        "of all uterine cancer.",
        alt="Three falling lines of standardised rates by year.",
    )
    yield Figure(
        "nordic-effects",
        sweden.plot_uncertainty(),
        f"{name}: the effects of age, period and cohort, with 95% intervals from the plug-in model "
        "(band) and the joint model (dashed lines).",
        alt="Age, period and cohort effects with plug-in and joint intervals.",
        made_by=[sweden.fit, sweden.joint_fit],
    )
    yield from CountryBlocks(sweden, "nordic-").uncertainty()
    yield Saved("nordic-asmr", sweden.asmr)


def _every_item(results: Results, prefix: str) -> Iterator[Block]:
    """Yield all of the paper's tables and figures for a country, if its deaths are real."""
    if results.provenance[0].kind == "stand-in":
        return
    country = CountryBlocks(results, prefix)
    yield from country.windows()
    yield cell_indices(country)
    yield from country.rates()
    yield from country.models()
    yield from country.effects()
    yield diagnostics_note(results.fits)


@section
def sweden(paper: Paper) -> Iterator[Block]:
    yield from _every_item(paper.sweden, "sweden-")


@section
def norway(paper: Paper) -> Iterator[Block]:
    yield from _every_item(paper.norway, "norway-")


@section
def opening(paper: Paper) -> Iterator[Block]:
    belgium = paper.belgium
    correction = belgium.correction
    rise = correction.deaths.sum() / correction.certified.target.sum() - 1
    rates = belgium.asmr["rate"]
    width = belgium.uncertainty["width_rate"].iloc[-1]
    yield Opening(
        f"The correction raises the deaths from cervical cancer by {rise:.0%}. The standardised "
        f"rate falls from {rates.iloc[0]:.1f} to {rates.iloc[-1]:.1f} per 100,000. If we allow for "
        "an assumed error in using another country's proportions, the intervals of that rate "
        f"become {width:.1f} times as wide."
    )
