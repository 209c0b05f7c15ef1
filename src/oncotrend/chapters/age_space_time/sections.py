"""The sections of the chapter's page, as blocks. The notebook puts them in order."""

from collections.abc import Iterator

from oncotrend.chapters.age_space_time.results import Results
from oncotrend.chapters.age_space_time.tables import SURE, sure_areas
from oncotrend.chapters.areas.sections import graph_blocks
from oncotrend.chapters.outline import section
from oncotrend.chapters.sections import chain_blocks, diagnostics_note, saved_fit
from oncotrend.chapters.sections import edited_program as edited_program
from oncotrend.chapters.sections import methods as methods
from oncotrend.chapters.sections import source as source
from oncotrend.chapters.sentences import column_digits, describe
from oncotrend.measures.criteria import criteria
from oncotrend.measures.standardise import standard_title
from oncotrend.measures.summary import interval_of
from oncotrend.report.blocks import Block, Figure, Markdown, Saved, Table, Text
from oncotrend.report.listings import stan_export
from oncotrend.report.markup import estimate

CRITERIA_COLUMNS = {
    "Corrected DIC": "{dic_c:.1f}",
    "WAIC": "{waic:.1f}",
    "Log score": "{ls:.3f}",
}


@section
def observed_rates(results: Results) -> Iterator[Block]:
    words = results.words
    text = describe(results.modelled_table, words)
    if results.source.expected:
        text += (
            f" The file gives expected {words.counts}, so each rate below is a relative risk "
            "against those."
        )
    yield Text(text)
    if not results.has_periods:
        return
    caption = "Crude rates."
    if results.has_ages:
        caption = "Crude rates of the younger age groups (left) and the older ones (right)."
    yield Figure(
        results.item_name("figure-1", "observed-rates"),
        results.plot_observed_rates(),
        caption,
        alt=f"A line of {words.rate}s over time for each age group.",
    )
    yield Figure(
        results.item_name("figure-2", "observed-rates-in-two-areas"),
        results.plot_observed_rates_in_two_areas(),
        "Crude rates in a large area and in a small one.",
        alt=f"Lines of {words.rate}s by age group, for the large area and for the small one.",
    )


@section
def neighbours(results: Results) -> Iterator[Block]:
    yield from graph_blocks(results.basemap, results.neighbours)


@section
def comparison(results: Results) -> Iterator[Block]:
    has_several = len(results.compared_models) > 1
    if has_several:
        yield Table(
            "comparison",
            results.comparison,
            f"The models compared; lower is better. The prior of each SD is {results.model.prior}.",
            {"Model": "{model}", "Smooth terms": "{terms}", "pD": "{pd:.0f}", **CRITERIA_COLUMNS},
            made_by=[results.options.engine or "laplace"],
        )
        yield diagnostics_note(results.rivals.diagnostics)
    if results.compares_few_models:
        yield Markdown(
            "With so few counts in a cell, the chosen model is compared only with two simple ones. "
            "With `profile` full, all fourteen run."
        )
    single = []
    if not results.has_ages:
        single.append("one age group")
    if not results.has_periods:
        single.append("one period")
    if single:
        outcome = "each is fitted once" if has_several else "there is nothing to compare"
        yield Text(
            f"With {' and '.join(single)}, models that differ only there are the same, so "
            f"{outcome}."
        )


@section
def chosen_model(results: Results) -> Iterator[Block]:
    sds = results.hyperparameters
    fit = results.fit
    label = results.label
    yield Table(
        "hyperparameters",
        sds,
        f"Standard deviations of {label}, with 95% intervals.",
        {"Term": "{parameter}", "SD": estimate(3)},
        shown=sds[sds["model"] == label],
        made_by=[fit],
    )
    yield Figure(
        "residuals",
        results.plot_residuals(),
        f"Residuals of {label}. For Poisson counts, about one in twenty lies outside the dashed "
        "lines.",
        alt=f"Deviance and Pearson residuals against fitted {results.words.counts}. Small whole "
        "counts make them fall in bands.",
        made_by=[fit],
    )
    mixing = estimate(2).format(**interval_of(fit.posterior["mixing"]))
    yield Text(
        f"The spatial share of the area effect, ρ, is {mixing}. The residual variance is "
        f"{results.criteria.dispersion:.2f} times the Poisson one. Where that is well above 1, the "
        "criteria favour models that fit noise, and the intervals below are too narrow."
    )
    if results.by_stan:
        yield diagnostics_note({label: fit})
        yield from chain_blocks(fit)
    yield saved_fit(fit, results.options.pointwise, results.options.seed)
    yield stan_export(results.job, results.sampler)
    yield Saved("rates", results.rates)
    yield Saved("patterns", results.patterns)


@section
def patterns(results: Results) -> Iterator[Block]:
    yield Figure(
        results.item_name("figure-3", "main-patterns"),
        results.plot_main_patterns(),
        "The main patterns, as rate ratios; any bands are 95% intervals.",
        alt="A map of each area's rate ratio, beside any curves of the rate ratio over time and "
        "over age.",
        made_by=[results.fit],
    )
    if results.has_ages:
        yield Figure(
            results.item_name("figure-4", "space-by-age"),
            results.plot_space_by_age(),
            "The interaction of space and age: how each age group's map departs from the overall "
            "one.",
            alt="A small map of rate ratios for each age group.",
            made_by=[results.fit],
        )
    if results.has_ages and results.has_periods:
        yield Figure(
            results.item_name("figure-5", "time-by-age"),
            results.plot_time_by_age(),
            "The interaction of time and age: how each age group's trend departs from the overall "
            "one.",
            alt="A line of rate ratios over time for each age group.",
            made_by=[results.fit],
        )


@section
def fitted_rates(results: Results) -> Iterator[Block]:
    if results.has_periods:
        yield Figure(
            results.item_name("figure-6", "fitted-rates"),
            results.plot_fitted_rates(),
            "Fitted rates with 95% intervals in areas of different size.",
            alt="Smooth lines with bands by age group, for three areas.",
            made_by=[results.fit],
        )
    caption = "Fitted rates, against the rate over all areas and years."
    if results.has_ages:
        caption = (
            "Fitted rates of a younger and an older age group, against that group's rate over all "
            "areas and years."
        )
    yield Figure(
        results.item_name("figure-7", "maps-over-time"),
        results.plot_maps_over_time(),
        caption,
        alt="Rows of small maps over time, coloured from blue for low rates to red for high ones.",
        made_by=[results.fit],
    )


@section
def age_basis(results: Results) -> Iterator[Block]:
    flexible_fit = results.flexible_fit
    counts = results.words.counts
    if results.has_ages:
        yield Figure(
            "age-basis",
            results.plot_age_basis(),
            f"Observed over fitted {counts} by age group.",
            alt=f"Two lines of observed over fitted {counts} by age, one for each model.",
            made_by=[results.fit, flexible_fit],
        )
        ages = results.modelled_table.ages
        chosen, flexible = (ratios.values for ratios in results.age_ratios)
        yield Text(
            f"In {results.label}, observed over fitted {counts} is {chosen.max():.2f} at ages "
            f"{ages[chosen.argmax()]} and {chosen.min():.2f} at {ages[chosen.argmin()]}. In the "
            f"new model it lies between {flexible.min():.2f} and {flexible.max():.2f}. Its WAIC is "
            f"{criteria(flexible_fit).waic:,.0f}, against {results.criteria.waic:,.0f}."
        )
    elif results.has_periods:
        yield Text("The table has one age group, so the new model only adds overdispersion.")
    else:
        yield Text("Each area has one count, so there is nothing to add: the model stays as it is.")
    yield diagnostics_note({"The new model": flexible_fit})
    if results.is_refitted:
        yield Saved("refit-rates", results.refit_rates)
        yield Saved("refit", flexible_fit)


@section
def standardised(results: Results) -> Iterator[Block]:
    if not results.can_standardise:
        return
    table = results.modelled_table
    rows = results.standardised
    latest = rows[rows["year_from"] == rows["year_from"].max()]
    digits = column_digits(latest["median"])
    yield Table(
        "standardised",
        rows,
        f"Rates per 100,000 in {table.periods[-1]} from the new model, with 95% intervals, "
        f"standardised to {standard_title(results.options.standard, table.ages)}. standardised.csv "
        "has every period.",
        {"Area": "{name}", "Observed": f"{{observed:,.{digits}f}}", "Smoothed": estimate(digits)},
        shown=latest.assign(name=latest["area"].map(results.area_label)),
        made_by=[results.flexible_fit],
    )


@section
def probabilities(results: Results) -> Iterator[Block]:
    rate = "age-standardised rate" if results.has_ages else "rate"
    yield Figure(
        "probabilities",
        results.plot_probabilities(),
        f"Posterior probabilities for each area's {rate}. In a red area, the statement above the "
        "map is probably true.",
        alt="Maps of probabilities: that the rate is above the overall one, and that it has not "
        "fallen.",
        made_by=[results.flexible_fit],
    )
    yield Saved("probabilities", results.probabilities)
    sure = sure_areas(results.probabilities)
    text = (
        f"With a probability over {SURE}, the rate is above the overall one in "
        f"{sure['above_national']} of the {len(results.probabilities)} areas"
    )
    if results.has_periods:
        text += f", and has fallen in {sure['falling']}"
    yield Text(f"{text}.")


@section
def laplace_against_stan(results: Results) -> Iterator[Block]:
    if not results.compares_engines:
        return
    gaps = results.engine_gaps
    yield Markdown(
        f"**Laplace against Stan.** Over all cells of {results.label}, the two engines' log rates "
        f"differ by at most {gaps['shift'].item():.2f} posterior SDs in mean, and "
        f"{gaps['spread'].item():.0%} in SD, Monte Carlo error included."
    )
    if not results.by_stan:
        yield diagnostics_note({results.label: results.stan_fit})
