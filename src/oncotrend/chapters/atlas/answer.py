"""The answer that an atlas's report opens with."""

import numpy as np
import pandas as pd

from oncotrend.chapters.areas.answer import Namer, extremes, range_phrase, size_sentence
from oncotrend.chapters.atlas.tables import count_standing_out, covariate_effects, overall_trend
from oncotrend.chapters.sentences import fit_warnings, with_interval
from oncotrend.measures.summary import interval_of
from oncotrend.models.atlas import AtlasFit
from oncotrend.report.blocks import Answer
from oncotrend.report.markup import estimate, observed_estimate
from oncotrend.wording import DEATHS, Words


def _trend_sentence(fit: AtlasFit, rows: pd.DataFrame) -> str:
    trend = with_interval(interval_of(overall_trend(fit)), "+.1f", "% a year")
    return (
        f"Overall the risk changed by {trend}. The trend is clearly worse than that in "
        f"{count_standing_out(rows, 'worse'):,} of them, and better in "
        f"{count_standing_out(rows, 'better'):,}."
    )


def _covariate_sentences(fit: AtlasFit, covariates: pd.DataFrame) -> list[str]:
    """Give each effect for the largest power of ten that is within the covariate's range."""
    steps = 10 ** np.floor(np.log10(covariates.max() - covariates.min()))
    sentences = []
    for name, log_ratio in covariate_effects(fit).iterrows():
        ratio = with_interval(np.exp(steps[name] * log_ratio), ".2f", " times as high")
        sentences.append(f"Where {name} is higher by {steps[name]:,.10g}, the risk is {ratio}.")
    return sentences


def answer(
    fit: AtlasFit,
    rows: pd.DataFrame,
    name: Namer,
    reference: str,
    covariates: pd.DataFrame | None,
    words: Words = DEATHS,
) -> Answer:
    """Return the answer. `rows` are the `named_areas`, and `reference` what a risk of 1 means."""
    size = size_sentence(fit.table, words)
    if without_data := int((~rows["has_data"]).sum()):
        size += f" Areas with no data, and only an estimate: {without_data:,}."
    rows = rows[rows["has_data"]]
    shown = extremes(rows, "risk_median", name)
    sentences = [
        size,
        f"Against {reference}, smoothed risks run {range_phrase(shown, 'risk_median')}. The risk "
        f"is clearly high in {count_standing_out(rows, 'high'):,} of the areas, and clearly low "
        f"in {count_standing_out(rows, 'low'):,}.",
    ]
    if len(fit.table.periods) > 1:
        sentences.append(_trend_sentence(fit, rows))
    if covariates is not None:
        sentences += _covariate_sentences(fit, covariates)
    return Answer(
        sentences,
        fit_warnings(fit),
        "risk-maps",
        shown,
        "The areas of highest and lowest risk, with 95% intervals.",
        {
            "Area": "{name}",
            words.Counts: "{observed:,.0f}",
            words.ratio: observed_estimate(2, "smr", "smr"),
            "Relative risk": estimate(2, "risk_"),
        },
    )
