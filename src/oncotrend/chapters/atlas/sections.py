"""The sections of the chapter's page, as blocks. The notebook puts them in order."""

from collections.abc import Iterator

from oncotrend.chapters.areas.sections import gis_blocks, graph_blocks
from oncotrend.chapters.atlas import tables
from oncotrend.chapters.atlas.blocks import FitBlocks, reference_rate_table
from oncotrend.chapters.atlas.results import Results
from oncotrend.chapters.outline import section
from oncotrend.chapters.sections import diagnostics_note, saved_fit
from oncotrend.chapters.sections import edited_program as edited_program
from oncotrend.chapters.sections import methods as methods
from oncotrend.chapters.sections import source as source
from oncotrend.chapters.sentences import describe
from oncotrend.report.blocks import Block, Markdown, Saved, Text
from oncotrend.report.engines import engine_of
from oncotrend.report.listings import stan_export
from oncotrend.tables.table import RateTable


def _fit_blocks(results: Results) -> FitBlocks:
    return FitBlocks(
        results.fit,
        results.by_area,
        results.basemap,
        results.area_label,
        results.expected.reference,
        results.words,
    )


@section
def expected_counts(results: Results) -> Iterator[Block]:
    table = results.expected.table
    if results.is_publication and isinstance(results.table, RateTable):
        table = results.table  # with its age groups
    yield Text(f"{describe(table, results.words)} {results.expected.method}")
    if len(results.reference_rates):
        yield reference_rate_table(results.reference_rates)


@section
def neighbours(results: Results) -> Iterator[Block]:
    """The graph of a user's map. The publication's is shown where its part brings it in."""
    if not results.is_publication:
        used = results.chosen.model.neighbours is not None
        yield from graph_blocks(results.basemap, results.mapped_neighbours, used)


@section
def risks(results: Results) -> Iterator[Block]:
    yield Saved("areas", results.areas)
    if len(results.areas_empirical_bayes):
        yield Saved("areas-empirical-bayes", results.areas_empirical_bayes)
    yield from gis_blocks(results.mapped_neighbours, results.by_area)
    yield from _fit_blocks(results).risks()


@section
def trends(results: Results) -> Iterator[Block]:
    yield from _fit_blocks(results).trends()


@section
def certainty(results: Results) -> Iterator[Block]:
    yield from _fit_blocks(results).certainty()


@section
def parameters(results: Results) -> Iterator[Block]:
    yield from _fit_blocks(results).parameters()
    yield saved_fit(results.fit, results.options.pointwise, results.options.seed)
    yield stan_export(results.job, results.sampler)


@section
def laplace_against_stan(results: Results) -> Iterator[Block]:
    """With the full profile, a check of the engine that was taken by default."""
    options = results.options
    if options.profile == "full" and options.engine is None and engine_of(results.fit) == "laplace":
        by_stan = tables.areas(results.stan_fit, against_expected=True)
        yield Markdown(f"**Laplace against Stan.** {tables.compared(results.by_area, by_stan)}")
        yield diagnostics_note({"Stan": results.stan_fit})
