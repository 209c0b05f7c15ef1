"""Why the number of deaths changed: risk, age structure or population size."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.arrays import Array

COMPONENTS = ("risk", "structure", "size", "net")
_Pair = tuple[Array, Array]  # before and after


def decompose(
    deaths_before: xr.DataArray,
    deaths_after: xr.DataArray,
    person_years_before: xr.DataArray,
    person_years_after: xr.DataArray,
) -> xr.DataArray:
    """Split a change in deaths into its causes, by the method of Bashir and Estève.

    Parameters
    ----------
    deaths_before, deaths_after : xarray.DataArray
        By age, observed or drawn.
    person_years_before, person_years_after : xarray.DataArray
        By age.

    Returns
    -------
    xarray.DataArray
        Along `component`, in % of the earlier deaths. `structure` is the change if only the age
        shares had moved, `risk` the further change from the rates, and `size` the rest of the `net`
        change.

    Examples
    --------
    >>> deaths = xr.DataArray([10, 40], dims="age")
    >>> person_years = xr.DataArray([2e4, 1e4], dims="age")
    >>> decompose(deaths, 3 * deaths, person_years, 2 * person_years).round().to_series().to_dict()
    {'risk': 50.0, 'structure': 0.0, 'size': 150.0, 'net': 200.0}
    """
    arrays = deaths_before, deaths_after, person_years_before, person_years_after
    return _labelled(bashir_esteve_parts, *arrays)


def das_gupta(
    deaths_before: xr.DataArray,
    deaths_after: xr.DataArray,
    person_years_before: xr.DataArray,
    person_years_after: xr.DataArray,
) -> xr.DataArray:
    """Split a change in deaths into its causes, by the symmetric method of Das Gupta.

    Deaths are the population's size times the sum over ages of share times rate. Each of those
    three gets the change that it makes, averaged over all orders in which they could change. So
    swapping the two dates changes only the sign of each part's number of deaths.

    Parameters
    ----------
    deaths_before, deaths_after : xarray.DataArray
        By age, observed or drawn.
    person_years_before, person_years_after : xarray.DataArray
        By age. A group that is empty at one date takes its rate from the other.

    Returns
    -------
    xarray.DataArray
        Along `component`, in % of the earlier deaths: `risk`, `structure`, `size` and their sum,
        `net`.

    Examples
    --------
    >>> deaths = xr.DataArray([10, 40], dims="age")
    >>> person_years = xr.DataArray([2e4, 1e4], dims="age")
    >>> das_gupta(deaths, 3 * deaths, person_years, 2 * person_years).round().to_series().to_dict()
    {'risk': 75.0, 'structure': 0.0, 'size': 125.0, 'net': 200.0}
    """
    arrays = deaths_before, deaths_after, person_years_before, person_years_after
    return _labelled(das_gupta_parts, *arrays)


def _labelled(split: Callable[..., Array], *arrays: xr.DataArray) -> xr.DataArray:
    parts = xr.apply_ufunc(
        split,
        *arrays,
        input_core_dims=[["age"]] * len(arrays),
        output_core_dims=[["component"]],
        join="inner",
    )
    names = pd.Index(COMPONENTS, name="component", dtype=object)
    return parts.reset_coords(drop=True).assign_coords(component=names).transpose("component", ...)


def _rates(deaths: Array, person_years: Array) -> Array:
    return deaths / np.where(person_years == 0, 1, person_years)


def bashir_esteve_parts(
    deaths_before: Array, deaths_after: Array, people_before: Array, people_after: Array
) -> Array:
    """Return `decompose` for plain arrays. The last axis, of ages, becomes that of `COMPONENTS`.

    Examples
    --------
    >>> deaths, people = np.array([10, 40]), np.array([2e4, 1e4])
    >>> bashir_esteve_parts(deaths, 3 * deaths, people, 2 * people).round().tolist()
    [50.0, 0.0, 150.0, 200.0]
    """
    rate_before = _rates(deaths_before, people_before)
    crude_before = deaths_before.sum(-1) / people_before.sum(-1)
    crude_after = deaths_after.sum(-1) / people_after.sum(-1)
    crude_at_new_ages = (rate_before * people_after).sum(-1) / people_after.sum(-1)
    risk = (crude_after - crude_at_new_ages) / crude_before
    structure = (crude_at_new_ages - crude_before) / crude_before
    net = deaths_after.sum(-1) / deaths_before.sum(-1) - 1
    return 100 * np.stack(np.broadcast_arrays(risk, structure, net - risk - structure, net), -1)


def das_gupta_parts(
    deaths_before: Array, deaths_after: Array, people_before: Array, people_after: Array
) -> Array:
    """Return `das_gupta` for plain arrays. The last axis, of ages, becomes that of `COMPONENTS`.

    Examples
    --------
    >>> deaths, people = np.array([10, 40]), np.array([2e4, 1e4])
    >>> das_gupta_parts(deaths, 3 * deaths, people, 2 * people).round().tolist()
    [75.0, 0.0, 125.0, 200.0]
    """
    before, after = _rates(deaths_before, people_before), _rates(deaths_after, people_after)
    rate = np.where(people_before == 0, after, before), np.where(people_after == 0, before, after)
    size = people_before.sum(-1, keepdims=True), people_after.sum(-1, keepdims=True)
    share = people_before / size[0], people_after / size[1]

    def effect(changing: _Pair, first: _Pair, second: _Pair) -> Array:
        same_date = first[0] * second[0] + first[1] * second[1]
        mixed_dates = first[0] * second[1] + first[1] * second[0]
        return ((changing[1] - changing[0]) * (same_date / 3 + mixed_dates / 6)).sum(-1)

    parts = effect(rate, share, size), effect(share, rate, size), effect(size, rate, share)
    net = deaths_after.sum(-1) - deaths_before.sum(-1)
    in_deaths = np.stack(np.broadcast_arrays(*parts, net), -1)
    return 100 * in_deaths / deaths_before.sum(-1, keepdims=True)
