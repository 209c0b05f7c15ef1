"""A table as rows, and CSV output in which labels stay text when a spreadsheet opens them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import WHOLE

MOST_CENSORED = 150  # a count that could be larger is missing: the likelihood sums over each value
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def cell_frame(
    areas: Sequence[str],
    ages: Sequence[Band],
    periods: Sequence[Band],
    deaths: Array,
    population: Array,
    bounds: tuple[Array, Array] | None = None,
) -> pd.DataFrame:
    """A row for each cell of arrays shaped (area, age, period)."""
    area, age, period = np.indices(deaths.shape).reshape(3, -1)
    columns = {
        "area": pd.array(list(areas), dtype="str").take(area),
        "age_from": np.array([band.first for band in ages])[age],
        "age_to": pd.array([band.last for band in ages], dtype="Int64").take(age),
        "year_from": np.array([band.first for band in periods])[period],
        "year_to": np.array([band.last for band in periods])[period],
        "deaths": deaths.ravel(),
        "population": population.ravel(),
    }
    if bounds and (censored := np.isnan(deaths) & (bounds[1] <= MOST_CENSORED)).any():
        for name, bound in zip(("deaths_min", "deaths_max"), bounds, strict=True):
            columns[name] = np.where(censored, bound, np.nan).ravel()
    return pd.DataFrame(columns).drop(columns=["area"] * (list(areas) == [WHOLE]))


def _as_text(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def _cells(column: pd.Series, digits: int) -> Array:
    """As CSV, with each different value formatted once."""
    codes, values = pd.factorize(column) if column.dtype != object else (None, column)
    if column.dtype.kind == "f":
        texts = [f"{value:.{digits}g}" for value in values.tolist()]
    else:
        texts = ["" if pd.isna(v) is True else _quoted(str(_as_text(v))) for v in values.tolist()]
    return np.array([*texts, ""], dtype=object)[slice(-1) if codes is None else codes]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search('[",\r\n]', text) else text


def csv_text(frame: pd.DataFrame, digits: int = 8) -> str:
    """A label that a spreadsheet would run as a formula gets a leading apostrophe."""
    header = ",".join(_quoted(str(_as_text(name))) for name in frame.columns)
    columns = [_cells(column, digits).tolist() for _, column in frame.items()]
    lines = [header, *(",".join(row) or '""' for row in zip(*columns, strict=True))]
    return "\n".join(lines) + "\n"


def csv_file(frame: pd.DataFrame) -> str:
    """The same, marked as UTF-8 if it has letters that Excel would otherwise garble."""
    text = csv_text(frame)
    return text if text.isascii() or not re.search(r"[^\W\x00-\x7f]", text) else f"\ufeff{text}"
