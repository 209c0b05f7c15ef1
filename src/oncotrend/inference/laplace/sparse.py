"""Gaussians with a sparse precision, by QDLDL's factorisation; and the scaled ICAR of a graph."""

from dataclasses import dataclass

import numpy as np
import qdldl
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import spsolve_triangular

from oncotrend.arrays import Array
from oncotrend.errors import FitError


class SparseGaussian:
    """A precision whose pattern stays the same, under the linear constraints `rows @ x = 0`.

    The entries at (`first`, `second`) are of one triangle. Those in the same place are summed.
    """

    def __init__(self, first: Array, second: Array, rows: Array) -> None:
        self.rows = rows
        size = rows.shape[1]
        places = np.maximum(first, second).astype(np.int64) * size + np.minimum(first, second)
        used, self._slots = np.unique(places, return_inverse=True)
        starts = np.searchsorted(used // size, np.arange(size + 1))
        self._upper = sparse.csc_matrix((np.ones(used.size), used % size, starts), (size, size))
        self._solver: qdldl.Solver | None = None

    def factorise(self, values: Array) -> None:
        self._upper.data[:] = np.bincount(self._slots, values)
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(self._upper, upper=True)
            else:
                self._solver.update(self._upper, upper=True)
        except (ValueError, RuntimeError):
            raise FitError("The model's terms cannot be told apart on these data.") from None
        self._solve = self._solver.solve
        solved_rows = np.array([self._solve(row) for row in self.rows]).reshape(self.rows.shape)
        self._constraint_covariance = self.rows @ solved_rows.T
        self._correction = np.linalg.solve(self._constraint_covariance, solved_rows)

    def _constrained(self, x: Array) -> Array:
        return x - (x @ self.rows.T) @ self._correction

    def solve(self, vector: Array) -> Array:
        return self._constrained(self._solve(vector))

    def _factors(self) -> tuple[sparse.csc_matrix, Array, Array]:
        assert self._solver is not None
        lower, diagonal, order = self._solver.factors()
        if not diagonal.min() > 0:
            raise FitError("The model's terms cannot be told apart on these data.")
        return lower, diagonal, order

    def log_determinant(self) -> float:
        """Return the log determinant within the constraints, less a constant."""
        return float(
            np.log(self._factors()[1]).sum() + np.linalg.slogdet(self._constraint_covariance)[1]
        )

    def noise(self, count: int, rng: np.random.Generator) -> Array:
        """Return zero-mean draws, (count, size)."""
        lower, diagonal, order = self._factors()
        standardised = rng.standard_normal((diagonal.size, count)) / np.sqrt(diagonal)[:, None]
        draws = np.empty((count, diagonal.size))
        draws[:, order] = spsolve_triangular(
            lower.T, standardised, lower=False, unit_diagonal=True
        ).T
        return self._constrained(draws)


def _typical_variance(graph: sparse.csr_array) -> float:
    """Return the geometric mean of a connected ICAR's variances, when its values sum to zero."""
    size = graph.shape[0]
    precision = laplacian(graph)
    if size < 200:
        return float(np.exp(np.log(np.diag(linalg.pinvh(precision.toarray()))).mean()))
    # With the first value held at zero the precision has an inverse, which is then centred.
    solve = qdldl.Solver(sparse.csc_matrix(precision.tocsr()[1:, 1:])).solve
    variances = np.r_[0, [solve(np.eye(1, size - 1, k)[0])[k] for k in range(size - 1)]]
    covariance_with_mean = np.r_[0, solve(np.ones(size - 1))] / size
    return float(
        np.exp(np.log(variances - 2 * covariance_with_mean + covariance_with_mean.mean()).mean())
    )


@dataclass(frozen=True)
class Icar:
    """An intrinsic autoregression, scaled in each connected part to a typical variance of one.

    Each pair of neighbours is listed once, with its `scale`. An `island` is standard normal. A row
    of `parts` has length one, and picks the nodes of one part, whose values sum to zero.
    """

    first: Array
    second: Array
    scale: Array
    island: Array
    parts: Array

    @classmethod
    def of(cls, adjacency: Array) -> "Icar":
        graph = sparse.csr_array(adjacency).astype(float)
        labels = connected_components(graph, directed=False)[1]
        sizes = np.bincount(labels)
        scales = np.ones(sizes.size)
        linked = np.flatnonzero(sizes > 1)
        for part in linked:
            nodes = np.flatnonzero(labels == part)
            scales[part] = _typical_variance(graph[nodes][:, nodes])
        first, second = sparse.triu(graph, 1).nonzero()
        parts = (labels == linked[:, None]) / np.sqrt(sizes[linked, None])
        return cls(first, second, scales[labels[first]], sizes[labels] == 1, parts)

    def entries(self) -> tuple[Array, Array, Array]:
        """Return one triangle of the precision, as rows, columns and values."""
        nodes = np.arange(self.island.size)
        weighted_degree = np.bincount(
            np.r_[self.first, self.second], np.tile(self.scale, 2), nodes.size
        )
        # The constraints remove the direction that is free, but the factorisation needs a value.
        diagonal = weighted_degree * (1 + 1e-8) + self.island
        return np.r_[nodes, self.first], np.r_[nodes, self.second], np.r_[diagonal, -self.scale]
