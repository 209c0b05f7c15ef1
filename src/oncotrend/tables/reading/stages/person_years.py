"""Gathers each cell's person-years from the files that hold a population."""

import functools
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, midpoints, span_text, widths
from oncotrend.tables.labels import WHOLE, area_key, listing
from oncotrend.tables.reading.grid import Grid, regrouped

LONGEST_GAP = 20  # years between two populations, for those between to be interpolated

Columns = dict[Band, Array]  # each (area, age)


def _in_order(deaths: Grid, grid: Grid) -> Array:
    """Return a grid's population in the order of the deaths' areas."""
    position = {area_key(area): i for i, area in enumerate(grid.areas)}
    lacking = [i for i, a in enumerate(deaths.areas) if area_key(a) not in position and a != WHOLE]
    if lacking and grid.source != deaths.source:
        raise InputError(
            f"{deaths.place(lacking[0])}: deaths without population. {grid.source} has no area "
            f"{listing(deaths.areas[i] for i in lacking)}."
        )
    values = grid.values["population"][[position.get(area_key(area), 0) for area in deaths.areas]]
    values[lacking] = np.nan
    return values


def given(
    deaths: Grid, people: Sequence[Grid], ages: list[Band], notes: list[str]
) -> tuple[Columns, dict[Band, Grid]]:
    """Return the population of each period, and the file that gave it. Earlier files come first."""
    columns: Columns = {}
    origins: dict[Band, Grid] = {}
    for grid in people:
        values = regrouped(_in_order(deaths, grid), grid.ages, ages, 1)
        of_earlier_files = list(columns)
        differing = []
        for period, column in zip(grid.periods, np.moveaxis(values, 2, 0), strict=True):
            if period in columns:
                earlier = columns[period]
                if (np.abs(column - earlier) > 1e-3 * earlier).any():
                    differing.append(period)
                columns[period] = np.where(np.isnan(earlier), column, earlier)
            elif np.isfinite(column).any() and not any(map(period.meets, of_earlier_files)):
                columns[period] = column
                origins[period] = grid
        if differing and grid.source != deaths.source:
            notes.append(
                f"{grid.source} gives another population for {listing(differing, 4)}; the earlier "
                "file's was kept."
            )
    return {period: columns[period] for period in sorted(columns)}, origins


def interpolated(columns: Columns, start: int, notes: list[str]) -> Columns:
    """Return the population with the years between single years added, as between censuses."""
    added: Columns = {}
    for before, after in pairwise(columns):
        gap = after.first - before.first
        if before.last == before.first and after.last == after.first and gap <= LONGEST_GAP:
            for year in range(max(before.first + 1, start), after.first):
                share = (year - before.first) / gap
                added[Band(year, year)] = (1 - share) * columns[before] + share * columns[after]
    if added:
        years = span_text(band.first for band in added).split(", ")
        notes.append(
            f"The population of {listing(years, 4)} was interpolated: in a straight line between "
            "the years that have one, within each age group."
        )
    return dict(sorted((columns | added).items(), key=lambda item: item[0].first))


def _later_periods(deaths: Grid, available: Sequence[Band]) -> list[Band]:
    """Return the periods after the deaths, of the same length, as far as the population goes."""
    width = int(np.median(widths(deaths.periods)))
    starts = {band.first for band in available}
    stops = sorted({int(band.stop) for band in available})
    start = int(deaths.periods[-1].stop)
    later = []
    while start in starts and (stop := next((s for s in stops if s >= start + width), None)):
        later.append(Band(start, stop - 1))
        start = stop
    return later


def _person_years_in(period: Band, columns: Columns, shape: tuple[int, int]) -> Array:
    if period in columns:
        return columns[period]
    parts = [part for part in columns if period.holds(part)]
    if sum(part.stop - part.first for part in parts) != period.stop - period.first:
        return np.full(shape, np.nan)
    return functools.reduce(np.add, (columns[part] for part in parts))


def by_period(
    deaths: Grid, columns: Columns, shape: tuple[int, int], notes: list[str]
) -> tuple[Array, list[Band]]:
    """Return the person-years in the deaths' periods and in those that follow, and the periods."""
    available = list(columns)
    periods = deaths.periods + _later_periods(deaths, available)
    sums = [_person_years_in(period, columns, shape) for period in periods]
    if available and available[-1].stop > periods[-1].stop:
        notes.append(
            f"The population after {periods[-1].last} does not fill a next period, and was not "
            "used."
        )
    return np.stack(sums, axis=2), periods


def fill_from_other_periods(table: Grid, wanted: Array) -> int:
    """Interpolate these cells' population within their area and age. Return how many got one."""
    people, years = table.values["population"], widths(table.periods)
    series = wanted.any(axis=2)
    yearly = pd.DataFrame((people[series] / years).T, midpoints(table.periods))
    filled = yearly.interpolate("index", limit_direction="both").to_numpy().T * years
    people[series] = np.where(wanted[series], filled, people[series])
    return int((wanted & np.isfinite(people)).sum())
