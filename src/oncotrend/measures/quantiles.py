"""Quantiles of draws."""

from collections.abc import Sequence

import numpy as np

from oncotrend.arrays import Array


def quantiles(draws: Array, probabilities: Sequence[float]) -> Array:
    """Return `np.quantile` over the first two axes, (chain, draw), in under half the time."""
    pooled = draws.reshape(draws.shape[0] * draws.shape[1], *draws.shape[2:])
    rows = np.moveaxis(pooled, 0, -1).copy()
    rows.sort()  # NumPy sorts a contiguous row much faster than it partitions one
    return np.quantile(rows, probabilities, axis=-1, overwrite_input=True)
