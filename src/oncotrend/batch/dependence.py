"""Joint draws for strata that were fitted apart.

The errors of projections move together: sites share a registry and its coding, and places share
new tests and treatments. A Gaussian copula gives the draws that dependence. It only puts each
stratum's draws in another order, period by period, so each keeps its own distribution.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.batch.columns import Kind, Kinds
from oncotrend.batch.kept import Draws, labelled
from oncotrend.tables.labels import listing

# Between two strata that differ in one column of this kind. Over several columns they multiply.
CORRELATIONS: Mapping[Kind, float] = {"sex": 0.6, "site": 0.35, "place": 0.2}
STRATA_IN_MEMORY = 128


def _generator(seed: int, *name: object) -> np.random.Generator:
    """Return the same random numbers for the same name, whatever other strata there are."""
    digest = hashlib.sha256(repr(name).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:8])])


def _ranks(values: Array) -> Array:
    return np.argsort(np.argsort(values))


@dataclass(frozen=True)
class JointDraws:
    """The draws of the strata in `labels`, in an order that makes them joint within each period."""

    labels: pd.DataFrame
    kinds: Kinds
    draws: Callable[[int], Draws]
    seed: int
    correlations: Mapping[Kind, float] = field(default_factory=lambda: CORRELATIONS)

    def scores(self, row: int, count: int) -> Array:
        """Return standard normal draws that have the `correlations` with those of other strata.

        Each subset of the columns adds a term, which strata share if they agree in that subset.
        """
        labels = list(self.labels.loc[row].items())
        scores = np.zeros(count)
        for subset in product((False, True), repeat=len(labels)):
            variance = 1.0
            name = []
            for (column, label), is_in_subset in zip(labels, subset, strict=True):
                correlation = self.correlations[self.kinds[str(column)]]
                if is_in_subset:
                    variance *= 1 - correlation
                    name.append((column, label))
                else:
                    variance *= correlation
            scores += np.sqrt(variance) * _generator(self.seed, name).standard_normal(count)
        return scores

    def _reordered(self, row: int, values: Array, means: Array, past_periods: int) -> Array:
        """Order projected draws by their `means`, so that Poisson chance stays independent.

        Fitted periods rest on each stratum's own counts, so their draws are independent. They
        are shuffled, because the strata share a seed.
        """
        count = len(values)
        positions = np.argsort(means, axis=0)[_ranks(self.scores(row, count))]
        own = _generator(self.seed, "past", *self.labels.loc[row])
        positions[:, :past_periods] = own.permutation(count)[:, None]
        return np.take_along_axis(values, positions, axis=0)

    def _joint_arrays(self, row: int) -> Draws:
        """The errors of a projected population keep their order, which all strata share."""
        draws = self.draws(row)
        past_periods = int(draws["past_periods"])
        errors = draws.get("population_errors", 1)
        counts = self._reordered(row, draws["counts"] / errors, draws["means"], past_periods)
        rates = self._reordered(row, draws["rates"], draws["rates"], past_periods)
        return {"periods": draws["periods"], "counts": counts * errors, "rates": rates}

    @cached_property
    def arrays(self) -> Callable[[int], Draws]:
        """A function that returns a stratum's `counts` and `rates`. It remembers the latest."""
        return lru_cache(STRATA_IN_MEMORY)(self._joint_arrays)

    def counts(self, row: int) -> pd.DataFrame:
        """Return a stratum's counts, by draw and period."""
        return labelled(self.arrays(row), "counts")

    def rates(self, row: int) -> pd.DataFrame:
        """Return a stratum's rates, by draw and period."""
        return labelled(self.arrays(row), "rates")

    def description(self) -> str:
        """Return the correlations in a sentence."""
        parts = [
            f"{self.correlations[kind]:g} if they differ in {column}"
            for column, kind in self.kinds.items()
            if self.labels[column].nunique() > 1
        ]
        text = f"The errors of two strata's projections are given a correlation of {listing(parts)}"
        if len(parts) > 1:
            text += ", and the product if they differ in several"
        return f"{text}. Those of fitted periods are independent."
