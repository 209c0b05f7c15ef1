"""The raw files of the WHO Mortality Database. They are too large and too coded for records."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import WHOLE, listing
from oncotrend.tables.reading.cells.names import heading_key, role_of, sex_of
from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.grid import Grid, Selection
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.sources.who import raw_rows as who
from oncotrend.tables.subject import Subject

BY_HEAD = True
_SEXES = {code: sex for sex, code in who.SEXES.items()}


def recognises(file: File) -> bool:
    return file.path is not None and "frmat" in file.head.lower() and who.is_who_file(file.path)


def read(file: File) -> "WhoFiles":
    return WhoFiles([file.path] if file.path else [], file.meaning, file.options)


class WhoFiles:
    """WHO's files, with the columns `country`, `sex` and `cause` to select from."""

    def __init__(self, paths: Sequence[Path], meaning: str, options: Options) -> None:
        self.source, self.meaning, self.options = ", ".join(map(str, paths)), meaning, options
        self.paths = list(paths)

    @cached_property
    def rows(self) -> pd.DataFrame:
        own = self.options.population_select if self.meaning == "population" else {}
        codes = self._values(own, "country") or self._values(self.options.select, "country")
        wanted = list(map(int, codes)) if codes and all(map(str.isdecimal, codes)) else None
        return who.national_rows(
            self.paths, wanted, "deaths" if self.meaning == "deaths" else "pop"
        )

    def columns(self, name: str) -> list[str]:
        key = "country" if role_of(name) == "area" else role_of(name) or heading_key(name)
        return [key] if key in ("country", "sex", "cause") else []

    def _values(self, select: Selection, column: str) -> list[str]:
        return [
            value
            for name, values in select.items()
            if self.columns(name) == [column] and name[-1] != "!"
            for value in values
        ]

    def match(self, name: str, value: str) -> bool:
        """Whether a label is one that WHO's files could have."""
        if self.columns(name) == ["sex"]:
            return bool(sex_of(value)) or value in _SEXES
        return value.isdecimal()

    def strata(self, by: Sequence[str]) -> pd.DataFrame:
        if ["cause"] in map(self.columns, by):
            raise InputError(
                f"{self.source}: WHO's files split by country and sex. Select one cause."
            )
        known = self.rows[self.rows["sex"] != "9"]
        found = {"country": known["country"].astype(str), "sex": known["sex"].map(_SEXES)}
        return pd.DataFrame({name: found[self.columns(name)[0]] for name in by})

    def _one(self, select: Selection, column: str, there: Sequence[str]) -> str:
        values = self._values(select, column) or list(there)
        if len(values) != 1:
            split = f", or fit each with --by {column}" * (column != "cause")
            raise InputError(
                f"{self.source} holds more than one {column} ({listing(there, 6)}). Choose one "
                "with "
                f"--select {column}={next(iter(there), 'CODE')}{split}."
            )
        return values[0]

    def grid(self, select: Selection, span: Band | None) -> Grid:
        from oncotrend.tables.reading.sources.who.deaths import WhoDeaths  # which loads xarray

        if dropping := [name for name in select if name[-1] == "!" and self.columns(name)]:
            raise InputError(f"{self.source}: WHO's files take no --select {dropping[0]}=.")
        country = self._one(select, "country", list(map(str, self.rows["country"].unique())))
        rows = self.rows[self.rows["country"].astype(str) == country]
        if rows.empty:
            raise InputError(
                f"{self.source}: no national rows for country {country}; use WHO's four-digit code."
            )
        if {sex_of(label) for label in self._values(select, "sex")} == {"female", "male"}:
            select = {n: ["both"] if self.columns(n) == ["sex"] else v for n, v in select.items()}
        sex = self._one(select, "sex", [_SEXES.get(code, code) for code in rows["sex"].unique()])
        sex = sex_of(sex) or _SEXES.get(sex, sex)
        rows = who.of_sex(rows, sex)
        earlier = rows["year"][rows["year"] <= span.first] if span else []
        limit = Band(max(earlier, default=span.first), None) if span else self.options.years
        rows = rows[rows["year"].between(limit.first, limit.stop - 1)] if limit else rows
        if rows.empty:
            raise InputError(
                f"{self.source}: no {sex} rows for country {country} in {limit or 'any year'}."
            )
        years, notes = (
            range(rows["year"].min(), rows["year"].max() + 1),
            [f"{self.source} was read in WHO's layout."],
        )
        strata = {"sex": [sex], "country": [country]}
        # Earlier years serve a population only to interpolate, if their ages allow it.
        needed = rows[rows["year"] >= min(span.first, years[-1])] if span else rows
        ages = who.common_ages(needed["format"])
        formats = set(needed["format"])
        fitting = [f for f in set(rows["format"]) if who.common_ages([f, *formats]) == ages]
        rows = rows[rows["format"].isin(fitting)]
        if self.meaning == "deaths":
            who.refuse_repeats(rows, ["year", "sex", "list", "cause"])
            cause = self._one(select, "cause", ["cervix", "breast", "lung", "C18-C21"])
            zero = self.options.absent == "zero"
            deaths = WhoDeaths(rows, int(country), sex, self.source, absent_is_zero=zero)
            count = deaths.counts if self.options.absent == "missing" else deaths.complete_counts
            listed = sorted(set(rows["year"])) if self.options.absent == "missing" else years
            counts = (
                pd.DataFrame(count(cause, ages, listed), columns=listed)
                .reindex(columns=years)
                .to_numpy()
            )
            values, unknown = counts[:-1], np.nansum(counts[-1])
            if not np.nansum(counts) and not zero:
                raise InputError(
                    f"{self.source}: no {sex} death in country {country} has the cause {cause}, in "
                    "any year. If that is so, add --absent zero."
                )
            if zero and (lacking := deaths.without_rows(cause)):
                notes.append(f"{who.span_text(lacking)} has no row for {cause}: taken as zero.")
            strata["cause"] = [cause]
            if unknown:
                notes.append(NoteOnCounts(f"Left out for unknown age: {unknown:,.0f} ", "."))
        else:
            values = who.yearly_population(rows, ages).reindex(years).to_numpy().T
        first_rows = rows.groupby("year")["row"].first().reindex(years, fill_value=0).to_numpy()
        keep = [
            self.meaning != "deaths" or (self.options.ages or Band(0, None)).holds(age)
            for age in ages
        ]
        if not any(keep):
            raise InputError(f"{self.source}: no age lies within {self.options.ages}.")
        grid = Grid(
            self.source,
            [WHOLE],
            ages,
            [Band(y, y) for y in years],
            {self.meaning: values[None, keep]},
            np.tile(first_rows, (1, sum(keep), 1)),
            notes,
        )
        return replace(
            grid,
            ages=[a for a, kept in zip(ages, keep, strict=True) if kept],
            strata=strata,
            subject=Subject(f"WHO country {country}", strata.get("cause", [""])[0], sex, "deaths"),
        )
