"""The sections of the chapter's page, as blocks. The notebook puts them in order."""

from collections.abc import Iterator

from oncotrend.chapters.apc import answer, decomposition, odd_years, tables, targets
from oncotrend.chapters.apc.choices import default_model
from oncotrend.chapters.apc.equations import equations
from oncotrend.chapters.apc.results import Results
from oncotrend.chapters.outline import section
from oncotrend.chapters.sections import (
    backtest_blocks,
    cell_blocks,
    chain_blocks,
    diagnostics_note,
    saved_fit,
)
from oncotrend.chapters.sections import edited_program as edited_program
from oncotrend.chapters.sections import methods as methods
from oncotrend.chapters.sections import source as source
from oncotrend.chapters.sentences import describe, rate_digits
from oncotrend.inference.fit import Fit
from oncotrend.inference.stan import Stan
from oncotrend.measures.burden import risk_ages
from oncotrend.measures.pooling import Pooling
from oncotrend.measures.standardise import standard_title
from oncotrend.models.apc.plain import plain_job, unmet_need
from oncotrend.report.blocks import Block, Figure, Markdown, Note, Saved, Table, Text
from oncotrend.report.listings import stan_export
from oncotrend.report.markup import estimate


def _standardised_to(results: Results) -> str:
    return f"standardised to {standard_title(results.standard, results.table.ages)}"


def _with_limits(results: Results, digits: int, prefix: str = "") -> str:
    """Return a column's template, without limits if the method has none."""
    if results.has_intervals:
        return estimate(digits, prefix)
    return f"{{{prefix}median:,.{digits}f}}"


@section
def observed_rates(results: Results) -> Iterator[Block]:
    table = results.modelled_table
    words = results.words
    if results.left_out:
        yield Note("Years left out", [results.left_out])
    yield Text(describe(table, words))
    pooling = Pooling.of(table)
    caption = f"Observed rates, on a log scale.{pooling.note(table)}"
    alt = f"A line of {words.rate}s for each age group, against {words.year}"
    if pooling.shows_cohorts:
        caption += (
            " Lines that run parallel on the left point to period effects, and on the right to "
            "cohort effects."
        )
        alt += " and against year of birth"
    else:
        caption += " There are too few age groups with enough counts to show birth cohorts."
    name = results.item_name("figure-s1", "observed-rates")
    yield Figure(name, results.plot_observed_rates(), caption, alt=f"{alt}.")


@section
def model(results: Results) -> Iterator[Block]:
    yield Markdown(equations(results.model, has_areas=len(results.table.areas) > 1))


def _how_projected(results: Results) -> Text:
    if not results.has_intervals:
        return Text(
            "Nordpred's method carries a share of the drift forward, and that share shrinks from "
            "period to period. It gives one projection, without an interval."
        )
    return Text(
        "To project, each posterior draw carries its own effects forward with fresh random steps. "
        "Left alone, a trend would go on for ever, and its intervals would widen fast, so each "
        "year keeps only a share of it. Rates, totals and their intervals are then computed draw "
        "by draw."
    )


@section
def projection(results: Results) -> Iterator[Block]:
    fit = results.fit
    yield _how_projected(results)
    caption = f"The rate {_standardised_to(results)}: observed (points), and fitted and projected"
    if results.has_intervals:
        caption += " with 50%, 80% and 95% intervals"
    if results.marked_years:
        caption += ". Rings mark odd years"
    yield Figure(
        "projection",
        results.plot_projection(),
        f"{caption}.",
        alt="A fan chart of the standardised rate, which widens after the last observed period.",
        made_by=[fit],
    )
    yield _summary_table(results)
    yield Table(
        "aapc",
        results.aapc,
        "The average annual percent change of the smoothed standardised rate, from the first "
        "period of a span to its last. Observed rates also hold chance and one-year shocks.",
        {
            "Span": "{span}",
            "From": "{from}",
            "To": "{to}",
            "Change, % a year": _with_limits(results, 1),
        },
        made_by=[fit],
    )
    pooling = Pooling.of(fit.table)
    if len(pooling.ages) > 1:
        pooled = pooling.note(fit.table, years=False)
        yield Figure(
            "projection-by-age",
            results.plot_projection_by_age(),
            f"Rates by age group. Each panel has its own scale.{pooled}",
            alt=f"A small fan chart of the {results.words.rate} for each age group.",
            made_by=[fit],
        )
    yield Saved("totals", results.totals)
    yield Saved("standardised", results.standardised)
    yield Saved("rates", results.rates)
    yield saved_fit(fit, results.options.pointwise, results.options.seed)
    if job := results.job:
        yield stan_export(job, results.options.choice.main_sampler(Stan()))
    if unmet_need(results.modelled_table) is None:
        for name in ("APC-RW1", "APC-RW2"):
            plain = plain_job(results.modelled_table, default_model(name))
            yield stan_export(plain, folder=f"stan/{plain.program}")


@section
def departures(results: Results) -> Iterator[Block]:
    yield Text(odd_years.totals_sentence(results.totals_check, results.words))
    yield Saved("totals-check", results.totals_check)
    if "odd_step" not in results.fit.posterior:
        return
    yield Saved("slips", results.slips)
    if results.odd_years.empty:
        yield Text("The model took no period for a large shock or step.")
        yield Saved("odd-years", results.odd_years)
        return
    yield Table(
        "odd-years",
        results.odd_years,
        "Odd years. A shock lasts for one period, and a step for good. The probability is that of "
        "either, with a size of over 3%. Sizes are given that there is one, with 95% intervals.",
        {
            "Period": "{years}",
            "Taken for": "{kind}",
            "Size, %": estimate(1),
            "Probability": "{probability:.2f}",
            "Of a step": "{step_probability:.2f}",
        },
        made_by=[results.fit],
    )


def _summary_table(results: Results) -> Table:
    fit = results.fit
    shown = answer.by_period(results.summary, fit, answer.spread_periods(fit))
    caption = f"Counts, and rates per 100,000: crude, and {_standardised_to(results)}."
    if ages := risk_ages(fit.table.ages):
        caption += f" The cumulative risk is that over ages {ages}, with no other cause at work."
    if results.has_intervals:
        caption += " Brackets hold 95% intervals, which for counts include chance variation."
    else:
        caption += " Brackets hold the observed rates' 95% intervals."
    if len(shown) < len(fit.table.periods):
        caption += " summary.csv has every period."
    columns = answer.period_columns(shown, results.words)
    return Table("summary", results.summary, caption, columns, shown=shown, made_by=[fit])


@section
def change_in_counts(results: Results) -> Iterator[Block]:
    if results.totals["median"].isna().any():
        reason = (
            "A count is a rate times a population, and the population of those periods was not "
            "given."
        )
        yield Note("Some periods have rates but no counts", [reason])
    if sentence := results.population.sentence(results.has_intervals):
        yield Note("The future population", [sentence, "It is saved in future-population.csv."])
    if len(results.future_population):
        yield Saved("future-population", results.future_population)
    if len(results.change):
        yield Saved("change", results.change)
    if len(results.decomposition):
        yield decomposition.block(results.decomposition, results.has_intervals, results.words)


@section
def scenarios(results: Results) -> Iterator[Block]:
    table = results.modelled_table
    if table.past_periods == len(table.periods):
        yield Text("The horizon is zero, so there are none.")
        return
    yield Figure(
        "scenario-rates",
        results.plot_scenario_rates(),
        "The standardised rate as projected, and under each scenario (dashed).",
        alt="The projected rate, and a dashed line for each scenario.",
        made_by=[results.fit],
    )
    shown = results.scenarios.groupby("scenario", sort=False).tail(1)
    caption = f"The scenarios in {table.periods[-1]}."
    if results.has_intervals:
        caption += (
            " A scenario's interval leaves out all doubt about its assumption, so plan with the "
            "projection's."
        )
        if results.options.rate_ratio_limits:
            caption += " That of prevention holds the limits that you gave."
    yield Table(
        "scenarios",
        results.scenarios,
        caption,
        {
            "Scenario": "{scenario}",
            "Standardised rate": _with_limits(results, rate_digits(shown["median"].min())),
            results.words.Counts: _with_limits(results, 0, "count_"),
        },
        shown=shown,
        made_by=[results.fit],
    )


@section
def prevention(results: Results) -> Iterator[Block]:
    if results.prevention:
        yield Text(f"Prevention is your own scenario. {results.prevention.sentence()}")
        yield results.prevention.table() or Saved("avoided", results.avoided)


@section
def target(results: Results) -> Iterator[Block]:
    if results.target.empty:
        return
    row = results.target.iloc[0]
    yield Saved("target", results.target)
    yield Text(
        f"The projection gives a probability of {row['probability']:.2f} that the standardised "
        f"rate is {row['rate']:g} or less in {row['year']:.0f}."
    )
    if results.target_years.empty:
        return
    yield targets.block(results.target_summary, results.modelled_table.periods)
    yield Figure(
        "target-years",
        results.plot_target_years(),
        f"The probability that the standardised rate has been {row['rate']:g} or less by each "
        "year, as projected and under each scenario (dashed).",
        alt="A line for each scenario, which rises as meeting the target becomes likelier.",
        made_by=[results.fit],
    )
    yield Saved("target-years", results.target_years)


@section
def effects(results: Results) -> Iterator[Block]:
    fit = results.effects_fit
    drifts = results.drift if results.has_intervals else tables.drifts(fit)
    net = drifts.iloc[0]
    yield Text(
        f"Under the model {fit.model.label}, the net drift is {net['median']:+.2f}% a year (95% "
        f"interval {net['lower']:+.2f} to {net['upper']:+.2f}). Every age group counts alike in "
        f"it, however few {results.words.counts} it has, so it can differ from the trend of the "
        "standardised rate."
    )
    yield Table(
        "statements",
        results.statements,
        'The answer is yes if a 95% band that holds the whole curve at once rules out "none". The '
        "level is that of the widest band that does. Sizes have 95% intervals.",
        {
            "Question": "{question}",
            "Answer": "{answer}",
            "Level": "{level:.2f}",
            "Size": estimate(1),
            "Of": "{size}",
        },
        made_by=[fit],
    )
    yield Figure(
        "estimable",
        results.plot_estimable(),
        "The estimable functions, with 95% intervals, on log scales.",
        alt="Four curves with bands: rates by age in one cohort and in one period, and rate "
        "ratios by period and by year of birth.",
        made_by=[fit],
    )
    yield Saved("estimable", results.estimable)
    yield Figure(
        "effects",
        results.plot_effects(),
        "Drifts and curvatures, with 95% intervals.",
        alt="Panels of the yearly change in rate by age, and of each effect's departure from a "
        "straight line.",
        made_by=[fit],
    )
    yield Table(
        "drift",
        drifts,
        "Net and local drifts, with 95% intervals.",
        {"Drift": "{measure}", "Ages": "{ages}", "Change, % a year": estimate(2)},
        made_by=[fit],
    )
    yield Saved("curvatures", results.curvatures)


@section
def backtest(results: Results) -> Iterator[Block]:
    rivals = results.rivals
    if not rivals.origins:
        yield Text("The table has too few periods for a back-test.")
        return
    made_by: list[Fit | str] = [results.options.engine or "laplace"]
    if results.options.stan_file:
        made_by.append(results.fit)
    what = f"each age group's {results.words.counts}"
    yield from backtest_blocks(results.backtest_forecasts, what, made_by)
    if results.engines.stan_was_asked:
        checks = rivals.ladder.backtest.diagnostics | rivals.chosen_backtest.diagnostics
        yield diagnostics_note(checks)
    yield Text(
        "Forecasts made from the same year tend to err in the same direction. So these scores are "
        "less certain than the number of forecasts suggests."
    )


@section
def comparison(results: Results) -> Iterator[Block]:
    rows = results.comparison
    made_by: list[Fit | str] = [results.options.engine or "laplace"]
    if results.has_intervals and not results.rivals.chosen_is_in_ladder:
        made_by.append(results.fit)
    yield Table(
        "comparison",
        rows,
        "Models compared. pD is the effective number of parameters. LOO is leave-one-out "
        "cross-validation by PSIS, which cannot be trusted for the cells counted in the last "
        "column.",
        {
            "Model": "{model}",
            "DIC": "{dic:.1f}",
            "pD": "{pd:.1f}",
            "WAIC": "{waic:.1f}",
            "LOO": "{loo:.1f}",
            "Doubtful cells": "{unreliable_cells:d}",
        },
        made_by=made_by,
    )
    best = rows.loc[rows["loo"].idxmin(), "model"]
    yield Text(
        f"{best} has the lowest LOO. This page uses {results.label}. These criteria judge how "
        "well a model fills in the past; a model without a period effect can do that well, and "
        "still be too sure of the future."
    )
    yield diagnostics_note(results.rivals.ladder.diagnostics | {results.label: results.fit})


@section
def sampler_checks(results: Results) -> Iterator[Block]:
    if results.engines.stan:
        yield Text("Four plots check the sampler and the model.")
        yield from chain_blocks(results.fit)
        yield from cell_blocks(results.fit, results.options.seed, results.words)
