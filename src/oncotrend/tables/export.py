"""CSV output in which labels stay text when a spreadsheet opens them."""

import re

import numpy as np
import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _as_text(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def _cell(value: object) -> str:
    return "" if pd.isna(value) is True else _quoted(str(_as_text(value)))


def _cells(column: pd.Series, digits: int) -> list[str]:
    """Return a column's CSV cells. Each different value is formatted once."""
    if column.dtype == object:
        return list(map(_cell, column.tolist()))
    codes, values = pd.factorize(column)
    if column.dtype.kind == "f":
        texts = [f"{value:.{digits}g}" for value in values.tolist()]
    else:
        texts = list(map(_cell, values.tolist()))
    return np.array([*texts, ""], dtype=object)[codes].tolist()  # a missing value has the code -1


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search('[",\r\n]', text) else text


def csv_text(frame: pd.DataFrame, digits: int = 8) -> str:
    """Return CSV, with an apostrophe before any label that a spreadsheet would run as a formula."""
    header = ",".join(_quoted(str(_as_text(name))) for name in frame.columns)
    columns = [_cells(column, digits) for _, column in frame.items()]
    lines = [header, *(",".join(row) or '""' for row in zip(*columns, strict=True))]
    return "\n".join(lines) + "\n"


def csv_file(frame: pd.DataFrame) -> str:
    """As `csv_text`, marked as UTF-8 if it has letters that Excel would otherwise garble."""
    text = csv_text(frame)
    return text if text.isascii() or not re.search(r"[^\W\x00-\x7f]", text) else f"\ufeff{text}"
