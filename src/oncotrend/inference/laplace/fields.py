"""Nested Laplace for a model of sparse random fields, as in `field_model`."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import linalg, optimize

from oncotrend.arrays import Array
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.laplace.field_model import FieldModel, Point
from oncotrend.inference.laplace.integration import integrate
from oncotrend.inference.laplace.settings import Laplace
from oncotrend.inference.threads import single_thread

_STENCIL = 0.1  # the spacing, in log SDs and logits, over which the curvature is taken


@dataclass(frozen=True)
class FieldDraws:
    coefficients: list[Array]  # for each field, (draw, coefficient)
    values: Array  # (draw, group, field), with the regression
    hyperparameters: dict[str, Array]
    diagnostics: Diagnostics


def _peak(model: FieldModel) -> tuple[Point, Array]:
    """Return the hyperparameters' mode and covariance, without derivatives, which cost more."""
    best = model.condition(np.array([h.start for h in model.hyperparameters]))
    offset = best.log_posterior

    def objective(free: Array) -> float:
        nonlocal best
        at = model.condition(free, best.mode)
        best = max(best, at, key=lambda point: point.log_posterior)
        return offset - at.log_posterior

    limits = [(max(h.bounds[0], -9), min(h.bounds[1], 9)) for h in model.hyperparameters]
    options = {"initial_tr_radius": 1, "final_tr_radius": 0.02, "maxfev": 200}
    optimize.minimize(objective, best.free, method="COBYQA", bounds=limits, options=options)

    def drop(move: Array) -> float:
        return best.log_posterior - model.condition(best.free + move, best.mode).log_posterior

    moves = _STENCIL * np.eye(best.free.size)
    forward_drops = [drop(move) for move in moves]
    curvature = np.diag([a + drop(-move) for a, move in zip(forward_drops, moves, strict=True)])
    for i, j in combinations(range(len(moves)), 2):
        curvature[i, j] = curvature[j, i] = (
            drop(moves[i] + moves[j]) - forward_drops[i] - forward_drops[j]
        )
    values, vectors = linalg.eigh(curvature / _STENCIL**2)
    return best, vectors / np.maximum(values, 0.2) @ vectors.T


def sample_fields(model: FieldModel, settings: Laplace) -> FieldDraws:
    """Integrate over the hyperparameters, and draw the fields at each point."""
    rng = np.random.default_rng(settings.seed)
    coefficients = np.empty((settings.draws, model.fixed))
    values = np.empty((settings.draws, len(model.counts), len(model.fields)))
    with single_thread():
        peak, covariance = _peak(model)
        quadrature = integrate(model, peak, settings.points, rng, covariance)
        point_of_draw = quadrature.resample(settings.draws, rng)
        for point in np.unique(point_of_draw):
            rows = np.flatnonzero(point_of_draw == point)
            draws = model.draws(quadrature.points[point], quadrature.modes[point], rows.size, rng)
            coefficients[rows] = draws[:, : model.fixed]
            values[rows] = model.values(draws)
    free = zip(model.hyperparameters, quadrature.points[point_of_draw].T, strict=True)
    return FieldDraws(
        [coefficients[:, model.field[: model.fixed] == f] for f in range(len(model.fields))],
        values,
        {h.name: h.constrain(u) for h, u in free},
        Diagnostics("laplace", effective_points=quadrature.effective_points),
    )
