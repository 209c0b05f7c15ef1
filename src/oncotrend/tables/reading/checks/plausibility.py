"""Asks whether a table can be true of real people, whatever layout it came in."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, midpoints, widths
from oncotrend.tables.labels import WHOLE
from oncotrend.tables.reading.grid import Grid, describe_cell

_THOUSANDS = "If a population is in thousands, name its file with --thousands."


class _JumpLimit(NamedTuple):
    """The most that a population changes from one year to the next."""

    summed_axes: tuple[int, ...]  # 1 for areas and 2 for ages
    factor: float
    fewest_people: int  # smaller populations are not checked


# Small places merge, and a single age is passed through by the cohorts of wars.
_JUMP_LIMITS = (
    _JumpLimit((1, 2), 1.4, 1000),
    _JumpLimit((2,), 1.8, 10_000),
    _JumpLimit((2,), 20, 1000),
    _JumpLimit((), 5, 5000),
)
_GROWTH = 1.05  # more for each further year between the two
_SEAM = 1.05  # a step from one file to the next that is worth a note
# Deaths per person-year that no population reaches, from all causes, in groups ending by an age
_CEILINGS = {1: 0.5, 5: 0.2, 50: 0.06, 70: 0.2, 85: 0.5, np.inf: 1.5}
_ABOVE_CANCER = 0.25  # of the ceiling
_ENOUGH_DEATHS = 50
_EVERYONE = 1.2e10


class _Jump(NamedTuple):
    limit: _JumpLimit
    area: int
    age: int
    people_before: float
    people_after: float


def _find_jumps(before: Array, after: Array, years_apart: Array) -> dict[int, _Jump]:
    """Return the first jump at each step that has one. Populations are (step, area, age)."""
    jumps: dict[int, _Jump] = {}
    growth = _GROWTH ** (years_apart[:, None, None] - 1)
    for limit in _JUMP_LIMITS:
        old = before.sum(limit.summed_axes, keepdims=True)
        new = after.sum(limit.summed_axes, keepdims=True)
        larger = np.maximum(old, new)
        allowed = limit.factor * growth * np.minimum(old, new)
        too_large = (larger >= limit.fewest_people) & (larger > allowed)
        for step in np.flatnonzero(too_large.any(axis=(1, 2))).tolist():
            area, age = np.argwhere(too_large[step])[0]
            jump = _Jump(limit, area, age, old[step, area, age], new[step, area, age])
            jumps.setdefault(step, jump)
    return jumps


def _describe_jump(jump: _Jump, table: Grid, before: Band, after: Band) -> str:
    population = "the population"
    if 1 not in jump.limit.summed_axes and table.areas != [WHOLE]:
        population += f" of area {table.areas[jump.area]}"
    if 2 not in jump.limit.summed_axes:
        population += f" at age {table.ages[jump.age]}"
    old, new = jump.people_before, jump.people_after
    return (
        f"{population} {'rises' if new > old else 'falls'} from {old:,.0f} in {before} to "
        f"{new:,.0f} in {after}, a jump by a factor of {max(old, new) / min(old, new):,.1f}."
    )


def check_jumps(
    columns: Mapping[Band, Array], origins: Mapping[Band, Grid], table: Grid, accepted: bool
) -> None:
    """Refuse a population that jumps between periods, and note a step from one file to the next.

    `columns` are the populations as the files give them, each (area, age).
    """
    periods = list(columns)
    if len(periods) < 2:
        return
    people = np.stack(list(columns.values())) / widths(periods)[:, None, None]
    comparable = (people[:-1] > 0) & (people[1:] > 0)
    old = np.where(comparable, people[:-1], 0)
    new = np.where(comparable, people[1:], 0)
    years_apart = np.diff(midpoints(periods))
    jumps = _find_jumps(old, new, years_apart)
    for step, (before, after) in enumerate(pairwise(periods)):
        if jump := jumps.get(step):
            message = _describe_jump(jump, table, before, after)
            if not accepted:
                where = _place(origins[after], table.areas[jump.area], table.ages[jump.age], after)
                raise InputError(
                    f"{where}: {message} {_THOUSANDS} If it is true, add --accept jump."
                )
            table.notes.append(f"As accepted, {message}")
        elif origins[before].source != origins[after].source and comparable[step].any():
            ratio = new[step].sum() / old[step].sum()
            if abs(np.log(ratio)) > years_apart[step] * np.log(_SEAM):
                table.notes.append(
                    f"The population changes by {ratio - 1:+.0%} from {before} to {after}, where "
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
