"""Summaries of every cell of a fit, a few areas at a time."""

import numpy as np
import xarray as xr
from scipy.special import xlogy

from oncotrend.measures.quantiles import quantiles
from oncotrend.measures.totals import PER
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.table import DIMS


def cell_rates(fit: RateFit) -> xr.Dataset:
    """Return the `mean`, `median` and 95% limits of each cell's rate per 100,000."""
    parts = [
        [
            np.exp(draws).mean(axis=(0, 1)),
            *np.exp(quantiles(draws, [0.5, 0.025, 0.975])),
        ]
        for _, draws in fit.chunks()
    ]
    columns = zip(("mean", "median", "lower", "upper"), np.concatenate(parts, axis=1), strict=True)
    return xr.Dataset({name: (DIMS, PER * values) for name, values in columns}, fit.data.coords)


def residuals(fit: RateFit) -> xr.Dataset:
    """Return `fitted` deaths, and `pearson` and `deviance` residuals, in cells with a count."""
    table = fit.table
    rate = np.concatenate([np.exp(draws).mean(axis=(0, 1)) for _, draws in fit.chunks()])
    deaths = table.deaths
    fitted = (table.person_years * rate).where(table.observed)
    if fit.overdispersion is None:
        variance = fitted
        remainder = deaths - fitted
    else:
        size = float(np.median(fit.overdispersion)) ** -2
        variance = fitted + fitted**2 / size
        remainder = (deaths + size) * np.log1p((deaths - fitted) / (fitted + size))
    deviance = 2 * (xlogy(deaths, deaths / fitted) - remainder)
    return xr.Dataset(
        {
            "fitted": fitted,
            "pearson": (deaths - fitted) / np.sqrt(variance),
            "deviance": np.sign(deaths - fitted) * np.sqrt(deviance.clip(0)),
        }
    )
