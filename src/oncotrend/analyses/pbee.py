"""Result tables of the pbee chapter."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from oncotrend.inference.stan import Stan
from oncotrend.measures.summary import summarise
from oncotrend.models.pbee import METHODS, estimate, fit_bayesian
from oncotrend.models.pbee.bayes import SurveyFit
from oncotrend.models.pbee.simulation import Scenario, performance, simulate
from oncotrend.tables.survey import Survey

_LIMITS = ["median", "lower", "upper"]


def rate_ratios(
    survey: Survey,
    working_variance: str = "text",
    bayesian: SurveyFit | None = None,
    methods: Sequence[str] = METHODS,
) -> pd.DataFrame:
    """Rate ratios for one unit of each covariate, with 95% intervals, by each method."""
    parts = []
    for method in methods:
        fit = estimate(survey, method, working_variance)
        limits = fit.coefficients[1:, None] + fit.standard_errors[1:, None] * [0, -1.96, 1.96]
        rows = pd.DataFrame(limits, columns=_LIMITS).assign(covariate=survey.covariates)
        variance = fit.frailty_variances[-1] if fit.converged else np.nan
        parts.append(rows.assign(method=method, frailty_variance=variance, failure=fit.failure))
    if bayesian:
        variance = bayesian.posterior["frailty_sd"].median().item() ** 2
        rows = summarise(bayesian.posterior["log_rate_ratio"])
        parts.append(rows.assign(method="Stan", frailty_variance=variance, failure=""))
    table = pd.concat(parts, ignore_index=True)
    with np.errstate(over="ignore"):
        table[_LIMITS] = np.exp(table[_LIMITS])
    columns = ["covariate", "method", *_LIMITS, "frailty_variance", "failure"]
    return table[columns].rename(columns={"median": "rate_ratio"})


def variance_ratios(survey: Survey) -> pd.DataFrame:
    """Each covariate's variance within populations, and between their true means."""
    means = survey.sums(survey.z) / survey.sample
    residual = survey.z - means.repeat(survey.sample, axis=1)
    within = (residual**2).sum(axis=1) / max(survey.outcome.size - means.shape[1], 1)
    between = (means.var(axis=1, ddof=1) - within * np.mean(1 / survey.sample)).clip(0)
    return pd.DataFrame({"covariate": survey.covariates, "within": within, "between": between})


def _both(scenario: Scenario, run: int, stan: Stan, methods: Sequence[str]) -> pd.DataFrame:
    """The exposure's rate ratio in one simulated survey, by each method and by Stan."""
    with threadpool_limits(1):
        survey = simulate(scenario, run, stan.seed)
        fit = fit_bayesian(survey, replace(stan, seed=stan.seed + run), cache=False)
        rows = rate_ratios(survey, bayesian=fit, methods=methods).query("covariate == 'exposure'")
    sampled = rows["method"] == "Stan"
    return rows.assign(
        doubtful=sampled & (not fit.diagnostics.converged),
        repeated=sampled & (fit.settings["sampled"]["attempt"] > 1),
    )


def against_stan(
    scenarios: Sequence[Scenario], runs: int, stan: Stan, methods: Sequence[str] = ("PBEE",)
) -> pd.DataFrame:
    """Estimating equations and Stan on the same simulated surveys.

    `repeated` counts the fits by Stan that took another attempt, and `doubtful` those that still
    failed a check.
    """
    jobs = (delayed(_both)(s, run, stan, methods) for s in scenarios for run in range(runs))
    found, rows = Parallel(-1)(jobs), []
    for k, scenario in enumerate(scenarios):
        for method, part in pd.concat(found[k * runs : (k + 1) * runs]).groupby("method"):
            centre, lower, upper = np.log(part[["rate_ratio", "lower", "upper"]].to_numpy()).T
            scores = performance(centre, lower, upper) | {"width": pd.Series(upper - lower).mean()}
            counts = part[["doubtful", "repeated"]].sum().to_dict()
            rows.append(asdict(scenario) | {"method": method, **scores, **counts})
    return pd.DataFrame(rows)
