"""What if: an assumed effect of prevention on projected rates, and when a target is first met."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.special import ndtri

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.models.apc import APCFit
from oncotrend.tables.bands import Band
from oncotrend.tables.table import RateTable

_OLDEST_AGE = 100


@dataclass(frozen=True, kw_only=True)
class Intervention:
    """An assumed rate ratio, and the people and years that it applies to.

    Attributes
    ----------
    rate_ratio : float
        The rate with the intervention over the rate without it, in those who receive it.
    first_year : int
        The effect starts on the first day of this year.
    limits : pair of float, optional
        The ratio's 95% limits. Without them it is taken as exact.
    born_from, born_to : int, optional
        The first and the last year of birth.
    ages : Band, optional
        The ages at which the rate changes.
    phase_in : int
        The years over which the effect grows in a straight line to its full size.
    coverage : float
        The % of those people who receive it.

    Examples
    --------
    >>> vaccination = Intervention(rate_ratio=0.2, first_year=2025, born_from=2000)
    >>> table = RateTable.from_arrays([[0]], [[1]], [Band(25, 29)], [Band(2027, 2027)])
    >>> vaccination.shares(table).item()
    0.5
    """

    rate_ratio: float
    first_year: int
    limits: tuple[float, float] | None = None
    born_from: int | None = None
    born_to: int | None = None
    ages: Band | None = None
    phase_in: int = 0
    coverage: float = 100

    def eligible(self, ages: Array, years: Array) -> Array:
        """Return the share of each single age (row) and year that has the right age and birth."""
        first = -np.inf if self.born_from is None else self.born_from
        last = np.inf if self.born_to is None else self.born_to
        share = np.zeros((len(ages), len(years)))
        # Half of the time at one age in one year is lived by each of two years of birth.
        for born in (years - ages[:, None], years - ages[:, None] - 1):
            share += np.where((first <= born) & (born <= last), 0.5, 0)
        if self.ages:
            share[(ages < self.ages.first) | (ages >= self.ages.stop)] = 0
        return share

    def strength(self, years: Array) -> Array:
        """Return the share of the full effect that each year has."""
        if self.phase_in:
            return np.clip((years + 0.5 - self.first_year) / self.phase_in, 0, 1)
        return np.where(years >= self.first_year, 1.0, 0.0)

    def shares(self, table: RateTable, always: bool = False) -> Array:
        """Return the share of each cell (age, period) that has the effect.

        With `always`, it is as if the effect had had its full size in all years.
        """
        ages, age_weights = _single_years(table.ages)
        years, year_weights = _single_years(table.periods)
        share = self.coverage / 100 * self.eligible(ages, years)
        if not always:
            share *= self.strength(years)
        return age_weights @ share @ year_weights.T

    def ratios(self, sample_shape: tuple[int, int], seed: int) -> Array:
        """Return draws of the rate ratio, with its median and its 95% limits.

        They are log-normal on each side of the median, so the limits need not be symmetric.
        """
        if self.limits is None:
            return np.full(sample_shape, self.rate_ratio)
        count = sample_shape[0] * sample_shape[1]
        evenly_spread = ndtri((np.arange(count) + 0.5) / count)
        normal = np.random.default_rng([seed, 12]).permutation(evenly_spread).reshape(sample_shape)
        sd_below, sd_above = np.abs(np.log(np.divide(self.limits, self.rate_ratio))) / ndtri(0.975)
        return self.rate_ratio * np.exp(normal * np.where(normal < 0, sd_below, sd_above))


def _single_years(bands: list[Band]) -> tuple[Array, Array]:
    """Return the single years of some bands, and each one's weight (band, year) in its band.

    The weights are equal, except in an open age group, whose people thin out to none at 100.
    """
    stop = bands[-1].stop
    if bands[-1].last is None:
        stop = max(_OLDEST_AGE, bands[-1].first + 5)
    years = np.arange(bands[0].first, stop)
    weights = np.array([(band.first <= years) & (years < band.stop) for band in bands], float)
    if bands[-1].last is None:
        weights[-1] *= stop - years - 0.5
    return years, weights / weights.sum(axis=1, keepdims=True)


def rate_factors(fit: APCFit, intervention: Intervention, seed: int = 1) -> xr.DataArray:
    """Return draws of the factor by which an intervention multiplies each cell's rate.

    Parameters
    ----------
    fit : APCFit
    intervention : Intervention
        It must start after the last counts.
    seed : int
        The same seed gives the same draws of the rate ratio.

    Returns
    -------
    xarray.DataArray
        Along `chain`, `draw`, `age` and `period`.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> screening = Intervention(rate_ratio=0.8, first_year=1983, coverage=50)
    >>> round(rate_factors(example_fit(), screening).min().item(), 6)
    0.9
    """
    last_counted = fit.table.periods[fit.table.past_periods - 1]
    if intervention.first_year < last_counted.stop:
        raise InputError(
            f"An effect must start after the last counts, of {last_counted}, and not in "
            f"{intervention.first_year}. What has happened is in the counts already."
        )
    ratios = intervention.ratios(fit.sample_shape, seed)[..., None, None]
    factors = 1 + intervention.shares(fit.table) * (ratios - 1)
    return xr.DataArray(factors, dims=(*SAMPLE_DIMS, "age", "period"))


def with_intervention(fit: APCFit, intervention: Intervention, seed: int = 1) -> APCFit:
    """Return the fit with an intervention's effect on its projected rates.

    Parameters
    ----------
    fit : APCFit
    intervention : Intervention
    seed : int
        To combine two interventions, apply one after the other with different seeds.

    Returns
    -------
    APCFit

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> fit = example_fit()
    >>> halved = with_intervention(fit, Intervention(rate_ratio=0.5, first_year=1983))
    >>> round(np.exp(halved.log_rate() - fit.log_rate()).min().item(), 6)
    0.5
    """
    surface = fit.posterior["surface"]
    changed = surface.values + np.log(rate_factors(fit, intervention, seed).values)
    posterior = fit.posterior.drop_vars("predicted_total", errors="ignore")  # Stan's, without it
    return replace(fit, posterior=posterior.assign(surface=surface.copy(data=changed)))


def chance_met_by(rates: xr.DataArray, target: float) -> xr.DataArray:
    """Return the probability that a rate has been at or under a target, in or before each period.

    Parameters
    ----------
    rates : xarray.DataArray
        Along `chain`, `draw` and `period`.
    target : float

    Returns
    -------
    xarray.DataArray
        Along `period`.

    Examples
    --------
    >>> rates = xr.DataArray([[[5, 4, 5], [6, 5, 3]]], dims=("chain", "draw", "period"))
    >>> chance_met_by(rates, 4).values.tolist()
    [0.0, 0.5, 1.0]
    """
    times_met = (rates <= target).cumsum("period")
    return (times_met > 0).mean(SAMPLE_DIMS)
