"""Nested Laplace for any latent Gaussian model that is a sum of terms."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from oncotrend.arrays import Array
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.laplace.integration import find_mode, integrate, unbounded
from oncotrend.inference.laplace.latent import LatentModel
from oncotrend.inference.laplace.settings import Laplace


@dataclass(frozen=True)
class LatentDraws:
    """Draws from either engine, each array starting with (chain, draw)."""

    coefficients: dict[str, Array]  # by term, (chain, draw, rows, columns)
    hyperparameters: dict[str, Array]
    diagnostics: Diagnostics


def sample_laplace(model: LatentModel, settings: Laplace) -> LatentDraws:
    """Integrate over the hyperparameters, and draw the coefficients at each point."""
    rng = np.random.default_rng(settings.seed)
    # The matrices are small: threads slow them down, and make results depend on the machine.
    with threadpool_limits(1):
        peak = find_mode(model)
        quadrature, improper = integrate(model, peak, settings.points, rng), unbounded(model, peak)
        chosen = quadrature.resample(settings.draws, rng)
        draws = np.empty((settings.draws, model.layout.size))
        for point in np.unique(chosen):
            at = model.condition(quadrature.points[point], quadrature.modes[point], 1e-3)
            rows = np.flatnonzero(chosen == point)
            draws[rows] = model.mean(at) + at.factor.noise(rows.size, rng)
    free = quadrature.points[chosen].T
    return LatentDraws(
        model.layout.split(draws[None]),
        {h.name: h.constrain(u)[None] for h, u in zip(model.hyperparameters, free, strict=True)},
        Diagnostics(
            "laplace",
            effective_points=quadrature.effective_points if model.hyperparameters else None,
            unbounded=improper,
        ),
    )
