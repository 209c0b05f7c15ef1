"""What an age-period-cohort model identifies: drifts and curvatures, over the observed periods."""

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.measures.memo import memoised
from oncotrend.models.apc import APCFit
from oncotrend.models.apc.lexis import Lexis


def _slope_weights(x: Array, weights: Array) -> Array:
    """Return w such that `values @ w` is the weighted least-squares slope of the values on x."""
    centred = x - np.average(x, weights=weights)
    sum_of_squares = weights @ centred**2
    return weights * centred / sum_of_squares if sum_of_squares else centred


def _detrended(effect: xr.DataArray, x: Array, weights: Array) -> xr.DataArray:
    level = effect.values @ weights / weights.sum()
    slope = effect.values @ _slope_weights(x, weights)
    centred = x - np.average(x, weights=weights)
    residuals = effect.values - level[..., None] - slope[..., None] * centred
    return effect.copy(deep=False, data=residuals)


@memoised
def curvatures(fit: APCFit) -> xr.Dataset:
    """Return draws of each effect's departure from its own straight line, as log rate ratios.

    The lines are fitted over the table's cells, so a cohort counts once for each cell that it is
    in.

    Parameters
    ----------
    fit : APCFit

    Returns
    -------
    xarray.Dataset
        `age_curvature`, `period_curvature` and, if the model has cohorts, `cohort_curvature`.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> curvatures(example_fit())["cohort_curvature"].dims
    ('chain', 'draw', 'cohort')
    """
    lexis = fit.past_lexis
    past = fit.posterior.isel(period=slice(lexis.past_periods))
    draws = {
        "age_curvature": _detrended(past["age_effect"], lexis.ages, np.ones(lexis.ages.size)),
        "period_curvature": _detrended(
            past["period_effect"], lexis.periods, np.ones(lexis.periods.size)
        ),
    }
    if "cohort_effect" in past:
        cohorts = past["cohort_effect"].isel(cohort=slice(lexis.past_cohorts))
        cells_per_cohort = lexis.cohort_shares.sum(axis=(0, 1))
        draws["cohort_curvature"] = _detrended(cohorts, lexis.cohorts, cells_per_cohort)
    return xr.Dataset(draws)


def _yearly_slopes(surface: xr.DataArray, lexis: Lexis) -> xr.DataArray:
    weights = _slope_weights(lexis.periods, np.ones(lexis.periods.size))
    return xr.dot(surface.isel(period=slice(weights.size)), xr.DataArray(weights, dims="period"))


def percent_change(log_ratio: xr.DataArray) -> xr.DataArray:
    """Return the change in % that a log ratio stands for.

    Parameters
    ----------
    log_ratio : xarray.DataArray

    Returns
    -------
    xarray.DataArray

    Examples
    --------
    >>> round(percent_change(xr.DataArray(np.log(1.5))).item())
    50
    """
    return log_ratio.copy(deep=False, data=100 * np.expm1(log_ratio.values))


def local_drifts(fit: APCFit) -> xr.DataArray:
    """Return draws of the average change of each age group's rate, in % a year.

    Parameters
    ----------
    fit : APCFit

    Returns
    -------
    xarray.DataArray

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> local_drifts(example_fit()).dims
    ('chain', 'draw', 'age')
    """
    return percent_change(_yearly_slopes(fit.posterior["surface"], fit.past_lexis))


@memoised
def without_cohort_curvature(fit: APCFit) -> xr.DataArray:
    """Return draws of the log rates of the observed periods, less the cohorts' curvature.

    Parameters
    ----------
    fit : APCFit

    Returns
    -------
    xarray.DataArray

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> without_cohort_curvature(example_fit()).shape
    (1, 200, 10, 8)
    """
    lexis = fit.past_lexis
    surface = fit.posterior["surface"].isel(period=slice(lexis.past_periods))
    if "cohort_effect" not in fit.posterior:
        return surface
    curvature = curvatures(fit)["cohort_curvature"].values
    by_cell = np.tensordot(curvature, lexis.cohort_shares, (-1, -1))
    return surface.copy(deep=False, data=surface.values - by_cell)


@memoised
def net_drift(fit: APCFit) -> xr.DataArray:
    """Return draws of the period slope plus the cohort slope, in % a year.

    Parameters
    ----------
    fit : APCFit

    Returns
    -------
    xarray.DataArray
        Along `chain` and `draw`.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> bool((net_drift(example_fit()) > 0).all())  # lung cancer was rising
    True
    """
    slopes = _yearly_slopes(without_cohort_curvature(fit), fit.past_lexis)
    return percent_change(slopes.mean("age"))
