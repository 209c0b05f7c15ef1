"""The answer that a report on samples and totals opens with."""

import pandas as pd

from oncotrend.chapters.sentences import fit_warnings, with_interval
from oncotrend.inference.fit import Fit
from oncotrend.report.blocks import Answer
from oncotrend.tables.survey import Survey
from oncotrend.wording import DEATHS, Words

FEW_POPULATIONS = 30  # with fewer, sandwich intervals are too narrow
_MOST_SENTENCES = 5  # one for each covariate


def main_method(ratios: pd.DataFrame) -> str | None:
    """Return PBEE if it has an estimate, or else Stan if that has one."""
    with_estimates = set(ratios.dropna(subset="rate_ratio")["method"])
    for method in ("PBEE", "Stan"):
        if method in with_estimates:
            return method
    return None


def warnings(survey: Survey, ratios: pd.DataFrame, bayesian: Fit | None) -> list[str]:
    """Return the warnings about the method that the answer quotes."""
    method = main_method(ratios)
    if method is None:
        return ["No method that uses both the samples and the totals converged."]
    if method == "Stan" and bayesian is not None:
        return fit_warnings(bayesian)
    if method == "PBEE" and len(survey.populations) < FEW_POPULATIONS:
        return [
            f"With fewer than about {FEW_POPULATIONS} populations, these intervals are too narrow."
        ]
    return []


def answer(
    survey: Survey, ratios: pd.DataFrame, bayesian: Fit | None, words: Words = DEATHS
) -> Answer:
    """Return the answer by the `main_method`."""
    method = main_method(ratios)
    rows = ratios[ratios["method"] == method].rename(columns={"rate_ratio": "median"})
    sentences = [
        f"{len(survey.populations):,} populations had {survey.deaths.sum():,.0f} {words.counts}, "
        f"and {survey.outcome.size:,} of their people were sampled."
    ]
    for _, row in rows.head(_MOST_SENTENCES).iterrows():
        sentences.append(
            f"The rate ratio for one unit of {row['covariate']} is {with_interval(row, '.2f')}."
        )
    return Answer(
        sentences,
        warnings(survey, ratios, bayesian),
        "rate-ratios",
        rows,
        f"Rate ratios by {method or 'PBEE'}, each adjusted for the others, with 95% intervals.",
        {"Covariate": "{covariate}", "Rate ratio": "{median:.3f} ({lower:.3f} to {upper:.3f})"},
    )
