"""Periods whose counts are all zero, although the periods around them have many."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from oncotrend.arrays import Array
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing

_NEIGHBOURS = 4  # the nearest periods that have events
_LEAST_EXPECTED = 20  # with so many expected, none would come once in 500 million times


def empty_periods(counts: Array, person_years: Array) -> Array:
    """Return True for each (area, period) that cannot have been counted.

    Both arrays are (area, age, period). A count that is missing or censored is NaN.
    """
    is_counted = np.isfinite(counts) & (person_years > 0)
    totals = np.where(is_counted, counts, 0).sum(axis=1)
    is_empty = np.zeros(totals.shape, dtype=bool)
    has_large_counts = totals.max(axis=1, keepdims=True, initial=0) >= _LEAST_EXPECTED
    for area, period in np.argwhere((totals == 0) & is_counted.any(axis=1) & has_large_counts):
        others = np.flatnonzero(totals[area])
        nearest = others[np.argsort(np.abs(others - period), kind="stable")[:_NEIGHBOURS]]
        ages = is_counted[area, :, period]
        cells = np.ix_(ages, nearest)
        with np.errstate(invalid="ignore", divide="ignore"):
            rates = counts[area][cells] / person_years[area][cells]
        expected = person_years[area, ages, period] @ np.nan_to_num(rates, posinf=0)
        is_empty[area, period] = np.median(expected) >= _LEAST_EXPECTED
    return is_empty


def describe_empty(is_empty: Array, areas: Sequence[str], periods: Sequence[Band]) -> str:
    """Return a sentence that names the `empty_periods`."""
    years = listing(compress(periods, is_empty.sum(axis=0)))
    text = f"All counts of {years} are zero"
    if len(areas) > 1:
        text += f" in {listing(compress(areas, is_empty.sum(axis=1)))}"
    return f"{text}, although those of the years around are large."
