"""The hyperparameters' posterior: its mode, and weighted points that integrate over it.

With few periods this posterior is skewed and heavy-tailed, so a Gaussian at the mode will not do.
It is traced along each axis instead, quasi-random points are laid out by those profiles, and
importance weights correct what the profiles miss.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import linalg, optimize, stats
from scipy.interpolate import PchipInterpolator
from scipy.special import logsumexp, softmax

from oncotrend.arrays import Array
from oncotrend.errors import FitError
from oncotrend.inference.laplace.latent import Conditional, LatentModel
from oncotrend.inference.priors import Deviation, FlatPrior, Hyperparameter

_PROFILE_STEPS = (1.2, 2.5, 4.2, 6.5, 10.0, 15.0, 25.0)  # in standard deviations at the mode
_PROFILE_DEPTH = 8.0  # a profile ends where the log density has fallen this far
_PROPOSAL_WIDENING = 1.15  # a proposal should be a little wider than its target
_ROUNDS = 3
_MIN_EFFECTIVE_SHARE = 0.5  # effective points, as a share of those asked for


@dataclass(frozen=True)
class Quadrature:
    """Weighted values of the unconstrained hyperparameters, with the coefficients' modes."""

    points: Array
    weights: Array
    modes: list[Array]

    @property
    def effective_points(self) -> float:
        return float(1 / np.sum(self.weights**2))

    def resample(self, count: int, rng: np.random.Generator) -> Array:
        """Return a point's position for each of `count` draws, in proportion to the weights."""
        quantiles = (np.arange(count) + rng.random()) / count
        return rng.permutation(np.searchsorted(np.cumsum(self.weights)[:-1], quantiles))


class Peak(Protocol):
    @property
    def free(self) -> Array: ...
    @property
    def mode(self) -> Array: ...
    @property
    def log_posterior(self) -> float: ...


class Conditionable(Protocol):
    """What integrating needs of a model."""

    hyperparameters: list[Hyperparameter]

    def condition(self, free: Array, start: Array | None = ..., tolerance: float = ...) -> Peak: ...


def _limits(model: Conditionable) -> Array:
    return np.array([h.bounds for h in model.hyperparameters]).reshape(-1, 2).T


def find_mode(model: LatentModel) -> Conditional:
    """Return the approximation at the hyperparameters' posterior mode."""
    latest = model.condition(np.array([h.start for h in model.hyperparameters]))
    if not model.hyperparameters:
        return latest
    offset = latest.log_posterior
    limits = _limits(model)

    def objective(free: Array) -> tuple[float, Array]:
        # A soft wall, because with hard bounds L-BFGS-B's first step jumps to a corner.
        nonlocal latest
        inside = np.clip(free, *limits)
        latest = model.condition(inside, latest.mode, tolerance=1e-8)
        excess = free - inside
        gradient = np.where(excess == 0, -model.gradient(latest), 2 * excess)
        return offset - latest.log_posterior + excess @ excess, gradient

    options = {"gtol": 0.01, "ftol": 1e-10, "maxiter": 200, "maxcor": 20}
    best = optimize.minimize(objective, latest.free, jac=True, method="L-BFGS-B", options=options)
    return model.condition(np.clip(best.x, *limits), latest.mode, tolerance=1e-8)


def covariance_at(model: LatentModel, peak: Conditional) -> Array:
    """Return the log posterior's inverse curvature at its mode, capped where it is nearly flat."""
    step = 0.02
    gradient = model.gradient(peak)
    nearby = (model.condition(peak.free + h, peak.mode, 1e-8) for h in step * np.eye(gradient.size))
    curvature = np.array([(gradient - model.gradient(at)) / step for at in nearby])
    values, vectors = linalg.eigh((curvature + curvature.T) / 2)
    return vectors / np.maximum(values, 0.2) @ vectors.T


def _evaluate(model: Conditionable, free: Array, start: Array) -> tuple[float, Array]:
    """Return the log posterior, which is -inf past the limits or with no mode, and the mode."""
    low, high = _limits(model)
    if np.any((free < low) | (free > high)):
        return -np.inf, start
    try:
        conditional = model.condition(free, start, tolerance=1e-3)
    except FitError:
        return -np.inf, start
    return conditional.log_posterior, conditional.mode


def unbounded(model: LatentModel, peak: Conditional) -> tuple[str, ...]:
    """Return the SDs with a flat prior whose posterior has hardly fallen at 20 times the mode."""
    names = []
    for h, unit in zip(model.hyperparameters, np.eye(peak.free.size), strict=True):
        if isinstance(h, Deviation) and isinstance(h.prior, FlatPrior):
            far = np.minimum(peak.free + np.log(20) * unit, _limits(model)[1])
            if _evaluate(model, far, peak.mode)[0] > peak.log_posterior - 1:
                names.append(h.name)
    return tuple(names)


def _profile(model: Conditionable, peak: Peak, direction: Array) -> stats.rv_histogram:
    """Return the posterior along one line through the mode, as a distribution of the distance."""
    # The signed root of twice the drop is linear for a Gaussian, so it interpolates well.
    roots = {0.0: 0.0}
    for sign in (-1, 1):
        mode = peak.mode
        for distance in _PROFILE_STEPS:
            log_posterior, mode = _evaluate(model, peak.free + sign * distance * direction, mode)
            drop = float(np.clip(peak.log_posterior - log_posterior, 0, 8 * _PROFILE_DEPTH))
            roots[sign * distance] = sign * np.sqrt(2 * drop)
            if drop > _PROFILE_DEPTH:
                break
    distances = sorted(roots)
    edges = np.linspace(distances[0], distances[-1], 401)
    root = PchipInterpolator(distances, [roots[d] for d in distances])((edges[1:] + edges[:-1]) / 2)
    return stats.rv_histogram((np.exp(-(root**2) / 2 / _PROPOSAL_WIDENING), edges), density=True)


_Proposal = tuple[Array, Callable[[Array], Array]]  # points, and the log density they came from


def _uniforms(count: int, dimensions: int, rng: np.random.Generator) -> Array:
    return stats.qmc.Sobol(dimensions, rng=rng).random_base2(int(np.ceil(np.log2(count))))


def _along_axes(centre: Array, axes: Array, margins: list, uniforms: Array) -> _Proposal:
    """Return points that are independent along `axes` (columns), with the given distributions."""

    def log_density(points: Array) -> Array:
        distances = linalg.solve(axes, (points - centre).T)
        total = sum(margin.logpdf(d) for margin, d in zip(margins, distances, strict=True))
        return total - np.linalg.slogdet(axes)[1]

    distances = np.array([margin.ppf(u) for margin, u in zip(margins, uniforms.T, strict=True)])
    return centre + (axes @ distances).T, log_density


def _axes(covariance: Array) -> Array:
    """Return the square root of `covariance` whose columns stay closest to the coordinate axes."""
    sd = np.sqrt(np.diag(covariance))
    values, vectors = linalg.eigh(covariance / np.outer(sd, sd))
    return sd[:, None] * (vectors * np.sqrt(values) @ vectors.T)


def integrate(
    model: Conditionable,
    peak: Peak,
    count: int,
    rng: np.random.Generator,
    covariance: Array | None = None,
) -> Quadrature:
    """Return about `count` weighted points, or more from a new proposal if weights are uneven.

    A model that is not a `LatentModel` must give the `covariance` at its peak.
    """
    size = peak.free.size
    if not size:
        return Quadrature(np.empty((1, 0)), np.ones(1), [peak.mode])
    if covariance is None:
        assert isinstance(model, LatentModel) and isinstance(peak, Conditional)
        covariance = covariance_at(model, peak)
    centre = peak.free
    axes = _axes(covariance)
    margins = [_profile(model, peak, direction) for direction in axes.T]
    points = np.empty((0, size))
    densities = []
    evaluated = []
    for _ in range(_ROUNDS):
        new, density = _along_axes(centre, axes, margins, _uniforms(count, size, rng))
        points = np.vstack([points, new])
        densities.append(density)
        evaluated += [_evaluate(model, free, peak.mode) for free in new]
        proposed = logsumexp([density(points) for density in densities], axis=0)
        weights = softmax(np.array([log_posterior for log_posterior, _ in evaluated]) - proposed)
        if 1 / np.sum(weights**2) >= _MIN_EFFECTIVE_SHARE * count:
            break
        centre = weights @ points
        spread = (points - centre).T * weights @ (points - centre)
        axes = _axes(0.9 * spread + 0.1 * covariance)
        margins = [stats.t(6)] * size
    return Quadrature(points, weights, [mode for _, mode in evaluated])
