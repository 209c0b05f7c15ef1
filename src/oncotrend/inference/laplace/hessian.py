"""Linear algebra of a latent model: one block for each group, and a border that joins them.

Eliminating the blocks first keeps time and memory in proportion to the number of groups.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import linalg

from oncotrend.arrays import Array
from oncotrend.errors import FitError
from oncotrend.inference.terms import Term


@dataclass(frozen=True)
class _Panel:
    """Border coefficients with one basis across groups (a single 1 if all groups share them)."""

    across: Array
    basis: Array
    coefficients: slice
    columns: slice


class Layout:
    """Where each term's coefficients sit in one vector: the border, then group by group."""

    def __init__(self, terms: Sequence[Term], groups: int) -> None:
        if len({term.name for term in terms}) < len(terms):
            raise ValueError("Each term of a latent model needs its own name.")
        self.terms, self.groups = list(terms), groups
        self.positions: dict[str, Array] = {}
        self.panels: list[_Panel] = []
        self.size = self.border = 0
        named = [t for t in terms if isinstance(t.across, str)]
        tied = [([t], t.across) for t in terms if not isinstance(t.across, str)]
        width = 0
        for members, across in [
            ([t for t in named if t.across == "shared"], np.ones((1, 1))),
            *tied,
        ]:
            if members:
                basis = self._place(members)
                columns = slice(width, width := width + basis.shape[1])
                self.panels.append(_Panel(across, basis, slice(self.border, self.size), columns))
                self.border = self.size
        self.border_basis = np.hstack([panel.basis for panel in self.panels])
        separate = [t for t in named if t.across == "separate"]
        self.block_basis = self._place(separate) if separate else None

    def _place(self, members: Sequence[Term]) -> Array:
        basis = np.hstack([t.basis for t in members])
        rows = members[0].shape(self.groups)[0]
        grid = self.size + np.arange(rows * basis.shape[1]).reshape(rows, -1)
        edges = np.cumsum([t.basis.shape[1] for t in members])[:-1]
        self.positions |= zip((t.name for t in members), np.hsplit(grid, edges), strict=True)
        self.size += grid.size
        return basis

    def join(self, parts: Mapping[str, Array]) -> Array:
        """One vector from a value, row or matrix for each term."""
        vector = np.empty(self.size)
        for name, positions in self.positions.items():
            vector[positions] = parts[name]
        return vector

    def split(self, vectors: Array) -> dict[str, Array]:
        """Each term's coefficients, as (..., rows, columns)."""
        return {name: vectors[..., positions] for name, positions in self.positions.items()}

    def spread(self, border: Array) -> Array:
        """Border vectors (coefficients, n) as each group sees them: (groups, columns, n)."""
        seen = np.empty((self.groups, self.border_basis.shape[1], border.shape[1]))
        for panel in self.panels:
            values = panel.across @ border[panel.coefficients].reshape(panel.across.shape[1], -1)
            seen[:, panel.columns] = values.reshape(len(values), -1, border.shape[1])
        return seen

    def collect(self, by_group: Array) -> Array:
        """The transpose of `spread`, for one vector."""
        parts = [(p.across, by_group[:, p.columns]) for p in self.panels]
        return np.concatenate([(a.T @ _pooled(part, len(a))).ravel() for a, part in parts])

    def predict(self, x: Array) -> Array:
        """The linear predictor, (groups, cells)."""
        predictor = self.spread(x[: self.border, None])[..., 0] @ self.border_basis.T
        if self.block_basis is not None:
            predictor += x[self.border :].reshape(self.groups, -1) @ self.block_basis.T
        return predictor

    def gather(self, by_cell: Array) -> Array:
        """The transpose of `predict`."""
        border = self.collect(by_cell @ self.border_basis)
        if self.block_basis is None:
            return border
        return np.concatenate([border, (by_cell @ self.block_basis).ravel()])


def _pooled(by_group: Array, rows: int) -> Array:
    return by_group.sum(axis=0, keepdims=True) if rows == 1 else by_group


def _gram(weight: Array, left: Array, right: Array) -> Array:
    """`left.T @ diag(w) @ right` for each row `w` of `weight`."""
    if left is right and len(weight) == 1:
        scaled = np.sqrt(weight.T) * left
        return (scaled.T @ scaled)[None]  # NumPy sees the symmetry, and does half the work
    if left.shape[1] > right.shape[1]:
        return _gram(weight, right, left).mT
    weighted = (weight[:, None, :] * left.T).reshape(-1, len(left))
    return (weighted @ right).reshape(len(weight), left.shape[1], right.shape[1])


def _diagonal(left: Array, middle: Array, right: Array) -> Array:
    """The diagonal of `left @ m @ right.T` for each matrix `m` of `middle`."""
    return np.einsum("gcj,cj->gc", left @ middle, right)


def _cholesky(matrix: Array) -> Array:
    root, failed = linalg.lapack.dpotrf(matrix, lower=True, clean=True)
    if failed:
        raise FitError("The model's terms cannot be told apart on these data.")
    return root


def _inverse_root(root: Array) -> Array:
    return linalg.lapack.dtrtri(root, lower=True)[0]


class Factor:
    """Cholesky factor of `design.T @ diag(weight) @ design + diag(precision)`."""

    def __init__(self, layout: Layout, weight: Array, precision: Array) -> None:
        self.layout = layout
        self.log_determinant = 0.0
        if (basis := layout.block_basis) is not None:
            blocks, index = _gram(weight, basis, basis), np.arange(basis.shape[1])
            blocks[:, index, index] += precision[layout.border :].reshape(layout.groups, -1)
            self._whiten = np.stack([_inverse_root(_cholesky(block)) for block in blocks])
            self._link = self._whiten @ _gram(weight, basis, layout.border_basis)
            self.log_determinant -= 2 * np.log(self._whiten[:, index, index]).sum()
            explained = self._link.mT @ self._link
        border = np.diag(precision[: layout.border])
        for a, b in combinations_with_replacement(layout.panels, 2):
            rows = len(b.across)  # the shared panel comes first, so this is the larger number
            gram = _gram(_pooled(weight, rows), a.basis, b.basis)
            if basis is not None:
                gram = gram - _pooled(explained[:, a.columns, b.columns], rows)
            left = (a.across[:, :, None, None] * gram[:, None]).reshape(rows, -1)
            piece = (b.across.T @ left).reshape(b.across.shape[1], -1, b.basis.shape[1])
            lower = border[b.coefficients, a.coefficients]
            lower += piece.mT.reshape(lower.shape)
        self._root = _cholesky(border)
        self.log_determinant += 2 * np.log(np.diag(self._root)).sum()

    def _complete(self, border: Array, whitened: Array) -> Array:
        """Back-substitute border solutions (coefficients, n) into the groups' blocks."""
        blocks = self._whiten.mT @ (whitened - self._link @ self.layout.spread(border))
        return np.vstack([border, blocks.reshape(-1, border.shape[1])])

    def solve(self, vector: Array) -> Array:
        layout = self.layout
        if layout.block_basis is None:
            return linalg.lapack.dpotrs(self._root, vector, lower=True)[0]
        whitened = self._whiten @ vector[layout.border :].reshape(layout.groups, -1, 1)
        reduced = vector[: layout.border] - layout.collect((self._link.mT @ whitened)[..., 0])
        border = linalg.lapack.dpotrs(self._root, reduced[:, None], lower=True)[0]
        return self._complete(border, whitened)[:, 0]

    def noise(self, count: int, rng: np.random.Generator) -> Array:
        """`count` zero-mean draws, (count, coefficients), whose precision is this matrix."""
        layout = self.layout
        white = rng.standard_normal((layout.size, count))
        border = linalg.lapack.dtrtrs(self._root, white[: layout.border], lower=True, trans=1)[0]
        if layout.block_basis is None:
            return border.T
        return self._complete(border, white[layout.border :].reshape(layout.groups, -1, count)).T

    def border_matrix(self) -> Array:
        """The border's precision, with the blocks integrated out."""
        return self._root @ self._root.T

    def border_covariance(self) -> Array:
        inverse = _inverse_root(self._root)
        return inverse.T @ inverse

    def block_roots(self) -> tuple[Array, Array]:
        """Given the border, a group's block is `root @ noise − regression @ its border columns`."""
        return self._whiten.mT, self._whiten.mT @ self._link

    def variances(self) -> tuple[Array, Array]:
        """Variance of each coefficient, and of the linear predictor in each cell."""
        layout, covariance = self.layout, self.border_covariance()
        width = layout.border_basis.shape[1]
        seen = np.empty((layout.groups, width, width))  # the border's covariance, group by group
        by_cell = np.zeros((layout.groups, len(layout.border_basis)))
        for a, b in combinations_with_replacement(layout.panels, 2):
            part: Array = covariance[b.coefficients, a.coefficients].reshape(b.across.shape[1], -1)
            part = (b.across @ part).reshape(len(b.across), b.basis.shape[1], a.across.shape[1], -1)
            part = (part * a.across[:, None, :, None]).sum(axis=2)
            seen[:, b.columns, a.columns], seen[:, a.columns, b.columns] = part, part.mT
            by_cell += (1 if a is b else 2) * _diagonal(a.basis, part.mT, b.basis)
        if (basis := layout.block_basis) is None:
            return np.diag(covariance), by_cell
        root, regression = self.block_roots()
        cross = -regression @ seen
        own = root @ root.mT - cross @ regression.mT
        by_cell += _diagonal(basis, own, basis) + 2 * _diagonal(basis, cross, layout.border_basis)
        return np.r_[np.diag(covariance), np.diagonal(own, axis1=1, axis2=2).ravel()], by_cell
