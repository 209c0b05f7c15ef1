"""A column of labels as whole-number codes, so that each different label is worked on once."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from oncotrend.arrays import Array


@dataclass(frozen=True)
class Factor:
    """Row `i` has the label `levels[codes[i]]`.

    The levels are the different labels, in the order in which they first appear.
    """

    codes: Array
    levels: list[Any]

    @classmethod
    def of(cls, column: pd.Series) -> "Factor":
        codes, levels = column.array.factorize()
        return cls(codes, levels.to_numpy(object).tolist())

    @classmethod
    def constant(cls, label: Any, rows: int) -> "Factor":
        return cls(np.zeros(rows, dtype=int), [label])

    def __getitem__(self, row: int) -> Any:
        return self.levels[self.codes[row]]

    def each(self, function: Callable[[Any], Any], dtype: Any = bool) -> Array:
        """Return the function's value for the label of every row."""
        return np.fromiter(map(function, self.levels), dtype, len(self.levels))[self.codes]

    def among(self, labels: Collection[Any]) -> Array:
        """Return a mask of the rows that have one of these labels."""
        return self.each(lambda label: label in labels)

    def relabelled(self, function: Callable[[Any], Any]) -> "Factor":
        """Return the column with each label replaced by the function's value for it."""
        new_codes: dict[Any, int] = {}
        codes = self.each(lambda label: new_codes.setdefault(function(label), len(new_codes)), int)
        return Factor(codes, list(new_codes))

    def paired_with(self, other: "Factor") -> "Factor":
        """Return the column whose labels are pairs: this column's label and the other's."""
        count = len(other.levels)
        codes, pairs = pd.factorize(self.codes * count + other.codes)
        levels = [(self.levels[k // count], other.levels[k % count]) for k in pairs.tolist()]
        return Factor(codes, levels)

    def only(self, kept: Array) -> "Factor":
        """Return the rows that a mask keeps."""
        codes, used = pd.factorize(self.codes[kept])
        return Factor(codes, [self.levels[k] for k in used.tolist()])

    def first_positions(self) -> Array:
        """Return the position of the first row of each level."""
        return np.searchsorted(np.maximum.accumulate(self.codes), np.arange(len(self.levels)))
