"""Age-period-cohort models with exchangeable effects and reference levels, in Stan."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.special import expit, logit

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.cache import cached
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.priors import Deviation, GammaPrior, prior_setting
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.inference.stan.runner import Draws, fit_job
from oncotrend.models.engines import describe_engine
from oncotrend.models.pointwise import with_generated
from oncotrend.models.rate_fit import RateFit, label_draws
from oncotrend.models.reallocation.rules import Correction
from oncotrend.tables.bands import widths
from oncotrend.tables.table import RateTable

FULL_MODEL = "age-period-cohort"
MODELS = ("age", "age-drift", "age-period", "age-cohort", FULL_MODEL)
PRIOR = GammaPrior(0.001, 0.001)
# The effects are measured from reference levels, so they are strongly correlated.
SAMPLER = Stan(warmup=1000, draws=2000, dense=True)
# The full model's tuned program has no such correlations, and needs little warm-up.
_TUNED_WARMUP = 300
JOINT_SAMPLER = Stan(warmup=400, draws=1500, adapt_delta=0.99)
JOINT_COUNTS = ("group_deaths", "template_target", "template_other")
_GONE_FROM_JOINT = dict.fromkeys(  # variables of the released program
    ["rest_alpha", "rest_beta", "rest_gamma", "sigma_alpha", "sigma_beta", "sigma_gamma"], ""
)
_STAN_NAMES = {
    "age_effect": "alpha",
    "period_effect": "beta",
    "cohort_effect": "gamma",
    "surface": "log_rate",
    "share": "share",
    "sd": "sigma",
}
_DIMS = {
    "surface": ("age", "period"),
    "share": ("age", "period"),
    "age_effect": ("age",),
    "period_effect": ("period",),
    "cohort_effect": ("cohort",),
    "sd": ("parameter",),
}


class ExchangeableFit(RateFit):
    """Posterior draws of a model with exchangeable effects.

    The posterior has `surface`, which is the log rate, the logs `age_effect`, `period_effect` and
    `cohort_effect`, their `sd`, and in the joint model the target's `share`. The period and cohort
    effects are zero at their reference levels. A cohort is labelled by its central year of birth:
    the period's first year less the first age.

    Examples
    --------
    >>> fit = ExchangeableFit.load("report/results/fit.nc")  # doctest: +SKIP
    >>> rate_ratios = np.exp(fit.posterior["period_effect"])  # doctest: +SKIP
    """

    def log_rate_of(self, areas: Array) -> Array:
        return self.posterior["surface"].values[:, :, None]


def cohort_index(table: RateTable) -> Array:
    """Return the cohort of each (age, period), from 1 for the oldest.

    A short last period counts as a whole one.
    """
    ages = widths(table.ages)
    periods = widths(table.periods)
    if len(table.areas) > 1 or min(len(ages), len(periods)) < 2:
        raise InputError("These models take one area, with at least two age groups and periods.")
    if len({*ages, *periods[:-1]}) > 1 or periods[-1] > ages[0]:
        raise InputError(
            "These models need age groups and periods of one width (the last period may be "
            f"shorter); the ages here are {', '.join(map(str, table.ages))}. Choose a range of "
            "ages."
        )
    return len(ages) - np.arange(len(ages))[:, None] + np.arange(len(periods))


def _by_cell(values: Array) -> Array:
    """Flatten (age, period) to the programs' cells, in which age varies fastest."""
    return values.T.ravel()


def exchangeable_job(
    table: RateTable, model: str = FULL_MODEL, period: int = 1, cohort: int | None = None
) -> Job:
    """Return a model's program and data. `period` and `cohort` are the reference levels."""
    if model not in MODELS:
        raise InputError(f"No model {model!r}; choose {', '.join(MODELS)}.")
    cohort_of_cell = cohort_index(table)
    ages, periods = cohort_of_cell.shape
    cohorts = ages + periods - 1
    if cohort is None:
        cohort = (cohorts + 1) // 2
    if not (1 <= period <= periods and 1 <= cohort <= cohorts):
        raise InputError(f"The reference period is from 1 to {periods}, the cohort 1 to {cohorts}.")
    data = {
        "A": ages,
        "P": periods,
        "deaths": _by_cell(table.deaths.where(table.observed, 0).values[0]),
        "person_years": _by_cell(table.person_years.where(table.observed, 0).values[0]),
        "age": np.tile(np.arange(ages), periods) + 1,
        "period": np.repeat(np.arange(periods), ages) + 1,
        "cohort": _by_cell(cohort_of_cell),
        "has_drift": int("drift" in model),
        "has_period": int("period" in model),
        "has_cohort": int("cohort" in model),
        "reference_period": period,
        "reference_cohort": cohort,
        "prior_sigma": prior_setting(Deviation("", PRIOR)),
    }
    cells = ages * periods
    outputs = {
        "alpha": (ages,),
        "beta": (periods,),
        "gamma": (cohorts,),
        "log_rate": (cells,),
        "sigma": (len(_effects_in(model)),),
    }
    program = "fast/exchangeable_apc" if model == FULL_MODEL else "exchangeable_apc"
    return Job(program, data, outputs, cells, label=model, years=table.period_years)


def _effects_in(model: str) -> list[str]:
    """Return a model's exchangeable effects, each of which has a standard deviation."""
    return [name for name in model.split("-") if name != "drift"]


def _fit(job: Job, table: RateTable, model: str, stan: Stan) -> ExchangeableFit:
    ages = len(table.ages)
    periods = len(table.periods)
    oldest_cohort = table.periods[0].first - table.ages[-1].first
    cohorts = oldest_cohort + int(widths(table.ages)[0]) * np.arange(ages + periods - 1)
    settings = {
        "model": model,
        "reference_period": job.data["reference_period"],
        "reference_cohort": job.data["reference_cohort"],
        "engine": describe_engine(stan),
    }

    def build(draws: Draws, checks: Diagnostics) -> ExchangeableFit:
        values = {name: draws[in_stan] for name, in_stan in _STAN_NAMES.items() if in_stan in draws}
        for name in ("surface", "share"):
            if name in values:
                values[name] = values[name].reshape(stan.chains, -1, periods, ages).mT
        posterior = label_draws(
            values, _DIMS, cohort=cohorts, parameter=_effects_in(model), **table.coords
        )
        # The paper reports the effects themselves, so convergence is judged on them too.
        fit = ExchangeableFit(posterior, table.data, checks.judged_on(values.values()), settings)
        return with_generated(fit, table, draws, "group_deaths" if "share" in draws else "deaths")

    return cached(ExchangeableFit, table.data, settings, lambda: fit_job(job, stan, build))


def fit_exchangeable(
    table: RateTable,
    model: str = FULL_MODEL,
    stan: Stan | None = None,
    reference_period: int = 1,
    reference_cohort: int | None = None,
) -> ExchangeableFit:
    """Fit one of the five models of Raifu and Arbyn, in Stan.

    Parameters
    ----------
    table : RateTable
        One area, with age groups and periods of one width. The counts need not be whole numbers.
    model : str
        `age`, `age-drift`, `age-period`, `age-cohort` or `age-period-cohort`.
    stan : Stan, optional
        The sampler's settings.
    reference_period, reference_cohort : int
        The levels whose effects are zero, counted from 1. The default cohort is the middle one.

    Returns
    -------
    ExchangeableFit

    Examples
    --------
    >>> from oncotrend.datasets.uterus import NORWAY, simulate_certified
    >>> from oncotrend.models.reallocation import Rules, reallocate
    >>> correction = reallocate(simulate_certified(NORWAY, None), rules=Rules(ages=(50, 64)))
    >>> fit = fit_exchangeable(correction.table(), "age-drift", Stan(chains=2, draws=200))
    >>> fit.posterior["age_effect"].shape
    (2, 200, 3)
    """
    job = exchangeable_job(table, model, reference_period, reference_cohort)
    stan = stan or SAMPLER
    if model == FULL_MODEL and not stan.program:
        stan = replace(stan, warmup=min(stan.warmup, _TUNED_WARMUP), dense=False)
    return _fit(job, table, model, stan)


def _joint_table(correction: Correction) -> RateTable:
    """Return the corrected table, with the `JOINT_COUNTS` as further variables."""
    country = correction.certified
    template = correction.shares.certified
    overlap = np.isin(template.years, country.years)
    usable = correction.shares.usable[overlap]
    if not usable.any():
        raise InputError(f"{template.name} has no year under Rule 1 within {country.name}'s years.")
    yearly = {
        "group_deaths": country.total,
        "template_target": np.where(usable, template.target[:, overlap], 0),
        "template_other": np.where(usable, template.other[:, overlap], 0),
    }
    counts = {name: correction.table(deaths).deaths for name, deaths in yearly.items()}
    return RateTable(xr.Dataset({**correction.table().data, **counts}))


def joint_job(correction: Correction) -> Job:
    """Return the joint model's program and data."""
    table = _joint_table(correction)
    job = exchangeable_job(table)
    data = {name: value for name, value in job.data.items() if name not in ("deaths", "has_drift")}
    for name in JOINT_COUNTS:
        data[name] = _by_cell(table.data[name].values[0])
    outputs = {**job.outputs, "share": (job.cells,)}
    return Job(
        "reallocation", data, outputs, job.cells, former_names=_GONE_FROM_JOINT, years=job.years
    )


def fit_with_uncertainty(correction: Correction, stan: Stan | None = None) -> ExchangeableFit:
    """Fit the joint model: the full model, with the target's share estimated at the same time.

    Parameters
    ----------
    correction : Correction
        It gives the group's deaths, and the template's well-defined deaths in its good years.
    stan : Stan, optional
        The sampler's settings.

    Returns
    -------
    ExchangeableFit

    Examples
    --------
    The chains are kept very short here.

    >>> from oncotrend.datasets.uterus import NORWAY, simulate_certified
    >>> from oncotrend.models.reallocation import Rules, reallocate
    >>> correction = reallocate(simulate_certified(NORWAY, None), rules=Rules(ages=(50, 59)))
    >>> fit = fit_with_uncertainty(correction, Stan(chains=2, warmup=20, draws=20))
    >>> fit.posterior["share"].dims
    ('chain', 'draw', 'age', 'period')
    """
    return _fit(joint_job(correction), _joint_table(correction), FULL_MODEL, stan or JOINT_SAMPLER)


def with_transfer(fit: ExchangeableFit, sd: float, seed: int = 1) -> ExchangeableFit:
    """Widen a joint fit, since the template's shares may not hold for the country.

    In each draw the shares move at random on the logit scale. A third of that variance is overall,
    a third by age and a third by period. Rates move exactly; the age and period effects take the
    additive part of the move.

    Parameters
    ----------
    fit : ExchangeableFit
        From `fit_with_uncertainty`.
    sd : float
        The standard deviation of the move, from 0 to 2. The data say nothing about it.
    seed : int
        The same seed gives the same draws.

    Returns
    -------
    ExchangeableFit

    Examples
    --------
    >>> from oncotrend.datasets.uterus import NORWAY, simulate_certified
    >>> from oncotrend.models.reallocation import Rules, reallocate
    >>> correction = reallocate(simulate_certified(NORWAY, None), rules=Rules(ages=(50, 59)))
    >>> fit = fit_with_uncertainty(correction, Stan(chains=2, warmup=20, draws=20))
    >>> with_transfer(fit, 0.25).settings["transfer_sd"]
    0.25
    """
    if not 0 <= sd <= 2:
        raise InputError(f"The transfer SD must lie between 0 and 2, not {sd}.")
    rng = np.random.default_rng(seed)
    share = fit.posterior["share"]
    chains, draws, ages, periods = share.shape
    overall = rng.normal(0, sd / np.sqrt(3), (chains, draws, 1, 1))
    by_age = rng.normal(0, sd / np.sqrt(3), (chains, draws, ages, 1))
    by_period = rng.normal(0, sd / np.sqrt(3), (chains, draws, 1, periods))
    moved_share = expit(logit(share) + (overall + by_age + by_period))
    log_change = np.log(moved_share / share)
    period_change = log_change.weighted(fit.table.deaths.sum(["area", "period"])).mean("age")
    period_change = period_change - period_change.isel(period=0, drop=True)
    age_change = (log_change - period_change).mean("period")
    posterior = fit.posterior.assign(
        share=moved_share,
        surface=fit.posterior["surface"] + log_change,
        period_effect=fit.posterior["period_effect"] + period_change,
        age_effect=fit.posterior["age_effect"] + age_change,
    )
    return replace(fit, posterior=posterior, settings=fit.settings | {"transfer_sd": sd})
