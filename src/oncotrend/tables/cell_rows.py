"""A table's arrays as a DataFrame with a row for each cell."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import WHOLE

MOST_CENSORED = 150  # a count that could be larger is missing: the likelihood sums over each value


def cell_frame(
    areas: Sequence[str],
    ages: Sequence[Band],
    periods: Sequence[Band],
    deaths: Array,
    population: Array,
    bounds: tuple[Array, Array] | None = None,
) -> pd.DataFrame:
    """Return a row for each cell of arrays shaped (area, age, period)."""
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
    if list(areas) == [WHOLE]:
        del columns["area"]
    return pd.DataFrame(columns)
