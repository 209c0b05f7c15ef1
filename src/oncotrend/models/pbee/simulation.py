"""The simulation study of the thesis's section 8.4."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from oncotrend.arrays import Array
from oncotrend.models.pbee.equations import estimate, starting_values
from oncotrend.tables.survey import Survey

BASELINE = -3.0  # the log risk where both covariates are zero
EFFECT = 0.2  # each covariate's log rate ratio
FRAILTY_VARIANCE = 0.05
POPULATION_SIZE = 2000
DESIGNS = ("none", "simple", "extended")
RATIOS = (0.25, 0.5, 1, 2, 4, 8, 16)
COMPARED = ("IRM", "ARM", "PBEE")
_CORRELATION = 0.3


@dataclass(frozen=True)
class Scenario:
    """The design of a simulated survey.

    `confounding` is one of `DESIGNS`, and `sample` the number sampled in each population. `ratio`
    is the exposure's variance within populations over that between them.
    """

    confounding: str
    populations: int
    sample: int
    ratio: float

    def covariances(self, as_coded: bool = False) -> tuple[Array, Array]:
        """Return the two covariates' covariance within populations, and that between them.

        `as_coded` takes the extended design's covariance between populations from the variances,
        as the thesis's program does, and not from the standard deviations.
        """
        if self.confounding == "extended":
            within = _covariance(0.85, 4, _CORRELATION)
            between = _covariance(3.4, 0.25, _CORRELATION)
            if as_coded:
                between[0, 1] = between[1, 0] = _CORRELATION * (3.4 * 0.25)
            return within, between
        correlation = 0 if self.confounding == "none" else _CORRELATION
        return _covariance(self.ratio, 1, correlation), _covariance(1, 1, correlation)


def _covariance(exposure_variance: float, confounder_variance: float, correlation: float) -> Array:
    covariance = correlation * np.sqrt(exposure_variance * confounder_variance)
    return np.array([[exposure_variance, covariance], [covariance, confounder_variance]])


SCENARIOS = tuple(
    Scenario(design, populations, sample, ratio)
    for design, populations, sample in product(DESIGNS, (100, 50), (100, 50))
    for ratio in ((0.25,) if design == "extended" else RATIOS)
)


def capped_risk(centre: Array, sd: float) -> Array:
    """Return the mean of min(1, exp(x)) for a normal x."""
    return np.exp(centre + sd**2 / 2) * ndtr(-centre / sd - sd) + ndtr(centre / sd)


def simulate(scenario: Scenario, run: int = 0, seed: int = 1, as_coded: bool = False) -> Survey:
    """Return one simulated survey. The same arguments always give the same survey."""
    populations = scenario.populations
    sample = scenario.sample
    key = [DESIGNS.index(scenario.confounding), populations, sample, round(100 * scenario.ratio)]
    rng = np.random.default_rng([seed, run, *key])
    effects = np.full(2, EFFECT)
    within, between = scenario.covariances(as_coded)

    means = np.linalg.cholesky(between) @ rng.standard_normal((2, populations))
    departures = np.linalg.cholesky(within) @ rng.standard_normal((2, populations * sample))
    z = departures + means.repeat(sample, axis=1)
    frailty = rng.gamma(1 / FRAILTY_VARIANCE, FRAILTY_VARIANCE, populations)
    log_baseline = BASELINE + np.log(frailty)
    outcome = rng.random(populations * sample) < np.exp(log_baseline.repeat(sample) + effects @ z)

    # Given a population's frailty and means, its unsampled deaths are binomial.
    mean_risk = capped_risk(log_baseline + effects @ means, np.sqrt(effects @ within @ effects))
    unsampled_deaths = rng.binomial(POPULATION_SIZE - sample, mean_risk)
    return Survey(
        populations=[str(number) for number in range(1, populations + 1)],
        covariates=("exposure", "confounder"),
        z=z,
        outcome=outcome.astype(float),
        sample=np.full(populations, sample),
        deaths=outcome.reshape(populations, sample).sum(axis=1) + unsampled_deaths,
        size=np.full(populations, POPULATION_SIZE),
    )


def performance(estimates: Array, lower: Array, upper: Array) -> dict[str, float]:
    """Return the bias, mean squared error and coverage of the runs that are not NaN."""
    converged = np.isfinite(estimates)
    error = pd.Series(estimates[converged] - EFFECT)
    covered = pd.Series((lower < EFFECT) & (upper > EFFECT))[converged]
    return {
        "bias_pct": 100 * error.mean() / EFFECT,
        "bias_mcse": 100 * error.sem() / EFFECT,
        "coverage": 100 * covered.mean(),
        "coverage_mcse": 100 * covered.astype(float).sem(),
        "mse": (error**2).mean(),
        "mse_mcse": (error**2).sem(),
        "runs": len(estimates),
        "converged": int(converged.sum()),
    }


def _run_scenario(scenario: Scenario, working_variance: str, runs: int, seed: int) -> list[dict]:
    estimates = {method: np.empty((2, runs)) for method in COMPARED}  # (covariate, run)
    standard_errors = {method: np.empty((2, runs)) for method in COMPARED}
    with threadpool_limits(1):
        for run in range(runs):
            survey = simulate(scenario, run, seed, as_coded=working_variance == "appendix")
            start = starting_values(survey)
            for method in COMPARED:
                fit = estimate(survey, method, working_variance, start)
                estimates[method][:, run] = fit.coefficients[1:]
                standard_errors[method][:, run] = fit.standard_errors[1:]
    design = {"working_variance": working_variance, **asdict(scenario)}
    rows = []
    for method in COMPARED:
        for covariate, parameter in enumerate(("beta1", "beta2")):
            values = estimates[method][covariate]
            margins = 1.96 * standard_errors[method][covariate]
            scores = performance(values, values - margins, values + margins)
            rows.append({**design, "method": method, "parameter": parameter, **scores})
    return rows


def run_study(
    working_variance: str = "text",
    runs: int = 1000,
    seed: int = 1,
    scenarios: Sequence[Scenario] = SCENARIOS,
    workers: int = -1,
) -> pd.DataFrame:
    """Return a row for each scenario, method and parameter. `workers` does not change them."""
    jobs = (
        delayed(_run_scenario)(scenario, working_variance, runs, seed) for scenario in scenarios
    )
    return pd.DataFrame([row for rows in Parallel(workers, batch_size=1)(jobs) for row in rows])
