"""Statistics of draws, from ArviZ. Its calls stay here, since they differ between its versions.

`rhat_and_bulk_ess` is our own, as every fit by Stan needs it for thousands of cells. It gives
ArviZ's numbers several times sooner: `python -m benchmarks diagnostics` times both. `psis` does
the same for `leave_one_out_weights`.

Arrays of draws start with (chain, draw).
"""

import warnings

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import ndtri

from oncotrend.arrays import Array

_BLOCK = 16  # quantities at a time, so that their draws stay in the processor's cache


def _columns(draws: Array) -> Array:
    return draws.reshape(*draws.shape[:2], -1)


def rhat(draws: Array) -> Array:
    """Return the rank-normalised split R-hat of each quantity."""
    return array_stats.rhat(_columns(draws), chain_axis=0, draw_axis=1)


def bulk_ess(draws: Array) -> Array:
    """Return the bulk effective sample size of each quantity."""
    return array_stats.ess(_columns(draws), chain_axis=0, draw_axis=1, method="bulk")


def _normal_scores(values: Array) -> Array:
    """Return each row's ranks, with ties averaged, as normal quantiles."""
    order = np.argsort(values)
    count = values.shape[1]
    ordered = np.take_along_axis(values, order, 1)
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf))  # of runs of equal values
    lengths = np.diff(starts, append=values.size)
    quantiles = ndtri((np.arange(2 * count) / 2 + 5 / 8) / (count + 1 / 4))  # of ranks 1, 1.5, …
    scores = np.empty(values.shape)
    in_order = quantiles[2 * (starts % count) + lengths - 1].repeat(lengths)
    np.put_along_axis(scores, order, in_order.reshape(values.shape), 1)
    return scores


def rhat_and_bulk_ess(draws: Array) -> tuple[Array, Array]:
    """Return `rhat` and `bulk_ess` together.

    ArviZ ranks each quantity alone, three times over, which for thousands of cells takes half as
    long as the sampling did.
    """
    columns = _columns(draws)
    half = draws.shape[1] // 2
    finite = np.flatnonzero(np.isfinite(columns).all(axis=(0, 1)))
    rhats, ess = np.full((2, columns.shape[-1]), np.nan)
    for start in range(0, finite.size, _BLOCK):
        block = finite[start : start + _BLOCK]
        split = np.concatenate([columns[:, :half, block], columns[:, -half:, block]])
        pooled = np.ascontiguousarray(split.reshape(-1, block.size).T)
        folded = np.abs(pooled - np.median(pooled, axis=1, keepdims=True))
        bulk, tail = (_normal_scores(v).reshape(block.size, -1, half) for v in (pooled, folded))
        rhats[block] = np.maximum(*(array_stats.rhat(z, method="identity") for z in (bulk, tail)))
        ess[block] = array_stats.ess(bulk, method="identity")
    return rhats, ess


def mean_mcse(draws: Array) -> Array:
    """Return the Monte Carlo standard error of each quantity's mean."""
    return array_stats.mcse(_columns(draws), chain_axis=0, draw_axis=1, method="mean")


def leave_one_out_weights(log_likelihood: Array) -> tuple[Array, Array]:
    """Return unnormalised Pareto-smoothed log weights and shapes, from (observations, draws)."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # large shapes are returned, and reported by the caller
        return array_stats.psislw(log_likelihood, axis=-1)
