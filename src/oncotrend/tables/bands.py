"""Age groups and calendar periods: runs of whole years, with both ends included."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError


class Band(NamedTuple):
    """`Band(40, 44)` is five years long. `Band(85, None)` is open-ended."""

    first: int
    last: int | None

    def __str__(self) -> str:
        if self.last is None:
            return f"{self.first}+"
        if self.last == self.first:
            return str(self.first)
        return f"{self.first}–{self.last}"

    @property
    def stop(self) -> float:
        """The first year past the band."""
        return np.inf if self.last is None else self.last + 1

    def holds(self, other: "Band") -> bool:
        """Whether every year of the other band is in this one."""
        return self.first <= other.first and other.stop <= self.stop

    def meets(self, other: "Band") -> bool:
        """Whether the two bands share a year."""
        return self.first < other.stop and other.first < self.stop


UNDATED = Band(0, 0)  # the one period of a table without years


def make_band(first: float, last: float | None) -> Band:
    """Return a band from stored numbers, where NaN marks an open end."""
    if last is None or np.isnan(last):
        return Band(int(first), None)
    return Band(int(first), int(last))


def regular_bands(first: int, width: int, count: int, open_ended: bool = False) -> list[Band]:
    """Return `count` bands of `width` years, from `first` on."""
    bands = runs_of(first, first + width * count - 1, width)
    if open_ended:
        bands[-1] = Band(bands[-1].first, None)
    return bands


def runs_of(first: int, last: int, width: int) -> list[Band]:
    """Return bands of `width` years from `first` to `last`; the final one may be short."""
    return [Band(start, min(start + width - 1, last)) for start in range(first, last + 1, width)]


def widths(bands: Sequence[Band]) -> Array:
    """Return the lengths in years. An open band counts as long as the one before it."""
    lengths = np.array([band.stop - band.first for band in bands], dtype=float)
    if np.isinf(lengths[-1]):
        lengths[-1] = lengths[-2] if len(bands) > 1 else 5
    return lengths


def midpoints(bands: Sequence[Band]) -> Array:
    return np.array([band.first for band in bands]) + widths(bands) / 2


def members(bands: Sequence[Band], wanted: Band, what: str) -> Array:
    """Return a mask of the bands in `wanted`, which must neither cut a band nor miss them all."""
    inside = np.array([wanted.holds(band) for band in bands])
    for band, is_inside in zip(bands, inside, strict=True):
        if not is_inside and wanted.meets(band):
            raise InputError(f"The {what} {wanted} cut through the table's group {band}.")
    if not inside.any():
        span = Band(bands[0].first, bands[-1].last)
        raise InputError(f"The table has no {what} in {wanted}; it covers {span}.")
    return inside


def span_text(years: Iterable[int]) -> str:
    """Return years as runs: `1950–1954, 1970`."""
    ordered = np.array(sorted(set(years)))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(str(Band(run[0], run[-1])) for run in runs if run.size)
