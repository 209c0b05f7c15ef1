"""Chooses among age groups or periods that overlap because some are sums of others."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.grid import Grid

_UNDER_FIVE = Band(0, 4)


def _length(band: Band) -> float:
    return min(band.stop, band.first + 1000, 3000 if band.first > 200 else 200) - band.first


def _best(bands: Iterable[Band], lacking: Callable[[Band], bool]) -> list[Band]:
    """Without overlap: as many years as can be had, in complete bands, and then in many."""
    choices: list[tuple[tuple[float, ...], list[Band]]] = [((0, 0, 0), [])]
    for band in sorted(bands, key=lambda b: b.stop):
        fitting = (c for c in choices if not c[1] or c[1][-1].stop <= band.first)
        (years, complete, count), before = max(fitting, key=lambda choice: choice[0])
        length = _length(band)
        score = years + length, complete + length * (not lacking(band)), count + 1
        choices.append((score, [*before, band]))
    return max(choices, key=lambda choice: choice[0])[1]


def untangled(grid: Grid, axis: int, meaning: str, trusted: bool) -> Grid:
    """Without bands that repeat others, if their source is `trusted` or the sums show it."""
    bands, what = (grid.ages, "age groups") if axis == 1 else (grid.periods, "periods")
    if all(a.stop <= b.first for a, b in pairwise(bands)):
        return grid
    grid = replace(
        grid, values={k: v.copy() for k, v in grid.values.items()}, rows=grid.rows.copy()
    )
    arrays = [np.moveaxis(values, axis, 0) for values in (*grid.values.values(), grid.rows)]
    main = np.moveaxis(grid.values.get("most", grid.values[meaning]), axis, 0)
    exact, at = np.moveaxis(grid.values[meaning], axis, 0), {b: i for i, b in enumerate(bands)}
    live = np.isfinite(main).any(axis=0)

    def lacking(band: Band) -> bool:
        return np.isnan(main[at[band]][live]).sum() > 0.2 * live.sum()

    usable = [band for band in bands if np.isfinite(main[at[band]]).any()]
    explained = set(bands) - set(usable)
    for wide in sorted(usable, key=_length):
        parts = _best((b for b in usable if b != wide and wide.holds(b)), lacking)
        if sum(map(_length, parts)) != _length(wide):
            continue
        own, inside = exact[at[wide]], [at[part] for part in parts]
        total = exact[inside].sum(axis=0)
        both, new = np.isfinite(own + total), np.isnan(main[at[wide]])
        apart = not (~new & np.isfinite(main[inside]).any(axis=0)).any()
        if apart or (both.any() and np.allclose(own[both], total[both], 5e-3, 0.01)):
            explained |= {wide, *parts}
        new &= np.isfinite(main[inside].sum(axis=0))
        for values in arrays:
            summed = values[inside].max(axis=0) if values is arrays[-1] else values[inside].sum(0)
            values[at[wide]][new] = summed[new]
        if apart or (wide == _UNDER_FIVE and meaning == "deaths" and not lacking(wide)):
            usable = [band for band in usable if band == wide or not wide.holds(band)]
    chosen = _best(usable, lacking)
    dropped = [band for band in bands if band not in chosen]
    if not chosen or not (trusted or explained.issuperset(dropped)):
        return grid
    grid.notes.append(
        f"Some {what} of {grid.source} overlap. Left out, so that no one is counted twice: "
        f"{listing(dropped)}."
    )
    return grid.only(axis, np.array([band in chosen for band in bands]))
