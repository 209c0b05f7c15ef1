"""A quicker nested Laplace, for models whose priors already say roughly what each SD is.

Fisher scoring finds the SDs' mode. About the coefficients' mode there, the likelihood is taken as
quadratic, so that each further value of the SDs costs one factorisation and no pass over the cells.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special, stats
from threadpoolctl import threadpool_limits

from oncotrend.arrays import Array
from oncotrend.errors import FitError
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.hyper import Quadrature
from oncotrend.inference.laplace import Laplace, LatentDraws
from oncotrend.inference.latent import Conditional, LatentModel
from oncotrend.inference.priors import KnownDeviation

_STEPS = 60
_ROUNDS = 3
_WIDEN = 1.1  # of the proposal; the overdispersion's is not reweighted, and stays as it is
_CLOSE = 0.05  # the squared distance to the mode, in posterior SDs, at which the search ends


def _information(model: LatentModel, at: Conditional, doubts: Array) -> Array:
    """Expected curvature in the log SDs. The overdispersion's comes last."""
    root = np.sqrt(model.precision(at.free))
    learned = np.eye(root.size) - root[:, None] * at.factor.border_covariance() * root
    owner = np.zeros((len(doubts), root.size))
    for term in model.layout.terms:
        for sd in term.hyperparameters:
            owner[model.hyperparameters.index(sd), model.layout.positions[term.name]] = 1
    information = 2 * owner @ learned**2 @ owner.T + np.diag(doubts**-2)
    extra = at.mean_counts * np.exp(2 * at.free[-1])
    unexplained = max(1 - np.trace(learned) / max((extra > 0).sum(), 1), 0.3)
    information[-1, -1] += 2 * unexplained * np.sum((extra / (1 + extra)) ** 2)
    return information


def _mode(model: LatentModel, doubts: Array, start: Array) -> tuple[Conditional, Array]:
    at = model.condition(start, tolerance=1e-2)
    for _ in range(_STEPS):
        slope, information = model.gradient(at), _information(model, at, doubts)
        step = np.linalg.solve(information, slope)
        if slope @ step < _CLOSE:
            return at, information
        step /= max(1, np.abs(step).max())
        while (
            new := model.condition(at.free + step, at.mode, 1e-2)
        ).log_posterior < at.log_posterior:
            if slope @ (step := step / 2) < _CLOSE / 4:
                return at, information
        at = new
    raise FitError("The Laplace approximation found no mode for the standard deviations.")


@dataclass(frozen=True)
class _Points(Quadrature):
    """The `modes` are corrected for skewness. `roots` are those of the precision at each."""

    roots: list[Array]


def _around(model: LatentModel, peak: Conditional, information: Array, white: Array) -> _Points:
    usual, hessian = model.precision(peak.free), peak.factor.border_matrix()
    pull, skew = hessian @ peak.mode, model.mean(peak) - peak.mode
    widened = white * np.r_[np.full(white.shape[1] - 1, _WIDEN), 1]
    points = peak.free + widened @ np.linalg.cholesky(np.linalg.inv(information)).T
    heights, roots, means = (white[:, :-1] ** 2).sum(axis=1) / 2, [], []
    for k, free in enumerate(points):
        precision = model.precision(free)
        root = linalg.cholesky(hessian + np.diag(precision - usual), True, check_finite=False)
        move = linalg.cho_solve((root, True), (usual - precision) * peak.mode, check_finite=False)
        heights[k] += (pull @ move + np.log(precision).sum()) / 2 - np.log(np.diag(root)).sum()
        heights[k] += (usual - precision) @ (peak.mode * skew)  # the curvature moves too
        priors = zip(model.hyperparameters[:-1], free, strict=False)
        heights[k] += sum(h.log_prior(u) for h, u in priors)
        roots.append(root)
        means.append(peak.mode + move + skew)
    # Truncated importance weights, so that no one point takes over by chance
    weights = np.minimum(special.softmax(heights), len(points) ** -0.5)
    return _Points(points, weights / weights.sum(), means, roots)


def _integrate(model: LatentModel, count: int, rng: np.random.Generator) -> _Points:
    """Where a few points take the weight, they lie towards a higher mode, so it searches on."""
    doubts = np.array([h.doubt for h in model.hyperparameters if isinstance(h, KnownDeviation)])
    start, tried = np.array([h.start for h in model.hyperparameters]), []
    for _ in range(_ROUNDS):
        half = stats.qmc.Sobol(len(doubts), rng=rng).random_base2(int(np.log2(count - 1)))
        white = special.ndtri(np.vstack([half, 1 - half]))
        tried.append(found := _around(model, *_mode(model, doubts, start), white))
        if found.effective_points >= len(white) / 3:
            break
        start = found.points[found.weights.argmax()]
    return max(tried, key=lambda points: points.effective_points)


def sample_scored(model: LatentModel, settings: Laplace) -> LatentDraws:
    """The model must be overdispersed, with `KnownDeviation`s and no terms separate by group.

    The second half of the draws mirrors the first, which all but rids medians of sampling error.
    """
    rng, pairs = np.random.default_rng(settings.seed), -(-settings.draws // 2)
    with threadpool_limits(1):
        points = _integrate(model, settings.points, rng)
        chosen = points.resample(pairs, rng)
        noise = rng.standard_normal((pairs, model.layout.size))
        for point in np.unique(chosen):
            rows = chosen == point
            noise[rows] = linalg.solve_triangular(points.roots[point], noise[rows].T, 1, True).T
    chosen = np.tile(chosen, 2)[: settings.draws]
    draws = np.array(points.modes)[chosen] + np.vstack([noise, -noise])[: settings.draws]
    names = (h.name for h in model.hyperparameters)
    sd = dict(zip(names, np.exp(points.points[chosen].T[:, None]), strict=True))
    checks = Diagnostics("laplace", effective_points=points.effective_points)
    return LatentDraws(model.layout.split(draws[None]), sd, checks)
