"""Deaths and rates by any grouping of areas, ages and periods.

Each of `area`, `age` and `period` is "each" (kept apart), "all" (summed), or a mapping from a
label to a group: a list of areas, or the first and last year, as in `{"65+": (65, None)}`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.memo import memoised
from oncotrend.models.censored import completed
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.bands import Band, members
from oncotrend.tables.table import DIMS, RateTable

PER = 100_000
_MAX_LOG_RATE = 20  # keeps the far tail of a projection finite
_MAX_POISSON_MEAN = 1e12

Groups = Literal["each", "all"] | Mapping[str, Sequence[Any]]


class Grouping:
    """Sums arrays that end in (area, age, period) into labelled groups.

    Parameters
    ----------
    table : RateTable
    area, age, period : "each", "all" or mapping
        Keep the dimension, sum over it, or sum within named groups.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> table = example_fit().table
    >>> grouping = Grouping(table, "all", {"40-64": (40, 64), "65+": (65, None)}, "each")
    >>> grouping.of_data(table.deaths).shape
    (2, 10)
    """

    def __init__(self, table: RateTable, area: Groups, age: Groups, period: Groups) -> None:
        self.table = table
        self.choices = dict(zip(DIMS, (area, age, period), strict=True))
        self.areas, self.ages, self.periods = (self._matrix(dim) for dim in DIMS)

    def _matrix(self, dim: str) -> Array:
        """Return a row for each group, with 1 for its members and 0 elsewhere."""
        groups = self.choices[dim]
        size = self.table.data.sizes[dim]
        if isinstance(groups, str) or not groups:
            if groups not in ("each", "all"):
                raise InputError(f"{dim} must be 'each', 'all' or named groups, not {groups!r}.")
            return np.eye(size) if groups == "each" else np.ones((1, size))
        if dim == "area":
            selections = [self.table.select(areas=names).areas for names in groups.values()]
            rows = [np.isin(self.table.areas, names) for names in selections]
        elif dim == "age":
            rows = [members(self.table.ages, Band(*span), "ages") for span in groups.values()]
        else:
            rows = [members(self.table.periods, Band(*span), "years") for span in groups.values()]
        return np.array(rows, dtype=float)

    def _sum(self, values: Array, areas: Array) -> Array:
        if areas.shape != (1, 1) or areas.item() != 1:
            pooled = areas @ values.reshape(*values.shape[:-2], -1)
            values = pooled.reshape(*pooled.shape[:-1], *values.shape[-2:])
        if self.choices["age"] != "each":
            values = self.ages @ values
        if self.choices["period"] != "each":
            values = values @ self.periods.T
        return values

    def label(self, values: Array) -> xr.DataArray:
        """Return sums with their groups' labels, and without the dimensions that are summed."""
        kept = {dim: groups for dim, groups in self.choices.items() if groups != "all"}
        coords: dict[Any, Any] = {dim: list(g) for dim, g in kept.items() if g != "each"}
        for name, labels in self.table.data.coords.variables.items():
            if labels.dims and kept.get(str(labels.dims[0])) == "each":
                coords[name] = labels
        summed = values.squeeze(tuple(k - 3 for k, dim in enumerate(DIMS) if dim not in kept))
        return xr.DataArray(summed, coords, (*SAMPLE_DIMS[: values.ndim - 3], *kept))

    def of_data(self, values: xr.DataArray) -> xr.DataArray:
        """Return labelled sums of a table's column. A group with a missing cell is missing."""
        return self.label(self.known_sum(values.values))

    def known_sum(self, values: Array) -> Array:
        """Return each group's sum, or NaN where one of its cells is NaN."""
        missing = np.isnan(values)
        total = self._sum(np.where(missing, 0, values), self.areas)
        return np.where(self._sum(missing, self.areas) > 0, np.nan, total)

    def _sum_draws(
        self, fit: RateFit, exposure: Array, change: Callable[[Array], Array] | None = None
    ) -> Array:
        total = np.zeros((*fit.sample_shape, len(self.areas), len(self.ages), len(self.periods)))
        known_exposure = np.nan_to_num(exposure)
        for areas, log_rate in fit.chunks(np.flatnonzero(self.areas.any(axis=0))):
            cells = np.minimum(log_rate, _MAX_LOG_RATE)
            np.exp(cells, out=cells)  # in place, as these arrays are large
            cells *= known_exposure[areas]
            if change:
                cells = change(cells)
            groups = np.flatnonzero(self.areas[:, areas].any(axis=1))
            sums = self._sum(cells, self.areas[np.ix_(groups, areas)])
            if len(groups) == len(self.areas):
                total += sums  # much faster than by positions
            else:
                total[:, :, groups] += sums
        total[:, :, np.isnan(self.known_sum(exposure))] = np.nan
        return total

    def of_draws(
        self, fit: RateFit, exposure: xr.DataArray, change: Callable[[Array], Array] | None = None
    ) -> xr.DataArray:
        """Return draws of the sums of exposure × rate. `change` is first applied to the cells."""
        return self.label(self._sum_draws(fit, exposure.values, change))

    def mean_rates(self, fit: RateFit, weights: Array) -> xr.DataArray:
        """Return draws of each group's weighted mean rate per 100,000 person-years."""
        draws = self._sum_draws(fit, weights)
        draws *= PER
        draws /= self.known_sum(weights)
        return self.label(draws)

    @property
    def overlaps(self) -> bool:
        """Whether some cell is in more than one group."""
        matrices = (self.areas, self.ages, self.periods)
        return any(matrix.sum(axis=0).max() > 1 for matrix in matrices)


def observed_deaths(
    table: RateTable, area: Groups = "all", age: Groups = "all", period: Groups = "each"
) -> xr.DataArray:
    """Return the observed deaths in each group, or NaN where a cell has no exact count.

    Parameters
    ----------
    table : RateTable
    area, age, period : "each", "all" or mapping
        Keep the dimension, sum over it, or sum within named groups.

    Returns
    -------
    xarray.DataArray
        Along the dimensions that are kept.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> observed_deaths(example_fit().table).dims
    ('period',)
    """
    return Grouping(table, area, age, period).of_data(table.deaths)


def person_years(
    table: RateTable, area: Groups = "all", age: Groups = "all", period: Groups = "each"
) -> xr.DataArray:
    """Return the person-years in each group, or NaN where those of a cell are unknown.

    Parameters
    ----------
    table : RateTable
    area, age, period : "each", "all" or mapping
        Keep the dimension, sum over it, or sum within named groups.

    Returns
    -------
    xarray.DataArray
        Along the dimensions that are kept.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> person_years(example_fit().table, age="each", period="all").dims
    ('age',)
    """
    return Grouping(table, area, age, period).of_data(table.person_years)


def observed_rates(
    table: RateTable, area: Groups = "all", age: Groups = "each", period: Groups = "each"
) -> xr.DataArray:
    """Return crude rates per 100,000 person-years.

    They are taken over the cells that have a count, or bounds on one.

    Parameters
    ----------
    table : RateTable
    area, age, period : "each", "all" or mapping
        Keep the dimension, sum over it, or sum within named groups.

    Returns
    -------
    xarray.DataArray
        Along the dimensions that are kept.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> observed_rates(example_fit().table).dims
    ('age', 'period')
    """
    table = completed(table)
    grouping = Grouping(table, area, age, period)
    has_count = table.observed.values
    deaths = grouping.known_sum(np.where(has_count, table.deaths.values, 0))
    exposure = grouping.known_sum(np.where(has_count, table.person_years.values, 0))
    return grouping.label(PER * deaths / np.where(exposure > 0, exposure, np.nan))


def expected_deaths(
    fit: RateFit, area: Groups = "all", age: Groups = "all", period: Groups = "each"
) -> xr.DataArray:
    """Return draws of the mean number of deaths. It is NaN where the population is unknown.

    Parameters
    ----------
    fit : RateFit
    area, age, period : "each", "all" or mapping
        Keep the dimension, sum over it, or sum within named groups.

    Returns
    -------
    xarray.DataArray
        Along `chain`, `draw` and the dimensions that are kept.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> expected_deaths(example_fit(), period={"1983-92": (1983, 1992)}).shape
    (1, 200, 1)
    """
    return Grouping(fit.table, area, age, period).of_draws(fit, fit.table.person_years)


def poisson_draws(mean: Array, rng: np.random.Generator) -> Array:
    """Return a Poisson count for each mean.

    Parameters
    ----------
    mean : numpy.ndarray
        NaN, or a mean too large to sample, is returned as it is.
    rng : numpy.random.Generator

    Returns
    -------
    numpy.ndarray

    Examples
    --------
    >>> poisson_draws(np.array([0, np.inf]), np.random.default_rng(1)).tolist()
    [0.0, inf]
    """
    can_sample = mean < _MAX_POISSON_MEAN
    return np.where(can_sample, rng.poisson(np.where(can_sample, mean, 0)), mean)


def _with_overdispersion(fit: RateFit, cells: Array, rng: np.random.Generator) -> Array:
    sd = fit.overdispersion
    if sd is None:
        return cells
    variance = sd[..., None, None, None] ** 2
    return variance * cells * rng.standard_gamma(1 / variance, cells.shape)


def varied_means(
    fit: RateFit, area: Groups = "all", age: Groups = "all", period: Groups = "each", seed: int = 1
) -> xr.DataArray:
    """Return draws of the mean deaths with new overdispersion, but no Poisson variation.

    Parameters
    ----------
    fit : RateFit
    area, age, period : "each", "all" or mapping
        Keep the dimension, sum over it, or sum within named groups.
    seed : int
        The same seed gives the same draws.

    Returns
    -------
    xarray.DataArray
        Along `chain`, `draw` and the dimensions that are kept.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> varied_means(example_fit(), age="each").dims
    ('chain', 'draw', 'age', 'period')
    """
    rng = np.random.default_rng([seed, 2])
    return Grouping(fit.table, area, age, period).of_draws(
        fit, fit.table.person_years, lambda cells: _with_overdispersion(fit, cells, rng)
    )


@memoised
def predicted_deaths(
    fit: RateFit, area: Groups = "all", age: Groups = "all", period: Groups = "each", seed: int = 1
) -> xr.DataArray:
    """Return draws of the number of deaths, from the posterior predictive distribution.

    They hold the uncertainty of the mean, any overdispersion, and Poisson variation.

    Parameters
    ----------
    fit : RateFit
    area, age, period : "each", "all" or mapping
        Keep the dimension, sum over it, or sum within named groups.
    seed : int
        The same seed gives the same draws.

    Returns
    -------
    xarray.DataArray
        Along `chain`, `draw` and the dimensions that are kept.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> fit = example_fit()
    >>> counts = predicted_deaths(fit).sel(period=1943)
    >>> bool(counts.std() > expected_deaths(fit).sel(period=1943).std())
    True
    """
    rng = np.random.default_rng(seed)
    grouping = Grouping(fit.table, area, age, period)
    if not grouping.overlaps:
        # A sum of Poisson counts is Poisson, so groups that share no cell need one draw each.
        mean = varied_means(fit, area, age, period, seed)
        return mean.copy(deep=False, data=poisson_draws(mean.values, rng))

    def counts(cells: Array) -> Array:
        return poisson_draws(_with_overdispersion(fit, cells, rng), rng)

    return grouping.of_draws(fit, fit.table.person_years, counts)


@memoised
def rates(
    fit: RateFit, area: Groups = "all", age: Groups = "each", period: Groups = "each"
) -> xr.DataArray:
    """Return draws of rates per 100,000 person-years.

    Cells of unknown population are weighted by their latest known one. A cell with no people still
    has a rate.

    Parameters
    ----------
    fit : RateFit
    area, age, period : "each", "all" or mapping
        Keep the dimension, sum over it, or sum within named groups.

    Returns
    -------
    xarray.DataArray
        Along `chain`, `draw` and the dimensions that are kept.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> rates(example_fit()).dims
    ('chain', 'draw', 'age', 'period')
    """
    weights = fit.table.person_years.values.copy()
    for p in range(1, weights.shape[-1]):
        weights[..., p] = np.where(np.isnan(weights[..., p]), weights[..., p - 1], weights[..., p])
    return Grouping(fit.table, area, age, period).mean_rates(fit, np.fmax(weights, 1e-9))
