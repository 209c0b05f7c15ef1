"""Nested Laplace: joint posterior draws of a latent Gaussian model, without a Markov chain."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.hyper import find_mode, integrate, unbounded
from oncotrend.inference.latent import LatentModel


@dataclass(frozen=True)
class Laplace:
    """Settings of the nested Laplace engine.

    `points` values of the hyperparameters (rounded up to a power of two) share the `draws`.
    """

    draws: int = 2000
    points: int = 128
    seed: int = 1

    def __post_init__(self) -> None:
        if self.draws < 100 or self.points < 8 or self.seed < 0:
            raise InputError("Laplace needs draws >= 100, points >= 8 and a seed >= 0.")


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
