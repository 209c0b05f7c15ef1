"""R-INLA's summary of a precision, which takes its logarithm as a split normal.

A split normal has one SD below its mode and another above it. It needs only a few values of the
posterior, and it misses a tail that is longer than a normal's.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

from oncotrend.arrays import Array
from oncotrend.inference.laplace.integration import covariance_at, find_mode
from oncotrend.inference.laplace.latent import LatentModel

PROBE = 2.0  # in SDs from the mode, as in R-INLA's earlier source code
LATER_PROBE = 2**0.5  # as in its source code of 2024
_LEVELS = {"median": 0.5, "lower": 0.025, "upper": 0.975}


def quantile(level: float, sd_below: Array, sd_above: Array) -> Array:
    """Return a quantile of split normals whose mode is zero."""
    share_below = sd_below / (sd_below + sd_above)
    from_below = sd_below * stats.norm.ppf(level / (2 * share_below))
    from_above = sd_above * stats.norm.isf((1 - level) / (2 * (1 - share_below)))
    return np.where(level < share_below, from_below, from_above)


def marginal_sds(
    fall: Callable[[Array], float], covariance: Array, probe: float = PROBE
) -> tuple[Array, Array]:
    """Return each parameter's SD below the mode, and its SD above it.

    `fall` gives how far the log density falls at a step from the mode, and `covariance` is the
    inverse curvature there. Each half of each principal axis is stretched to match the fall at
    `probe` SDs. A parameter's marginal is then read along the line of the others' conditional
    means.
    """
    variances, directions = np.linalg.eigh(covariance)
    axes = directions * np.sqrt(variances)  # each column is a step of one SD
    forwards = np.array([probe / np.sqrt(2 * fall(probe * axis)) for axis in axes.T])
    backwards = np.array([probe / np.sqrt(2 * fall(-probe * axis)) for axis in axes.T])
    lines = covariance / np.diag(covariance)  # in column j, parameter j rises by 1
    along_axes = np.linalg.solve(axes, lines)

    def sds(steps: Array) -> Array:
        stretch = np.where(steps > 0, forwards[:, None], backwards[:, None])
        return 1 / np.linalg.norm(steps / stretch, axis=0)

    return sds(-along_axes), sds(along_axes)


def precisions(model: LatentModel, probe: float = PROBE) -> pd.DataFrame:
    """Return the median and 95% limits of each precision, by the name of its effect."""
    peak = find_mode(model)

    # The model works with log SDs, and a log precision is −2 times a log SD.
    def fall(step: Array) -> float:
        return peak.log_posterior - model.condition(peak.free - step / 2, peak.mode).log_posterior

    below, above = marginal_sds(fall, 4 * covariance_at(model, peak), probe)
    columns = {
        name: np.exp(-2 * peak.free + quantile(level, below, above))
        for name, level in _LEVELS.items()
    }
    return pd.DataFrame(
        columns, pd.Index([h.name for h in model.hyperparameters], name="parameter")
    )
