"""Smoothing penalties, written in their eigenbasis.

There every prior precision is diagonal, and a sum-to-zero constraint is exact: it drops the
constant column.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.interpolate import BSpline

from oncotrend.arrays import Array


@dataclass(frozen=True)
class Spectrum:
    """Orthonormal eigenvectors (columns) of a penalty, with rising eigenvalues.

    The first column is constant, and the eigenvalues of the null space are exactly zero.
    """

    vectors: Array
    values: Array

    @property
    def penalised(self) -> "Spectrum":
        """Without the null space: effects then have no level (and, for order 2, no slope)."""
        return Spectrum(self.vectors[:, self.values > 0], self.values[self.values > 0])

    @property
    def centred(self) -> "Spectrum":
        """Without the constant column: effects then sum to zero."""
        return Spectrum(self.vectors[:, 1:], self.values[1:])

    @property
    def scale(self) -> float:
        """Geometric mean of the effects' standard deviations, for unit innovations."""
        proper = self.penalised
        if not proper.values.size:
            return 1.0
        variance = proper.vectors**2 @ (1 / proper.values)
        return float(np.exp(0.5 * np.log(variance[variance > 1e-12 * variance.max()]).mean()))


def differences(positions: Array, order: int) -> Array:
    """Return the matrix that turns a random walk at `positions` into its independent innovations.

    Positions are in units of the usual step; at whole steps these are the plain differences.
    At uneven steps a change of level has variance in proportion to the gap, and a change of
    slope in proportion to the mean of the two gaps.
    """
    gaps = np.diff(positions)[:, None]
    steps = np.diff(np.eye(len(positions)), axis=0)
    if order == 1:
        return steps / np.sqrt(gaps)
    return np.diff(steps / gaps, axis=0) / np.sqrt((gaps[1:] + gaps[:-1]) / 2)


def walk_spectrum(positions: Array, order: int) -> Spectrum:
    """Return the spectrum of a random walk of order 1 or 2."""
    null = np.vander(positions - positions.mean(), min(order, len(positions)), increasing=True)
    null = null / np.linalg.norm(null, axis=0)
    if len(positions) <= order:
        return Spectrum(null, np.zeros(len(positions)))
    # Singular values keep the smallest eigenvalues of a long second-order walk accurate.
    _, singular, rows = linalg.svd(differences(positions, order), full_matrices=False)
    return Spectrum(np.hstack([null, rows[::-1].T]), np.r_[np.zeros(order), singular[::-1] ** 2])


def exchangeable_spectrum(size: int) -> Spectrum:
    """Return the spectrum of independent effects about a free mean."""
    return Spectrum(linalg.helmert(size, full=True).T, np.r_[0.0, np.ones(size - 1)])


def graph_spectrum(adjacency: Array) -> Spectrum:
    """Return a graph Laplacian's spectrum. Each further connected part adds a zero eigenvalue."""
    size = len(adjacency)
    contrasts = linalg.helmert(size).T
    laplacian = np.diag(adjacency.sum(axis=1)) - adjacency
    values, vectors = linalg.eigh(contrasts.T @ laplacian @ contrasts)
    return Spectrum(
        np.hstack([np.full((size, 1), size**-0.5), contrasts @ vectors]),
        np.r_[0.0, np.where(values < 1e-9, 0.0, values)],
    )


def bspline_basis(x: Array, intervals: int, end: float | None = None) -> Array:
    """Return `intervals + 3` cubic B-splines on equal intervals, padded by 5% of one.

    If the range `end`s before `x` does, further splines at the same spacing cover the rest.
    """
    span = (x.max() if end is None else end) - x.min()
    margin = 0.05 * span / intervals
    step = (span + 2 * margin) / intervals
    needed = max(intervals, int(np.ceil((x.max() - x.min() + margin) / step)))
    knots = x.min() - margin + step * np.arange(-3, needed + 4)
    return BSpline.design_matrix(x, knots, 3).toarray()
