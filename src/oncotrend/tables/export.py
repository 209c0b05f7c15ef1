"""A table as rows, and CSV output in which labels stay text when a spreadsheet opens them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import WHOLE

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
    if bounds and (censored := np.isnan(deaths) & np.isfinite(bounds[1])).any():
        for name, bound in zip(("deaths_min", "deaths_max"), bounds, strict=True):
            columns[name] = np.where(censored, bound, np.nan).ravel()
    return pd.DataFrame(columns).drop(columns=["area"] * (list(areas) == [WHOLE]))


def _as_text(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def csv_text(frame: pd.DataFrame, digits: int = 8) -> str:
    """A label that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = frame.copy()
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_as_text)
    safe = safe.rename(columns=_as_text)
    return safe.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")
