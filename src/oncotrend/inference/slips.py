"""Slips: single counts that are wrong, and so say nothing about the rate.

A count is a slip with a small prior probability. Its size is then anything up to about a million,
evenly on the log scale. `counts_or_slips_lpdf` in `stan/functions/odd_years.stan` is the same.
"""

import numpy as np
from scipy.special import logit

from oncotrend.arrays import Array
from oncotrend.inference.likelihood import log_density

_LOG_RANGE = 14.0


def likely_slips(counts: Array, mean: Array, overdispersion: float, probability: float) -> Array:
    """Return True for each count that is more probably a slip than a draw about its mean."""
    as_slip = np.log(np.log1p(1 / (counts + 1)) / _LOG_RANGE)
    log_odds = logit(probability) + as_slip - log_density(counts, mean, overdispersion)
    return log_odds > 0
