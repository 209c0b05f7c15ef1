"""Reference rates by age from a Poisson GEE over the areas."""

import warnings

import numpy as np
import xarray as xr

from oncotrend.errors import FitError
from oncotrend.models.censored import completed
from oncotrend.models.engines import require_deaths
from oncotrend.tables.table import RateTable


def reference_rates(table: RateTable) -> xr.DataArray:
    """Estimate the rate at each age, with an exchangeable correlation within each area.

    Parameters
    ----------
    table : RateTable
        Counts and person-years by area and age. Its periods are pooled.

    Returns
    -------
    DataArray
        Counts per person-year, by age.

    Examples
    --------
    >>> from oncotrend.tables.bands import regular_bands
    >>> simulated = np.random.default_rng(1).poisson([[100], [300]], (8, 2, 1))
    >>> people = np.full(simulated.shape, 10_000)
    >>> ages, years = regular_bands(50, 10, 2), regular_bands(2020, 1, 1)
    >>> table = RateTable.from_arrays(simulated, people, ages, years, list("ABCDEFGH"))
    >>> reference_rates(table).round(2).values.tolist()
    [0.01, 0.03]
    """
    from statsmodels.genmod import cov_struct, families
    from statsmodels.genmod.generalized_estimating_equations import GEE

    require_deaths(table)
    table = completed(table)
    deaths = table.deaths.where(table.observed).sum("period")
    exposure = table.person_years.where(table.observed).sum("period")
    rates = (deaths.sum("area") / exposure.sum("area")).fillna(0)
    ages = np.flatnonzero(rates > 0)  # an age without deaths keeps the rate zero
    area, age = np.nonzero(exposure.values[:, ages] > 0)
    if len(ages) < 2:
        return rates
    model = GEE(
        deaths.values[area, ages[age]],
        np.eye(len(ages))[age],
        area,
        family=families.Poisson(),
        cov_struct=cov_struct.Exchangeable(),
        exposure=exposure.values[area, ages[age]],
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # convergence is checked below
        fitted = model.fit(maxiter=200, start_params=np.log(rates.values[ages]))
    if fitted is None or not (fitted.converged and np.isfinite(fitted.params).all()):
        raise FitError("The GEE of the reference rates did not converge; use wider age groups.")
    rates[ages] = np.exp(fitted.params)
    return rates
