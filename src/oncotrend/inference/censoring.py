"""Counts that are known only to lie between two bounds."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from oncotrend.arrays import Array
from oncotrend.inference import likelihood


@dataclass(frozen=True)
class Censored:
    """Interval-censored counts, each with its exposure and the flat index of its grid's `cell`.

    A count's likelihood is the summed probability of the numbers from `at_least` to `at_most`.
    """

    cell: Array
    exposure: Array
    at_least: Array
    at_most: Array

    def __len__(self) -> int:
        return len(self.cell)

    def in_stan_order(self, shape: tuple[int, ...]) -> "Censored":
        """Return the counts with `cell` counting from 1, the first axis fastest."""
        place = np.unravel_index(self.cell, shape)
        return replace(self, cell=np.ravel_multi_index(place, shape, order="F") + 1)

    def _possible_counts(self, log_rate: Array, sd: float | None) -> tuple[Array, Array, Array]:
        """Return the means, and on a new first axis the possible counts and log probabilities."""
        mean = self.exposure * np.exp(np.clip(log_rate[..., self.cell], -600, 100))
        steps = np.arange((self.at_most - self.at_least).max(initial=0) + 1)
        counts = self.at_least + steps.reshape(-1, *[1] * mean.ndim)
        log_probabilities = likelihood.log_density(counts, mean, sd)
        return mean, counts, np.where(counts <= self.at_most, log_probabilities, -np.inf)

    def log_density(self, log_rate: Array, sd: float | None = None) -> Array:
        """Return each count's log likelihood. The last axis of `log_rate` is the flat grid."""
        return logsumexp(self._possible_counts(log_rate, sd)[2], axis=0)

    def expected(self, log_rate: Array, sd: float | None = None) -> Array:
        """Return each count's mean, given its bounds."""
        _, counts, log_probabilities = self._possible_counts(log_rate, sd)
        return (counts * softmax(log_probabilities, axis=0)).sum(axis=0)

    def derivatives(self, log_rate: Array, sd: float | None = None) -> tuple[Array, Array, Array]:
        """Return the first, minus the second and minus the third derivative in each log rate.

        They are those of an exact count at its mean, less the cumulants of what it could be.
        """
        mean, counts, log_probabilities = self._possible_counts(log_rate.ravel(), sd)
        probabilities = softmax(log_probabilities, axis=0)
        expected_count = (counts * probabilities).sum(axis=0)
        variance = ((counts - expected_count) ** 2 * probabilities).sum(axis=0)
        third_moment = ((counts - expected_count) ** 3 * probabilities).sum(axis=0)
        shrinkage = 1 / (1 + mean * (sd or 0) ** 2)
        score, weight = likelihood.derivatives(expected_count, mean, sd)
        skewness = likelihood.skewness(expected_count, mean, sd)
        parts = (
            score,
            np.maximum(weight - variance * shrinkage**2, 0),
            skewness + 3 * variance * (1 - shrinkage) * shrinkage**2 - third_moment * shrinkage**3,
        )
        first, second, third = (self.on_grid(part, log_rate.shape) for part in parts)
        return first, second, third

    def on_grid(self, values: Array, shape: tuple[int, ...]) -> Array:
        """Return the sum in each cell of a value for each count."""
        return np.bincount(self.cell, values, int(np.prod(shape))).reshape(shape)
