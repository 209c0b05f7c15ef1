"""The sections of the chapter's page, as blocks. The notebook puts them in order."""

from collections.abc import Iterator

from oncotrend.chapters.outline import section
from oncotrend.chapters.pbee.answer import FEW_POPULATIONS
from oncotrend.chapters.pbee.results import Results
from oncotrend.chapters.sections import diagnostics_note
from oncotrend.chapters.sections import edited_program as edited_program
from oncotrend.chapters.sections import methods as methods
from oncotrend.chapters.sections import source as source
from oncotrend.inference.fit import Fit
from oncotrend.models.pbee.bayes import survey_job
from oncotrend.report.blocks import Block, Figure, Note, Saved, Table, Text
from oncotrend.report.listings import stan_export


@section
def design(results: Results) -> Iterator[Block]:
    survey = results.table
    counts = results.words.counts
    outcomes = ", whose outcomes are not known"
    if survey.has_outcomes:
        outcomes = f" and {survey.outcome.sum():,.0f} of those {counts}"
    yield Figure(
        results.item_name("figure-8-1", "design"),
        results.plot_design(),
        "Each population gives its totals, and a random sample of its people gives individual "
        "data.",
        alt="Boxes for K populations, each holding a smaller box for its sample.",
    )
    yield Text(
        f"There are {len(survey.populations):,} populations, with {survey.size.sum():,.0f} people "
        f"and {survey.deaths.sum():,.0f} {counts}. Their samples hold {survey.outcome.size:,} "
        f"people{outcomes}."
    )
    yield Table(
        "variances",
        results.variances,
        "Where each covariate varies. Samples inform on variation within populations, and totals "
        "on variation between them. Where chance adds more than a tenth to the variance between "
        "the samples' means, ARM and PBEE are pulled towards no effect.",
        {
            "Covariate": "{covariate}",
            "Variance within": "{within:.3g}",
            "Variance between": "{between:.3g}",
            "Added by chance": "{sampling:.3g}",
        },
    )


@section
def rate_ratios(results: Results) -> Iterator[Block]:
    ratios = results.rate_ratios
    made_by: list[Fit | str] = []
    if results.uses_equations:
        made_by.append("equations")
    if results.fit is not None:
        made_by.append(results.fit)
    yield Table(
        "rate-ratios",
        ratios,
        "Rate ratios for one unit of each covariate, with 95% intervals.",
        {
            "Covariate": "{covariate}",
            "Method": "{method}",
            "Rate ratio": "{rate_ratio:.3f} ({lower:.3f} to {upper:.3f})",
            "Frailty variance": "{frailty_variance:.3f}",
        },
        shown=ratios.sort_values("covariate", kind="stable"),
        made_by=made_by,
    )
    yield Figure(
        "rate-ratios",
        results.plot_rate_ratios(),
        "Rate ratios by each method, with 95% intervals, for up to four covariates.",
        alt="Intervals of the rate ratios by each method.",
        made_by=made_by,
    )
    if results.fit is not None:
        yield Saved("fit", results.fit)
    yield stan_export(survey_job(results.table), results.sampler)


@section
def diagnostics(results: Results) -> Iterator[Block]:
    failed = results.rate_ratios.query("failure != ''")
    for method, cause in failed.groupby("method")["failure"].first().items():
        sentence = f"It has no estimate, because {cause}."
        yield Note(f"{method} did not converge", [sentence], warning=True)
    if results.uses_equations and len(results.table.populations) < FEW_POPULATIONS:
        sentence = f"Sandwich intervals are too narrow with fewer than about {FEW_POPULATIONS}."
        yield Note("Few populations", [sentence], warning=True)
    if results.fit is not None:
        yield diagnostics_note({"Stan": results.fit})
