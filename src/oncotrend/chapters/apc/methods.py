"""The paragraph of methods of an age-period-cohort report."""

from dataclasses import replace

from oncotrend.inference.priors import PCPrior
from oncotrend.measures.standardise import Standard, find_standard, standard_title
from oncotrend.models.apc import APC, APCFit, Nordpred, Trends
from oncotrend.models.apc.trends.odd_years import PANDEMIC_YEARS
from oncotrend.report.engines import how_fitted
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing
from oncotrend.tables.table import RateTable
from oncotrend.wording import DEATHS, Prose, Words, cited

_STANDARD_WORKS = {
    "segi": "segi",
    "who2000": "ahmad",
    "europe1976": "waterhouse",
    "europe2013": "eurostat",
    "us2000": "anderson",
    "gbd2021": "gbd",
    "nordic": "engholm",
}


def _nordpred(fit: APCFit) -> Prose:
    chosen = fit.settings["chosen"]
    slope = "the last ten years' slope" if chosen["recent"] else "the average drift"
    return cited("Rates were projected by Nordpred's method", "moller") + (
        f": a power-5 age-period-cohort model of the five-year periods from {chosen['base'][0]} "
        f"to {chosen['base'][1]} and ages {chosen['first_age']} and over, with {slope} cut by 0, "
        f"25, 50 and then 75%. Ages under {chosen['first_age'] + 5} keep their last ten years' "
        "rate."
    )


def _odd_years(model: Trends, years: Band) -> str:
    text = (
        f" Each year could be a large one-year shock (prior probability {model.shock_probability:g}"
        f", and more in the last year) or a lasting step ({model.step_probability:g}), and the "
        "results average over these possibilities."
    )
    if model.pandemic_dip and any(years.first <= year < years.stop for year in PANDEMIC_YEARS):
        text += " A dip in 2020 or 2021 was taken to be more likely than in other years."
    if model.slip_probability:
        text += " A single count that was too far off to be true did not enter the fit."
    return text


def _trends(model: Trends, table: RateTable, words: Words) -> Prose:
    priors = ""
    for outcome, name in (("deaths", "mortality"), ("cases", "incidence")):
        if replace(model, steps=()) == Trends.for_outcome(outcome):
            priors = f", as set for cancer {name}"
    text = (
        f"{words.Counts} were modelled as overdispersed Poisson counts, whose log rate is an age "
        "curve plus Gaussian processes for period, age-specific trends and birth cohort, with "
        f"log-normal priors on their standard deviations{priors}."
    )
    if len(table.areas) > 1 and model.area_slope:
        text += " Each area had its own level, age curve and trend, all partly pooled."
    if model.shock_probability or model.step_probability:
        text += _odd_years(model, Band(table.periods[0].first, table.past().periods[-1].last))
    if model.steps:
        text += f" A lasting step of free size was estimated for {listing(model.steps)}."
    text += f" Slopes fade over {model.slope_years:g} to {model.cohort_years:g} years"
    if model.steep_fading:
        text += (
            f", or within a few years if they rise by over {model.steep_rise:.0%} or fall by over "
            f"{model.steep_fall:.0%} a year"
        )
    return Prose() + (
        f"{text}. Future changes are heavy-tailed, and projected rises are flattened as by a power "
        "link."
    )


def _random_walks(model: APC, words: Words) -> Prose:
    counts = "overdispersed Poisson counts" if model.overdispersion else "Poisson counts"
    text = f"{words.Counts} were modelled as {counts}, by the {model.label} age-period-cohort model"
    if isinstance(model.prior, PCPrior):
        priors = cited(" with penalised-complexity priors", "simpson")
    else:
        priors = Prose() + f" with the prior {model.prior}"
    return text + priors + f". Projections keep {model.damping:.0%} of the trend each year."


def model_description(fit: APCFit, words: Words = DEATHS) -> Prose:
    """Describe the model and its way of projecting."""
    model = fit.model
    if isinstance(model, Nordpred):
        return _nordpred(fit)
    if isinstance(model, Trends):
        return _trends(model, fit.table, words)
    return _random_walks(model, words)


def fitting_description(fit: APCFit) -> Prose:
    return "It was fitted by " + how_fitted(fit) + "."


def standard_description(standard: Standard, ages: list[Band]) -> Prose:
    text = f"Rates are standardised to {standard_title(standard, ages)}"
    name = find_standard(standard)
    if isinstance(name, str):
        return cited(text, _STANDARD_WORKS[name]) + "."
    return Prose() + f"{text}."


def measures_description(
    drift_model: str,
    reference_period: Band,
    reference_cohort: float,
    words: Words,
    has_intervals: bool = True,
) -> Prose:
    """Describe the measures that are computed from the fit."""
    intervals = "Other intervals are central 95% posterior intervals."
    if not has_intervals:
        intervals = "Of the fitted results, only that model's have intervals. All are at 95%."
    return (
        cited("The average annual percent change", "clegg")
        + " was taken between the fitted standardised rates at the ends of each span, without any "
        + f"one-period shock. The change in the number of {words.counts} was split by the methods "
        + cited("of Bashir and Estève", "bashir")
        + cited(" and of Das Gupta", "dasgupta")
        + ". Drifts and "
        + cited("estimable functions", "rosenberg")
        + f" come from the {drift_model} model, with {reference_period} and those born about "
        + f"{reference_cohort // 1:.0f} as the references. {intervals}"
    )
