"""Starting points and a metric for NUTS, from a normal approximation at the posterior's mode.

Stan would spend most of its time on finding these. They come from the program itself, so they
suit an edited one too, and they change how soon the chains converge, not to what.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from oncotrend.arrays import Array
from oncotrend.inference.threads import single_thread

MAX_PARAMETERS = 700  # past this, a dense metric costs more than it saves
WARMUP = 149  # enough for the step size; from 150 on, stanli would replace the metric
_STEP = 1e-5


@dataclass(frozen=True)
class Start:
    """`points` has a row for each chain, on the unconstrained scale of stanli's `model`."""

    model: Any
    points: Array
    inv_metric: Array

    def values(self) -> list[dict[str, Array]]:
        """Return the points by variable, as CmdStan takes them. A tiny step converts them."""
        run = self.model.sample(
            chains=len(self.points),
            inits=self.points,
            warmup=0,
            samples=1,
            adapt_engaged=False,
            step_size=1e-12,
            max_depth=1,
            refresh=0,
        )
        draws = {name: run.draws(name)[:, 0] for name in run.variables}
        return [{name: v[chain] for name, v in draws.items()} for chain in range(len(self.points))]


def near_mode(model: Any, chains: int, seed: int) -> Start | None:
    """Return a start for each chain, or None if the model is too large or has no clear mode."""
    size = model.n_unconstrained
    if not 0 < size <= MAX_PARAMETERS:
        return None

    def negative_log_density(point: Array) -> tuple[float, Array]:
        try:
            log_density, gradient = model.log_prob_grad(point)
        except RuntimeError:
            return np.inf, np.zeros(size)
        if np.isfinite(log_density) and np.isfinite(gradient).all():
            return -log_density, -gradient
        return np.inf, np.zeros(size)

    def hessian(point: Array) -> Array:
        gradients = np.array(
            [negative_log_density(point + step)[1] for step in _STEP * np.eye(size)]
        )
        columns = (gradients - negative_log_density(point)[1]) / _STEP
        return (columns + columns.T) / 2

    with single_thread(), np.errstate(all="ignore"):
        rough_mode = optimize.minimize(
            negative_log_density,
            np.zeros(size),
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": 400, "ftol": 0},
        )
        if not np.isfinite(rough_mode.fun):
            return None
        mode = optimize.minimize(
            negative_log_density,
            rough_mode.x,
            jac=True,
            hess=hessian,
            method="trust-exact",
            options={"maxiter": 40, "gtol": 1e-2, "initial_trust_radius": 10},
        )
        values, vectors = np.linalg.eigh(mode.hess)
        if values[0] < 1e-7:  # flat in some direction
            return None
        if np.sum((mode.jac @ vectors) ** 2 / values) > 1:  # over one SD from the mode
            return None
        root = vectors / np.sqrt(values)
        offsets = np.random.default_rng(seed).standard_normal((chains, size)) @ root.T
        covariance = root @ root.T
    for offset in offsets:  # where the posterior is far from normal, stay where it has mass
        while negative_log_density(mode.x + offset)[0] > mode.fun + 2 * size + 10:
            offset /= 2
    return Start(model, mode.x + offsets, (covariance + covariance.T) / 2)
