"""Fits every set of joinpoints on the grid of years.

Fifty years have 600,000 sets of up to five joinpoints, which is too many to fit one by one. But a
set is a smaller set with one more column, so its Cholesky factor is that set's with one more row.
The sets are grown in this way, many at a time.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import comb

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.models.joinpoint.design import Design, hinges
from oncotrend.models.joinpoint.spec import END_POINTS, SPACING

MOST_SETS = 100_000_000
_BATCH = 30_000  # sets; a batch of this size stays in the processor's cache
_COLLINEAR = 1e-13  # a column adds nothing if this share of the largest sum of squares is left


@dataclass(frozen=True)
class Batch:
    """Sets that have the same number of joinpoints, one a row.

    Attributes
    ----------
    places
        The positions of each set's joinpoints among the rates, in order.
    misfit
        Its weighted sum of squared residuals, with any penalty.
    log_determinant
        The logarithm of the determinant of its Cholesky factor, beyond that of the line alone.
    """

    places: Array
    misfit: Array
    log_determinant: Array

    @property
    def number(self) -> int:
        return self.places.shape[1]


@dataclass(frozen=True)
class _Factors:
    """The last row of each set's Cholesky factor, and what its last column still explains."""

    off_diagonal: list[Array]  # an array for each earlier joinpoint
    diagonal: Array
    explained: Array  # its square is the fall in the misfit that the last joinpoint brings


def count_sets(rates: int, number: int) -> int:
    """Return in how many ways so many joinpoints can be placed among so many rates."""
    if number == 0:
        return 1
    return comb(rates - 2 * END_POINTS - (SPACING - 1) * (number - 1), number)


def all_sets(design: Design, most: int, penalty: float = 0) -> Iterator[Batch]:
    """Yield the fits of all sets of up to `most` joinpoints.

    `penalty` times each squared change of slope is added to the misfit, as a normal prior does.
    """
    total = sum(count_sets(len(design), number) for number in range(most + 1))
    if total > MOST_SETS:
        raise InputError(
            f"{len(design)} rates have {total:,} sets of up to {most} joinpoints, and the limit "
            f"is {MOST_SETS:,}. Set max_joinpoints lower, or choose fewer years with --years."
        )
    line, _ = np.linalg.qr(design.weighted(design.line))

    def without_line(columns: Array) -> Array:
        weighted = design.weighted(columns)
        return weighted - line @ (line.T @ weighted)

    residuals = without_line(design.log_rate)
    misfit = residuals @ residuals
    yield Batch(np.zeros((1, 0), dtype=np.int16), np.array([misfit]), np.zeros(1))
    if most == 0:
        return
    turns = without_line(hinges(design.years, design.years))
    products = turns.T @ turns
    places = np.arange(END_POINTS, len(design) - END_POINTS, dtype=np.int16)
    diagonal = np.sqrt(np.maximum(products[places, places] + penalty, _floor(products)))
    explained = (residuals @ turns)[places] / diagonal
    singles = Batch(places[:, None], misfit - explained**2, np.log(diagonal))
    yield from _with_larger_sets(singles, _Factors([], diagonal, explained), products, most)


def _floor(products: Array) -> float:
    return _COLLINEAR * products.max()


def _with_larger_sets(
    batch: Batch, factors: _Factors, products: Array, most: int
) -> Iterator[Batch]:
    """Yield a batch, and all sets that begin with one of its sets."""
    yield batch
    if batch.number == most:
        return
    last_place = len(products) - END_POINTS - 1
    room = np.maximum(last_place - SPACING + 1 - batch.places[:, -1].astype(int), 0)
    cuts = np.flatnonzero(np.diff(room.cumsum() // _BATCH)) + 1
    for rows in np.split(np.arange(len(room)), cuts):
        if room[rows].any():
            larger, larger_factors = _add_joinpoint(batch, factors, products, rows, room[rows])
            yield from _with_larger_sets(larger, larger_factors, products, most)


def _add_joinpoint(
    batch: Batch, factors: _Factors, products: Array, rows: Array, room: Array
) -> tuple[Batch, _Factors]:
    """Return the sets in `rows`, each with a further joinpoint at each of its `room` places.

    The set (a, b, c) is made from its parent (a, b) and from the sibling (a, c). Sets that differ
    only in their last joinpoint are in successive rows, so the sibling is a few rows further on.
    """
    parent = np.repeat(rows, room)
    places_skipped = np.arange(len(parent)) - np.repeat(room.cumsum() - room, room)
    sibling = parent + SPACING + places_skipped
    last_places = batch.places[:, -1]
    new_place = last_places[sibling]

    shared = products[last_places[parent], new_place]
    off_diagonal = []
    for column in factors.off_diagonal:
        off_diagonal.append(column[sibling])
        shared -= column[parent] * off_diagonal[-1]
    shared /= factors.diagonal[parent]
    sibling_diagonal = factors.diagonal[sibling]
    diagonal = np.sqrt(np.maximum(sibling_diagonal**2 - shared**2, _floor(products)))
    explained = factors.explained[sibling] * sibling_diagonal - shared * factors.explained[parent]
    explained /= diagonal

    larger = Batch(
        np.column_stack([batch.places.take(parent, axis=0), new_place]),
        batch.misfit[parent] - explained**2,
        batch.log_determinant[parent] + np.log(diagonal),
    )
    return larger, _Factors([*off_diagonal, shared], diagonal, explained)
