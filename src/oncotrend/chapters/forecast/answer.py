"""What a forecast's report opens with."""

import numpy as np
import pandas as pd

from oncotrend.chapters.areas.answer import Namer, extremes, range_phrase, size_sentence
from oncotrend.chapters.forecast.tables import (
    against_region,
    last_period,
    region_risk,
    smoothness_share,
    with_rates,
)
from oncotrend.chapters.sentences import column_digits, fit_warnings, rate_digits, with_interval
from oncotrend.measures.risks import risks_and_counts
from oncotrend.measures.summary import interval_of
from oncotrend.measures.totals import predicted_deaths
from oncotrend.models.forecast import ForecastFit
from oncotrend.report.blocks import Answer
from oncotrend.report.markup import estimate
from oncotrend.wording import DEATHS, Words

_MOSTLY_SMOOTHNESS = 0.75  # of the mean squared error; it then doubles the intervals' width


def _direction_sentence(fit: ForecastFit) -> str:
    last = fit.table.past().periods[-1]
    risks = risks_and_counts(fit)["risk"]
    falling = int((risks.isel(period=-1) < risks.sel(period=last.first)).sum())
    return (
        f"From {last} the risk is forecast to fall in {falling:,} of the areas, and to rise in "
        f"{len(fit.table.areas) - falling:,}."
    )


def _total_sentence(fit: ForecastFit, words: Words) -> str:
    final = fit.table.periods[-1]
    total = interval_of(predicted_deaths(fit).isel(period=-1))
    if not np.isfinite(total["median"]):
        return f"Counts would need the population of {final}, which was not given."
    count = with_interval(total, ",.0f", f" {words.counts}")
    return f"All areas together can expect {count} in {final}."


def _region_sentence(fit: ForecastFit, reference_rate: float | None, words: Words) -> str:
    final = fit.table.periods[-1]
    risk = pd.Series(region_risk(fit))
    if reference_rate is None:
        ratio = with_interval(risk, ".2f", f" times the expected {words.counts}")
        return f"In {final} the risk of all areas together is {ratio}."
    form = f",.{rate_digits(reference_rate * risk['median'])}f"
    rate = with_interval(reference_rate * risk, form, " per 100,000")
    return (
        f"In {final} the rate of all areas together is {rate}, or {risk['median']:.2f} times that "
        "of the observed years."
    )


def warnings(fit: ForecastFit) -> list[str]:
    """Return warnings about the fit, and about intervals that rest on a rough correction."""
    sentences = fit_warnings(fit)
    if "g3" in fit.data and (share := smoothness_share(fit)) > _MOSTLY_SMOOTHNESS:
        sentences.append(
            "The data say little about how smooth the trends are. PQL's allowance for that is "
            f"{share:.0%} of its squared error, so the intervals are wide, and only approximate. "
            "The engine stan averages over the smoothness instead."
        )
    return sentences


def answer(
    fit: ForecastFit,
    name: Namer = str,
    words: Words = DEATHS,
    reference_rate: float | None = None,
    caveat: str = "",
) -> Answer:
    """Return the region's forecast, the areas' risks against it, their direction, and the count.

    `reference_rate` is the rate per 100,000 that a risk of 1 stands for, and `caveat` a last
    sentence.
    """
    last = fit.table.past().periods[-1]
    final = fit.table.periods[-1]
    forecasts = with_rates(last_period(fit).join(against_region(fit)), reference_rate)
    forecasts = forecasts.rename(columns={"risk": "risk_median", "rate": "rate_median"})
    rows = extremes(forecasts, "relative_median", name)
    sentences = [
        size_sentence(fit.table, words),
        _region_sentence(fit, reference_rate, words),
        f"Against that, the areas' risks run {range_phrase(rows, 'relative_median')}. The risk is "
        f"clearly higher in {(forecasts['relative_lower'] > 1).sum():,} of the areas, and clearly "
        f"lower in {(forecasts['relative_upper'] < 1).sum():,}.",
    ]
    if final != last:
        sentences.append(_direction_sentence(fit))
    sentences.append(_total_sentence(fit, words))
    if caveat:
        sentences.append(caveat)
    columns = {
        "Area": "{name}",
        f"{words.Counts} in {last}": "{observed:,.0f}",
        "Against all areas": estimate(2, "relative_"),
    }
    if reference_rate is None:
        columns["Against the expected"] = estimate(2, "risk_")
    else:
        columns["Rate per 100,000"] = estimate(column_digits(rows["rate_median"]), "rate_")
    caption = f"The areas of highest and lowest risk in {final}, with 95% intervals."
    return Answer(sentences, warnings(fit), "forecast-maps", rows, caption, columns)
