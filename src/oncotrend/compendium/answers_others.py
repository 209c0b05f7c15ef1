"""The answers of the chapters on ill-defined causes and on surveys."""

import pandas as pd

from oncotrend.chapters.sentences import fit_warnings as doubts
from oncotrend.chapters.sentences import with_interval
from oncotrend.compendium.answers import Answer
from oncotrend.inference.fit import Fit
from oncotrend.tables.survey import Survey

_MOST = 5  # covariates that get a sentence


def of_reallocation(
    cells: pd.DataFrame, rates: pd.DataFrame, widths: pd.DataFrame, joint: Fit
) -> Answer:
    """From `corrected_deaths`, `standardised_rates` and `interval_widths`."""
    certified, corrected = cells["certified"].sum(), cells["corrected"].sum()
    first, last, doubted = rates.iloc[0], rates.iloc[-1], widths.iloc[-1]
    below = (cells["corrected"] < cells["certified"] - 1e-9).mean()
    return Answer(
        [
            f"{certified:,.0f} deaths were certified to the cause. With its share of the "
            f"ill-defined ones, there are {corrected:,.0f}.",
            f"On Segi's standard, the corrected rate went from {first['rate']:.2f} per 100,000 in "
            f"{first['period']} to {last['rate']:.2f} in {last['period']}. As certified, it went "
            f"from {first['certified']:.2f} to {last['certified']:.2f}.",
            "Allowing for doubt about the correction, the last period's rate is "
            f"{with_interval(doubted, '.2f', prefix='last_')}.",
        ],
        [
            *doubts(joint),
            f"In {below:.0%} of the cells the correction gives fewer deaths than were certified, "
            "so the shares may not suit these data." * bool(below > 0.2),
        ],
        "correction",
        rates.iloc[sorted({0, len(rates) // 2, len(rates) - 1})],
        "Rates per 100,000 on Segi's standard, with the ages outside the table counted as zero.",
        {"Period": "{years}", "Certified": "{certified:.2f}", "Corrected": "{rate:.2f}"},
    )


def of_pbee(survey: Survey, ratios: pd.DataFrame, bayesian: Fit | None) -> Answer:
    """By PBEE, or by Stan where that alone has an estimate."""
    found = ratios.dropna(subset="rate_ratio").rename(columns={"rate_ratio": "median"})
    method = next((m for m in ("PBEE", "Stan") if m in set(found["method"])), None)
    rows = found[found["method"] == method]
    sentences = [
        f"{len(survey.populations):,} populations had {survey.deaths.sum():,.0f} deaths, and "
        f"{survey.outcome.size:,} of their people were sampled.",
        *(
            f"The rate ratio for one unit of {row['covariate']} is {with_interval(row, '.2f')}."
            for _, row in rows.head(_MOST).iterrows()
        ),
    ]
    warnings = {
        "No method that uses both the samples and the totals converged.": method is None,
        "With fewer than about 30 populations, these intervals are too narrow.": method == "PBEE"
        and len(survey.populations) < 30,
    }
    return Answer(
        sentences,
        [text for text, applies in warnings.items() if applies]
        + (doubts(bayesian) if bayesian and method == "Stan" else []),
        "rate-ratios",
        rows,
        f"Rate ratios by {method or 'PBEE'}, each adjusted for the others, with 95% intervals.",
        {"Covariate": "{covariate}", "Rate ratio": "{median:.3f} ({lower:.3f} to {upper:.3f})"},
    )
