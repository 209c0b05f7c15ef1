"""Results across strata that were fitted apart: their total, and the ratio of two."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.batch.columns import groups_across
from oncotrend.chapters.stratum_labels import holding_others
from oncotrend.errors import InputError
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells.names import value_key
from oncotrend.tables.reading.checks.area_totals import sums_of_others
from oncotrend.tables.reading.grid import Grid
from oncotrend.tables.table import RateTable

_FEWEST_PERIODS = 4
_LEAST_COUNT = 10
_LEVELS = {"median": 0.5, "lower": 0.025, "upper": 0.975}


def _sums_of_the_rest(tables: Mapping[int, RateTable]) -> list[int]:
    """Return the strata whose numbers are the sum of other strata's."""
    layouts = {(*table.ages, *table.periods) for table in tables.values()}
    if len(tables) < 3 or len(layouts) > 1:
        return []
    deaths = np.stack([table.deaths.values.sum(axis=0) for table in tables.values()])
    people = np.stack([table.person_years.values.sum(axis=0) for table in tables.values()])
    first = next(iter(tables.values()))
    values = {"deaths": deaths, "population": people}
    file_rows = np.indices(deaths.shape)[0] + 1
    as_areas = Grid("", list(map(str, tables)), first.ages, first.periods, values, file_rows)
    area_sums = set(sums_of_others(as_areas))
    # Causes share their population, so only the counts can show a sum.
    is_half = np.isclose(2 * deaths, deaths.sum(axis=0), equal_nan=True).all(axis=(1, 2))
    return [row for place, row in enumerate(tables) if place in area_sums or is_half[place]]


def _sums_of_two(tables: Mapping[int, RateTable]) -> list[int]:
    """Return the sites whose count in each period is that of two others, as colon and rectum."""
    by_period = {row: table.deaths.sum(["area", "age"]).values for row, table in tables.items()}
    by_period = {row: counts for row, counts in by_period.items() if counts.any()}
    # A few small counts could agree by chance.
    rows = {
        counts.tobytes(): row
        for row, counts in by_period.items()
        if len(counts) >= _FEWEST_PERIODS and counts.mean() >= _LEAST_COUNT
    }
    pair_sums = (
        (first + second).tobytes()
        for first, second in combinations(by_period.values(), 2)
        if len(first) == len(second)
    )
    return [rows[counts] for counts in pair_sums if counts in rows]


def overlapping(
    labels: pd.DataFrame, tables: Mapping[int, RateTable], site_column: str | None = None
) -> list[int]:
    """Return the strata among `tables` that hold others, by their labels or their numbers."""
    is_wide = holding_others(labels.loc[list(tables)])
    wide = {row for row in tables if is_wide[row]}
    rest = {row: table.past() for row, table in tables.items() if not is_wide[row]}
    wide.update(_sums_of_the_rest(rest))
    if site_column:
        for rows in groups_across(labels, rest, site_column):
            wide.update(_sums_of_two({row: rest[row] for row in rows}))
    return sorted(wide)


def limits(draws: Array) -> dict[str, Array]:
    """Return the median and the 95% interval of each column of draws."""
    values = np.quantile(draws, list(_LEVELS.values()), axis=0)
    return dict(zip(_LEVELS, values, strict=True))


def _quantiles(draws: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(limits(draws.to_numpy(float)), draws.columns)


def total(strata: Iterable[tuple[pd.Series, pd.DataFrame]]) -> pd.DataFrame:
    """Add up observed counts and joint draws (draw × period), in the periods that all strata have.

    `lower_together` and `upper_together` take the errors as moving in step instead, with each
    stratum at the same quantile.
    """
    observed_sum: Any = 0
    draws_sum: Any = 0
    limits_sum: Any = 0
    for observed, draws in strata:
        observed_sum = observed_sum + observed
        draws_sum = draws_sum + draws
        limits_sum = limits_sum + _quantiles(draws)[["lower", "upper"]]
    if not isinstance(draws_sum, pd.DataFrame):
        raise InputError("A total needs at least one stratum.")
    rows = _quantiles(draws_sum).join(limits_sum.add_suffix("_together"))
    rows.insert(0, "observed", observed_sum)
    return rows.dropna(subset=["observed", "median"], how="all").reset_index()


def ratio(above: pd.DataFrame, below: pd.DataFrame) -> pd.DataFrame:
    """Divide two strata's joint draws (draw × period), in the periods of both."""
    draws = (above / below).dropna(axis=1)
    return _quantiles(draws).assign(p_above_1=(draws > 1).mean()).reset_index()


def _rows_with(keys: pd.DataFrame, column: str, label: str) -> dict[tuple[str, ...], int]:
    """Return the rows that have a label in a column, by their values in the other columns."""
    matching = keys[keys[column] == value_key(label)].drop(columns=column)
    return {tuple(values): row for row, values in matching.iterrows()}


def pairs(labels: pd.DataFrame, compare: Sequence[str]) -> list[tuple[int, int]]:
    """Return the rows to compare. Two values of a column are paired at each value of the others."""
    if len(compare) != 2 or value_key(compare[0]) == value_key(compare[1]):
        raise InputError("--compare takes two different strata.")
    keys = labels.map(value_key)
    for column in keys:
        above = _rows_with(keys, column, compare[0])
        below = _rows_with(keys, column, compare[1])
        if matched := [(above[others], below[others]) for others in above if others in below]:
            return matched
    names = labels.agg(", ".join, axis=1)
    spellings = list(names.map(spelling))
    for label in compare:
        if spelling(label) not in spellings:
            raise InputError(
                f"--compare: no stratum {label!r}; there are {listing(names.map(repr), 6)}."
            )
    return [(spellings.index(spelling(compare[0])), spellings.index(spelling(compare[1])))]


def spelling(name: str) -> str:
    """Return what the ways of writing a stratum's name have in common."""
    return ",".join(map(value_key, name.split(",")))
