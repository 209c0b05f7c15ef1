"""The result tables of an analysis of samples and totals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from oncotrend.measures.summary import summarise
from oncotrend.models.pbee import METHODS, estimate
from oncotrend.models.pbee.bayes import SurveyFit
from oncotrend.tables.survey import Survey

_LIMITS = ["median", "lower", "upper"]


def _by_equations(survey: Survey, method: str, working_variance: str) -> pd.DataFrame:
    fit = estimate(survey, method, working_variance)
    log_ratios = fit.coefficients[1:]
    margins = 1.96 * fit.standard_errors[1:]
    return pd.DataFrame(
        {
            "covariate": survey.covariates,
            "method": method,
            "median": log_ratios,
            "lower": log_ratios - margins,
            "upper": log_ratios + margins,
            "frailty_variance": fit.frailty_variances[-1] if fit.converged else np.nan,
            "failure": fit.failure,
        }
    )


def _by_stan(fit: SurveyFit) -> pd.DataFrame:
    variance = fit.posterior["frailty_sd"].median().item() ** 2
    rows = summarise(fit.posterior["log_rate_ratio"])
    return rows.assign(method="Stan", frailty_variance=variance, failure="")


def rate_ratios(
    survey: Survey,
    working_variance: str = "text",
    bayesian: SurveyFit | None = None,
    methods: Sequence[str] = METHODS,
) -> pd.DataFrame:
    """Return the rate ratio for one unit of each covariate, with its 95% interval, by method."""
    parts = [_by_equations(survey, method, working_variance) for method in methods]
    if bayesian is not None:
        parts.append(_by_stan(bayesian))
    table = pd.concat(parts, ignore_index=True)
    with np.errstate(over="ignore"):
        table[_LIMITS] = np.exp(table[_LIMITS])
    columns = ["covariate", "method", *_LIMITS, "frailty_variance", "failure"]
    return table[columns].rename(columns={"median": "rate_ratio"})


def variances(survey: Survey) -> pd.DataFrame:
    """Return each covariate's variance within populations, and between their true means.

    `sampling` is the variance that chance adds to a sample's mean.
    """
    weights = survey.relative_weights
    effective_sizes = survey.effective_sizes(weights)
    means = survey.sums(survey.z * weights) / survey.sample
    residuals = survey.z - means.repeat(survey.sample, axis=1)
    degrees_of_freedom = max((survey.sample * (1 - 1 / effective_sizes)).sum(), 1)
    within = (weights * residuals**2).sum(axis=1) / degrees_of_freedom
    sampling_variance = within * np.mean(1 / effective_sizes)
    between = (means.var(axis=1, ddof=1) - sampling_variance).clip(0)
    return pd.DataFrame(
        {
            "covariate": survey.covariates,
            "within": within,
            "between": between,
            "sampling": sampling_variance,
        }
    )
