"""What a report on rates by age, area and time opens with."""

from oncotrend.chapters.age_space_time import tables
from oncotrend.chapters.areas.answer import Namer, extremes, range_phrase, size_sentence
from oncotrend.chapters.sentences import fit_warnings, with_interval
from oncotrend.measures.summary import interval, interval_of
from oncotrend.models.rate_fit import RateFit
from oncotrend.report.blocks import Answer
from oncotrend.report.markup import estimate
from oncotrend.wording import DEATHS, Words


def answer(fit: RateFit, name: Namer = str, words: Words = DEATHS) -> Answer:
    """Return the recent change of the overall rate, and the range of the areas' latest rates."""
    table = fit.table
    by_area, overall = tables.recent_rates(fit)
    chances = tables.probabilities(fit)
    sure = tables.sure_areas(chances)
    ratios = interval((by_area / overall).sel(period="now", drop=True)).to_dataframe()
    rows = extremes(ratios.join(chances), "median", name)

    sentences = [size_sentence(table, words)]
    columns = {"Area": "{name}", "Rate ratio": estimate(2)}
    if len(table.periods) > 1:
        change = interval_of(100 * (overall.sel(period="now") / overall.sel(period="then") - 1))
        sentences.append(
            f"From {table.periods[tables.recent_start(table)]} to {table.periods[-1]} the overall "
            f"level changed by {with_interval(change, '+.0f', '%')}. With a probability over "
            f"{tables.SURE}, it fell in {sure['falling']:,} of the areas."
        )
        columns["Probability of a fall"] = "{falling:.2f}"
    sentences.append(
        f"Against the overall level, the areas' latest ones run {range_phrase(rows)}. With a "
        f"probability over {tables.SURE}, it is higher in {sure['above_national']:,} of the areas."
    )
    caption = "The highest and the lowest areas in the last period, with 95% intervals."
    if len(table.ages) > 1:
        caption += " They are standardised for age."
    return Answer(sentences, fit_warnings(fit), "probabilities", rows, caption, columns)
