"""The checks of a simulation study against the thesis's tables and figures."""

import numpy as np
import pandas as pd
from scipy.stats import binom

from oncotrend.chapters.pbee.publication.tables import SIZES, worst_relative_errors
from oncotrend.report.checks import Check, on_page

_PUBLISHED_RUNS = 1000
_ROUNDING = {"bias_pct": 0.005, "mse": 5e-6, "coverage": 0.5}


def within_error(rows: pd.DataFrame) -> pd.DataFrame:
    """Return whether each printed number is within three Monte Carlo errors of both studies."""
    for_both_studies = np.sqrt(1 + rows["converged"] / _PUBLISHED_RUNS)
    errors = {"bias_pct": rows["bias_mcse"]}
    if "published_mse" in rows:
        # An MSE's error grows with it, so it is taken at the printed value, as a coverage's is.
        errors["mse"] = rows["mse_mcse"] * rows["published_mse"] / rows["mse"]
    else:
        share = rows["published_coverage"] / 100
        errors["coverage"] = 100 * np.sqrt(share * (1 - share) / rows["converged"])
    is_close = {}
    for column, error in errors.items():
        distance = (rows[column] - rows[f"published_{column}"]).abs()
        is_close[column] = distance <= 3 * error * for_both_studies + _ROUNDING[column]
    return pd.DataFrame(is_close)


def allowed_outside(count: int) -> int:
    """Return how many of `count` numbers may miss by three errors.

    Chance puts more outside once in 1,000 studies.
    """
    return int(binom.ppf(0.999, count, 0.0027))


def _count_outside(rows: pd.DataFrame) -> int:
    return int((~within_error(rows).to_numpy()).sum())


def check_table(rows: pd.DataFrame) -> list[Check]:
    appendix = rows[rows["working_variance"] == "appendix"]
    text = rows[rows["working_variance"] == "text"]
    outside = _count_outside(appendix)
    count = 2 * len(appendix)  # each row has a bias, and a coverage or an MSE
    allowed = allowed_outside(count)
    return [
        Check(
            "with the appendix's working variance, our numbers agree with the printed ones",
            outside <= allowed,
            f"{outside} of {count} lie outside the tolerance, after {appendix['runs'].iloc[0]:,} "
            f"runs; with the text's variance, {_count_outside(text)} do",
            published=f"{count} numbers",
            tolerance=f"three Monte Carlo errors and rounding, with at most {allowed} outside",
            reason="the thesis's runs and ours together; chance puts more outside once in 1,000",
            kind="numbers",
        )
    ]


def check_figure(rows: pd.DataFrame) -> list[Check]:
    appendix = rows[rows["working_variance"] == "appendix"]
    wide = appendix.pivot(index=[*SIZES, "ratio"], columns="method")
    mse = wide["mse"]
    change = mse.groupby(SIZES).last() / mse.groupby(SIZES).first()
    pbee_lower_limit = mse["PBEE"] - 3 * wide["mse_mcse"]["PBEE"]
    best_other = mse[["IRM", "ARM"]].min(axis=1)
    is_always_close = bool((pbee_lower_limit / best_other < 1.5).all())
    worst = worst_relative_errors(rows)
    return on_page(
        "Section 8.4",
        Check(
            "as the ratio grows, IRM's error falls and ARM's rises, in all four panels",
            change["IRM"].max() < 1 < change["ARM"].min(),
            "from the lowest ratio to the highest, IRM's error is multiplied by at most "
            f"{change['IRM'].max():.2f}, and ARM's by at least {change['ARM'].min():.1f}",
        ),
        Check(
            "with the appendix's working variance, PBEE is always the best or close to it",
            is_always_close and worst.idxmin() == "PBEE",
            f"at its worst, {worst['PBEE']:.1f} times the best method's error, against "
            f"{worst['IRM']:.1f} for IRM and {worst['ARM']:.1f} for ARM",
            tolerance="1.5 times the best, and three Monte Carlo errors",
            reason="the thesis does not say how close, so this limit is our choice",
        ),
    )
