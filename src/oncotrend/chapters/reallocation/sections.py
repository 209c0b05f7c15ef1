"""The sections of the chapter's page, as blocks. The notebook puts them in order."""

from collections.abc import Iterator

from oncotrend.chapters.outline import section
from oncotrend.chapters.reallocation.country_blocks import CountryBlocks
from oncotrend.chapters.reallocation.results import TOO_FEW_GOOD_YEARS, Results
from oncotrend.chapters.reallocation.tables import share_below_certified
from oncotrend.chapters.sections import diagnostics_note
from oncotrend.chapters.sections import edited_program as edited_program
from oncotrend.chapters.sections import methods as methods
from oncotrend.chapters.sections import source as source
from oncotrend.chapters.sentences import describe
from oncotrend.models.reallocation.fit import exchangeable_job, joint_job
from oncotrend.report.blocks import Block, Figure, Markdown, Saved, Table, Text
from oncotrend.report.listings import stan_export


@section
def certification(results: Results) -> Iterator[Block]:
    yield Figure(
        "certification",
        results.plot_certification(),
        "The share of deaths that are ill-defined, with a line at the threshold for Rule 1. A gap "
        "marks years whose codes merge ill-defined deaths with others.",
        alt="Lines of the ill-defined share of deaths by year.",
    )
    for country in results.countries:
        if country.unknown_age:
            yield Text(
                f"{country.unknown_age:,.0f} deaths in {country.name} have no age, and are left "
                "out."
            )


@section
def correction(results: Results) -> Iterator[Block]:
    yield from CountryBlocks.of(results).windows()
    yield Figure(
        "correction",
        results.plot_correction(),
        f"{results.table.country.name}: the target cause as certified and as corrected, under the "
        "rate of the whole group.",
        alt="Three lines of standardised rates by year; the corrected line lies under that of the "
        "whole group.",
    )
    cells = results.corrected
    yield Saved("corrected", cells)
    text = (
        f"The correction changes the target's deaths from {cells['certified'].sum():,.0f} to "
        f"{cells['corrected'].sum():,.0f}."
    )
    if below := share_below_certified(cells):
        text += (
            f" A borrowed or predicted share need not suit every cell: in {below:.0%} of them it "
            "gives fewer deaths than were certified. The parameter `bounded` prevents that."
        )
    yield Markdown(text)
    yield Text(describe(results.modelled_table))


@section
def corrected_rates(results: Results) -> Iterator[Block]:
    yield from CountryBlocks.of(results).rates()


@section
def comparison(results: Results) -> Iterator[Block]:
    yield from CountryBlocks.of(results).models()


@section
def effects(results: Results) -> Iterator[Block]:
    yield from CountryBlocks.of(results).effects()
    yield Saved("fit", results.fit)
    yield stan_export(exchangeable_job(results.modelled_table), results.sampler)


@section
def sampler_checks(results: Results) -> Iterator[Block]:
    yield Figure(
        "convergence",
        results.plot_convergence(),
        "The chains should overlap, and R-hat should settle under the line.",
        alt="Trace plots of four chains for three effects, each beside its R-hat as draws "
        "accumulate.",
        made_by=[results.fit],
    )
    yield diagnostics_note(results.fits)


@section
def trend_split(results: Results) -> Iterator[Block]:
    splits = results.trend_split
    yield Figure(
        "trend-split",
        results.plot_trend_split(),
        "Moving the trend between periods and cohorts. Left: the likelihood is flat, and the prior "
        "is not. Middle and right: three sets of effects with identical fitted rates, labelled by "
        "the periods' share of the trend.",
        alt="A flat likelihood and a peaked prior over the split of the trend, and the "
        "different period and cohort effects of three splits.",
        made_by=[results.fit],
    )
    yield Saved("trend-split", splits)
    peak = splits.loc[splits["log_prior"].idxmax(), "share"]
    yield Text(
        f"The prior peaks where the periods carry {peak:.0%} of the trend. An exchangeable prior "
        "rewards effects that stay near zero, so it tends to leave one set of effects flat and to "
        "tilt the other, and it can have a peak for each. The slopes of the period and cohort "
        "effects are therefore not evidence of either; their bends are."
    )


@section
def uncertainty(results: Results) -> Iterator[Block]:
    yield stan_export(joint_job(results.correction), results.joint_sampler, "stan/joint")
    if results.edits_joint_model or results.options.pointwise:
        yield Saved("joint-fit", results.joint_fit)
    yield Figure(
        "uncertainty",
        results.plot_uncertainty(),
        "95% intervals of the effects: the plug-in model's as a band, and the joint model's as "
        "dashed lines.",
        alt="Age, period and cohort effects with three sets of intervals; those with the transfer "
        "assumption are widest.",
        made_by=[results.fit, results.joint_fit],
    )
    yield from CountryBlocks.of(results).uncertainty()
    _, joint_width, transfer_width = results.uncertainty["width_rate"]
    points = 25 * results.options.transfer_sd  # the logistic curve's slope is 1/4 at 50%
    yield Text(
        f"The joint intervals of the standardised rates are {joint_width:.2f} times as wide as the "
        "plug-in ones. Two things offset each other there: the share is uncertain, but a share of "
        "a count varies less than the Poisson count that the plug-in model takes it for. With the "
        f"transfer assumption, which lets a share of 50% be off by about {points:.0f} points, they "
        f"are {transfer_width:.1f} times as wide."
    )
    yield diagnostics_note({"Joint model": results.joint_fit})


@section
def hidden_years(results: Results) -> Iterator[Block]:
    if results.hidden_years.empty:
        yield Text(TOO_FEW_GOOD_YEARS)
        return
    yield Saved("hidden-years", results.hidden_years)
    yield Figure(
        "hidden-years",
        results.plot_hidden_years(),
        f"{results.test_country.name}: the target's deaths by Rule 1, and by Rule 2 with that "
        "year's detail codes hidden.",
        alt="Yearly corrected deaths as points, with two lines of imputed deaths.",
    )
    yield Table(
        "rule-2-errors",
        results.rule_2_errors,
        "How far Rule 2 lands from Rule 1 in a year's total, and in an age group's share. Rule 1 "
        "has chance variation of its own, which is part of these distances.",
        {
            "Reading": "{reading}",
            "Years": "{years:d}",
            "Bias, %": "{bias_pct:.1f}",
            "Mean distance, %": "{mean_error_pct:.1f}",
            "Largest, %": "{worst_error_pct:.1f}",
            "Share, points": "{share_error_points:.1f}",
        },
    )
