"""What a forecast's report opens with."""

import numpy as np

from oncotrend.chapters.areas.answer import Namer, extremes, range_phrase, size_sentence
from oncotrend.chapters.forecast.tables import last_period
from oncotrend.chapters.sentences import fit_warnings, with_interval
from oncotrend.measures.risks import risks_and_counts
from oncotrend.measures.summary import interval_of
from oncotrend.measures.totals import predicted_deaths
from oncotrend.models.forecast import ForecastFit
from oncotrend.report.blocks import Answer
from oncotrend.report.markup import estimate
from oncotrend.wording import DEATHS, Words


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


def answer(fit: ForecastFit, name: Namer = str, words: Words = DEATHS) -> Answer:
    """Return the range of the forecast risks, their direction, and the total count."""
    last = fit.table.past().periods[-1]
    final = fit.table.periods[-1]
    forecasts = last_period(fit).rename(columns={"risk": "risk_median"})
    rows = extremes(forecasts, "risk_median", name)
    sentences = [
        size_sentence(fit.table, words),
        f"For {final}, risks against the expected {words.counts} run "
        f"{range_phrase(rows, 'risk_median')}.",
    ]
    if final != last:
        sentences.append(_direction_sentence(fit))
    sentences.append(_total_sentence(fit, words))
    return Answer(
        sentences,
        fit_warnings(fit),
        "forecast-maps",
        rows,
        f"The areas of highest and lowest risk in {final}, with 95% intervals.",
        {
            "Area": "{name}",
            f"{words.Counts} in {last}": "{observed:,.0f}",
            "Risk": estimate(2, "risk_"),
        },
    )
