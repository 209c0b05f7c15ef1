"""Why the number of deaths changed: risk, age structure or population size."""

import pandas as pd
import xarray as xr

COMPONENTS = ("risk", "structure", "size", "net")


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

    def total(values: xr.DataArray) -> xr.DataArray:
        return values.sum("age", skipna=False)

    rate_before = deaths_before / person_years_before.where(person_years_before != 0, 1)
    crude_before = total(deaths_before) / total(person_years_before)
    crude_after = total(deaths_after) / total(person_years_after)
    crude_at_new_ages = total(rate_before * person_years_after) / total(person_years_after)
    risk = (crude_after - crude_at_new_ages) / crude_before
    structure = (crude_at_new_ages - crude_before) / crude_before
    net = total(deaths_after) / total(deaths_before) - 1
    parts = xr.broadcast(risk, structure, net - risk - structure, net)
    names = pd.Index(COMPONENTS, name="component", dtype=object)
    return 100 * xr.concat([part.reset_coords(drop=True) for part in parts], names)
