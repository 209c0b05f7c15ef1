"""The table that every model takes: deaths and person-years by area, age and period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, make_band, members, regular_bands, widths
from oncotrend.tables.cell_rows import MOST_CENSORED, cell_frame
from oncotrend.tables.labels import WHOLE

__all__ = ["DIMS", "WHOLE", "RateTable", "Span"]

DIMS = ("area", "age", "period")

Span = tuple[int, int | None]


@dataclass(frozen=True)
class RateTable:
    """Deaths and person-years on a full grid of areas, age groups and periods.

    Make it with `oncotrend.read` or `from_arrays`. Its methods return new tables.

    Attributes
    ----------
    data : xarray.Dataset
        `deaths` and `person_years`, with `age` and `period` labelled by their first year. Deaths
        are NaN where missing or still to come, and person-years are NaN where unknown.

    Notes
    -----
    If some counts are known only by their bounds, the data also have `at_least` and `at_most`,
    which are NaN in all other cells. A table of expected deaths keeps them by age, along a further
    dimension `part`, with their `part_exposure`.

    Examples
    --------
    >>> ages, years = regular_bands(60, 5, 2), regular_bands(2000, 1, 3)
    >>> table = RateTable.from_arrays([[4, 5, 6], [7, 8, 9]], np.full((2, 3), 1e4), ages, years)
    >>> int(table.select(ages=(65, 69)).deaths.sum())
    24
    >>> table.regroup(periods=[Band(2000, 2002)]).deaths.values.ravel().tolist()
    [15.0, 24.0]
    >>> table.hide_after(2001).past_periods
    2
    """

    data: xr.Dataset

    @classmethod
    def from_arrays(
        cls,
        deaths: Array,
        person_years: Array,
        ages: Sequence[Band],
        periods: Sequence[Band],
        areas: Sequence[str] = (WHOLE,),
        bounds: tuple[Array, Array] | None = None,
    ) -> "RateTable":
        """Return a checked table from arrays.

        Parameters
        ----------
        deaths, person_years : array_like
            Shaped (area, age, period), or (age, period) for a single area.
        ages, periods : sequence of Band
            In order, without gaps or overlaps.
        areas : sequence of str, optional
            The areas' names.
        bounds : pair of array_like, optional
            The least and the most that each count can be. They are used where it is NaN.

        Raises
        ------
        InputError
            If the shapes differ, a value is negative or infinite, or deaths have no population.
        """
        shape = (len(areas), len(ages), len(periods))
        arrays = [np.array(values, dtype=float, ndmin=3) for values in (deaths, person_years)]
        if any(values.shape != shape for values in arrays):
            raise InputError(
                f"Deaths and person-years must be shaped (area, age, period): {shape}."
            )
        if len(set(areas)) < len(areas):
            raise InputError("Two areas have the same name.")
        for what, bands in (("age groups", ages), ("periods", periods)):
            for earlier, later in pairwise(bands):
                if earlier.stop != later.first:
                    raise InputError(f"The {what} {earlier} and {later} do not follow each other.")
        deaths, person_years = arrays
        for wrong, cause in (
            ((deaths < 0) | (person_years < 0), "a negative value"),
            (np.isinf(deaths) | np.isinf(person_years), "an infinite value"),
            ((deaths > 0) & ~(person_years > 0), "deaths but no population"),
        ):
            if wrong.any():
                area, age, period = np.argwhere(wrong)[0]
                cell = f"Area {areas[area]}, age {ages[age]}, {periods[period]}"
                raise InputError(f"{cell} has {cause}.")
        coords = {
            "area": np.array([str(area) for area in areas], dtype=object),
            "age": [band.first for band in ages],
            "age_to": ("age", np.array([band.last for band in ages], dtype=float)),
            "period": [band.first for band in periods],
            "year_to": ("period", [band.last for band in periods]),
        }
        variables = {"deaths": deaths, "person_years": person_years}
        if bounds is not None:
            least, most = (np.broadcast_to(np.array(b, dtype=float), shape) for b in bounds)
            censored = (
                np.isnan(deaths) & np.isfinite(least) & (most <= MOST_CENSORED) & (person_years > 0)
            )
            if (censored & ~((least >= 0) & (np.ceil(least) <= most))).any():
                raise InputError("The bounds of a count must hold a whole number, 0 or more.")
            if censored.any():
                variables["at_least"] = np.where(censored, np.ceil(least), np.nan)
                variables["at_most"] = np.where(censored, np.floor(most), np.nan)
        return cls(xr.Dataset({name: (DIMS, v) for name, v in variables.items()}, coords))

    @property
    def deaths(self) -> xr.DataArray:
        """The counts, (area, age, period)."""
        return self.data["deaths"]

    @property
    def person_years(self) -> xr.DataArray:
        """The population at risk, (area, age, period)."""
        return self.data["person_years"]

    @property
    def coords(self) -> dict[str, xr.DataArray]:
        return {str(name): labels for name, labels in self.data.coords.items()}

    @property
    def areas(self) -> list[str]:
        """The areas' names."""
        return [str(area) for area in self.data["area"].values]

    @cached_property
    def _bands(self) -> list[tuple[Band, ...]]:
        ends = ("age", "age_to"), ("period", "year_to")
        return [tuple(map(make_band, self.data[a].values, self.data[b].values)) for a, b in ends]

    @property
    def ages(self) -> list[Band]:
        """The age groups."""
        return list(self._bands[0])

    @property
    def periods(self) -> list[Band]:
        """The periods, those still to come included."""
        return list(self._bands[1])

    @property
    def period_years(self) -> list[range]:
        """The calendar years in each period."""
        return [range(period.first, int(period.stop)) for period in self.periods]

    @property
    def observed(self) -> xr.DataArray:
        """True in the cells that have an exact count."""
        deaths = self.deaths
        exact = ~np.isnan(deaths.values) & (self.person_years.values > 0)
        return deaths.copy(deep=False, data=exact).rename(None)

    @property
    def censored(self) -> xr.DataArray:
        """True in the cells whose count is known only by its bounds."""
        bounded = self.data.get("at_most", self.deaths * np.nan).notnull()
        return bounded.any("part") if "part" in bounded.dims else bounded

    @property
    def bounds(self) -> tuple[Array, Array] | None:
        """The least and the most that each count can be, if any is censored."""
        if "at_most" not in self.data or "part" in self.data.dims or not self.censored.any():
            return None
        least, most = (self.deaths.fillna(self.data[n]).values for n in ("at_least", "at_most"))
        return least, most

    @cached_property
    def past_periods(self) -> int:
        """The number of periods up to the last with a count. Those after it are projected."""
        counted = np.isfinite(self.deaths.values) & (self.person_years.values > 0)
        if "at_most" in self.data:
            counted |= self.censored.values
        counted_periods = np.flatnonzero(counted.any(axis=(0, 1)))
        return int(counted_periods[-1]) + 1 if counted_periods.size else 0

    def past(self) -> "RateTable":
        """Return the table up to its last period with a count."""
        return RateTable(self.data.isel(period=slice(self.past_periods)))

    def select(
        self,
        ages: Span | None = None,
        years: Span | None = None,
        areas: Sequence[str] | None = None,
    ) -> "RateTable":
        """Return part of the table. A range must not cut through an age group or a period.

        Parameters
        ----------
        ages, years : (int, int or None), optional
            The first and the last to keep, as in `ages=(40, None), years=(1990, 2009)`.
        areas : sequence of str, optional
            The areas to keep, in the order that is wanted.
        """
        data = self.data
        if ages is not None:
            data = data.isel(age=members(self.ages, Band(*ages), "ages"))
        if years is not None:
            data = data.isel(period=members(self.periods, Band(*years), "years"))
        if areas is not None:
            if unknown := sorted(set(areas) - set(self.areas)):
                raise InputError(f"The table has no area {', '.join(map(str, unknown))}.")
            data = data.sel(area=list(areas))
        return RateTable(data)

    def regroup(
        self, ages: Sequence[Band] | None = None, periods: Sequence[Band] | None = None
    ) -> "RateTable":
        """Return the table summed into wider groups. A group with a missing part is missing.

        Parameters
        ----------
        ages, periods : sequence of Band, optional
            The new groups, each made up of whole old ones.
        """
        arrays = [self.deaths.values, self.person_years.values, *(self.bounds or ())]
        for axis, old, new, what in (
            (1, self.ages, ages, "ages"),
            (2, self.periods, periods, "years"),
        ):
            if new is not None:
                parts = [members(old, band, what) for band in new]
                if not Band(old[0].first, old[-1].last).holds(Band(new[0].first, new[-1].last)):
                    raise InputError(f"The table does not cover the {what} {new[0]} to {new[-1]}.")
                arrays = [
                    np.stack([a.compress(part, axis).sum(axis) for part in parts], axis)
                    for a in arrays
                ]
        return _from_parts(arrays, ages or self.ages, periods or self.periods, self.areas)

    def pooled(self) -> "RateTable":
        """Return the sum over areas. Where some areas are missing, a cell holds the others."""
        any_observed = self.observed.any("area")
        deaths = self.deaths.where(self.observed).sum("area").where(any_observed)
        everyone = self.person_years.sum("area", skipna=False)
        person_years = (
            self.person_years.where(self.observed).sum("area").where(any_observed, everyone)
        )
        return RateTable.from_arrays(deaths.values, person_years.values, self.ages, self.periods)

    def hide_after(self, year: int) -> "RateTable":
        """Return the table without the deaths after `year`, so that a model must predict them."""
        return self.counted_in(self.data["year_to"] <= year)

    def counted_in(self, kept: xr.DataArray) -> "RateTable":
        """Return the table with counts only where `kept` is true. The population stays."""
        counts = self.data.drop_vars("person_years").where(kept)
        return RateTable(self.data.assign(counts.data_vars))

    def extend(self, years: int) -> "RateTable":
        """Return the table extended to `years` past the last count, with no population added."""
        periods = self.periods
        width = int(np.median(widths(periods)))
        short = periods[self.past_periods - 1].stop + years - periods[-1].stop
        if short <= 0:
            return self
        added = regular_bands(int(periods[-1].stop), width, int(np.ceil(short / width)))
        arrays = [
            np.pad(values, [(0, 0), (0, 0), (0, len(added))], constant_values=np.nan)
            for values in (self.deaths.values, self.person_years.values, *(self.bounds or ()))
        ]
        return _from_parts(arrays, self.ages, periods + added, self.areas)

    def to_frame(self) -> pd.DataFrame:
        """Return a DataFrame with a row for each cell.

        `population` is in person-years, and an open `age_to` is empty. If some counts are censored,
        `deaths_min` and `deaths_max` hold their bounds.
        """
        arrays = (values.transpose(*DIMS).values for values in (self.deaths, self.person_years))
        deaths, person_years = arrays
        return cell_frame(self.areas, self.ages, self.periods, deaths, person_years, self.bounds)


def _from_parts(
    arrays: Sequence[Array], ages: Sequence[Band], periods: Sequence[Band], areas: Sequence[str]
) -> RateTable:
    """Return a table from deaths, person-years and perhaps the two bounds."""
    bounds = (arrays[2], arrays[3]) if arrays[2:] else None
    return RateTable.from_arrays(arrays[0], arrays[1], ages, periods, areas, bounds)
