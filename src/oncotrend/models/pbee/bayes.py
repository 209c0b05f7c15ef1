"""The Bayesian counterpart of PBEE, in Stan."""

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.cache import cached
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.fit import SAMPLE_DIMS, Fit
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.inference.stan.runner import Draws, fit_job
from oncotrend.models.engines import describe_engine
from oncotrend.models.rate_fit import label_draws
from oncotrend.tables.survey import Survey

SAMPLER = Stan(chains=2, warmup=200, draws=700, adapt_delta=0.85)


class SurveyFit(Fit):
    """Draws of `log_rate_ratio` by covariate, of `frailty` by population, and of `frailty_sd`."""


def survey_job(survey: Survey) -> Job:
    """Return the program and its data, in which the covariates are standardised."""
    spread = survey.spread
    populations = len(survey.populations)
    if not spread.all():
        raise InputError(f"{survey.covariates[int(spread.argmin())]} is the same for everyone.")
    data = {
        "N": survey.outcome.size,
        "P": len(survey.covariates),
        "K": populations,
        "z": (survey.z.T - survey.z.mean(axis=1)) / spread,
        "outcome": survey.outcome.astype(int),
        "sampled": survey.sample.astype(int),
        "unsampled": np.round(survey.size - survey.sample).astype(int),
        "other_people": survey.size - survey.sample,
        "other_deaths": survey.deaths - survey.sums(survey.outcome),
    }
    outputs = {"beta": (len(spread),), "log_h": (populations,), "sigma": ()}
    return Job("pbee", data, outputs, survey.outcome.size + populations, radius=0.3, from_mode=True)


def _by_unit(values: Array, people: int) -> xr.Dataset:
    """Split a pointwise quantity into the sampled people's and the populations' remainders'."""
    return xr.Dataset(
        {
            "outcome": ((*SAMPLE_DIMS, "individual"), values[..., :people]),
            "other_deaths": ((*SAMPLE_DIMS, "population"), values[..., people:]),
        }
    )


def fit_bayesian(survey: Survey, stan: Stan | None = None, cache: bool = True) -> SurveyFit:
    """Fit the Bayesian model of a survey, in Stan.

    A population's sampled people and its unsampled remainder share a gamma frailty.

    Parameters
    ----------
    survey : Survey
        The samples and their populations' totals.
    stan : Stan, optional
        The sampler's settings.
    cache : bool
        Whether to keep the fit, and to reuse one that was kept.

    Returns
    -------
    SurveyFit
        Draws of `log_rate_ratio` by covariate, of `frailty` by population, and of `frailty_sd`.

    Examples
    --------
    >>> from oncotrend.models.pbee.simulation import Scenario, simulate
    >>> survey = simulate(Scenario("simple", populations=10, sample=30, ratio=1))
    >>> fit = fit_bayesian(survey, Stan(chains=2, warmup=100, draws=100))
    >>> fit.posterior["log_rate_ratio"].dims
    ('chain', 'draw', 'covariate')
    """
    stan = stan or SAMPLER
    job = survey_job(survey)
    by_population = {
        name: ("population", getattr(survey, name)) for name in ("sample", "deaths", "size")
    }
    data = xr.Dataset(
        {
            "z": (("covariate", "individual"), survey.z),
            "outcome": ("individual", survey.outcome),
            "other_deaths": ("population", job.data["other_deaths"]),
            **by_population,
        },
        {"population": list(survey.populations), "covariate": list(survey.covariates)},
    )
    settings = {"engine": describe_engine(stan)}

    def build(draws: Draws, checks: Diagnostics) -> SurveyFit:
        values = {"log_rate_ratio": draws["beta"] / survey.spread, "frailty_sd": draws["sigma"]}
        checks = checks.judged_on(values.values())
        values["frailty"] = np.exp(draws["log_h"])
        dims = {"log_rate_ratio": ("covariate",), "frailty": ("population",)}
        posterior = label_draws(
            values, dims, covariate=data["covariate"], population=data["population"]
        )
        pointwise = {}
        if "log_lik" in draws:
            pointwise["log_likelihood"] = _by_unit(draws["log_lik"], survey.outcome.size)
        if "deaths_rep" in draws:
            pointwise["posterior_predictive"] = _by_unit(draws["deaths_rep"], survey.outcome.size)
        return SurveyFit(posterior, data, checks, settings, **pointwise)

    def compute() -> SurveyFit:
        return fit_job(job, stan, build)

    return cached(SurveyFit, data, settings, compute) if cache else compute()
