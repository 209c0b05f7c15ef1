"""Checks that the population changes plausibly from one period to the next."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError, Question
from oncotrend.tables.bands import Band, midpoints, widths
from oncotrend.tables.labels import WHOLE
from oncotrend.tables.reading.grid import Grid

THOUSANDS_ADVICE = "If a population is in thousands, name its file with --thousands."


def ask_thousands(files: Sequence[str]) -> Question:
    """Return the question of which of these files has its population in thousands."""
    names = tuple(dict.fromkeys(PurePath(file.partition(" (")[0]).name for file in files))
    return Question("thousands", next(iter(files), ""), values=names, advice=THOUSANDS_ADVICE)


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
_NOTED_STEP = 1.05  # a step from one file to the next that is worth a note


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
                files = [origins[after].source, origins[before].source]
                advice = "If it is true, add --accept jump."
                raise InputError(
                    f"{where}: {message}",
                    ask_thousands(files if files[0] != files[1] else []),
                    Question("accept", files[0], values=("jump",), advice=advice),
                )
            table.notes.append(f"As accepted, {message}")
        elif origins[before].source != origins[after].source and comparable[step].any():
            ratio = new[step].sum() / old[step].sum()
            if abs(np.log(ratio)) > years_apart[step] * np.log(_NOTED_STEP):
                table.notes.append(
                    f"The population changes by {ratio - 1:+.0%} from {before} to {after}, where "
                    f"{origins[after].source} takes over. Projected counts change with it."
                )


def _place(grid: Grid, area: str, age: Band, period: Band) -> str:
    area_position = grid.areas.index(area) if area in grid.areas else 0
    age_position = next((i for i, band in enumerate(grid.ages) if age.holds(band)), 0)
    return grid.place(area_position, age_position, grid.periods.index(period))
