"""A Poisson model with a random level and a random trend for each area."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy import optimize
from scipy.special import logsumexp

from oncotrend.arrays import Array
from oncotrend.errors import FitError, InputError
from oncotrend.inference.cache import cached
from oncotrend.inference.censoring import Censored
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.job import Job
from oncotrend.inference.runner import Draws, fit_job
from oncotrend.inference.stan import Stan
from oncotrend.models.censored import censored_of, stan_censored
from oncotrend.models.engines import describe_engine, require_deaths
from oncotrend.models.pointwise import with_generated
from oncotrend.models.rate_fit import RateFit, label_draws
from oncotrend.tables.bands import midpoints
from oncotrend.tables.table import RateTable

DIMS = {"level": ("area",), "trend": ("area",), "overall": ("parameter",), "sd": ("parameter",)}
DIMS |= {"mixing": ("parameter",), "coefficient": ("covariate",)}
PARAMETERS = ["level", "trend"]
_NODES = 5  # of the quadrature, in each direction


@dataclass(frozen=True)
class EmpiricalBayes:
    """Maximum likelihood by adaptive quadrature; `draws` are normal about the areas' modes."""

    draws: int = 4000
    seed: int = 1


class AtlasFit(RateFit):
    """An area's log risk is `overall` plus its own `level` and yearly `trend`, from mid-span."""

    def log_rate_of(self, areas: Array) -> Array:
        level, trend = (
            self.posterior[name].values[..., areas] + self.posterior["overall"].values[..., [k]]
            for k, name in enumerate(PARAMETERS)
        )
        return (level[..., None] + trend[..., None] * _elapsed(self.table))[..., None, :]


def _elapsed(table: RateTable) -> Array:
    years = midpoints(table.periods)
    return years - years.mean()


class _Likelihood:
    """The marginal likelihood in (overall level and trend, their two SDs)."""

    def __init__(
        self, deaths: Array, expected: Array, design: Array, censored: Censored | None = None
    ) -> None:
        self.deaths, self.expected, self.design, self.censored = deaths, expected, design, censored
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
        self.nodes = np.array(np.meshgrid(nodes, nodes)).reshape(2, -1)
        self.log_weights = (
            np.log(np.outer(weights, weights).ravel()) + (self.nodes**2).sum(axis=0) / 2
        )

    def derivatives(self, log_risk: Array) -> tuple[Array, Array]:
        """In each cell's log risk: the first, and minus the second."""
        mean = self.expected * np.exp(log_risk)
        score, weight, _ = self.censored.derivatives(log_risk) if self.censored else (0, 0, 0)
        return self.deaths - mean + score, mean + weight

    def modes(self, parameters: Array) -> tuple[Array, Array]:
        """Each area's effects over their SDs: the mode, and the covariance there."""
        scaled, common = self.design * parameters[2:], self.design @ parameters[:2]
        z = np.zeros((len(self.deaths), 2))
        for _ in range(200):
            score, weight = self.derivatives(common + z @ scaled.T)
            covariance = np.linalg.inv(scaled.T * weight[:, None] @ scaled + np.eye(2))
            step = (covariance @ (score @ scaled - z)[..., None])[..., 0]
            z += step / np.maximum(1, np.abs(step @ scaled.T).max(axis=1, keepdims=True))
            if np.abs(step).max() < 1e-9:
                break
        return z, covariance

    def __call__(self, parameters: Array) -> float:
        z, covariance = self.modes(parameters)
        root = np.linalg.cholesky(covariance)
        points = z[..., None] + root @ self.nodes
        log_risk = self.design @ (parameters[:2, None] + parameters[2:, None] * points)
        terms = self.deaths[..., None] * log_risk - self.expected[..., None] * np.exp(log_risk)
        if self.censored:
            for k in range(terms.shape[-1]):
                hidden = self.censored.log_density(log_risk[..., k].ravel())
                terms[..., k] += self.censored.on_grid(hidden, self.deaths.shape)
        heights = terms.sum(axis=1) - (points**2).sum(axis=1) / 2 + self.log_weights
        return float((logsumexp(heights, axis=1) + np.log(np.linalg.det(root))).sum())


def _maximum(likelihood: _Likelihood, level_sd: float | None = None) -> Array:
    """Over all four parameters, or with the SD of the levels held."""
    deaths = likelihood.deaths
    start = np.array([np.log(deaths.sum() / likelihood.expected.sum()), 0, 0.2, 0.1])
    offset, limits = likelihood(start), [(start[0] - 5, start[0] + 5), (-5, 5), (-5, 5), (-5, 5)]
    if level_sd is not None:
        start[2], limits[2] = level_sd, (level_sd, level_sd)
    best = optimize.minimize(
        lambda p: (offset - likelihood(p)) / len(deaths),
        start,
        method="SLSQP",
        jac="3-point",
        bounds=limits,
        tol=1e-10,
    )
    if not best.success:
        raise FitError(f"The empirical Bayes fit found no maximum: {best.message}.")
    return best.x


def _likelihood_of(table: RateTable) -> _Likelihood:
    deaths, expected = (
        v.where(table.observed, 0).values[:, 0] for v in (table.deaths, table.person_years)
    )
    design = np.vander(_elapsed(table) / time_unit(table), 2, increasing=True)
    return _Likelihood(deaths, expected, design, censored_of(table))


def profile_likelihood(table: RateTable, level_sds: Array) -> Array:
    """The log likelihood at each SD of the levels, less its maximum; the rest are at their best."""
    likelihood = _likelihood_of(table.past())
    heights = np.array([likelihood(_maximum(likelihood, sd)) for sd in level_sds])
    return heights - likelihood(_maximum(likelihood))


def _empirical_bayes(likelihood: _Likelihood, settings: EmpiricalBayes) -> dict[str, Array]:
    """The overall effects' uncertainty is carried into the draws; that of the two SDs is not."""
    best, design = _maximum(likelihood), likelihood.design
    overall, sd = best[:2], np.abs(best[2:])
    z, covariance = likelihood.modes(np.r_[overall, sd])
    weight = likelihood.derivatives((overall + sd * z) @ design.T)[1]
    gram, covariance = design.T * weight[:, None] @ design, sd[:, None] * covariance * sd
    pull = covariance @ gram  # how far an area's effects give way when the overall ones move
    rng = np.random.default_rng(settings.seed)
    moved = rng.multivariate_normal(
        np.zeros(2), np.linalg.inv((gram - gram @ pull).sum(axis=0)), settings.draws
    )
    noise = np.linalg.cholesky(covariance + 1e-18 * np.eye(2)) @ rng.standard_normal(
        (len(z), 2, settings.draws)
    )
    own = ((sd * z)[..., None] - pull @ moved.T + noise).transpose(2, 1, 0)
    return {
        "overall": (overall + moved)[None],
        "sd": np.tile(sd, (1, settings.draws, 1)),
        "own": own[None],
    }


def time_unit(table: RateTable) -> float:
    """The years that the programs count as one."""
    return float(_elapsed(table).std()) or 1.0


def check_table(table: RateTable, periods: int) -> None:
    require_deaths(table)
    if len(table.ages) > 1:
        raise InputError("An atlas takes expected deaths: use measures.expected.indirect(table).")
    if len(table.areas) < 5:
        raise InputError(
            f"An atlas needs at least 5 areas, and the table has {len(table.areas)}. If a column "
            "names them, say so with --column area=NAME."
        )
    if len(table.periods) < periods:
        raise InputError("The thesis's model of levels and trends needs at least 2 periods.")


def count_data(table: RateTable) -> dict[str, Any]:
    """The data that `atlas.stan` and `bym2.stan` share."""
    return {
        "S": len(table.areas),
        "T": len(table.periods),
        "deaths": table.deaths.where(table.observed, 0).values[:, 0],
        "observed": table.observed.values[:, 0].astype(int),
        "expected": table.person_years.fillna(0).values[:, 0],
        **stan_censored(table),
        "t": _elapsed(table) / time_unit(table),
    }


def atlas_job(table: RateTable) -> Job:
    table = table.past()
    areas, data = len(table.areas), count_data(table)
    outputs = {"beta": (2,), "b": (areas,), "c": (areas,), "sigma_b": (), "sigma_c": ()}
    return Job("atlas", data, outputs, table.deaths.size)


def fit_atlas(
    table: RateTable, engine: EmpiricalBayes | Stan | None = None, cache: bool = True
) -> AtlasFit:
    """Fit a table of observed and expected deaths by area and period."""
    engine = engine or EmpiricalBayes()
    require_deaths(table)
    table = table.past()
    check_table(table, periods=2)
    described = (
        describe_engine(engine)
        if isinstance(engine, Stan)
        else {"name": "empirical-bayes", **asdict(engine)}
    )

    units = np.array([1, time_unit(table)])

    def build(draws: Draws, checks: Diagnostics) -> AtlasFit:
        values = {name: draws[name] / units for name in ("overall", "sd")}
        values |= {name: draws["own"][:, :, k] / units[k] for k, name in enumerate(PARAMETERS)}
        posterior = label_draws(values, DIMS, parameter=PARAMETERS, **table.coords)
        return AtlasFit(
            posterior, table.data, checks.judged_on(values.values()), {"engine": described}
        )

    def from_stan(draws: Draws, checks: Diagnostics) -> AtlasFit:
        sd = np.stack([draws["sigma_b"], draws["sigma_c"]], 2)
        named = {"overall": draws["beta"], "sd": sd, "own": np.stack([draws["b"], draws["c"]], 2)}
        return with_generated(build(named, checks), table, draws)

    def compute() -> AtlasFit:
        if isinstance(engine, Stan):
            return fit_job(atlas_job(table), engine, from_stan)
        draws = _empirical_bayes(_likelihood_of(table), engine)
        return build(draws, Diagnostics("empirical-bayes"))

    return cached(AtlasFit, table.data, {"engine": described}, compute) if cache else compute()
