"""The thesis's method: maximum likelihood for the overall effects and the areas' SDs.

Each area's level and trend are integrated out by adaptive Gauss-Hermite quadrature. The four
parameters are, in order: the overall level, the overall trend, and the SDs of the areas' levels
and of their trends.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.special import logsumexp

from oncotrend.arrays import Array
from oncotrend.errors import FitError
from oncotrend.inference.censoring import Censored

_NODES = 5  # of the quadrature, in each direction
_NEWTON_STEPS = 200


@dataclass(frozen=True)
class EmpiricalBayes:
    """Settings for the thesis's method, which takes the areas' SDs at their best fit as known.

    Attributes
    ----------
    draws : int
        How many to take. They are normal about the areas' modes.
    seed : int
        The same seed gives the same draws.

    Examples
    --------
    >>> EmpiricalBayes(draws=1000).seed
    1
    """

    draws: int = 4000
    seed: int = 1


class MarginalLikelihood:
    """The log likelihood of the four parameters, less a constant.

    `deaths` and `expected` are (area, period). `design` has a row for each period: 1, and its time.
    """

    def __init__(
        self, deaths: Array, expected: Array, design: Array, censored: Censored | None = None
    ) -> None:
        self.deaths = deaths
        self.expected = expected
        self.design = design
        self.censored = censored
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
        self.nodes = np.array(np.meshgrid(nodes, nodes)).reshape(2, -1)
        self.log_weights = (
            np.log(np.outer(weights, weights).ravel()) + (self.nodes**2).sum(axis=0) / 2
        )

    def derivatives(self, log_risk: Array) -> tuple[Array, Array]:
        """Return the first derivative in each cell's log risk, and minus the second."""
        mean = self.expected * np.exp(log_risk)
        if not self.censored:
            return self.deaths - mean, mean
        censored_score, censored_weight, _ = self.censored.derivatives(log_risk)
        return self.deaths - mean + censored_score, mean + censored_weight

    def modes(self, parameters: Array) -> tuple[Array, Array]:
        """Return the mode of each area's effects, in units of their SDs, and the covariance."""
        overall_log_risk = self.design @ parameters[:2]
        scaled_design = self.design * parameters[2:]
        modes = np.zeros((len(self.deaths), 2))
        for _ in range(_NEWTON_STEPS):
            score, weight = self.derivatives(overall_log_risk + modes @ scaled_design.T)
            precision = scaled_design.T * weight[:, None] @ scaled_design + np.eye(2)
            covariance = np.linalg.inv(precision)
            step = (covariance @ (score @ scaled_design - modes)[..., None])[..., 0]
            largest_change = np.abs(step @ scaled_design.T).max(axis=1, keepdims=True)
            modes += step / np.maximum(1, largest_change)  # no log risk moves by more than 1
            if np.abs(step).max() < 1e-9:
                break
        return modes, covariance

    def __call__(self, parameters: Array) -> float:
        modes, covariance = self.modes(parameters)
        cholesky = np.linalg.cholesky(covariance)
        points = modes[..., None] + cholesky @ self.nodes
        log_risk = self.design @ (parameters[:2, None] + parameters[2:, None] * points)
        by_cell = self.deaths[..., None] * log_risk - self.expected[..., None] * np.exp(log_risk)
        if self.censored:
            for node in range(by_cell.shape[-1]):
                log_density = self.censored.log_density(log_risk[..., node].ravel())
                by_cell[..., node] += self.censored.on_grid(log_density, self.deaths.shape)
        by_node = by_cell.sum(axis=1) - (points**2).sum(axis=1) / 2 + self.log_weights
        by_area = logsumexp(by_node, axis=1) + np.log(np.linalg.det(cholesky))
        return float(by_area.sum())

    def maximum(self, level_sd: float | None = None) -> Array:
        """Return the best parameters; with `level_sd`, the best that have this SD of the levels."""
        log_smr = np.log(self.deaths.sum() / self.expected.sum())
        start = np.array([log_smr, 0, 0.2, 0.1])
        bounds = [(log_smr - 5, log_smr + 5), (-5, 5), (-5, 5), (-5, 5)]
        at_start = self(start)
        if level_sd is not None:
            start[2] = level_sd
            bounds[2] = (level_sd, level_sd)
        result = optimize.minimize(
            lambda parameters: (at_start - self(parameters)) / len(self.deaths),
            start,
            method="SLSQP",
            jac="3-point",
            bounds=bounds,
            tol=1e-10,
        )
        if not result.success:
            raise FitError(f"The empirical Bayes fit found no maximum: {result.message}.")
        return result.x


def empirical_bayes_draws(
    likelihood: MarginalLikelihood, settings: EmpiricalBayes
) -> dict[str, Array]:
    """Return one chain of draws, under the names of `atlas.stan`.

    They carry the uncertainty of the overall effects, but not that of the two SDs.
    """
    design = likelihood.design
    best = likelihood.maximum()
    overall, sd = best[:2], np.abs(best[2:])
    standard_modes, standard_covariance = likelihood.modes(np.r_[overall, sd])
    modes = sd * standard_modes
    covariance = sd[:, None] * standard_covariance * sd
    _, weight = likelihood.derivatives((overall + modes) @ design.T)
    information = design.T * weight[:, None] @ design
    # When the overall effects move, an area's own move the other way, by this matrix times as much.
    compensation = covariance @ information
    overall_covariance = np.linalg.inv((information - information @ compensation).sum(axis=0))

    rng = np.random.default_rng(settings.seed)
    overall_errors = rng.multivariate_normal(np.zeros(2), overall_covariance, settings.draws)
    cholesky = np.linalg.cholesky(covariance + 1e-18 * np.eye(2))  # an SD can be zero
    area_errors = cholesky @ rng.standard_normal((len(modes), 2, settings.draws))
    effects = modes[..., None] - compensation @ overall_errors.T + area_errors
    draws = {
        "beta": overall + overall_errors,
        "sigma_b": np.full(settings.draws, sd[0]),
        "sigma_c": np.full(settings.draws, sd[1]),
        "b": effects[:, 0].T,
        "c": effects[:, 1].T,
    }
    return {name: values[None] for name, values in draws.items()}
