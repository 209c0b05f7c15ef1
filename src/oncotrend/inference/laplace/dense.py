"""Nested Laplace for any latent Gaussian model that is a sum of terms."""

from dataclasses import dataclass

import numpy as np

from oncotrend.arrays import Array
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.laplace.integration import covariance_at, find_mode, integrate, unbounded
from oncotrend.inference.laplace.latent import Conditional, LatentModel
from oncotrend.inference.laplace.settings import Laplace
from oncotrend.inference.threads import single_thread

_SMALL_MODEL = 160  # coefficients; the factor at each point then takes at most 0.2 MB


@dataclass(frozen=True)
class LatentDraws:
    """Draws from either engine, each array starting with (chain, draw)."""

    coefficients: dict[str, Array]  # by term, (chain, draw, rows, columns)
    hyperparameters: dict[str, Array]
    diagnostics: Diagnostics


class _KeepingFactors:
    """A small model that keeps its approximation at each point, to draw from it later."""

    def __init__(self, model: LatentModel) -> None:
        self.model = model
        self.hyperparameters = model.hyperparameters
        self.conditionals: dict[bytes, Conditional] = {}

    def condition(
        self, free: Array, start: Array | None = None, tolerance: float = 1e-5
    ) -> Conditional:
        conditional = self.model.condition(free, start, tolerance)
        if self.model.layout.size <= _SMALL_MODEL:
            self.conditionals[free.tobytes()] = conditional
        return conditional

    def at_mode(self, free: Array, mode: Array) -> Conditional:
        return self.conditionals.get(free.tobytes()) or self.model.condition(free, mode, 1e-3)


def sample_laplace(model: LatentModel, settings: Laplace) -> LatentDraws:
    """Integrate over the hyperparameters, and draw the coefficients at each point."""
    rng = np.random.default_rng(settings.seed)
    keeping = _KeepingFactors(model)
    with single_thread():
        peak = find_mode(model)
        covariance = covariance_at(model, peak) if model.hyperparameters else None
        quadrature = integrate(keeping, peak, settings.points, rng, covariance)
        unbounded_sds = unbounded(model, peak)
        point_of_draw = quadrature.resample(settings.draws, rng)
        draws = np.empty((settings.draws, model.layout.size))
        for point in np.unique(point_of_draw):
            conditional = keeping.at_mode(quadrature.points[point], quadrature.modes[point])
            rows = np.flatnonzero(point_of_draw == point)
            draws[rows] = model.mean(conditional) + conditional.factor.noise(rows.size, rng)
    free = quadrature.points[point_of_draw].T
    return LatentDraws(
        model.layout.split(draws[None]),
        {h.name: h.constrain(u)[None] for h, u in zip(model.hyperparameters, free, strict=True)},
        Diagnostics(
            "laplace",
            effective_points=quadrature.effective_points if model.hyperparameters else None,
            unbounded=unbounded_sds,
        ),
    )
