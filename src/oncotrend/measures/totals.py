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
from oncotrend.measures.memo import remembered
from oncotrend.models.censored import completed
from oncotrend.models.rate_fit import RateFit
from oncotrend.tables.bands import Band, members
from oncotrend.tables.table import DIMS, RateTable

PER = 100_000

Groups = Literal["each", "all"] | Mapping[str, Sequence[Any]]


class Grouping:
    """Sums arrays that end in (area, age, period) into labelled groups."""

    def __init__(self, table: RateTable, area: Groups, age: Groups, period: Groups) -> None:
        self.table = table
        self.choices = dict(zip(DIMS, (area, age, period), strict=True))
        self.areas, self.ages, self.periods = (self._matrix(dim) for dim in DIMS)

    def _matrix(self, dim: str) -> Array:
        groups, size = self.choices[dim], self.table.data.sizes[dim]
        if isinstance(groups, str) or not groups:
            if groups not in ("each", "all"):
                raise InputError(f"{dim} must be 'each', 'all' or named groups, not {groups!r}.")
            return np.eye(size) if groups == "each" else np.ones((1, size))
        if dim == "area":
            chosen = [self.table.select(areas=names).areas for names in groups.values()]
            return np.array([np.isin(self.table.areas, names) for names in chosen], dtype=float)
        bands, what = (self.table.ages, "ages") if dim == "age" else (self.table.periods, "years")
        return np.array(
            [members(bands, Band(*span), what) for span in groups.values()], dtype=float
        )

    def _sum(self, values: Array, areas: Array) -> Array:
        if areas.shape != (1, 1) or areas.item() != 1:
            pooled = areas @ values.reshape(*values.shape[:-2], -1)
            values = pooled.reshape(*pooled.shape[:-1], *values.shape[-2:])
        values = values if self.choices["age"] == "each" else self.ages @ values
        return values if self.choices["period"] == "each" else values @ self.periods.T

    def label(self, values: Array) -> xr.DataArray:
        kept = {dim: groups for dim, groups in self.choices.items() if groups != "all"}
        coords: dict[Any, Any] = {dim: list(g) for dim, g in kept.items() if g != "each"}
        for name, labels in self.table.data.coords.variables.items():
            if labels.dims and kept.get(str(labels.dims[0])) == "each":
                coords[name] = labels
        summed = values.squeeze(tuple(k - 3 for k, dim in enumerate(DIMS) if dim not in kept))
        return xr.DataArray(summed, coords, (*SAMPLE_DIMS[: values.ndim - 3], *kept))

    def of_data(self, values: xr.DataArray) -> xr.DataArray:
        """Sums of a table's column. A group with a missing cell is missing."""
        return self.label(self.known_sum(values.values))

    def known_sum(self, values: Array) -> Array:
        gaps = np.isnan(values)
        total = self._sum(np.where(gaps, 0, values), self.areas)
        return np.where(self._sum(gaps, self.areas) > 0, np.nan, total)

    def of_draws(
        self, fit: RateFit, exposure: xr.DataArray, change: Callable[[Array], Array] | None = None
    ) -> xr.DataArray:
        """Sums of exposure × rate; `change` is applied to the cells first."""
        total = np.zeros((*fit.sample_shape, len(self.areas), len(self.ages), len(self.periods)))
        known = np.nan_to_num(exposure.values)
        for areas, log_rate in fit.chunks(np.flatnonzero(self.areas.any(axis=0))):
            cells = known[areas] * np.exp(np.minimum(log_rate, 20))
            touched = np.flatnonzero(self.areas[:, areas].any(axis=1))
            weights = self.areas[np.ix_(touched, areas)]
            total[:, :, touched] += self._sum(change(cells) if change else cells, weights)
        total[:, :, np.isnan(self.known_sum(exposure.values))] = np.nan
        return self.label(total)


def observed_deaths(
    table: RateTable, area: Groups = "all", age: Groups = "all", period: Groups = "each"
) -> xr.DataArray:
    return Grouping(table, area, age, period).of_data(table.deaths)


def person_years(
    table: RateTable, area: Groups = "all", age: Groups = "all", period: Groups = "each"
) -> xr.DataArray:
    return Grouping(table, area, age, period).of_data(table.person_years)


def observed_rates(
    table: RateTable, area: Groups = "all", age: Groups = "each", period: Groups = "each"
) -> xr.DataArray:
    """Crude rates per 100,000 person-years, over the cells that have a count or bounds on one."""
    table = completed(table)
    grouping, seen = Grouping(table, area, age, period), table.observed.values
    deaths, exposure = (
        grouping.known_sum(np.where(seen, column.values, 0))
        for column in (table.deaths, table.person_years)
    )
    return grouping.label(PER * deaths / np.where(exposure > 0, exposure, np.nan))


def expected_deaths(
    fit: RateFit, area: Groups = "all", age: Groups = "all", period: Groups = "each"
) -> xr.DataArray:
    """Draws of the mean number of deaths. It is NaN where the population is unknown."""
    return Grouping(fit.table, area, age, period).of_draws(fit, fit.table.person_years)


def poisson_draws(mean: Array, rng: np.random.Generator) -> Array:
    """Poisson counts. NaN stays NaN, and a mean too large to sample stands for itself."""
    usual = mean < 1e12
    return np.where(usual, rng.poisson(np.where(usual, mean, 0)), mean)


def _with_overdispersion(fit: RateFit, cells: Array, rng: np.random.Generator) -> Array:
    if fit.overdispersion is None:
        return cells
    variance = fit.overdispersion[..., None, None, None] ** 2
    return rng.gamma(1 / variance, variance * cells)


def varied_means(
    fit: RateFit, area: Groups = "all", age: Groups = "all", period: Groups = "each", seed: int = 1
) -> xr.DataArray:
    """Draws of the mean deaths with fresh overdispersion: a prediction but for Poisson chance."""
    rng, grouping = np.random.default_rng([seed, 2]), Grouping(fit.table, area, age, period)
    return grouping.of_draws(
        fit, fit.table.person_years, lambda c: _with_overdispersion(fit, c, rng)
    )


@remembered
def predicted_deaths(
    fit: RateFit, area: Groups = "all", age: Groups = "all", period: Groups = "each", seed: int = 1
) -> xr.DataArray:
    """Draws of the number of deaths itself: the mean's uncertainty, and chance on top."""
    rng, grouping = np.random.default_rng(seed), Grouping(fit.table, area, age, period)
    if all(m.sum(axis=0).max() <= 1 for m in (grouping.areas, grouping.ages, grouping.periods)):
        # A sum of Poisson counts is Poisson, so groups that share no cell need one draw each.
        mean = varied_means(fit, area, age, period, seed)
        return mean.copy(data=poisson_draws(mean.values, rng))
    return grouping.of_draws(
        fit, fit.table.person_years, lambda c: poisson_draws(_with_overdispersion(fit, c, rng), rng)
    )


@remembered
def rates(
    fit: RateFit, area: Groups = "all", age: Groups = "each", period: Groups = "each"
) -> xr.DataArray:
    """Draws of rates per 100,000 person-years.

    Cells of unknown population are weighted by their latest known one. A cell with no people
    still has a rate.
    """
    weights = fit.table.person_years.values.copy()
    for p in range(1, weights.shape[-1]):
        weights[..., p] = np.where(np.isnan(weights[..., p]), weights[..., p - 1], weights[..., p])
    exposure = fit.table.person_years.copy(data=np.fmax(weights, 1e-9))
    grouping = Grouping(fit.table, area, age, period)
    return PER * grouping.of_draws(fit, exposure) / grouping.of_data(exposure).variable
