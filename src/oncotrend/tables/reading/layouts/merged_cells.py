"""Repeats the labels that a table writes only where they change, as in merged cells."""

from dataclasses import replace

import pandas as pd
import pyarrow.compute as pc

from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells.names import NOT_COUNTS
from oncotrend.tables.reading.cells.numbers import as_arrow
from oncotrend.tables.reading.layouts.by_values import role_by_values
from oncotrend.tables.reading.layouts.strays import holds_numbers
from oncotrend.tables.reading.records import VALUES, Records, role_in
from oncotrend.tables.spans import is_total

_FEWEST_EMPTY = 0.3  # of the rows


def ends_with_grand_total(cells: pd.DataFrame) -> bool:
    """Whether only the last row is called Total. It is then of the table, and not of its group."""
    earlier = cells[cells.index != cells.index[-1]]
    return any(
        is_total(label) and not (earlier[heading] == label).any()
        for heading, label in cells.iloc[-1].items()
    )


def filled_down(cells: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Return the cells with each empty one in these columns repeating the label above it."""
    in_last_row = cells.index == cells.index[-1]
    is_grand_total = ends_with_grand_total(cells)
    filled = {}
    for column in columns:
        texts = cells[column]
        filled[column] = texts.where(texts != "").ffill().fillna("")
        if is_grand_total:
            filled[column] = filled[column].mask(in_last_row, texts)
    return cells.assign(**filled)


def _is_often_empty(column: pd.Series) -> bool:
    first_empty = pc.index(as_arrow(column), "").as_py()  # -1 in most columns, and quick to find
    return first_empty > 0 and (column == "").mean() >= _FEWEST_EMPTY


def _holds_labels(records: Records, heading: str) -> bool:
    role = role_in(records.roles, heading)
    if role:
        return role not in (*VALUES, NOT_COUNTS, "deaths_min", "deaths_max", "age_to")
    column = records.cells[heading]
    return not holds_numbers(column) or role_by_values(column) is not None


def with_merged_cells(records: Records) -> Records:
    """Return the records with empty labels filled, if only that tells their rows apart."""
    cells = records.cells
    if records.cases:
        return records
    often_empty = [
        heading
        for heading in cells
        if role_in(records.roles, heading) not in VALUES and _is_often_empty(cells[heading])
    ]
    merged = [heading for heading in often_empty if _holds_labels(records, heading)]
    if not merged:
        return records
    labels = [heading for heading in cells if _holds_labels(records, heading)]
    if not cells.duplicated(labels).any():
        return records
    filled = filled_down(cells, merged)
    if filled.duplicated(labels).any():
        return records
    note = f"In {records.source}, an empty cell of {listing(merged)} repeats the one above."
    stated = records.stated and replace(records.stated, fill_down=tuple(merged))
    return replace(records, cells=filled, notes=[*records.notes, note], stated=stated)
