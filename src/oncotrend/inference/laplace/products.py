"""Weighted cross-products of columns that are each a curve in age times a curve in time.

Hundreds of such columns are made of a few curves, so the sums run over one axis at a time.
"""

import numpy as np

from oncotrend.arrays import Array

_TOLERANCE = 1e-12


def _distinct(curves: Array) -> tuple[Array, Array, Array]:
    """Return the rows that differ by more than sign, and each row's position and sign in them."""
    distinct: list[Array] = []
    positions = []
    signs = []
    for curve in curves:
        overlaps = np.array([known @ curve for known in distinct] + [1.0])
        candidates = [*distinct, curve]
        position = next(
            k
            for k, known in enumerate(candidates)
            if np.abs(np.sign(overlaps[k]) * known - curve).max() < _TOLERANCE
        )
        if position == len(distinct):
            distinct.append(curve)
        positions.append(position)
        signs.append(np.sign(overlaps[position]))
    return np.array(distinct), np.array(positions), np.array(signs)


def _pairs(curves: Array) -> Array:
    """Return the product of each pair of rows, as a row."""
    return (curves[:, None] * curves).reshape(-1, curves.shape[1])


class ProductGram:
    """Computes `left.T @ diag(w) @ columns` for each row `w`; `left` is the first `width` columns.

    `of` makes one.
    """

    def __init__(self, by_age: Array, by_time: Array, scales: Array, width: int) -> None:
        ages, age, age_signs = _distinct(by_age)
        times, time, time_signs = _distinct(by_time)
        self._age_pairs = _pairs(ages)
        self._time_pairs = _pairs(times)
        age_pair = age[:width, None] * len(ages) + age
        time_pair = time[:width, None] * len(times) + time
        self._index = age_pair * len(self._time_pairs) + time_pair
        scales = scales * age_signs * time_signs
        self._scales = np.outer(scales[:width], scales)

    @classmethod
    def of(cls, columns: Array, ages: int, width: int) -> "ProductGram | None":
        """Return None unless the columns are products of few curves. Time varies fastest."""
        grids = columns.T.reshape(columns.shape[1], ages, -1)
        if min(grids.shape[1:]) < 2:
            return None
        left, sizes, right = np.linalg.svd(grids, full_matrices=False)
        if (sizes[:, 1] > _TOLERANCE * sizes[:, 0]).any():
            return None
        gram = cls(left[:, :, 0], right[:, 0], sizes[:, 0], width)
        sums = len(gram._age_pairs) * len(gram._time_pairs)
        return gram if sums < 4 * gram._index.size else None

    def __call__(self, weight: Array) -> Array:
        grids = weight.reshape(len(weight), self._age_pairs.shape[1], -1)
        sums = self._age_pairs @ (grids @ self._time_pairs.T)
        gram = sums.reshape(len(weight), -1).take(self._index, axis=1)
        gram *= self._scales
        return gram
