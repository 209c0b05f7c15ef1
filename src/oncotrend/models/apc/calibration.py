"""Simulation-based calibration of `stan/apc.stan`.

Parameters are drawn from the priors and deaths from the model, here in NumPy. If the program has
the right posterior, a true value is as likely to take one rank among its draws as any other.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

from oncotrend.arrays import Array
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.fit import Fit
from oncotrend.inference.likelihood import log_density
from oncotrend.inference.penalties import walk_spectrum
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.runner import Draws, fit_job
from oncotrend.models.apc.program import apc_job
from oncotrend.models.apc.projection import carry_forward
from oncotrend.models.apc.spec import APC
from oncotrend.models.rate_fit import label_draws
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.table import RateTable

SAMPLER = Stan(chains=2, warmup=100, draws=800, adapt_delta=0.95, attempts=5)
KEPT = 99  # draws, thinned until they are nearly independent; ranks run from 0 to 99
AREAS = 3
AGES = 5
PERIODS = 5
PERSON_YEARS = 1e5
_MEAN_SD = {"alpha": 0.1, "beta": 0.05, "gamma": 0.05, "u": 0.2, "epsilon": 0.1}
_LEVEL = (-8.0, 0.5)  # mean and SD
_SLOPE = 0.02  # SD
# The book's vague priors of level and slopes would give absurd tables; these are data, too.
PRIORS = {"prior_level": _LEVEL, "prior_slope": _SLOPE} | {
    f"prior_{name}": [1, 1 / mean, 0] for name, mean in _MEAN_SD.items()
}


def _from_the_prior(rng: np.random.Generator) -> tuple[Array, dict[str, Any]]:
    """Return deaths of the past periods and of one more, and the true values by Stan's names."""
    sigma = {name: rng.exponential(mean) for name, mean in _MEAN_SD.items()}

    def walk(size: int, name: str) -> Array:
        spectrum = walk_spectrum(np.arange(size, dtype=float), 2).penalised
        return spectrum.vectors @ rng.normal(0, sigma[name] / np.sqrt(spectrum.values))

    def one_step_further(past: Array, name: str) -> Array:
        return carry_forward(past, np.arange(past.size + 1.0), 2, sigma[name], rng)

    age = np.arange(AGES)
    years = 5 * (np.arange(PERIODS) - (PERIODS - 1) / 2)
    slope, delta = rng.normal(0, _SLOPE, 2)
    alpha = rng.normal(*_LEVEL) + slope * (age - age.mean()) + walk(AGES, "alpha")
    period = one_step_further(delta * years + walk(PERIODS, "beta"), "beta")
    gamma = one_step_further(walk(AGES + PERIODS - 1, "gamma"), "gamma")
    log_rate = alpha[:, None] + period + gamma[AGES - 1 - age[:, None] + np.arange(PERIODS + 1)]
    u = rng.normal(0, sigma["u"], AREAS)
    u -= u.mean()
    mean = PERSON_YEARS * np.exp(log_rate + u[:, None, None])
    variance = sigma["epsilon"] ** 2
    deaths = rng.poisson(rng.gamma(1 / variance, mean * variance)).astype(float)
    truth = {"alpha": alpha, "period_effect": period, "gamma_all": gamma, "log_rate": log_rate}
    truth |= {"u": u, "predicted_total": deaths.sum(axis=(0, 1))}
    return deaths, truth | {f"sigma_{name}": np.array(value) for name, value in sigma.items()}


def _quantities(values: Mapping[str, Array], deaths: Array) -> dict[str, Array]:
    """Return what is ranked. The log likelihood catches faults that no single parameter shows."""
    log_rate = values["log_rate"][..., None, :, :PERIODS] + values["u"][..., None, None]
    sd = values["sigma_epsilon"][..., None, None, None]
    log_likelihood = log_density(deaths[..., :PERIODS], PERSON_YEARS * np.exp(log_rate), sd)
    return {
        "First age effect": values["alpha"][..., 0],
        "Last period effect": values["period_effect"][..., PERIODS - 1],
        "First cohort effect": values["gamma_all"][..., 0],
        "First area effect": values["u"][..., 0],
        "SD of age": values["sigma_alpha"],
        "SD of period": values["sigma_beta"],
        "SD of cohort": values["sigma_gamma"],
        "SD of area": values["sigma_u"],
        "Overdispersion": values["sigma_epsilon"],
        "Log likelihood": log_likelihood.sum(axis=(-1, -2, -3)),
        "Projected rate": values["log_rate"][..., 0, -1],
        "Projected deaths": values["predicted_total"][..., -1],
    }


def _ranks_of_one_table(index: int, stan: Stan, priors: Mapping[str, Any]) -> dict[str, Any]:
    rng = np.random.default_rng([stan.seed, index])
    deaths, truth = _from_the_prior(rng)
    bands = regular_bands(50, 5, AGES), regular_bands(1990, 5, PERIODS + 1)
    names = [str(s) for s in range(AREAS)]
    person_years = np.full(deaths.shape, PERSON_YEARS)
    table = RateTable.from_arrays(deaths, person_years, *bands, names).hide_after(
        1989 + 5 * PERIODS
    )
    job = apc_job(table, APC(overdispersion=True))

    def build(draws: Draws, checks: Diagnostics) -> Fit:
        values = _quantities(draws, deaths)
        return Fit(label_draws(values, {}), table.data, checks.judged_on(values.values()), {})

    settings = replace(stan, seed=int(rng.integers(2**31)))
    fit = fit_job(replace(job, data={**job.data, **priors}), settings, build)
    row: dict[str, Any] = {"converged": fit.diagnostics.converged}
    for name, true in _quantities(truth, deaths).items():
        draws = fit.posterior[name].values.ravel()
        thinned = draws[np.linspace(0, draws.size - 1, KEPT).astype(int)]
        # Ties are ranked at random.
        row[name] = np.sum(thinned < true) + rng.integers(np.sum(thinned == true) + 1)
    return row


def calibrate(
    data_sets: int = 200, seed: int = 1, priors: Mapping[str, Any] = PRIORS
) -> pd.DataFrame:
    """Return, for each simulated table, its true values' ranks and whether the fit `converged`.

    `priors` are what Stan is told. Others than the simulation's should fail the check.
    """
    stan = replace(SAMPLER, seed=seed)
    return pd.DataFrame(
        Parallel(-1)(delayed(_ranks_of_one_table)(k, stan, priors) for k in range(data_sets))
    )


def uniformity(ranks: pd.DataFrame, bins: int = 10) -> pd.Series:
    """Return each quantity's p-value in a chi-squared test that its ranks are uniform."""
    binned = ranks.drop(columns="converged") * bins // (KEPT + 1)
    return binned.apply(lambda r: stats.chisquare(np.bincount(r, minlength=bins)).pvalue)
