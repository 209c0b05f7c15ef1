"""What each `by` column tells apart: sexes, sites or places."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from oncotrend.tables.labels import folded
from oncotrend.tables.reading.cells.names import role_of, sex_of, sexes_of
from oncotrend.tables.table import RateTable

# A site is any division of the counts, and a place is any division of the people but by sex.
Kind = Literal["sex", "site", "place"]
Kinds = Mapping[str, Kind]
_KIND_OF_ROLE: dict[str | None, Kind] = {"sex": "sex", "cause": "site"}


def groups(
    labels: pd.DataFrame, rows: Iterable[int], columns: Sequence[str]
) -> dict[tuple[str, ...], list[int]]:
    """Return the rows by their labels in some columns, in order of first appearance."""
    values = labels[list(columns)].to_numpy()
    grouped: dict[tuple[str, ...], list[int]] = {}
    for row in rows:
        grouped.setdefault(tuple(values[row]), []).append(row)
    return grouped


def groups_across(labels: pd.DataFrame, rows: Iterable[int], column: str) -> list[list[int]]:
    """Return the groups of rows whose labels differ in this column only."""
    others = [name for name in labels if name != column]
    return list(groups(labels, rows, others).values())


def same_people(first: RateTable, second: RateTable) -> bool:
    """Return whether two tables have the same population, in the cells that both have."""
    if first.areas != second.areas:
        return False
    one, other = first.person_years.values, second.person_years.values
    for axis, own, others in ((1, first.ages, second.ages), (2, first.periods, second.periods)):
        shared = [band for band in own if band in others]
        one = one.take(np.array([own.index(band) for band in shared], int), axis)
        other = other.take(np.array([others.index(band) for band in shared], int), axis)
    known = (one > 0) & (other > 0)
    # Populations that were worked out from rounded rates differ a little.
    return bool(known.any() and np.median(np.abs(one[known] / other[known] - 1)) < 1e-3)


def names_places(heading: str) -> bool:
    return role_of(heading) == "area" or folded(heading) in ("place", "places")


def _kind(
    labels: pd.DataFrame, column: str, tables: Mapping[int, RateTable], is_place: bool
) -> Kind:
    if kind := _KIND_OF_ROLE.get(role_of(column)):
        return kind
    if all(map(sex_of, sexes_of(list(labels[column].unique())))):
        return "sex"
    if is_place or names_places(column):
        return "place"
    for rows in groups_across(labels, tables, column):
        if len(rows) > 1:
            return "site" if same_people(tables[rows[0]], tables[rows[1]]) else "place"
    return "place"


def kinds_of(
    labels: pd.DataFrame, tables: Mapping[int, RateTable], of_peers: str | None = None
) -> dict[str, Kind]:
    """Return each column's kind, from its heading, or else from its labels and the populations.

    `of_peers` is a column that the user says has places, whatever their populations.
    """
    return {column: _kind(labels, column, tables, column == of_peers) for column in labels}


def of_kind(kinds: Kinds, *wanted: Kind) -> list[str]:
    return [column for column, kind in kinds.items() if kind in wanted]


def site_column(kinds: Kinds) -> str | None:
    """Return the column of sites. Among several, it is the one whose heading says so."""
    columns = of_kind(kinds, "site")
    named = [column for column in columns if role_of(column) == "cause"]
    return next(iter(named or columns), None)
