"""Reference rates by age from a Poisson GEE over the areas."""

import warnings

import numpy as np
import xarray as xr

from oncotrend.errors import FitError
from oncotrend.models.censored import completed
from oncotrend.models.engines import require_deaths
from oncotrend.tables.table import RateTable


def reference_rates(table: RateTable) -> xr.DataArray:
    """Deaths per person-year at each age, with an exchangeable correlation within each area."""
    from statsmodels.genmod import cov_struct, families
    from statsmodels.genmod.generalized_estimating_equations import GEE

    require_deaths(table)
    table = completed(table)
    deaths, exposure = (
        v.where(table.observed).sum("period") for v in (table.deaths, table.person_years)
    )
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
