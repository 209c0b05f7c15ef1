"""A table's population, carried on to its last period, with draws of that projection's error."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.models.apc import APCFit
from oncotrend.models.population.cohorts import History, by_cohort, constant
from oncotrend.tables.bands import Band, midpoints, widths
from oncotrend.tables.table import RateTable

METHODS = ("projected", "constant", "none")

# The error of a projection, on the log scale. These were chosen with `CohortRatios`.
_FIRST_YEAR_SD = 0.007
_GROWTH_POWER = 0.75  # the SD grows as this power of the years ahead
_SD_BY_AGE = {0: 4.0, 15: 2.0, 30: 2.0, 45: 1.0, 75: 1.0, 90: 2.0}  # births, migrants, deaths
_STEADIEST_AGE = 45
_CORRELATION_YEARS = 25  # the errors of ages this far apart have a correlation of 1/e
_USUAL_UNSTEADINESS = 0.025  # a population with less steady ratios has a larger SD in proportion
_LARGEST_SD_FACTOR = 3
_FALLBACK_SD_FACTOR = 4.0  # for a population that is held constant for want of a projection


@dataclass(frozen=True, eq=False)
class FuturePopulation:
    """A table whose population has been carried on, as `project_population` returns it.

    Attributes
    ----------
    table : RateTable
        With the median population in the periods that were filled.
    filled : numpy.ndarray
        True for each period whose population was filled.
    method : str
        What was done: `projected`, `constant` or `none`.
    obstacle : str
        Why the population is constant, if it was to be projected.
    log_sd : numpy.ndarray
        The SD of the log population's error (age, period). It is 0 where it is taken as known.
    """

    table: RateTable
    filled: Array
    method: str
    obstacle: str
    log_sd: Array

    @property
    def filled_years(self) -> Band:
        periods = [self.table.periods[position] for position in np.flatnonzero(self.filled)]
        return Band(periods[0].first, periods[-1].last)

    def log_errors(self, sample_shape: tuple[int, int], seed: int) -> xr.DataArray:
        """Return draws of the log of the true population over its median, by age and period.

        They depend only on the population and the seed, so strata that share a population share
        its draws. An error persists: a draw that is high in one period is high in all.
        """
        ages = midpoints(self.table.ages)
        correlation = np.exp(-np.abs(ages[:, None] - ages) / _CORRELATION_YEARS)
        normal = np.random.default_rng([seed, 11]).standard_normal((*sample_shape, len(ages)))
        by_age = normal @ np.linalg.cholesky(correlation).T
        return xr.DataArray(by_age[..., None] * self.log_sd, dims=(*SAMPLE_DIMS, "age", "period"))

    def person_years(self, sample_shape: tuple[int, int], seed: int) -> xr.DataArray:
        """Return the person-years of all areas by age and period; as draws, if any is uncertain."""
        median = self.table.person_years.sum("area", skipna=False)
        if not self.log_sd.any():
            return median
        return xr.apply_ufunc(np.exp, self.log_errors(sample_shape, seed)) * median

    def for_counts(self, fit: APCFit, seed: int) -> APCFit:
        """Return a fit whose counts hold this population and its error.

        A count is a rate times a population, so the error is added to the log rates. Take only
        counts from the result, and rates from `fit` itself.
        """
        if not self.filled.any():
            return fit
        posterior = fit.posterior
        if self.log_sd.any():
            surface = posterior["surface"]
            errors = self.log_errors(fit.sample_shape, seed).values
            posterior = posterior.assign(surface=surface.copy(data=surface.values + errors))
        data = fit.data.assign(person_years=self.table.person_years)
        return replace(fit, posterior=posterior, data=data)


def _log_sd(ages: list[Band], years_ahead: Array) -> Array:
    centres = midpoints(ages)
    if ages[-1].last is None:  # a group such as "all ages" holds mostly adults, not its youngest
        centres = np.append(centres[:-1], max(centres[-1], _STEADIEST_AGE))
    by_age = np.interp(centres, list(_SD_BY_AGE), list(_SD_BY_AGE.values()))
    return _FIRST_YEAR_SD * np.outer(by_age, years_ahead**_GROWTH_POWER)


def _relative_size(history: History, other: History) -> Array:
    """Return the last size of each age group (age, 1) over that in another history."""
    ours, theirs = history.people[:, -1:], other.people[:, -1:]
    return np.divide(ours, theirs, out=np.ones(ours.shape), where=theirs > 0)


def _area_shares(person_years: Array) -> Array:
    """Return each area's share (area, age) of each age group; equal shares of an empty one."""
    totals = person_years.sum(axis=0)
    equal = np.full(person_years.shape, 1 / len(person_years))
    return np.divide(person_years, totals, out=equal, where=totals > 0)


def project_population(
    table: RateTable, method: str = "projected", past: RateTable | None = None
) -> FuturePopulation:
    """Fill in the population of the periods after the last one that has it.

    Several areas are projected as one, and each keeps its last share of each age group.

    Parameters
    ----------
    table : RateTable
        Its `extend` adds periods to fill.
    method : str
        `projected` follows the cohorts, or holds the population constant if the table does not
        allow that. `constant` is an assumption, so it has no error. `none` fills nothing.
    past : RateTable, optional
        A table of the same shape to take the changes from, such as this one without a jump.

    Returns
    -------
    FuturePopulation

    Examples
    --------
    >>> from oncotrend.datasets.denmark import load_denmark
    >>> future = project_population(load_denmark("lung")[0].extend(10))
    >>> future.method, int(future.filled.sum())
    ('projected', 2)
    """
    if method not in METHODS:
        raise InputError(f"The future population is {' or '.join(METHODS)}, not {method!r}.")
    ages, periods = table.ages, table.periods
    person_years = table.person_years.values.copy()
    known = np.flatnonzero(np.isfinite(person_years).all(axis=(0, 1)))
    log_sd = np.zeros(person_years.shape[1:])
    if method == "none" or not known.size or known[-1] == len(periods) - 1:
        return FuturePopulation(table, np.zeros(len(periods), bool), "none", "", log_sd)

    last = known[-1]
    filled = np.arange(len(periods)) > last
    times = midpoints(periods)[filled]
    history = History.of(person_years.sum(axis=0), ages, periods)
    obstacle = history.obstacle if method == "projected" else ""
    if method == "constant":
        people, sd_factor = constant(history, times), 0.0
    elif obstacle:
        method = "constant"
        people, sd_factor = constant(history, times), _FALLBACK_SD_FACTOR
    else:
        changes = history
        if past is not None:
            changes = History.of(past.person_years.values.sum(axis=0), ages, periods)
        people = by_cohort(changes, times) * _relative_size(history, changes)
        sd_factor = np.clip(changes.unsteadiness() / _USUAL_UNSTEADINESS, 1, _LARGEST_SD_FACTOR)
    log_sd[:, filled] = sd_factor * _log_sd(ages, times - history.last_time)

    projected = _area_shares(person_years[..., last])[..., None] * people * widths(periods)[filled]
    given = person_years[..., filled]
    person_years[..., filled] = np.where(np.isnan(given), projected, given)
    log_sd[np.isfinite(table.person_years.values).all(axis=0)] = 0
    data = table.data.assign(person_years=table.person_years.copy(data=person_years))
    return FuturePopulation(RateTable(data), filled, method, obstacle, log_sd)
