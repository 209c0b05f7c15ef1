"""Where a latent model's coefficients lie: one block for each group, and a border for all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from oncotrend.arrays import Array
from oncotrend.inference.laplace.products import ProductGram
from oncotrend.inference.terms import Term

_WIDE_BLOCK = 30  # columns; a narrower block is quick without a `ProductGram`


@dataclass(frozen=True)
class _Panel:
    """Border coefficients with one basis across groups (a single 1 if all groups share them)."""

    across: Array
    basis: Array
    coefficients: slice
    columns: slice


class Layout:
    """Where each term's coefficients sit in one vector: the border, then group by group.

    The cells are a grid of so many `ages` by periods.
    """

    def __init__(self, terms: Sequence[Term], groups: int, ages: int = 1) -> None:
        if len({term.name for term in terms}) < len(terms):
            raise ValueError("Each term of a latent model needs its own name.")
        self.terms = list(terms)
        self.groups = groups
        self.positions: dict[str, Array] = {}
        self.panels: list[_Panel] = []
        self.size = self.border = 0
        named = [t for t in terms if isinstance(t.across, str)]
        tied = [([t], t.across) for t in terms if not isinstance(t.across, str)]
        shared = [t for t in named if t.across == "shared"]
        width = 0
        for members, across in [(shared, np.ones((1, 1))), *tied]:
            if members:
                basis = self._place(members)
                columns = slice(width, width + basis.shape[1])
                width = columns.stop
                self.panels.append(_Panel(across, basis, slice(self.border, self.size), columns))
                self.border = self.size
        self.border_basis = np.hstack([panel.basis for panel in self.panels])
        separate = [t for t in named if t.across == "separate"]
        self.block_basis = self._place(separate) if separate else None
        self.block_gram = None
        if self.block_basis is not None and self.block_basis.shape[1] >= _WIDE_BLOCK:
            columns_of_both = np.hstack([self.block_basis, self.border_basis])
            self.block_gram = ProductGram.of(columns_of_both, ages, self.block_basis.shape[1])

    def _place(self, members: Sequence[Term]) -> Array:
        basis = np.hstack([t.basis for t in members])
        rows = members[0].shape(self.groups)[0]
        grid = self.size + np.arange(rows * basis.shape[1]).reshape(rows, -1)
        edges = np.cumsum([t.basis.shape[1] for t in members])[:-1]
        self.positions |= zip((t.name for t in members), np.hsplit(grid, edges), strict=True)
        self.size += grid.size
        return basis

    def join(self, parts: Mapping[str, Array]) -> Array:
        """Return one vector from a value, row or matrix for each term."""
        vector = np.empty(self.size)
        for name, positions in self.positions.items():
            vector[positions] = parts[name]
        return vector

    def split(self, vectors: Array) -> dict[str, Array]:
        """Return each term's coefficients, as (..., rows, columns)."""
        return {name: vectors[..., positions] for name, positions in self.positions.items()}

    def spread(self, border: Array) -> Array:
        """Return border vectors (coefficients, n) for each group, as (groups, columns, n)."""
        by_group = np.empty((self.groups, self.border_basis.shape[1], border.shape[1]))
        for panel in self.panels:
            values = panel.across @ border[panel.coefficients].reshape(panel.across.shape[1], -1)
            by_group[:, panel.columns] = values.reshape(len(values), -1, border.shape[1])
        return by_group

    def collect(self, by_group: Array) -> Array:
        """Apply the transpose of `spread`, for one vector."""
        parts = [(p.across, by_group[:, p.columns]) for p in self.panels]
        return np.concatenate([(a.T @ summed_if_shared(part, len(a))).ravel() for a, part in parts])

    def predict(self, x: Array) -> Array:
        """Return the linear predictor, (groups, cells)."""
        predictor = self.spread(x[: self.border, None])[..., 0] @ self.border_basis.T
        if self.block_basis is not None:
            predictor += x[self.border :].reshape(self.groups, -1) @ self.block_basis.T
        return predictor

    def gather(self, by_cell: Array) -> Array:
        """Apply the transpose of `predict`."""
        border = self.collect(by_cell @ self.border_basis)
        if self.block_basis is None:
            return border
        return np.concatenate([border, (by_cell @ self.block_basis).ravel()])


def summed_if_shared(by_group: Array, rows: int) -> Array:
    """Return the sum over groups if the coefficients have one row, which all groups share."""
    return by_group.sum(axis=0, keepdims=True) if rows == 1 else by_group
