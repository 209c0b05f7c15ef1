"""Parts of the answers of the chapters that compare areas."""

from collections.abc import Callable

import pandas as pd

from oncotrend.tables.bands import UNDATED, Band
from oncotrend.tables.table import RateTable
from oncotrend.wording import DEATHS, Words

_AT_EACH_END = 3  # areas in an answer's table
Namer = Callable[[str], str]  # from an area's code to what a page calls it


def size_sentence(table: RateTable, words: Words = DEATHS) -> str:
    """Return a sentence on the years, the number of areas with data, and their total count."""
    past = table.past()
    years = Band(past.periods[0].first, past.periods[-1].last)
    areas = int((past.observed | past.censored).any(["age", "period"]).sum())
    start = "The" if years == UNDATED else f"In {years} the"
    return f"{start} {areas:,} areas had {past.deaths.sum().item():,.0f} {words.counts}."


def extremes(rows: pd.DataFrame, by: str, name: Namer) -> pd.DataFrame:
    """Return the highest and the lowest of rows indexed by area, with their `area` and `name`."""
    rows = rows.sort_values(by, ascending=False).rename_axis("area").reset_index()
    rows = rows.drop(rows.index[_AT_EACH_END:-_AT_EACH_END])
    return rows.assign(name=rows["area"].map(name))


def range_phrase(extreme_rows: pd.DataFrame, column: str = "median") -> str:
    """Return "from 0.80 in A to 1.25 in B", given the rows of `extremes`."""
    highest, lowest = extreme_rows.iloc[0], extreme_rows.iloc[-1]
    return (
        f"from {lowest[column]:.2f} in {lowest['name']} to {highest[column]:.2f} in "
        f"{highest['name']}"
    )
