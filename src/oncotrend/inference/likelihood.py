"""The Poisson likelihood, plain or overdispersed, for counts that need not be whole.

With overdispersion, each cell's rate is multiplied by its own gamma variable of mean 1 and
standard deviation `sd`. Integrating that out gives the negative binomial; `sd = 0` is Poisson.
"""

import numpy as np
from scipy.special import betaln, gammaln, xlogy

from oncotrend.arrays import Array


def log_density(counts: Array, mean: Array, sd: Array | float | None = None) -> Array:
    """Return each count's log probability. It is zero with no exposure and no count."""
    if sd is None:
        return xlogy(counts, mean) - mean - gammaln(counts + 1)
    size = sd**-2.0
    return (
        xlogy(counts, mean / size)
        - (counts + size) * np.log1p(mean / size)
        - np.log(counts + size)
        - betaln(counts + 1, size)
    )


def kernel(counts: Array, mean: Array, log_rate: Array, sd: float | None) -> float:
    """Return the part of the total log likelihood that depends on the log rates."""
    if sd is None:
        return float(np.vdot(counts, log_rate) - mean.sum())
    return float(np.vdot(counts, log_rate) - np.vdot(counts + sd**-2, np.log1p(mean * sd**2)))


def derivatives(counts: Array, mean: Array, sd: float | None) -> tuple[Array, Array]:
    """Return the first derivative in the log rate, and minus the second."""
    if sd is None:
        return counts - mean, mean
    inflation = 1 + mean * sd**2
    return (counts - mean) / inflation, mean * (1 + counts * sd**2) / inflation**2


def skewness(counts: Array, mean: Array, sd: float | None) -> Array:
    """Return minus the third derivative in the log rate."""
    if sd is None:
        return mean
    return derivatives(counts, mean, sd)[1] * (1 - mean * sd**2) / (1 + mean * sd**2)


def log_density_of_draws(counts: Array, log_mean: Array, sd: Array | None) -> Array:
    """Return `log_density` for (draws, cells) of log means, with one `sd` for each draw.

    The costly terms depend only on the count and the SD, so they are taken once for each pair.
    """
    mean = np.exp(log_mean)
    if sd is None:
        return counts * log_mean - mean - gammaln(counts + 1)
    sizes, size_of_draw = np.unique(sd.ravel() ** -2.0, return_inverse=True)
    values, value_of_cell = np.unique(counts, return_inverse=True)
    sizes = sizes[:, None]
    constant = values * np.log(sizes) + np.log(values + sizes) + betaln(values + 1, sizes)
    size = sizes[size_of_draw]
    log_probability = counts * log_mean - (counts + size) * np.log1p(mean / size)
    return log_probability - constant.take(value_of_cell, axis=1)[size_of_draw]
