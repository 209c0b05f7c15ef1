"""Decodes the selected part of WHO's raw files into ordinary records."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, span_text
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells.names import heading_key, role_of, sex_of
from oncotrend.tables.reading.formats.data_frames import cell_text
from oncotrend.tables.reading.grid import Selection
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.records import Records
from oncotrend.tables.reading.selection import Match, Selector
from oncotrend.tables.reading.sources.who.deaths import WhoDeaths
from oncotrend.tables.reading.sources.who.raw_rows import (
    SEXES,
    common_ages,
    national_rows,
    of_sex,
    refuse_repeats,
    yearly_population,
)
from oncotrend.tables.subject import Subject

_LAYOUT = "WHO's layout"
_COLUMNS = {"area": "country", "sex": "sex", "cause": "cause"}  # by role
_SEX_NAMES = {code: sex for sex, code in SEXES.items()}
_EXAMPLE_CAUSES = ("cervix", "breast", "lung", "C18-C21")


@dataclass(frozen=True)
class WhoRecords(Records):
    """The columns to select by, without rows: the files are read once the selection is known."""

    paths: tuple[Path, ...] = ()
    meaning: str = "deaths"  # or population

    @classmethod
    def of(cls, paths: Sequence[Path], meaning: str) -> "WhoRecords":
        return cls(
            source=", ".join(map(str, paths)),
            layout=_LAYOUT,
            cells=pd.DataFrame(columns=list(_COLUMNS.values()), dtype="str"),
            roles={role: [column] for role, column in _COLUMNS.items()},
            omits_zeros=False,
            in_parts=True,
            open_with=_open_together,
            paths=tuple(paths),
            meaning=meaning,
        )


def _open_together(parts: Sequence[WhoRecords], options: Options) -> Selector:
    paths = [path for part in parts for path in part.paths]
    return WhoSelector(paths, parts[0].meaning, options)


def _finest_ages(rows: pd.DataFrame, span: Band | None) -> tuple[list[Band], pd.DataFrame]:
    """Return the finest ages that the years in `span` share, and the rows that can give them."""
    needed = rows
    if span:  # earlier years serve a population only to interpolate
        needed = rows[rows["year"] >= min(span.first, rows["year"].max())]
    formats = set(needed["format"])
    ages = common_ages(formats)
    usable = [code for code in set(rows["format"]) if common_ages([code, *formats]) == ages]
    return ages, rows[rows["format"].isin(usable)]


def _long_table(
    counts: Array, ages: Sequence[str], years: Sequence[int], rows: pd.DataFrame, heading: str
) -> pd.DataFrame:
    """Return counts (age, year) as text cells, each indexed by the first row of its year."""
    first_rows = rows.groupby("year")["row"].first()
    cells = {
        "age": np.repeat(ages, len(years)),
        "year": [f"{year}-{year}" for year in years] * len(ages),
        heading: list(map(cell_text, counts.ravel().tolist())),
    }
    return pd.DataFrame(cells, np.tile(first_rows[years], len(ages)), dtype="str")


def _age_labels(ages: Sequence[Band]) -> list[str]:
    """Return labels that give both ends, so that no option changes what they mean."""
    return [str(age) if age.last is None else f"{age.first}-{age.last}" for age in ages]


class WhoSelector(Selector):
    """Selects by `country`, `sex` and `cause`.

    A cause is a sum or a difference of rows, whose codes and age groups change over the years. So
    the counts can be worked out only for one selection at a time.
    """

    def __init__(self, paths: Sequence[Path], meaning: str, options: Options) -> None:
        super().__init__(WhoRecords.of(paths, meaning), options)
        self.paths = list(paths)
        self.meaning = meaning

    @cached_property
    def national_rows(self) -> pd.DataFrame:
        """The rows of the countries that the options select, or else of all."""
        codes = self._selected_values(self.options.select, "country")
        if self.meaning == "population":
            codes = self._selected_values(self.options.population_select, "country") or codes
        countries = list(map(int, codes)) if codes and all(map(str.isdecimal, codes)) else None
        return national_rows(self.paths, countries, "deaths" if self.meaning == "deaths" else "pop")

    def columns(self, name: str) -> list[str]:
        column = _COLUMNS.get(role_of(name) or heading_key(name))
        return [column] if column else []

    def match(self, name: str, value: str) -> Match | None:
        """Return a match if the value is one that WHO's files could have."""
        if self.columns(name) == ["sex"]:
            is_possible = bool(sex_of(value)) or value in _SEX_NAMES
        else:
            is_possible = value.isdecimal()
        return Match(name, np.zeros(0, dtype=bool)) if is_possible else None

    def covariate_columns(self, names: Sequence[str]) -> list[str]:
        if names:
            raise InputError(f"{self.source}: WHO's files have no covariates.")
        return []

    def strata(self, by: Sequence[str]) -> pd.DataFrame:
        if ["cause"] in map(self.columns, by):
            raise InputError(
                f"{self.source}: WHO's files split by country and sex. Select one cause."
            )
        rows = self.national_rows[self.national_rows["sex"] != SEXES["unspecified"]]
        labels = {"country": rows["country"].astype(str), "sex": rows["sex"].map(_SEX_NAMES)}
        return pd.DataFrame({name: labels[self.columns(name)[0]] for name in by})

    def decoded(self, select: Selection, span: Band | None) -> tuple[Selector, Selection]:
        for name in select:
            if name.endswith("!") and self.columns(name):
                raise InputError(f"{self.source}: WHO's files take no --select {name}=.")
        country, rows = self._country_rows(select)
        sex = self._sex(select, rows)
        rows = self._within_years(of_sex(rows, sex), span, f"{sex} rows for country {country}")
        ages, rows = _finest_ages(rows, span)
        implied = {"sex": sex, "country": country}
        notes: list[str] = []
        if self.meaning == "deaths":
            refuse_repeats(rows, ["year", "sex", "list", "cause"])
            implied["cause"] = self._one_value(select, "cause", _EXAMPLE_CAUSES)
            deaths = WhoDeaths(rows, int(country), sex, self.source, self.options.absent == "zero")
            cells = self._death_cells(deaths, implied["cause"], ages, notes)
        else:
            people = yearly_population(rows, ages)
            years = people.index.tolist()
            cells = _long_table(people.to_numpy().T, _age_labels(ages), years, rows, "population")
        records = Records(
            self.source,
            _LAYOUT,
            cells,
            {"age": ["age"], "period": ["year"], self.meaning: [self.meaning]},
            notes,
            implied=implied,
            nested=True,
            estimates=True,
            layout_note=f"{self.source} was read in {_LAYOUT}.",
            subject=Subject(f"WHO country {country}", implied.get("cause", ""), sex, "deaths"),
        )
        # WHO withholds no counts: an empty cell is of a year whose codes cannot give the cause.
        return Selector(records, replace(self.options, suppressed="missing")), {}

    def _selected_values(self, select: Selection, column: str) -> list[str]:
        return [
            value
            for name, values in select.items()
            if self.columns(name) == [column] and not name.endswith("!")
            for value in values
        ]

    def _one_value(self, select: Selection, column: str, available: Sequence[str]) -> str:
        """Return the one value that is selected, or else the only one that is available."""
        values = self._selected_values(select, column) or available
        if len(values) == 1:
            return values[0]
        advice = f"Choose one with --select {column}={next(iter(available), 'CODE')}"
        if column != "cause":
            advice += f", or fit each with --by {column}"
        raise InputError(
            f"{self.source} holds more than one {column} ({listing(available, 6)}). {advice}."
        )

    def _country_rows(self, select: Selection) -> tuple[str, pd.DataFrame]:
        countries = self.national_rows["country"].astype(str)
        country = self._one_value(select, "country", countries.unique().tolist())
        rows = self.national_rows[countries == country]
        if rows.empty:
            raise InputError(
                f"{self.source}: no national rows for country {country}; use WHO's four-digit code."
            )
        return country, rows

    def _sex(self, select: Selection, rows: pd.DataFrame) -> str:
        if set(map(sex_of, self._selected_values(select, "sex"))) == {"female", "male"}:
            return "both"
        available = [_SEX_NAMES.get(code, code) for code in rows["sex"].unique()]
        label = self._one_value(select, "sex", available)
        return sex_of(label) or _SEX_NAMES.get(label, label)

    def _within_years(self, rows: pd.DataFrame, span: Band | None, what: str) -> pd.DataFrame:
        """Return the rows of --years, or for a population those from the start of `span` on."""
        years = self.options.years
        if span:
            earlier = rows["year"][rows["year"] <= span.first]
            years = Band(max(earlier, default=span.first), None)
        if years:
            rows = rows[rows["year"].between(years.first, years.stop - 1)]
        if rows.empty:
            raise InputError(f"{self.source}: no {what} in {years or 'any year'}.")
        return rows

    def _death_cells(
        self, deaths: WhoDeaths, cause: str, ages: list[Band], notes: list[str]
    ) -> pd.DataFrame:
        if self.options.absent == "missing":
            years = sorted(set(deaths.rows["year"]))
            counts = deaths.counts(cause, ages, years)
        else:
            years = list(deaths.years)
            counts = deaths.complete_counts(cause, ages, years)
        if not np.nansum(counts) and not deaths.absent_is_zero:
            raise InputError(
                f"{self.source}: no {deaths.sex} death in country {deaths.country} has the cause "
                f"{cause}, in any year. If that is so, add --absent zero."
            )
        if deaths.absent_is_zero and (lacking := deaths.without_rows(cause)):
            notes.append(f"{span_text(lacking)} has no row for {cause}: taken as zero.")
        cells = _long_table(counts, [*_age_labels(ages), "unknown"], years, deaths.rows, "deaths")
        is_empty_unknown = (cells["age"] == "unknown") & cells["deaths"].isin(["", "0"])
        return cells[~is_empty_unknown]
