"""Samples of individuals from several populations, with each population's total deaths."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError

_BLOCK = 16_384  # individuals


@dataclass(frozen=True)
class Survey:
    """The individuals are ordered by population, and `sample[k]` of them are from the k-th."""

    populations: Sequence[str]
    covariates: Sequence[str]
    z: Array  # (covariate, individual)
    outcome: Array  # 0 or 1; all NaN if the survey recorded no outcomes
    sample: Array
    deaths: Array  # in the whole population, the sample's included
    size: Array
    origins: Sequence[str] = ()  # where each population was read, to start a message with
    weights: Array | None = None  # survey weights; only their ratios within a population count

    def __post_init__(self) -> None:
        if (self.sample < 1).any():
            raise InputError(
                f"Population {self.populations[int(self.sample.argmin())]} has no sample."
            )
        if self.weights is not None and not (np.isfinite(self.weights) & (self.weights > 0)).all():
            raise InputError("Survey weights must be positive numbers.")
        if self.has_outcomes and np.isnan(self.outcome).any():
            raise InputError("Give an outcome for everyone in the samples, or for no one.")
        sampled = self.sums(np.nan_to_num(self.outcome))
        for wrong, cause in (
            (sampled > self.deaths, "{0:g} deaths in its sample, but {1:g} in all"),
            (self.sample > self.size, "{2:g} people in its sample, but {3:g} in all"),
            (
                self.deaths - sampled > self.other_people,
                "more deaths than people outside its sample",
            ),
        ):
            if wrong.any():
                k = int(wrong.argmax())
                numbers = sampled[k], self.deaths[k], self.sample[k], self.size[k]
                where = self.origins[k] if self.origins else ""
                raise InputError(
                    f"{where}Population {self.populations[k]} has {cause.format(*numbers)}."
                )

    @cached_property
    def has_outcomes(self) -> bool:
        return not np.isnan(self.outcome).all()

    @cached_property
    def other_people(self) -> Array:
        """The number in each population whose outcomes are known only from its total."""
        return self.size - self.sample if self.has_outcomes else self.size

    @cached_property
    def other_deaths(self) -> Array:
        """The deaths among `other_people`."""
        return self.deaths - self.sums(np.nan_to_num(self.outcome))

    @cached_property
    def relative_weights(self) -> Array:
        """Each individual's weight, scaled to average 1 in each sample."""
        if self.weights is None:
            return np.ones(self.outcome.size)
        return self._averaging_one(self.weights)

    @cached_property
    def other_weights(self) -> Array:
        """Weights that make a sample stand for `other_people`. They average 1 in each sample.

        Someone who stands for W people of the population stands for W − 1 outside the sample.
        """
        if self.weights is None or not self.has_outcomes:
            return self.relative_weights
        stands_for = self.relative_weights * (self.size / self.sample).repeat(self.sample)
        return self._averaging_one(np.maximum(stands_for - 1, 1e-9))

    def _averaging_one(self, weights: Array) -> Array:
        return weights * (self.sample / self.sums(weights)).repeat(self.sample)

    def effective_sizes(self, weights: Array) -> Array:
        """Return the size of an unweighted sample that is as precise as each weighted one."""
        return self.sums(weights) ** 2 / self.sums(weights**2)

    @cached_property
    def starts(self) -> Array:
        return np.cumsum(self.sample) - self.sample

    @cached_property
    def positions(self) -> Array:
        """Each individual's place within its own sample."""
        return np.arange(self.outcome.size) - self.starts.repeat(self.sample)

    @cached_property
    def design(self) -> Array:
        """The covariates under a row of ones."""
        return np.vstack([np.ones(self.outcome.size), self.z])

    @cached_property
    def spread(self) -> Array:
        """Each covariate's standard deviation."""
        return self.z.std(axis=1)

    @cached_property
    def blocks(self) -> list["Survey"]:
        """Runs of whole populations, small enough for work on one to stay in the CPU's cache."""
        cuts = np.flatnonzero(np.diff(self.starts // _BLOCK)) + 1
        edges = np.append(self.starts, self.outcome.size)
        blocks = []
        for first, stop in pairwise([0, *cuts, len(self.sample)]):
            populations = slice(first, stop)
            people = slice(edges[first], edges[stop])
            block = Survey(
                self.populations[populations],
                self.covariates,
                self.z[:, people],
                self.outcome[people],
                self.sample[populations],
                self.deaths[populations],
                self.size[populations],
                weights=None if self.weights is None else self.weights[people],
            )
            blocks.append(block)
        return blocks

    def sums(self, values: Array) -> Array:
        """Return the sums over each population's sample, along the last axis."""
        return np.add.reduceat(values, self.starts, axis=-1)
