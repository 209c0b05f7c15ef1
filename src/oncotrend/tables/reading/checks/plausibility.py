"""Asks whether a table can be true of real people, whatever layout it came in."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, widths
from oncotrend.tables.labels import WHOLE
from oncotrend.tables.reading.grid import Grid, describe_cell

_THOUSANDS = "If a population is in thousands, name its file with --thousands."
# The most that a population changes from one year to the next, if it has at least so many people.
# Small places merge, and a single age is passed through by the cohorts of wars.
_JUMPS = (((0, 1), 1.4, 1000), ((1,), 1.8, 10_000), ((1,), 20, 1000), ((), 5, 5000))
_GROWTH = 1.05  # more for each further year between the two
_SEAM = 1.05  # a step from one file to the next that is worth a note
# Deaths per person-year that no population reaches, from all causes, in groups ending by an age
_CEILINGS = {1: 0.5, 5: 0.2, 50: 0.06, 70: 0.2, 85: 0.5, np.inf: 1.5}
_ABOVE_CANCER = 0.25  # of the ceiling
_ENOUGH_DEATHS = 50
_EVERYONE = 1.2e10


def check_jumps(
    columns: Mapping[Band, Array], origins: Mapping[Band, Grid], table: Grid, accepted: bool
) -> None:
    """`columns` are the populations as the files give them, each (area, age)."""
    for before, after in pairwise(columns):
        old, new = (columns[band] / (band.stop - band.first) for band in (before, after))
        both = (old > 0) & (new > 0)
        old, new = np.where(both, old, 0), np.where(both, new, 0)
        years = (after.first + after.stop - before.first - before.stop) / 2
        for axes, most, fewest in _JUMPS:
            a, b = (np.sum(values, axes, keepdims=True) for values in (old, new))
            high, low = np.maximum(a, b), np.minimum(a, b)
            if not (wrong := (high >= fewest) & (high > most * _GROWTH ** (years - 1) * low)).any():
                continue
            s, k = np.argwhere(wrong)[0]
            whose = f" of area {table.areas[s]}" * (0 not in axes and table.areas != [WHOLE])
            whose += f" at age {table.ages[k]}" * (1 not in axes)
            what = (
                f"the population{whose} {'rises' if b[s, k] > a[s, k] else 'falls'} from "
                f"{a[s, k]:,.0f} in {before} to {b[s, k]:,.0f} in {after}, a jump by a factor of "
                f"{high[s, k] / low[s, k]:,.1f}."
            )
            if not accepted:
                where = _place(origins[after], table.areas[s], table.ages[k], after)
                raise InputError(f"{where}: {what} {_THOUSANDS} If it is true, add --accept jump.")
            table.notes.append(f"As accepted, {what}")
            break
        else:
            step = new.sum() / old.sum() if both.any() else 1
            if origins[before].source != origins[after].source and abs(
                np.log(step)
            ) > years * np.log(_SEAM):
                table.notes.append(
                    f"The population changes by {step - 1:+.0%} from {before} to {after}, where "
                    f"{origins[after].source} takes over. Projected counts change with it."
                )


def _place(grid: Grid, area: str, age: Band, period: Band) -> str:
    s = grid.areas.index(area) if area in grid.areas else 0
    a = next((i for i, band in enumerate(grid.ages) if age.holds(band)), 0)
    return grid.place(s, a, grid.periods.index(period))


def _ceiling(age: Band) -> float:
    if age.last is None and age.first < 70:  # mostly younger than the oldest
        return _CEILINGS[70]
    return next(rate for stop, rate in _CEILINGS.items() if age.stop <= stop)


def check_rates(table: Grid, accepted: bool) -> None:
    counts, people = table.values["deaths"], table.values["population"]
    spare = np.array([5 if age.first < 90 else np.inf for age in table.ages])[:, None]
    advice = f"Are columns swapped, or the counts another measure? {_THOUSANDS}"
    if (wrong := counts > 3 * people + spare).any() and not accepted:
        cell = np.argwhere(wrong)[0]
        raise InputError(
            f"{table.place(*cell)}: far more deaths than people for {table.describe(*cell)}. "
            f"{advice} If the rate is true, add --accept rates."
        )
    if (np.nansum(people, axis=1) > _EVERYONE * widths(table.periods)).any() and not accepted:
        raise InputError(
            f"{table.place()}: the population is larger than the world's. Is its unit or its "
            "decimal mark misread? If it is true, add --accept rates."
        )
    seen = np.isfinite(counts) & (people > 0)
    deaths, exposure = (np.where(seen, values, 0).sum(axis=2) for values in (counts, people))
    ceilings = np.array(list(map(_ceiling, table.ages)))
    for areas, d, e in (
        ([WHOLE], deaths.sum(0)[None], exposure.sum(0)[None]),
        (table.areas, deaths, exposure),
    ):
        share = np.where(d >= _ENOUGH_DEATHS, d, 0) / np.maximum(e, 1e-9) / ceilings
        s, a = np.unravel_index(share.argmax(), share.shape)
        span = Band(table.periods[0].first, table.periods[table.past_periods - 1].last)
        rate = f"{1e5 * d[s, a] / max(e[s, a], 1e-9):,.0f} per 100,000"
        what = f"the rate for {describe_cell(areas[s], table.ages[a], span)} is {rate}"
        if share[s, a] > 1 and not accepted:
            raise InputError(
                f"{table.place(s, a)}: {what}, which is implausible for any cause of death. "
                f"{advice} If the rate is true, add --accept rates."
            )
        if share[s, a] > _ABOVE_CANCER:
            table.notes.append(f"Higher than any cancer's: {what}. {_THOUSANDS}")
            return
