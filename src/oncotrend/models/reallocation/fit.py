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
# Only the priors hold the linear trend, so the effects are strongly correlated.
SAMPLER = Stan(warmup=1000, draws=2000, dense=True)
JOINT_SAMPLER = Stan(draws=1500, adapt_delta=0.97)
JOINT_COUNTS = ("group_deaths", "template_target", "template_other")
_DIMS = {
    "surface": ("age", "period"),
    "share": ("age", "period"),
    "age_effect": ("age",),
    "period_effect": ("period",),
    "cohort_effect": ("cohort",),
    "sd": ("parameter",),
}


class ExchangeableFit(RateFit):
    """`surface` is the log rate. Period and cohort effects are zero at their reference levels.

    A cohort is labelled by its central year: the period's first year less the first age.
    """

    def log_rate_of(self, areas: Array) -> Array:
        return self.posterior["surface"].values[:, :, None]


def cohort_index(table: RateTable) -> Array:
    """The cohort of each (age, period), from 1 for the oldest. A short last period counts whole."""
    ages, periods = widths(table.ages), widths(table.periods)
    if len(table.areas) > 1 or min(len(ages), len(periods)) < 2:
        raise InputError("These models take one area, with at least two age groups and periods.")
    if len({*ages, *periods[:-1]}) > 1 or periods[-1] > ages[0]:
        raise InputError(
            "These models need age groups and periods of one width (the last period may be "
            f"shorter); the ages here are {', '.join(map(str, table.ages))}. Choose a range of "
            "ages."
        )
    return len(ages) - np.arange(len(ages))[:, None] + np.arange(len(periods))


def exchangeable_job(
    table: RateTable, model: str = FULL_MODEL, period: int = 1, cohort: int | None = None
) -> Job:
    """`period` and `cohort` are the reference levels."""
    if model not in MODELS:
        raise InputError(f"No model {model!r}; choose {', '.join(MODELS)}.")
    cohorts = cohort_index(table)
    (ages, periods), count = cohorts.shape, int(cohorts.max())
    cohort = (count + 1) // 2 if cohort is None else cohort
    if not (1 <= period <= periods and 1 <= cohort <= count):
        raise InputError(f"The reference period is from 1 to {periods}, the cohort 1 to {count}.")
    deaths, exposure = (
        v.where(table.observed, 0).values[0] for v in (table.deaths, table.person_years)
    )
    data = {
        "A": ages,
        "P": periods,
        "deaths": deaths.T.ravel(),
        "person_years": exposure.T.ravel(),
        "age": np.tile(np.arange(ages), periods) + 1,
        "period": np.repeat(np.arange(periods), ages) + 1,
        "cohort": cohorts.T.ravel(),
        "has_drift": int("drift" in model),
        "has_period": int("period" in model),
        "has_cohort": int("cohort" in model),
        "reference_period": period,
        "reference_cohort": cohort,
        "prior_sigma": prior_setting(Deviation("", PRIOR)),
    }
    outputs = {"alpha": (ages,), "beta": (periods,), "gamma": (count,), "log_rate": (deaths.size,)}
    outputs["sigma"] = (1 + ("period" in model) + ("cohort" in model),)
    return Job("exchangeable_apc", data, outputs, deaths.size, label=model)


def _fit(job: Job, table: RateTable, model: str, stan: Stan) -> ExchangeableFit:
    data = job.data
    settings = {"model": model} | {k: data[k] for k in ("reference_period", "reference_cohort")}
    settings["engine"] = describe_engine(stan)

    def build(draws: Draws, checks: Diagnostics) -> ExchangeableFit:
        names = {"age_effect": "alpha", "period_effect": "beta", "cohort_effect": "gamma"}
        names |= {"surface": "log_rate", "share": "share", "sd": "sigma"}
        values = {ours: draws[its] for ours, its in names.items() if its in draws}
        for name in {"surface", "share"} & set(values):
            values[name] = values[name].reshape(stan.chains, -1, data["P"], data["A"]).mT
        oldest, step = table.periods[0].first - table.ages[-1].first, int(widths(table.ages)[0])
        posterior = label_draws(
            values,
            _DIMS,
            cohort=oldest + step * np.arange(data["A"] + data["P"] - 1),
            parameter=["age", *(name for name in ("period", "cohort") if data[f"has_{name}"])],
            **table.coords,
        )
        # The paper reports the effects themselves, so convergence is judged on them too.
        fit = ExchangeableFit(posterior, table.data, checks.judged_on(values.values()), settings)
        return with_generated(fit, table, draws, "group_deaths" if "share" in draws else "deaths")

    return cached(ExchangeableFit, table.data, settings, lambda: fit_job(job, stan, build))


def fit_exchangeable(
    table: RateTable,
    model: str = "age-period-cohort",
    stan: Stan | None = None,
    reference_period: int = 1,
    reference_cohort: int | None = None,
) -> ExchangeableFit:
    """One of `MODELS`. References count from 1; the default cohort is the middle one."""
    job = exchangeable_job(table, model, reference_period, reference_cohort)
    return _fit(job, table, model, stan or SAMPLER)


def _with_template(correction: Correction) -> RateTable:
    country, lender = correction.certified, correction.shares.certified
    overlap = np.isin(lender.years, country.years)
    usable = correction.shares.usable[overlap]
    if not usable.any():
        raise InputError(f"{lender.name} has no year under Rule 1 within {country.name}'s years.")
    counts = {
        name: correction.table(values).deaths
        for name, values in {
            "group_deaths": country.total,
            "template_target": np.where(usable, lender.target[:, overlap], 0),
            "template_other": np.where(usable, lender.other[:, overlap], 0),
        }.items()
    }
    return RateTable(xr.Dataset({**correction.table().data, **counts}))


def joint_job(correction: Correction) -> Job:
    table = _with_template(correction)
    job = exchangeable_job(table)
    counts = {name: table.data[name].values[0].T.ravel() for name in JOINT_COUNTS}
    unused = ("deaths", "has_drift")
    data = {name: value for name, value in job.data.items() if name not in unused} | counts
    return Job("reallocation", data, {**job.outputs, "share": (job.cells,)}, job.cells)


def fit_with_uncertainty(correction: Correction, stan: Stan | None = None) -> ExchangeableFit:
    """The full model, fitted to the group's deaths while the target's share is estimated too."""
    job = joint_job(correction)
    return _fit(job, _with_template(correction), FULL_MODEL, stan or JOINT_SAMPLER)


def with_transfer(fit: ExchangeableFit, sd: float, seed: int = 1) -> ExchangeableFit:
    """Widen a `fit_with_uncertainty` for the doubt that the template's shares hold elsewhere.

    In each draw the shares move by `sd` on the logit scale: a third of that variance overall, a
    third by age and a third by period. The data cannot tell `sd`, so they do not update it. Rates
    move exactly; the age and period effects take the additive part of that move.
    """
    if not 0 <= sd <= 2:
        raise InputError(f"The transfer SD must lie between 0 and 2, not {sd}.")
    rng, share = np.random.default_rng(seed), fit.posterior["share"]
    *sample, ages, periods = share.shape
    shapes = ((1, 1), (ages, 1), (1, periods))
    departure = sum(rng.normal(0, sd / np.sqrt(3), (*sample, *shape)) for shape in shapes)
    moved = expit(logit(share) + departure)
    change = np.log(moved / share)
    by_period = change.weighted(fit.table.deaths.sum(["area", "period"])).mean("age")
    by_period = by_period - by_period.isel(period=0, drop=True)
    posterior = fit.posterior.assign(
        share=moved,
        surface=fit.posterior["surface"] + change,
        period_effect=fit.posterior["period_effect"] + by_period,
        age_effect=fit.posterior["age_effect"] + (change - by_period).mean("period"),
    )
    return replace(fit, posterior=posterior, settings=fit.settings | {"transfer_sd": sd})
