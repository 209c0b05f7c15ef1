"""How far two fits of one model are from each other, cell by cell."""

import numpy as np
import xarray as xr
from scipy.stats import norm

from oncotrend.arrays import Array
from oncotrend.measures.quantiles import quantiles
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.table import DIMS


def _centre_and_spread(fit: RateFit, robust: bool) -> Array:
    parts = []
    for _, log_rate in fit.chunks():
        if robust:
            low, median, high = quantiles(log_rate, [0.1, 0.5, 0.9])
            parts.append([median, (high - low) / (2 * norm.ppf(0.9))])
        else:
            parts.append([log_rate.mean(axis=(0, 1)), log_rate.std(axis=(0, 1))])
    return np.concatenate(parts, axis=1)


def agreement(fit: RateFit, reference: RateFit, robust: bool = True) -> xr.Dataset:
    """Return each log rate's `shift` in reference SDs, and its relative difference in `spread`.

    The robust form compares medians and 80% intervals, and takes the SD from that interval: the
    tails of a projection are too heavy for moments. Otherwise it compares means and SDs.
    """
    centre, sd = _centre_and_spread(fit, robust)
    reference_centre, reference_sd = _centre_and_spread(reference, robust)
    differences = {
        "shift": (DIMS, (centre - reference_centre) / reference_sd),
        "spread": (DIMS, sd / reference_sd - 1),
    }
    return xr.Dataset(differences, fit.data.coords)
