"""The effects of an age-period-cohort model with exchangeable priors."""

import numpy as np
import xarray as xr

from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.totals import PER
from oncotrend.models.reallocation.fit import ExchangeableFit, cohort_index

EFFECTS = ("age", "period", "cohort")


def effect_draws(fit: ExchangeableFit) -> dict[str, xr.DataArray]:
    """Return the age effects as rates per 100,000, and the others as rate ratios."""
    draws = {}
    for name in EFFECTS:
        log_effect = fit.posterior[f"{name}_effect"]
        draws[name] = log_effect.copy(data=np.exp(log_effect.values))
    draws["age"] = PER * draws["age"]
    return draws


def moved_trend(fit: ExchangeableFit, shift: float) -> dict[str, xr.DataArray]:
    """Return the mean log effects, with part of the cohorts' slope moved to the periods.

    `shift` is that part, per period. The age effects change too, so that no fitted rate does.
    """
    mean = fit.posterior.mean(SAMPLE_DIMS)
    # Each level's distance from the reference level
    period = np.arange(mean.sizes["period"]) + 1 - fit.settings["reference_period"]
    cohort = np.arange(mean.sizes["cohort"]) + 1 - fit.settings["reference_cohort"]
    cohort_in_first_period = cohort[cohort_index(fit.table)[:, 0] - 1]
    slopes = {"age": cohort_in_first_period - period[0], "period": period, "cohort": -cohort}
    return {name: mean[f"{name}_effect"] + shift * slope for name, slope in slopes.items()}
