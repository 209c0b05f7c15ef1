"""The priors of shocks, which last for one period, and of steps, which last for good."""

from dataclasses import dataclass

import numpy as np

from oncotrend.arrays import Array
from oncotrend.models.apc.trends.spec import Trends
from oncotrend.tables.bands import Band, widths

KINDS = ("shock", "gross_shock", "step")
KNOWN_STEP_SD = 0.5

_LAST_YEAR_FACTOR = 3  # a last year is often incomplete, so it is more often a shock
_AFTER_SHOCK = 0.4  # a disruption can go on, and late cases turn up in the next year
_GROSS_SHARE = 0.05  # for each shock, so many gross ones: a year half counted, or counted twice
_GROSS_SD = 1.5
# The probability of a dip, and its size as a share of `Trends.pandemic_dip`
PANDEMIC_YEARS = {2020: (0.7, 1.0), 2021: (0.3, 0.5)}
_OTHER_PANDEMIC_SD = 0.4
_MOST_PROBABLE = 0.7


@dataclass(frozen=True)
class OddYearPriors:
    """For each of `KINDS` and each period: the probability, and the mean and SD of the size.

    `after_shock` is each period's probability of a shock, if the period before had one.
    """

    probability: Array
    mean: Array
    sd: Array
    after_shock: Array


def known_steps(periods: list[Band], past: int, years: tuple[int, ...]) -> Array:
    """Return the share of each period that lies after each step, as (period, step).

    A step outside the past has a column of zeros, since the counts cannot measure it.
    """
    stops = np.array([band.stop for band in periods])
    starts = np.array(years, dtype=float)
    shares = np.clip((stops[:, None] - starts) / widths(periods)[:, None], 0, 1)
    return shares * ((starts > periods[0].first) & (starts < stops[past - 1]))


def odd_year_priors(
    periods: list[Band], past: int, is_counted: Array, model: Trends
) -> OddYearPriors:
    """Return the priors of all periods. `is_counted` tells which of the past have any count."""
    years = widths(periods)
    shock, gross_shock, step = range(len(KINDS))
    probability = np.zeros((len(KINDS), len(periods)))
    mean = np.zeros_like(probability)
    sd = np.full_like(probability, model.odd_size)

    probability[shock] = model.shock_probability * years
    probability[shock, past - 1] *= _LAST_YEAR_FACTOR
    sd[shock] /= years  # one odd year moves a longer period less
    probability[gross_shock, :past] = _GROSS_SHARE * probability[shock, :past]
    sd[gross_shock] = _GROSS_SD
    for position, band in enumerate(periods[:past]):
        dips = [dip for year, dip in PANDEMIC_YEARS.items() if band.first <= year < band.stop]
        if dips and model.pandemic_dip:
            # The dip takes the place of the shock, and the gross shock covers all other sizes.
            probability[gross_shock, position] = probability[shock, position]
            sd[gross_shock, position] = _OTHER_PANDEMIC_SD
            probability[shock, position], share = max(dips)
            sd[shock, position] = model.pandemic_dip * share / years[position]
            mean[shock, position] = -sd[shock, position]
    probability[:step, np.flatnonzero(~is_counted)] = 0

    # A step into the second period could not be told from a shock in the first.
    probability[step, 2:] = model.step_probability * years[2:]
    for position, band in enumerate(periods[:past]):
        if any(band.first <= year < band.stop for year in model.steps):
            probability[step, position] = 0
    probability = np.minimum(probability, _MOST_PROBABLE)

    is_ordinary = (probability[shock, :past] > 0) & (mean[shock, :past] == 0) & (years[:past] == 1)
    after_shock = probability[shock].copy()
    following = 1 + np.flatnonzero(is_ordinary[:-1] & is_ordinary[1:])
    after_shock[following] = np.maximum(after_shock[following], _AFTER_SHOCK)
    return OddYearPriors(probability, mean, sd, after_shock)
