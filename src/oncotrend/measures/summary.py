"""From draws to the rows of a results table."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.errors import InputError
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.quantiles import quantiles

_BANDS = {"age": ("age_from", "age_to"), "period": ("year_from", "year_to")}


def interval(draws: xr.DataArray, level: float = 0.95) -> xr.Dataset:
    """Return the median and the central interval of draws.

    Parameters
    ----------
    draws : xarray.DataArray
        With the dimensions `chain` and `draw`.
    level : float
        The share of the draws that the central interval holds.

    Returns
    -------
    xarray.Dataset
        `median`, `lower` and `upper`, along the other dimensions.

    Examples
    --------
    >>> draws = xr.DataArray([np.arange(101.0)], dims=("chain", "draw"))
    >>> interval(draws, level=0.5)["upper"].item()
    75.0
    """
    if not 0 < level < 1:
        raise InputError(f"An interval's level lies between 0 and 1, such as 0.95, not {level}.")
    ordered = draws.transpose(*SAMPLE_DIMS, ...)
    values = quantiles(ordered.values, [0.5, (1 - level) / 2, (1 + level) / 2])
    parts = zip(("median", "lower", "upper"), values, strict=True)
    labels = {
        name: coordinate
        for name, coordinate in ordered.coords.variables.items()
        if set(coordinate.dims).isdisjoint(SAMPLE_DIMS)
    }
    return xr.Dataset({name: (ordered.dims[2:], part) for name, part in parts}, labels)


def long_form(values: xr.Dataset) -> pd.DataFrame:
    """Return a row for each combination of labels.

    Parameters
    ----------
    values : xarray.Dataset

    Returns
    -------
    pandas.DataFrame
        Ages are in `age_from` and `age_to`, and periods in `year_from` and `year_to`.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> list(long_form(example_fit().data[["deaths"]]))
    ['area', 'age_from', 'age_to', 'year_from', 'year_to', 'deaths']
    """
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
    """Return the median and interval of each quantity, as a table.

    Parameters
    ----------
    draws : xarray.DataArray
        With the dimensions `chain` and `draw`.
    level : float
        The share of the draws that the central interval holds.

    Returns
    -------
    pandas.DataFrame
        The labels as in `long_form`, then `median`, `lower` and `upper`.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> from oncotrend.measures.totals import predicted_deaths
    >>> list(summarise(predicted_deaths(example_fit())))
    ['year_from', 'year_to', 'median', 'lower', 'upper']
    """
    return long_form(interval(draws, level))


def interval_of(draws: xr.DataArray, prefix: str = "", level: float = 0.95) -> dict[str, float]:
    """Return the median and interval of one quantity, as part of a table's row.

    Parameters
    ----------
    draws : xarray.DataArray
        With only the dimensions `chain` and `draw`.
    prefix : str
        Put before each key.
    level : float
        The share of the draws that the central interval holds.

    Returns
    -------
    dict of str to float

    Examples
    --------
    >>> draws = xr.DataArray([np.arange(101.0)], dims=("chain", "draw"))
    >>> interval_of(draws, "rate_", level=0.5)
    {'rate_median': 50.0, 'rate_lower': 25.0, 'rate_upper': 75.0}
    """
    return {f"{prefix}{name}": value.item() for name, value in interval(draws, level).items()}
