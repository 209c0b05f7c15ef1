"""Settles whether 122,001 is a hundred thousand or a hundred, where only one is plausible."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from oncotrend.tables.reading.cells.numbers import parse_numbers

_FEWEST_MARKED = 4  # fewer numbers with a mark are too few to judge by
_RATES = (2e-7, 0.03)  # the crude rates that a population can have
_RATIOS = (0.1, 10)  # of deaths to expected deaths


def _ratio_fits(numbers: Mapping[str, pd.Series], role: str, scale: float) -> bool:
    """Whether the deaths are plausible beside the population, or beside the expected deaths."""
    with np.errstate(all="ignore"):
        ratio = numbers["deaths"].sum() / numbers[role].sum()
    if role == "population":
        return _RATES[0] <= ratio / scale <= _RATES[1]
    return _RATIOS[0] <= ratio <= _RATIOS[1]


def plausible_decimal(
    columns: Mapping[str, pd.Series], scale: float, source: str
) -> tuple[str, str] | None:
    """Return the decimal mark and a note, or None if both marks are plausible.

    `columns` are the `deaths`, `population` and `expected` that there are. `scale` is the unit of
    the population.
    """
    marked = {role: column.str.contains(r"\d[.,]\d{3}$") for role, column in columns.items()}
    examples = pd.concat([columns[role][rows] for role, rows in marked.items()])
    if len(examples) < _FEWEST_MARKED or examples.str[-4].nunique() > 1:
        return None
    mark = examples.iloc[0][-4]
    other = "," if mark == "." else "."
    readings = {
        point: {role: parse_numbers(c, point, source, str(c.name)) for role, c in columns.items()}
        for point in (mark, other)
    }
    possible = {mark, other}
    plain = {role: readings[other][role][~rows.to_numpy()] for role, rows in marked.items()}
    if any((plain[role] >= 10_000).any() for role, rows in marked.items() if rows.any()):
        possible.discard(other)  # such numbers would have the mark too
    elif "deaths" in marked and marked["deaths"].any() and (plain["deaths"] >= 100).sum() >= 3:
        possible.discard(mark)  # 980, 995 and 1,020 belong together
    elif "population" in marked and scale == 1 and marked["population"].sum() >= _FEWEST_MARKED:
        is_person_years = "year" in str(columns["population"].name).lower()
        if not is_person_years:
            possible.discard(mark)  # people are counted in whole numbers
    for role in ("population", "expected"):
        if "deaths" in columns and role in columns:
            fitting = {point for point in readings if _ratio_fits(readings[point], role, scale)}
            if fitting:  # if neither fits, the later checks refuse the table
                possible &= fitting
    if len(possible) != 1:
        return None
    point = possible.pop()
    return point, (
        f"The mark in numbers such as {examples.iloc[0]} in {source} was taken to separate "
        f"{'decimals' if point == mark else 'thousands'}, as the other reading is not plausible. "
        "--decimal overrides that."
    )
