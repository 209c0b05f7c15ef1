"""Chooses among age groups or periods that overlap because some are sums of others."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from oncotrend.arrays import Array
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.grid import Grid

_UNDER_FIVE = Band(0, 4)


def _length(band: Band) -> float:
    """Return the number of years. An open band ends at age 200, or in the year 3000."""
    latest = 3000 if band.first > 200 else 200
    return min(band.stop, band.first + 1000, latest) - band.first


def best_sequence(bands: Iterable[Band], is_incomplete: Callable[[Band], bool]) -> list[Band]:
    """Return bands without overlap: most years first, then most complete years, then most bands."""
    choices: list[tuple[tuple[float, ...], list[Band]]] = [((0, 0, 0), [])]
    for band in sorted(bands, key=lambda band: band.stop):
        fitting = [
            (s, chosen) for s, chosen in choices if not chosen or chosen[-1].stop <= band.first
        ]
        (years, complete_years, count), before = max(fitting, key=lambda choice: choice[0])
        if not is_incomplete(band):
            complete_years += _length(band)
        choices.append(((years + _length(band), complete_years, count + 1), [*before, band]))
    return max(choices, key=lambda choice: choice[0])[1]


def _fill_from_parts(grid: Grid, axis: int, wide: int, parts: list[int], cells: Array) -> None:
    """Give these cells of the wide band the sum of its parts."""
    for values in grid.values.values():
        by_band = np.moveaxis(values, axis, 0)
        by_band[wide][cells] = by_band[parts].sum(axis=0)[cells]
    rows = np.moveaxis(grid.rows, axis, 0)
    rows[wide][cells] = rows[parts].max(axis=0)[cells]


def untangled(grid: Grid, axis: int, meaning: str, trusted: bool) -> Grid:
    """Drop the bands that repeat others, if their source is `trusted` or the sums show it."""
    bands, what = (grid.ages, "age groups") if axis == 1 else (grid.periods, "periods")
    if all(a.stop <= b.first for a, b in pairwise(bands)):
        return grid
    grid = replace(
        grid, values={k: v.copy() for k, v in grid.values.items()}, rows=grid.rows.copy()
    )
    exact = np.moveaxis(grid.values[meaning], axis, 0)
    bounded = np.moveaxis(grid.values.get("most", grid.values[meaning]), axis, 0)
    position = {band: i for i, band in enumerate(bands)}
    in_use = np.isfinite(bounded).any(axis=0)

    def is_incomplete(band: Band) -> bool:
        return np.isnan(bounded[position[band]][in_use]).sum() > 0.2 * in_use.sum()

    usable = [band for band in bands if np.isfinite(bounded[position[band]]).any()]
    explained = set(bands) - set(usable)
    for wide in sorted(usable, key=_length):
        parts = best_sequence((b for b in usable if b != wide and wide.holds(b)), is_incomplete)
        if sum(map(_length, parts)) != _length(wide):
            continue
        inside = [position[part] for part in parts]
        stated = exact[position[wide]]
        total = exact[inside].sum(axis=0)
        compared = np.isfinite(stated + total)
        is_empty = np.isnan(bounded[position[wide]])
        never_together = not (~is_empty & np.isfinite(bounded[inside]).any(axis=0)).any()
        is_sum = compared.any() and np.allclose(stated[compared], total[compared], 5e-3, 0.01)
        if never_together or is_sum:
            explained |= {wide, *parts}
        has_all_parts = np.isfinite(bounded[inside].sum(axis=0))
        _fill_from_parts(grid, axis, position[wide], inside, is_empty & has_all_parts)
        is_preferred = wide == _UNDER_FIVE and meaning == "deaths" and not is_incomplete(wide)
        if never_together or is_preferred:
            usable = [band for band in usable if band == wide or not wide.holds(band)]
    chosen = best_sequence(usable, is_incomplete)
    dropped = [band for band in bands if band not in chosen]
    if not chosen or not (trusted or explained.issuperset(dropped)):
        return grid
    grid.notes.append(
        f"Some {what} of {grid.source} overlap. Left out, so that no one is counted twice: "
        f"{listing(dropped)}."
    )
    return grid.only(axis, np.array([band in chosen for band in bands]))
