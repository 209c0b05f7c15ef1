"""The Bayesian counterpart of PBEE, in Stan."""

from pathlib import Path

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.cache import cached
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.fit import SAMPLE_DIMS, Fit
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.inference.stan.programs import declared_data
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
    # With weights that add up to the effective size, a sample claims no more precision than it has.
    precision = survey.effective_sizes(survey.relative_weights) / survey.sample
    weight = survey.relative_weights * precision.repeat(survey.sample)
    if not survey.has_outcomes:
        weight = np.zeros(survey.outcome.size)
    data = {
        "N": survey.outcome.size,
        "P": len(survey.covariates),
        "K": populations,
        "z": (survey.z.T - survey.z.mean(axis=1)) / spread,
        "outcome": np.nan_to_num(survey.outcome).astype(int),
        "sampled": survey.sample.astype(int),
        "unsampled": np.round(survey.other_people).astype(int),
        "other_people": survey.other_people,
        "other_deaths": survey.other_deaths,
        "weight": weight,
        "other_weight": survey.other_weights,
    }
    outputs = {"beta": (len(spread),), "log_h": (populations,), "sigma": ()}
    return Job("pbee", data, outputs, survey.outcome.size + populations, radius=0.3, from_mode=True)


def _by_unit(values: Array, survey: Survey) -> xr.Dataset:
    """Split a pointwise quantity into the sampled people's and the populations' remainders'."""
    people = survey.outcome.size
    by_unit = xr.Dataset(
        {
            "outcome": ((*SAMPLE_DIMS, "individual"), values[..., :people]),
            "other_deaths": ((*SAMPLE_DIMS, "population"), values[..., people:]),
        }
    )
    return by_unit if survey.has_outcomes else by_unit.drop_vars("outcome")


def _check_takes_weights(survey: Survey, stan: Stan) -> None:
    """Refuse an edited program that would ignore the weights, or invent the outcomes."""
    if not stan.program or (survey.weights is None and survey.has_outcomes):
        return
    if "weight" not in declared_data(Path(stan.program)):
        raise InputError(
            f"{stan.program} does not declare the data `weight`, so it cannot fit a survey with "
            "weights or without outcomes. Make your edit in the program that this version exports."
        )


def fit_bayesian(survey: Survey, stan: Stan | None = None, cache: bool = True) -> SurveyFit:
    """Fit the Bayesian model of a survey, in Stan.

    A population's sampled people and its unsampled remainder share a gamma frailty. Survey
    weights give a pseudo-likelihood. Without outcomes, the samples give only the covariates.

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
    _check_takes_weights(survey, stan)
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
    if survey.weights is not None:
        data["weight"] = ("individual", survey.weights)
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
            pointwise["log_likelihood"] = _by_unit(draws["log_lik"], survey)
        if "deaths_rep" in draws:
            pointwise["posterior_predictive"] = _by_unit(draws["deaths_rep"], survey)
        return SurveyFit(posterior, data, checks, settings, **pointwise)

    def compute() -> SurveyFit:
        return fit_job(job, stan, build)

    return cached(SurveyFit, data, settings, compute) if cache else compute()
