"""One country's deaths from WHO's files, by cause, age and year."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, span_text
from oncotrend.tables.reading.sources.who.causes import Cause, as_cause
from oncotrend.tables.reading.sources.who.raw_rows import (
    UNKNOWN_AGE,
    by_age,
    common_ages,
    in_years,
    national_rows,
    of_sex,
    read_population,
    refuse_repeats,
)

if TYPE_CHECKING:
    from oncotrend.tables.table import RateTable


@dataclass(frozen=True)
class WhoDeaths:
    """The national rows of one country and sex."""

    rows: pd.DataFrame
    country: int
    sex: str
    source: str
    absent_is_zero: bool = False  # whether a summary row may be left out for having no deaths

    @classmethod
    def read(cls, paths: Sequence[str | Path], country: int, sex: str) -> "WhoDeaths":
        files = list(map(Path, paths))
        rows = of_sex(national_rows(files, [country], "deaths"), sex)
        source = ", ".join(map(str, files))
        if rows.empty:
            raise InputError(f"{source}: no national {sex} deaths for country {country}.")
        refuse_repeats(rows, ["year", "sex", "list", "cause"])
        return cls(rows, country, sex, source)

    @property
    def years(self) -> range:
        return range(self.rows["year"].min(), self.rows["year"].max() + 1)

    def _in(self, years: Sequence[int]) -> pd.DataFrame:
        what = f"{self.sex} deaths for country {self.country}"
        return in_years(self.rows, years, self.source, what)

    def _weights(self, cause: Cause, code_list: str, rows: pd.DataFrame) -> pd.Series | None:
        if self._absent(cause, code_list, rows) and not self.absent_is_zero:
            return None
        by_sex = {
            sex: cause.of_sex(sex).weights(code_list, codes)
            for sex, codes in rows.groupby("sex")["cause"]
        }
        if any(weights is None for sex, weights in by_sex.items() if sex != "9"):
            return None
        known = [weights for weights in by_sex.values() if weights is not None]
        return pd.concat(known).reindex(rows.index, fill_value=0) if known else None

    def _absent(self, cause: Cause, code_list: str, rows: pd.DataFrame) -> list[str]:
        """Return the summary rows that a year lacks for all sexes, or has in other years."""
        lacking = {
            sex: cause.of_sex(sex).absent_rows(code_list, codes)
            for sex, codes in rows[rows["sex"] != "9"].groupby("sex")["cause"]
        }
        everywhere = all(lacking.values())
        return [
            code
            for sex, codes in lacking.items()
            for code in codes
            if everywhere or ((self.rows["sex"] == sex) & (self.rows["cause"] == code)).any()
        ]

    def without_rows(self, cause: str | Cause) -> list[int]:
        """Return the years that lack a summary row of the cause."""
        years = self.rows.groupby(["year", "list"])
        return [year for (year, kind), rows in years if self._absent(as_cause(cause), kind, rows)]

    def _why_incomplete(self, cause: Cause, years: Sequence[int]) -> str:
        rows = self._in(years)
        first = rows[(rows["year"] == years[0])]
        code_list, when = first["list"].iloc[0], span_text(years)
        where = f"{first['file'].iloc[0]}, row {first['row'].iloc[0]}: country {self.country}"
        if absent := self._absent(cause, code_list, first):
            return (
                f"{where} has no row {absent[0]} for {cause.name} in {when} (list {code_list}). "
                "Say what that means: --absent zero or --absent missing."
            )
        lists = ", ".join(rows["list"].unique())
        if cause.too_fine(code_list, first["cause"]):
            return (
                f"{where} has codes of three characters in {when} (list {lists}), which cannot "
                f"give {cause.name}. Choose a whole category, or other years with --years."
            )
        return (
            f"{where} lacks the detail codes for {cause.name} in {when} (list {lists}). Choose "
            "other years with --years, or keep these empty with --absent missing."
        )

    def counts(self, cause: str | Cause, ages: Sequence[Band], years: Sequence[int]) -> Array:
        """Return the deaths, (ages + 1, years). The last row is of unknown age.

        A year whose code list or detail rows cannot give the cause is NaN.
        """
        cause = as_cause(cause)
        counts = np.full((len(ages) + 1, len(years)), np.nan)
        for (year, code_list), rows in self._in(years).groupby(["year", "list"]):
            column = years.index(year)
            weights = self._weights(cause, code_list, rows)
            if weights is None or not np.isnan(counts[0, column]):
                continue  # a year reported in two lists is counted in the first that will do
            used = rows[weights != 0]
            unknown = used[UNKNOWN_AGE].fillna(0).where(used["format"] != 9, 0)
            values = np.column_stack([by_age(used, ages), unknown])
            counts[:, column] = weights[weights != 0].to_numpy() @ values
            if (counts[:, column] < 0).any():
                raise InputError(
                    f"{used['file'].iloc[0]}, row {used['row'].iloc[0]}: in {year} the detail rows "
                    f"of {cause.name} hold more deaths than their summary row."
                )
        return counts

    def complete_counts(
        self, cause: str | Cause, ages: Sequence[Band], years: Sequence[int]
    ) -> Array:
        """As `counts`, but a year that cannot give the cause is an error."""
        counts = self.counts(cause, ages, years)
        if lacking := [year for year, n in zip(years, counts[0], strict=True) if np.isnan(n)]:
            raise InputError(self._why_incomplete(as_cause(cause), lacking))
        return counts

    def table(
        self,
        cause: str | Cause,
        population: str | Path,
        ages: Sequence[Band] | None = None,
        years: Sequence[int] | None = None,
    ) -> tuple["RateTable", float]:
        """Return the cause's table, and its number of deaths of unknown age.

        By default it has all years, and the finest ages that every year gives.
        """
        from oncotrend.tables.table import RateTable  # xarray is slow to load

        years = years or self.years
        if ages is None:
            people = of_sex(national_rows([Path(population)], [self.country], "pop"), self.sex)
            formats = [
                *self._in(years)["format"],
                *people.loc[people["year"].isin(years), "format"],
            ]
            ages = common_ages(formats)
        counts = self.complete_counts(cause, ages, years)
        exposure = read_population(Path(population), self.country, self.sex, ages, years)
        periods = [Band(year, year) for year in years]
        return RateTable.from_arrays(counts[:-1], exposure, ages, periods), float(counts[-1].sum())
