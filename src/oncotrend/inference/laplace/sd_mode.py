"""The mode of a latent model's SDs by Fisher scoring. Their priors must be log-normal."""

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import FitError
from oncotrend.inference.laplace.latent import Conditional, LatentModel
from oncotrend.inference.priors import KnownDeviation

_STEPS = 60
_CLOSE = 0.05  # the squared distance to the mode, in posterior SDs, at which the search ends
_TOLERANCE = 1e-2  # of the coefficients' mode at each step


def owners(model: LatentModel) -> Array:
    """Return a matrix (SD, coefficient) with 1 where an SD is that of a coefficient's prior."""
    owner = np.zeros((len(model.hyperparameters), model.layout.size))
    for term in model.layout.terms:
        for sd in term.hyperparameters:
            owner[model.hyperparameters.index(sd), model.layout.positions[term.name]] = 1
    return owner


def _information(model: LatentModel, at: Conditional) -> Array:
    """Return the expected curvature in the log SDs. The overdispersion's comes last."""
    layout = model.layout
    priors = [sd for sd in model.hyperparameters if isinstance(sd, KnownDeviation)]
    information = np.diag([prior.log_sd**-2 for prior in priors])
    owner = owners(model)

    # Each piece is a covariance, with the positions of its coefficients.
    border_covariance = at.factor.border_covariance()
    pieces = [(border_covariance, np.arange(layout.border))]
    if layout.block_basis is not None:
        roots, regression = at.factor.block_roots()
        covariances = roots @ roots.mT + regression @ border_covariance @ regression.mT
        positions = np.arange(layout.border, layout.size).reshape(layout.groups, -1)
        pieces.extend(zip(covariances, positions, strict=True))

    scale = np.sqrt(model.precision(at.free))
    effective_coefficients = 0.0
    for covariance, where in pieces:
        learned = np.eye(len(where)) - scale[where, None] * covariance * scale[where]
        information += 2 * owner[:, where] @ learned**2 @ owner[:, where].T
        effective_coefficients += np.trace(learned)

    extra_variance = at.mean_counts * np.exp(2 * at.free[-1])
    unexplained = max(1 - effective_coefficients / max((extra_variance > 0).sum(), 1), 0.3)
    information[-1, -1] += 2 * unexplained * np.sum((extra_variance / (1 + extra_variance)) ** 2)
    return information


def sd_mode(model: LatentModel, start: Array) -> tuple[Conditional, Array]:
    """Return the fit at the mode of the log SDs, and the expected curvature there."""
    at = model.condition(start, tolerance=_TOLERANCE)
    for _ in range(_STEPS):
        gradient = model.gradient(at)
        information = _information(model, at)
        step = np.linalg.solve(information, gradient)
        if gradient @ step < _CLOSE:
            return at, information
        step /= max(1, np.abs(step).max())
        trial = model.condition(at.free + step, at.mode, _TOLERANCE)
        while trial.log_posterior < at.log_posterior:
            step /= 2
            if gradient @ step < _CLOSE / 4:
                return at, information
            trial = model.condition(at.free + step, at.mode, _TOLERANCE)
        at = trial
    raise FitError("The Laplace approximation found no mode for the standard deviations.")
