"""Gaussian processes as sums of a few shapes, each with a standard normal coefficient."""

from dataclasses import dataclass

import numpy as np

from oncotrend.arrays import Array


@dataclass(frozen=True)
class Shapes:
    """Columns over all the nodes. The first `seen` act in the past, and the others only later.

    `sizes` are the columns' weighted sums of squares, which say how much each matters.
    """

    columns: Array
    seen: int
    sizes: Array


def fading_slope(x: Array, years: float) -> Array:
    """Return the covariance of a curve whose slope has SD 1 and fades as exp(−lag / years)."""
    lag = np.abs(x[:, None] - x)
    return -years * lag - years**2 * np.expm1(-lag / years)


def steps(x: Array) -> Array:
    """Return the covariance of a random walk. Like `fading_slope`, it is valid once `centred`."""
    return -np.abs(x[:, None] - x) / 2


def smooth(x: Array, span: float) -> Array:
    """Return the Matérn covariance of order 3/2, with SD 1."""
    distance = np.sqrt(3) * np.abs(x[:, None] - x) / span
    return (1 + distance) * np.exp(-distance)


def centred(covariance: Array, past: int) -> Array:
    """Return the covariance of the process less its mean over the first `past` nodes."""
    rows = covariance - covariance[:past].mean(axis=0)
    return rows - rows[:, :past].mean(axis=1, keepdims=True)


def _leading(covariance: Array, most: float) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(covariance)
    count = min(int(np.ceil(most)), int((values > 1e-13 * values.max(initial=1e-9)).sum()))
    vectors = vectors[:, ::-1][:, :count]
    return values[::-1][:count], vectors * np.where(vectors[:1] < 0, -1, 1)


def shapes(
    covariance: Array, most: float, past: int | None = None, weights: Array | float = 1.0
) -> Shapes:
    """Return up to `most` principal components of the past, continued as the process expects.

    Nodes with larger `weights` are followed more closely. What the future can do besides comes as
    further columns, which are zero in the past.
    """
    past = len(covariance) if past is None else past
    weighted = covariance[:, :past] * weights
    values, vectors = _leading(weighted[:past].T * weights, most)
    seen = weighted @ vectors / np.sqrt(values)
    unexplained = covariance[past:, past:] - seen[past:] @ seen[past:].T
    future_values, vectors = _leading(unexplained, len(seen))
    future = np.vstack([np.zeros((past, len(future_values))), vectors * np.sqrt(future_values)])
    return Shapes(np.hstack([seen, future]), seen.shape[1], np.r_[values, future_values])
