"""Each cell's log likelihood and replicated count, as groups of a fit in ArviZ's layout."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.inference.likelihood import log_density
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.table import DIMS, RateTable

AnyRateFit = TypeVar("AnyRateFit", bound=RateFit)


def _attach(
    fit: AnyRateFit, table: RateTable, log_lik: Array, replicated: Array, name: str = "deaths"
) -> AnyRateFit:
    """Both arrays are (chain, draw, area, age, period). Only observed cells have a likelihood."""
    sample = {dim: fit.posterior[dim] for dim in SAMPLE_DIMS}
    is_observed = table.observed.values
    places = {
        dim: ("cell", table.data[dim].values[at])
        for dim, at in zip(DIMS, is_observed.nonzero(), strict=True)
    }
    replicated_where_known = np.where(table.person_years.notnull(), replicated, np.nan)
    return replace(
        fit,
        log_likelihood=xr.Dataset(
            {name: ((*SAMPLE_DIMS, "cell"), log_lik[..., is_observed])},
            sample | places | {"cell": np.arange(is_observed.sum())},
        ),
        posterior_predictive=xr.Dataset(
            {name: ((*SAMPLE_DIMS, *DIMS), replicated_where_known)},
            sample | dict(table.deaths.coords),
        ),
    )


def with_generated(
    fit: AnyRateFit, table: RateTable, draws: Mapping[str, Array], name: str = "deaths"
) -> AnyRateFit:
    """Add what a program generated for the cells of `table`, if it was asked to."""
    if "log_lik" not in draws:
        return fit
    log_lik, replicated = (
        draws[k].reshape(*fit.sample_shape, *table.deaths.shape[::-1]).transpose(0, 1, 4, 3, 2)
        for k in ("log_lik", "deaths_rep")
    )
    return _attach(fit, table, log_lik, replicated, name)


def with_pointwise(fit: AnyRateFit, seed: int = 1) -> AnyRateFit:
    """Return the fit with each past cell's log likelihood and replicated count, for ArviZ.

    Parameters
    ----------
    fit : RateFit
        From any engine. One that already has these groups is returned as it is.
    seed : int
        Of the replicated counts.

    Returns
    -------
    RateFit
        A copy with `log_likelihood` and `posterior_predictive`.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> with_pointwise(example_fit()).log_likelihood["deaths"].dims
    ('chain', 'draw', 'cell')
    """
    if fit.log_likelihood is not None:
        return fit
    table = fit.table.past()
    rng = np.random.default_rng([seed, 3])
    log_rate = fit.log_rate_of(np.arange(len(table.areas)))[..., : len(table.periods)]
    mean = table.person_years.fillna(0).values * np.exp(log_rate)
    sd = None if fit.overdispersion is None else fit.overdispersion[..., None, None, None]
    log_lik = log_density(table.deaths.fillna(0).values, mean, sd)
    overdispersed_mean = mean if sd is None else rng.gamma(sd**-2, mean * sd**2)
    return _attach(fit, table, log_lik, rng.poisson(np.minimum(overdispersed_mean, 1e15)))
