"""Finds the rows of data under a sheet's header, among its notes, totals and repeated headers."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from oncotrend.errors import InputError
from oncotrend.tables.reading.cells.numbers import as_arrow, looks_numeric
from oncotrend.tables.reading.formats.sheet import Sheet
from oncotrend.tables.spans import is_total, parse_age

_OTHER_NUMBERS = re.compile(r"\d+[-/]\d+[-/]\d+|[\d.]+ [bdeprsu]+")
_FOOTNOTE = re.compile(r"[^\W\d]{3}|[#*]")


class _Row(NamedTuple):
    number: int
    cells: list[str]
    filled: int  # the number of cells that are not empty
    has_number: bool


def _has_number(cells: list[str]) -> bool:
    """Whether a cell is a number, a date, or a number with a statistical office's flags."""
    if any(map(str.isdecimal, cells)):  # the usual case, and the quickest to test
        return True
    return any(looks_numeric(cell) or _OTHER_NUMBERS.fullmatch(cell) for cell in cells)


def _is_numbered_note(row: _Row) -> bool:
    if row.filled != 2:
        return False
    mark, text = filter(None, row.cells)
    return len(mark) <= 3 and len(re.findall(r"[^\W\d]{2,}", text)) > 1


def _without_footnotes(rows: list[_Row]) -> list[_Row]:
    """Return the rows without a table of numbered notes, set off by a heading or an empty row."""
    end = len(rows)
    while end and (not rows[end - 1].has_number or _is_numbered_note(rows[end - 1])):
        end -= 1
    if not 0 < end < len(rows) or not any(row.has_number for row in rows[end:]):
        return rows
    is_set_off = not rows[end].has_number or rows[end].number > rows[end - 1].number + 1
    if not is_set_off:
        return rows
    first_note = next(k for k in range(end, len(rows)) if rows[k].has_number)
    return rows[:first_note]


def _rows_under(sheet: Sheet, at: int) -> list[_Row]:
    header = sheet.rows[at]
    rows = [
        _Row(number, cells, len(cells) - cells.count(""), _has_number(cells))
        for number, cells in zip(sheet.numbers[at + 1 :], sheet.rows[at + 1 :], strict=True)
        if cells != header
    ]
    return _without_footnotes(rows)


def _has_row_names(header: list[str], data: list[_Row]) -> bool:
    """Whether the header is one cell short, as R's write.table leaves it."""
    are_longer = all(len(row.cells) > len(header) and row.cells[-1] for row in data[:3])
    return are_longer and len(data[0].cells) == len(header) + 1


def _is_note(row: _Row, first: int, last: int) -> bool:
    """`first` and `last` are the numbers of the first and the last row of data."""
    if row.has_number or any(len(cell) < 25 and parse_age(cell) for cell in row.cells[:2]):
        return False
    return row.filled < 3 or not first < row.number <= last


def _data_rows(sheet: Sheet, at: int) -> tuple[list[str], list[_Row]]:
    """Return the header, and the rows of data that are not in the sheet's bulk."""
    header = sheet.rows[at]
    rows = _rows_under(sheet, at)
    data = [row for row in rows if row.filled > 1 and row.has_number]
    if not data:
        raise InputError(
            f"{sheet.source}, row {sheet.numbers[at]}: there are no data under this header."
        )
    if _has_row_names(header, data):
        header = ["", *header]
    commonest_width = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    named_width = max((i for i, heading in enumerate(header) if heading), default=0) + 1
    shortest = min(commonest_width, named_width)
    last = max((row.number for row in data if len(row.cells) >= shortest), default=0)
    if sheet.bulk is not None:
        last = max(last, sheet.bulk.index[-1])
    kept = []
    for row in rows:
        if row.has_number and len(row.cells) == len(header):
            kept.append(row)
            continue
        if _is_note(row, data[0].number, last):
            continue
        if len(row.cells) >= shortest and not any(row.cells[len(header) :]):
            kept.append(row)
            continue
        is_footnote = row.number > last and _FOOTNOTE.match(row.cells[0])
        if not is_footnote and not is_total(row.cells[0]):
            raise InputError(
                f"{sheet.source}, row {row.number}: {len(row.cells)} cells, but the header has "
                f"{len(header)}. Is the row cut short, or a separator part of a number or label?"
            )
    return header, kept


def body(sheet: Sheet, at: int) -> pd.DataFrame:
    """Return the rows under the header in row `at`, indexed by their numbers in the file.

    Notes, repeated headers, and columns with neither a heading nor a value are left out.
    """
    header, rows = _data_rows(sheet, at)
    bulk = sheet.bulk
    if bulk is not None and bulk.shape[1] != len(header):
        return body(sheet.whole(), at)
    numbers = np.array([row.number for row in rows], dtype=int)
    if bulk is not None:
        numbers = np.concatenate([numbers, bulk.index])
    order = np.argsort(numbers, kind="stable")
    headings = []
    columns = []
    for i, heading in enumerate(header):
        texts = [row.cells[i] if i < len(row.cells) else "" for row in rows]
        chunks = [pa.array(texts, pa.large_string())]
        if bulk is not None:
            chunks += as_arrow(bulk[i]).chunks
        column = pd.array(pa.chunked_array(chunks).take(order), dtype="str")
        if heading or (column != "").any():
            headings.append(heading or f"column {i + 1}")
            columns.append(column)
    if twice := [heading for heading, count in Counter(headings).items() if count > 1]:
        raise InputError(
            f"{sheet.source}, row {sheet.numbers[at]}: two columns are called {twice[0]!r}."
        )
    return pd.DataFrame(dict(zip(headings, columns, strict=True)), numbers[order], copy=False)
