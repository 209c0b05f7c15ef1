"""Results across strata that were fitted apart: their total, and the ratio of two."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.chapters.stratum_labels import holding_others
from oncotrend.errors import InputError
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells.names import value_key
from oncotrend.tables.reading.checks.area_totals import sums_of_others
from oncotrend.tables.reading.grid import Grid
from oncotrend.tables.table import RateTable

DRAWS = 1000  # kept of each stratum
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


def overlapping(labels: pd.DataFrame, tables: Mapping[int, RateTable]) -> list[int]:
    """Return the strata among `tables` that hold others, by their labels or their numbers."""
    is_wide = holding_others(labels.loc[list(tables)])
    by_label = [row for row in tables if is_wide[row]]
    rest = {row: table.past() for row, table in tables.items() if not is_wide[row]}
    return sorted(by_label + _sums_of_the_rest(rest))


def _shuffled(draws: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Strata share a seed, which would tie their draws together. Shuffling undoes that."""
    return draws.iloc[rng.permutation(len(draws))].reset_index(drop=True)


def _quantiles(draws: pd.DataFrame) -> pd.DataFrame:
    values: Array = np.quantile(draws.to_numpy(float), list(_LEVELS.values()), axis=0)
    return pd.DataFrame(values.T, draws.columns, list(_LEVELS))


def total(strata: Iterable[tuple[pd.Series, pd.DataFrame]], seed: int) -> pd.DataFrame:
    """Add up observed counts and draws (draw × period), in the periods that all strata have.

    `lower` and `upper` take the strata's errors as independent. `lower_together` and
    `upper_together` take them as moving in step, each stratum at the same quantile.
    """
    rng = np.random.default_rng([seed, 3])
    observed_sum: Any = 0
    draws_sum: Any = 0
    limits_sum: Any = 0
    for observed, draws in strata:
        observed_sum = observed_sum + observed
        draws_sum = draws_sum + _shuffled(draws, rng)
        limits_sum = limits_sum + _quantiles(draws)[["lower", "upper"]]
    if not isinstance(draws_sum, pd.DataFrame):
        raise InputError("A total needs at least one stratum.")
    rows = _quantiles(draws_sum).join(limits_sum.add_suffix("_together"))
    rows.insert(0, "observed", observed_sum)
    return rows.dropna(subset=["observed", "median"], how="all").reset_index()


def ratio(above: pd.DataFrame, below: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Divide two independent strata's draws (draw × period), in the periods of both."""
    rng = np.random.default_rng([seed, 4])
    draws = (_shuffled(above, rng) / _shuffled(below, rng)).dropna(axis=1)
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
    spellings = list(names.map(_spelling))
    for label in compare:
        if _spelling(label) not in spellings:
            raise InputError(
                f"--compare: no stratum {label!r}; there are {listing(names.map(repr), 6)}."
            )
    return [(spellings.index(_spelling(compare[0])), spellings.index(_spelling(compare[1])))]


def _spelling(name: str) -> str:
    return ",".join(map(value_key, name.split(",")))
