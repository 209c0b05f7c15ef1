"""Pareto-smoothed importance sampling (Vehtari and others, 2024), for many observations at once.

ArviZ takes one observation at a time and is slow to import, which together would cost a report
several seconds. The tests hold these weights to its own.
"""

import numpy as np
from scipy.special import exprel, softmax

from oncotrend.arrays import Array

_BLOCK = 64  # observations at a time, so that their grids stay in the processor's cache
_PRIOR_SHAPE = 0.5
_PRIOR_DRAWS = 10  # how many draws the prior of the shape is worth


def _pareto(excess: Array) -> tuple[Array, Array]:
    """Return the Pareto shape and scale of each sorted row, by Zhang and Stephens (2009).

    The likelihood is profiled over a grid of shape / scale, and weights the grid's points.
    """
    count = excess.shape[1]
    points = 30 + int(np.sqrt(count))
    quartile = excess[:, [int(count / 4 + 0.5) - 1]]
    largest = excess[:, -1:]
    grid = (np.sqrt(points / (np.arange(points) + 0.5)) - 1) / (3 * quartile) - 1 / largest
    shapes = np.log1p(grid[:, :, None] * excess[:, None]).mean(axis=2)
    profile = -count * (np.log(shapes / grid) + shapes)
    ratio = (softmax(profile, axis=1) * grid).sum(axis=1, keepdims=True)
    shape = np.log1p(ratio * excess).mean(axis=1, keepdims=True)
    return shape + (_PRIOR_SHAPE - shape) * _PRIOR_DRAWS / (count + _PRIOR_DRAWS), shape / ratio


def _smooth(log_weights: Array, count: int) -> Array:
    """Put quantiles in place of each row's `count` largest values, and return the shapes."""
    largest_positions = np.argpartition(log_weights, -count - 1)[:, -count - 1 :]
    order = np.argsort(np.take_along_axis(log_weights, largest_positions, 1))
    largest_positions = np.take_along_axis(largest_positions, order, 1)
    raw = np.take_along_axis(log_weights, largest_positions, 1)
    threshold, tail = np.split(np.exp(raw), [1], axis=1)
    shape, scale = _pareto(tail - threshold)
    exponential = -np.log1p(-(np.arange(count) + 0.5) / count)
    fitted = np.log(threshold + scale * exponential * exprel(shape * exponential))
    smoothed = np.where(np.isfinite(shape), np.minimum(fitted, 0), raw[:, 1:])
    np.put_along_axis(log_weights, largest_positions[:, 1:], smoothed, 1)
    return shape[:, 0]


def leave_one_out(log_likelihood: Array) -> tuple[Array, Array]:
    """Return log weights (not normalised) and Pareto shapes, from (observations, draws).

    A tail that cannot be fitted, as when its values are equal, stays as it is, with no shape.
    """
    draws = log_likelihood.shape[1]
    count = int(min(draws / 5, 3 * np.sqrt(draws)))
    log_weights = np.ascontiguousarray(log_likelihood.min(axis=1, keepdims=True) - log_likelihood)
    with np.errstate(all="ignore"):
        blocks = (log_weights[k : k + _BLOCK] for k in range(0, len(log_weights), _BLOCK))
        return log_weights, np.concatenate([_smooth(block, count) for block in blocks])
