"""Linear algebra of a latent model: one block for each group, and a border that joins them.

Eliminating the blocks first keeps time and memory in proportion to the number of groups.
"""

from itertools import combinations_with_replacement

import numpy as np
from scipy import linalg

from oncotrend.arrays import Array
from oncotrend.errors import FitError
from oncotrend.inference.laplace.layout import Layout, summed_if_shared


def _gram(weight: Array, left: Array, right: Array) -> Array:
    """Return `left.T @ diag(w) @ right` for each row `w` of `weight`."""
    if left is right and len(weight) == 1:
        scaled = np.sqrt(weight.T) * left
        return (scaled.T @ scaled)[None]  # NumPy sees the symmetry, and does half the work
    if left.shape[1] > right.shape[1]:
        return _gram(weight, right, left).mT
    weighted = (weight[:, None, :] * left.T).reshape(-1, len(left))
    return (weighted @ right).reshape(len(weight), left.shape[1], right.shape[1])


def _diagonal(left: Array, middle: Array, right: Array) -> Array:
    """Return the diagonal of `left @ m @ right.T` for each matrix `m` of `middle`."""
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
        basis = layout.block_basis
        if basis is not None:
            if layout.block_gram is None:
                blocks = _gram(weight, basis, basis)
                with_border = _gram(weight, basis, layout.border_basis)
            else:
                blocks, with_border = np.split(layout.block_gram(weight), [basis.shape[1]], axis=2)
            index = np.arange(basis.shape[1])
            blocks[:, index, index] += precision[layout.border :].reshape(layout.groups, -1)
            self._whiten = np.stack([_inverse_root(_cholesky(block)) for block in blocks])
            self._link = self._whiten @ with_border
            self.log_determinant -= 2 * np.log(self._whiten[:, index, index]).sum()
            explained = self._link.mT @ self._link
        border = np.diag(precision[: layout.border])
        for a, b in combinations_with_replacement(layout.panels, 2):
            rows = len(b.across)  # the shared panel comes first, so this is the larger number
            gram = _gram(summed_if_shared(weight, rows), a.basis, b.basis)
            if basis is not None:
                gram = gram - summed_if_shared(explained[:, a.columns, b.columns], rows)
            left = (a.across[:, :, None, None] * gram[:, None]).reshape(rows, -1)
            piece = (b.across.T @ left).reshape(b.across.shape[1], -1, b.basis.shape[1])
            lower = border[b.coefficients, a.coefficients]
            lower += piece.mT.reshape(lower.shape)
        self._root = _cholesky(border)
        self.log_determinant += 2 * np.log(np.diag(self._root)).sum()

    def _back_substitute(self, border: Array, whitened: Array) -> Array:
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
        return self._back_substitute(border, whitened)[:, 0]

    def noise(self, count: int, rng: np.random.Generator) -> Array:
        """Return `count` zero-mean draws, (count, coefficients), whose precision is this matrix."""
        layout = self.layout
        white = rng.standard_normal((layout.size, count))
        border = linalg.lapack.dtrtrs(self._root, white[: layout.border], lower=True, trans=1)[0]
        if layout.block_basis is None:
            return border.T
        return self._back_substitute(
            border, white[layout.border :].reshape(layout.groups, -1, count)
        ).T

    def border_matrix(self) -> Array:
        """Return the border's precision, with the blocks integrated out."""
        return self._root @ self._root.T

    def border_covariance(self) -> Array:
        inverse = _inverse_root(self._root)
        return inverse.T @ inverse

    def block_roots(self) -> tuple[Array, Array]:
        """Given the border, a group's block is `root @ noise − regression @ its border columns`."""
        return self._whiten.mT, self._whiten.mT @ self._link

    def variances(self) -> tuple[Array, Array]:
        """Return the variance of each coefficient, and of the linear predictor in each cell."""
        layout = self.layout
        covariance = self.border_covariance()
        width = layout.border_basis.shape[1]
        by_group = np.empty((layout.groups, width, width))  # the border's covariance
        by_cell = np.zeros((layout.groups, len(layout.border_basis)))
        for a, b in combinations_with_replacement(layout.panels, 2):
            part: Array = covariance[b.coefficients, a.coefficients].reshape(b.across.shape[1], -1)
            part = (b.across @ part).reshape(len(b.across), b.basis.shape[1], a.across.shape[1], -1)
            part = (part * a.across[:, None, :, None]).sum(axis=2)
            by_group[:, b.columns, a.columns] = part
            by_group[:, a.columns, b.columns] = part.mT
            by_cell += (1 if a is b else 2) * _diagonal(a.basis, part.mT, b.basis)
        basis = layout.block_basis
        if basis is None:
            return np.diag(covariance), by_cell
        root, regression = self.block_roots()
        cross = -regression @ by_group
        block_covariance = root @ root.mT - cross @ regression.mT
        by_cell += _diagonal(basis, block_covariance, basis) + 2 * _diagonal(
            basis, cross, layout.border_basis
        )
        return np.r_[
            np.diag(covariance), np.diagonal(block_covariance, axis1=1, axis2=2).ravel()
        ], by_cell
