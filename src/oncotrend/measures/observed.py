"""Observed rates with their 95% confidence limits. They rest on no model but Poisson counts."""

import numpy as np
import xarray as xr
from scipy.special import gammaincinv

from oncotrend.arrays import Array
from oncotrend.measures.standardise import Standard, standard_weights
from oncotrend.measures.totals import PER, Grouping, Groups
from oncotrend.models.censored import completed
from oncotrend.tables.table import RateTable

_TAIL = 0.025


def poisson_limits(counts: Array) -> tuple[Array, Array]:
    """Return exact (Garwood's) 95% limits for the mean of each Poisson count.

    Parameters
    ----------
    counts : numpy.ndarray

    Returns
    -------
    lower, upper : numpy.ndarray

    Examples
    --------
    >>> [limits.round(2).tolist() for limits in poisson_limits(np.array([0, 10]))]
    [[0.0, 4.8], [3.69, 18.39]]
    """
    lower = np.where(counts == 0, 0, gammaincinv(counts, _TAIL))
    return lower, gammaincinv(counts + 1, 1 - _TAIL)


def gamma_limits(counts: Array, weights: Array) -> tuple[Array, Array]:
    """Return Fay and Feuer's 95% limits for a weighted sum of Poisson counts.

    Parameters
    ----------
    counts, weights : numpy.ndarray
        The sum runs over their first axis. For a standardised rate, a weight is the standard's
        share of an age group over that group's person-years.

    Returns
    -------
    lower, upper : numpy.ndarray

    Examples
    --------
    With equal weights they are the exact Poisson limits.

    >>> np.round(gamma_limits(np.array([4, 6]), np.array([1, 1])), 2).tolist()
    [4.8, 18.39]
    """

    def quantile(mean: Array, variance: Array, level: float) -> Array:
        with np.errstate(invalid="ignore"):
            return gammaincinv(mean**2 / variance, level) * variance / mean

    total = (weights * counts).sum(axis=0)
    variance = (weights**2 * counts).sum(axis=0)
    heaviest = weights.max(axis=0)  # the upper limit allows for one more count, of this weight
    lower = np.where(total == 0, 0, quantile(total, variance, _TAIL))
    return lower, quantile(total + heaviest, variance + heaviest**2, 1 - _TAIL)


def _counts_and_exposure(
    table: RateTable, area: Groups, age: Groups, period: Groups
) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the two sums behind `observed_rates`. The person-years are NaN if there are none."""
    table = completed(table)
    grouping = Grouping(table, area, age, period)
    has_count = table.observed.values
    counts = grouping.known_sum(np.where(has_count, table.deaths.values, 0))
    exposure = grouping.known_sum(np.where(has_count, table.person_years.values, 0))
    return grouping.label(counts), grouping.label(np.where(exposure > 0, exposure, np.nan))


def crude_with_limits(
    table: RateTable, area: Groups = "all", age: Groups = "each", period: Groups = "each"
) -> xr.Dataset:
    """Return crude or age-specific rates per 100,000, with exact Poisson 95% limits.

    A count that is known only by its bounds is taken at its expected value.

    Parameters
    ----------
    table : RateTable
    area, age, period : "each", "all" or mapping
        Keep the dimension, sum over it, or sum within named groups.

    Returns
    -------
    xarray.Dataset
        `observed`, `observed_lower` and `observed_upper`, along the dimensions that are kept.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> list(crude_with_limits(example_fit().table, age="all"))
    ['observed', 'observed_lower', 'observed_upper']
    """
    counts, exposure = _counts_and_exposure(table, area, age, period)
    lower, upper = poisson_limits(counts.values)
    parts = {"observed": counts.values, "observed_lower": lower, "observed_upper": upper}
    return xr.Dataset(
        {name: counts.copy(data=PER * part / exposure.values) for name, part in parts.items()}
    )


def counts_and_weights(
    table: RateTable, standard: Standard = "segi", truncated: bool = True
) -> tuple[Array, Array]:
    """Return the counts by age and period, and what each count adds to the standardised rate.

    Parameters
    ----------
    table : RateTable
        Its areas are summed.
    standard, truncated
        As for `standardise`.

    Returns
    -------
    counts, weights : numpy.ndarray
        A weight is NaN where the cell has no count.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> counts, weights = counts_and_weights(example_fit().table)
    >>> standard_error = np.sqrt((weights**2 * counts).sum(axis=0))
    """
    counts, exposure = _counts_and_exposure(table, "all", "each", "each")
    shares = standard_weights(standard, table.ages, truncated)
    return counts.values, PER * shares[:, None] / exposure.values


def standardised_with_limits(
    table: RateTable, standard: Standard = "segi", truncated: bool = True
) -> xr.Dataset:
    """Return each period's standardised rate per 100,000, with a 95% gamma interval.

    Parameters
    ----------
    table : RateTable
        Its areas are summed.
    standard, truncated
        As for `standardise`.

    Returns
    -------
    xarray.Dataset
        `observed`, `observed_lower` and `observed_upper`, along `period`.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> standardised_with_limits(example_fit().table, "europe2013")["observed_lower"].dims
    ('period',)
    """
    counts, weights = counts_and_weights(table, standard, truncated)
    lower, upper = gamma_limits(counts, weights)
    rate = (weights * counts).sum(axis=0)
    parts = {"observed": rate, "observed_lower": lower, "observed_upper": upper}
    labels = table.data["period"].coords
    return xr.Dataset({name: ("period", part) for name, part in parts.items()}, labels)
