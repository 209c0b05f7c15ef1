"""The answer that a report on samples and totals opens with."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from oncotrend.chapters.pbee.tables import variances
from oncotrend.chapters.sentences import fit_warnings, with_interval
from oncotrend.inference.fit import Fit
from oncotrend.report.blocks import Answer
from oncotrend.tables.labels import listing
from oncotrend.tables.survey import Survey
from oncotrend.wording import DEATHS, Words

FEW_POPULATIONS = 30  # with fewer, sandwich intervals are too narrow
# The sampling variance of a covariate's means, over their true variance. In the simulation study
# PBEE's intervals held up to 0.08 and failed from 0.16.
_NOISY_MEANS = 0.1
_EVENTS_PER_COVARIATE = 10  # that the samples need to stand alone
_MOST_SENTENCES = 5  # one for each covariate
_DESCRIPTIONS = {
    "Stan": "the Bayesian model (Stan)",
    "PBEE": "the samples and totals together (PBEE)",
    "IRM": "the samples alone (IRM)",
    "ARM": "the totals (ARM)",
}


def noisy_covariates(survey: Survey) -> list[str]:
    """Return the covariates whose means the samples measure so badly that ARM is biased."""
    rows = variances(survey)
    return list(rows.loc[rows["sampling"] > _NOISY_MEANS * rows["between"], "covariate"])


def _samples_stand_alone(survey: Survey) -> bool:
    return bool(survey.outcome.sum() >= _EVENTS_PER_COVARIATE * len(survey.covariates))


def main_method(ratios: pd.DataFrame, survey: Survey | None = None) -> str | None:
    """Return the method with an estimate whose intervals are the most likely to hold.

    That is Stan, and then PBEE. Where PBEE is biased and the samples can stand alone, it is IRM.
    """
    preferred = ["Stan", "PBEE"]
    if survey is not None and not survey.has_outcomes:
        preferred = ["Stan", "ARM"]
    elif survey is not None and noisy_covariates(survey) and _samples_stand_alone(survey):
        preferred = ["Stan", "IRM", "PBEE"]
    with_estimates = set(ratios.dropna(subset="rate_ratio")["method"])
    return next((method for method in preferred if method in with_estimates), None)


def _samples_differ_from_totals(irm: pd.Series, arm: pd.Series, tests: int) -> bool:
    """Test at 5%, shared among the covariates. The two estimates are nearly independent."""
    errors = [np.log(row["upper"] / row["rate_ratio"]) / 1.96 for row in (irm, arm)]
    difference = np.log(irm["rate_ratio"] / arm["rate_ratio"])
    return bool(abs(difference) > ndtri(1 - 0.025 / tests) * np.hypot(*errors))


def disagreements(survey: Survey, ratios: pd.DataFrame, method: str) -> list[str]:
    """Return a warning for each covariate on which the methods disagree.

    They do if IRM and ARM differ by more than chance, or if the estimate of the equations that use
    all the data lies outside the interval of `method`.
    """
    rival = "PBEE" if survey.has_outcomes else "ARM"
    sentences = []
    for covariate, group in ratios.dropna(subset="rate_ratio").groupby("covariate", sort=False):
        rows = {row["method"]: row for _, row in group.iterrows()}
        pair = []
        if rival in rows and method in rows:
            lower, upper = rows[method][["lower", "upper"]]
            if not lower <= rows[rival]["rate_ratio"] <= upper:
                pair = [method, rival]
        if "IRM" in rows and "ARM" in rows:
            tests = len(survey.covariates)
            if _samples_differ_from_totals(rows["IRM"], rows["ARM"], tests):
                pair = ["IRM", "ARM"]
        if pair:
            both = [f"{rows[name]['rate_ratio']:.2f} by {_DESCRIPTIONS[name]}" for name in pair]
            sentences.append(f"The methods disagree on {covariate}: {listing(both)}.")
    if sentences:
        sentences.append(
            "Small samples pull the totals' estimate towards 1, and a confounder that differs "
            "between populations can move it either way."
        )
    return sentences


def warnings(survey: Survey, ratios: pd.DataFrame, bayesian: Fit | None) -> list[str]:
    """Return the warnings about the method that the answer quotes, and about any that failed."""
    method = main_method(ratios, survey)
    if method is None:
        return ["No method that uses both the samples and the totals converged."]
    sentences = []
    if bayesian is not None:
        sentences += fit_warnings(bayesian)
    if method != "Stan" and len(survey.populations) < FEW_POPULATIONS:
        sentences.append(
            f"With fewer than about {FEW_POPULATIONS} populations, these intervals are too narrow."
        )
    noisy = listing(noisy_covariates(survey))
    if noisy and method in ("PBEE", "ARM"):
        sentences.append(
            f"The samples are too small to measure how the populations differ in {noisy}. That "
            f"pulls {method}'s rate ratios towards 1, and its intervals may miss. The engine stan "
            "allows for it."
        )
    elif noisy and not survey.has_outcomes:
        sentences.append(
            f"The samples barely measure how the populations differ in {noisy}, so the estimate "
            "depends on the model's correction for that."
        )
    if failed := list(ratios.loc[ratios["rate_ratio"].isna(), "method"].unique()):
        sentences.append(f"{listing(failed)} did not converge.")
    return sentences + disagreements(survey, ratios, method)


def _method_sentence(survey: Survey, method: str) -> str:
    sentence = f"These estimates are by {_DESCRIPTIONS[method]}"
    if survey.weights is not None:
        sentence += ", with the survey weights"
    sentence += "."
    if not survey.has_outcomes:
        sentence += (
            " The survey has no outcomes, so they rest on comparing populations, and are open to "
            "confounding by whatever else differs between those."
        )
    elif method != "PBEE" and (noisy := noisy_covariates(survey)):
        sentence += (
            " PBEE's intervals may miss here, as the samples are too small to measure how the "
            f"populations differ in {listing(noisy)}."
        )
    return sentence


def answer(
    survey: Survey, ratios: pd.DataFrame, bayesian: Fit | None, words: Words = DEATHS
) -> Answer:
    """Return the answer by the `main_method`."""
    method = main_method(ratios, survey)
    rows = ratios[ratios["method"] == method].rename(columns={"rate_ratio": "median"})
    sentences = [
        f"{len(survey.populations):,} populations had {survey.deaths.sum():,.0f} {words.counts}, "
        f"and {survey.outcome.size:,} of their people were sampled."
    ]
    for _, row in rows.head(_MOST_SENTENCES).iterrows():
        sentences.append(
            f"The rate ratio for one unit of {row['covariate']} is {with_interval(row, '.2f')}."
        )
    if method is not None:
        sentences.append(_method_sentence(survey, method))
    return Answer(
        sentences,
        warnings(survey, ratios, bayesian),
        "rate-ratios",
        rows,
        f"Rate ratios by {method or 'PBEE'}, each adjusted for the others, with 95% intervals.",
        {"Covariate": "{covariate}", "Rate ratio": "{median:.3f} ({lower:.3f} to {upper:.3f})"},
    )
