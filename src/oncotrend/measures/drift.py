"""What an age-period-cohort model identifies: drifts and curvatures, over the observed periods."""

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.measures.memo import remembered
from oncotrend.models.apc import APCFit
from oncotrend.models.apc.lexis import Lexis


def _slope_weights(x: Array, weights: Array) -> Array:
    """`values @ these` is the weighted least-squares slope of the values on x."""
    centred = x - np.average(x, weights=weights)
    spread = weights @ centred**2
    return weights * centred / spread if spread else centred


def _detrended(effect: xr.DataArray, x: Array, weights: Array) -> xr.DataArray:
    level = effect.values @ weights / weights.sum()
    slope = effect.values @ _slope_weights(x, weights)
    return effect - level[..., None] - slope[..., None] * (x - np.average(x, weights=weights))


@remembered
def curvatures(fit: APCFit) -> xr.Dataset:
    """Draws of each effect's departure from its own straight line, as log rate ratios.

    The lines are fitted over the table's cells, so a cohort counts as often as it is seen.
    """
    lexis = Lexis(fit.table.past())
    past = fit.posterior.isel(period=slice(lexis.past_periods))
    found = {
        "age_curvature": _detrended(past["age_effect"], lexis.ages, np.ones(lexis.ages.size)),
        "period_curvature": _detrended(
            past["period_effect"], lexis.periods, np.ones(lexis.periods.size)
        ),
    }
    if "cohort_effect" in past:
        cohorts = past["cohort_effect"].isel(cohort=slice(lexis.past_cohorts))
        seen = lexis.cohort_shares.sum(axis=(0, 1))
        found["cohort_curvature"] = _detrended(cohorts, lexis.cohorts, seen)
    return xr.Dataset(found)


def _yearly_slopes(surface: xr.DataArray, lexis: Lexis) -> xr.DataArray:
    weights = _slope_weights(lexis.periods, np.ones(lexis.periods.size))
    return xr.dot(surface.isel(period=slice(weights.size)), xr.DataArray(weights, dims="period"))


def percent_change(log_ratio: xr.DataArray) -> xr.DataArray:
    return log_ratio.copy(data=100 * np.expm1(log_ratio.values))


def local_drifts(fit: APCFit) -> xr.DataArray:
    """Draws of the average change of each age group's rate, in % a year."""
    return percent_change(_yearly_slopes(fit.posterior["surface"], Lexis(fit.table.past())))


@remembered
def without_cohort_bends(fit: APCFit) -> xr.DataArray:
    """Draws of the log rates of the observed periods, less the cohorts' curvature."""
    lexis = Lexis(fit.table.past())
    surface = fit.posterior["surface"].isel(period=slice(lexis.past_periods))
    if "cohort_effect" not in fit.posterior:
        return surface
    bends = curvatures(fit)["cohort_curvature"].values
    return surface - np.tensordot(bends, lexis.cohort_shares, (-1, -1))


@remembered
def net_drift(fit: APCFit) -> xr.DataArray:
    """Draws of the period slope plus the cohort slope, in % a year."""
    slopes = _yearly_slopes(without_cohort_bends(fit), Lexis(fit.table.past()))
    return percent_change(slopes.mean("age"))
