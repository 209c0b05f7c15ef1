"""`results.xlsx`: a report's notes and tables, in which text is never a formula or a number."""

import io
from collections.abc import Iterable, Mapping
from datetime import datetime

import numpy as np
import pandas as pd
from xlsxwriter import Workbook

NAME = "results.xlsx"
_NUMBER = (int, float, np.number)
_ROWS = 1_048_575  # under the header, in one sheet
_NAME_LENGTH = 26  # of Excel's 31, which leaves room for a number


def _add_sheet(book: Workbook, name: str, rows: pd.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    bold = book.add_format({"bold": True})
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    sheet.freeze_panes(1, 0)
    for k, (heading, column) in enumerate(rows.items()):
        sheet.write_string(0, k, str(heading), bold)
        longest = max(len(str(heading)), 9)
        values = column.tolist()
        for row in np.flatnonzero(column.notna()).tolist():
            if isinstance(value := values[row], bool | np.bool_):
                sheet.write_boolean(row + 1, k, bool(value))
            elif isinstance(value, _NUMBER) and abs(value) != np.inf:
                sheet.write_number(row + 1, k, value)
            elif text := str(value):
                sheet.write_string(row + 1, k, text, wrapped if name == "notes" else None)
                longest = max(longest, len(text))
        sheet.set_column(k, k, min(longest + 2, 110 if name == "notes" else 40))


def workbook(tables: Mapping[str, pd.DataFrame], notes: Iterable[tuple[str, str]]) -> bytes:
    """`notes` are pairs of a topic and a text. A table too long for a sheet goes on in the next."""
    with Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same results, the same bytes
        _add_sheet(book, "notes", pd.DataFrame(notes, columns=["topic", "note"]))
        for name, rows in tables.items():
            for part, start in enumerate(range(0, max(len(rows), 1), _ROWS), start=1):
                title = name[:_NAME_LENGTH]
                if part > 1:
                    title += f" {part}"
                _add_sheet(book, title, rows.iloc[start : start + _ROWS])
    return file.getvalue()
