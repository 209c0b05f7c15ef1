"""From draws to the rows of a results table."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.errors import InputError
from oncotrend.inference.fit import SAMPLE_DIMS

_BANDS = {"age": ("age_from", "age_to"), "period": ("year_from", "year_to")}


def interval(draws: xr.DataArray, level: float = 0.95) -> xr.Dataset:
    """`median`, `lower` and `upper`: the central interval that holds `level` of the draws."""
    if not 0 < level < 1:
        raise InputError(f"An interval's level lies between 0 and 1, such as 0.95, not {level}.")
    ordered = draws.transpose(*SAMPLE_DIMS, ...)
    values = np.quantile(ordered.values, [0.5, (1 - level) / 2, (1 + level) / 2], axis=(0, 1))
    parts = zip(("median", "lower", "upper"), values, strict=True)
    labels = {k: v for k, v in ordered.coords.variables.items() if not {*v.dims} & {*SAMPLE_DIMS}}
    return xr.Dataset({name: (ordered.dims[2:], part) for name, part in parts}, labels)


def long_form(values: xr.Dataset) -> pd.DataFrame:
    """One row for each combination of labels, with ages and periods as their two ends."""
    if not values.dims:
        return pd.DataFrame({name: [values[name].item()] for name in values.data_vars})
    sizes = dict(values.sizes)

    def column(name: Hashable) -> np.ndarray:
        return values[name].variable.set_dims(sizes).values.ravel()

    columns: dict[Hashable, Any] = {}
    for dim in map(str, sizes):
        if dim in _BANDS and _BANDS[dim][1] in values.coords:
            first, last = _BANDS[dim]
            columns |= {first: column(dim), last: pd.array(column(last), "Int64")}
        else:
            columns[dim] = column(dim)
    return pd.DataFrame(columns | {name: column(name) for name in values.data_vars})


def summarise(draws: xr.DataArray, level: float = 0.95) -> pd.DataFrame:
    """The median and interval of each quantity, in long form."""
    return long_form(interval(draws, level))


def interval_of(draws: xr.DataArray, prefix: str = "", level: float = 0.95) -> dict[str, float]:
    """The median and interval of one quantity, as part of a table's row."""
    return {f"{prefix}{name}": value.item() for name, value in interval(draws, level).items()}
