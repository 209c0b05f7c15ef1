"""Counts that are known only to lie between two bounds."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from oncotrend.arrays import Array
from oncotrend.inference import likelihood


@dataclass(frozen=True)
class Censored:
    """Each count has an exposure of its own, and the rate of a grid's cell; `at` is its flat index.

    Its likelihood is the summed probability of the whole numbers from `least` to `most`.
    """

    at: Array
    exposure: Array
    least: Array
    most: Array

    def __len__(self) -> int:
        return len(self.at)

    def in_stan_order(self, shape: tuple[int, ...]) -> "Censored":
        """With `at` counting from 1, the first axis fastest."""
        place = np.unravel_index(self.at, shape)
        return replace(self, at=np.ravel_multi_index(place, shape, order="F") + 1)

    def _terms(self, log_rate: Array, sd: float | None) -> tuple[Array, Array, Array]:
        """The means, and along a new first axis each possible count and its log probability."""
        mean = self.exposure * np.exp(np.clip(log_rate[..., self.at], -600, 100))
        steps = np.arange((self.most - self.least).max(initial=0) + 1)
        counts = self.least + steps.reshape(-1, *[1] * mean.ndim)
        heights = likelihood.log_density(counts, mean, sd)
        return mean, counts, np.where(counts <= self.most, heights, -np.inf)

    def log_density(self, log_rate: Array, sd: float | None = None) -> Array:
        """Of each count. The last axis of `log_rate` is the flat grid."""
        return logsumexp(self._terms(log_rate, sd)[2], axis=0)

    def expected(self, log_rate: Array, sd: float | None = None) -> Array:
        """Each count's mean, given its bounds."""
        _, counts, heights = self._terms(log_rate, sd)
        return (counts * softmax(heights, axis=0)).sum(axis=0)

    def derivatives(self, log_rate: Array, sd: float | None = None) -> tuple[Array, Array, Array]:
        """In each cell's log rate: the first, minus the second, and minus the third.

        They are those of an exact count at its mean, less the cumulants of what it could be.
        """
        mean, counts, heights = self._terms(log_rate.ravel(), sd)
        shares = softmax(heights, axis=0)
        centre = (counts * shares).sum(axis=0)
        variance, third = (((counts - centre) ** k * shares).sum(axis=0) for k in (2, 3))
        kept = 1 / (1 + mean * (sd or 0) ** 2)
        score, weight = likelihood.derivatives(centre, mean, sd)
        skewness = likelihood.skewness(centre, mean, sd)
        parts = (
            score,
            np.maximum(weight - variance * kept**2, 0),
            skewness + 3 * variance * (1 - kept) * kept**2 - third * kept**3,
        )
        first, second, last = (self.on_grid(part, log_rate.shape) for part in parts)
        return first, second, last

    def on_grid(self, values: Array, shape: tuple[int, ...]) -> Array:
        return np.bincount(self.at, values, int(np.prod(shape))).reshape(shape)
