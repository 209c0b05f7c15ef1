"""Reads rates that are already worked out, such as standardised ones, as one series a stratum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError, Question
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.rate_series import RateSeries
from oncotrend.tables.reading import rate_columns
from oncotrend.tables.reading.cells.names import sex_of, value_key
from oncotrend.tables.reading.cells.numbers import AmbiguousMark, find_decimal, parse_numbers
from oncotrend.tables.reading.cells.quantities import is_burden, is_rate
from oncotrend.tables.reading.combining import combined
from oncotrend.tables.reading.file_rows import place
from oncotrend.tables.reading.following import read_by_recipe, with_labels_of
from oncotrend.tables.reading.formats.files import File, open_files
from oncotrend.tables.reading.formats.sheet import Source
from oncotrend.tables.reading.layouts.data_rows import body
from oncotrend.tables.reading.opening import options_of
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.rate_columns import RATE_ROLES, is_standardised
from oncotrend.tables.reading.reader import MAX_STRATA
from oncotrend.tables.reading.records import VALUES, Records, find_roles
from oncotrend.tables.reading.selection import Exactly, Selector
from oncotrend.tables.reading.sources import known, read_file
from oncotrend.tables.spans import is_provisional, is_total, parse_period
from oncotrend.tables.subject import Subject

_HEADER_ROWS = 200  # how far down a header may be
_FIRST_YEAR = 1950  # for years of two digits
_LONGEST_LABEL = 60
_LABEL_ROLES = ("sex", "cause", "measure", "metric", "area", "age")
_OUTCOMES = {"death": "deaths", "mortal": "deaths", "inciden": "cases"}


@dataclass(frozen=True)
class SeriesReading:
    """A series, with what its reader should know about how it was understood."""

    series: RateSeries
    notes: list[str]
    subject: Subject


def _long_table(file: File, named_rate: str | None) -> Records | None:
    """Return the records under a header that has a year, and a rate or a plain value."""
    sheet = file.sheet
    for at, row in enumerate(sheet.rows[:_HEADER_ROWS]):
        roles = find_roles(row, file.options)
        has_values = "value" in roles or bool(rate_columns.rate_headings(row))
        if named_rate:
            has_values = rate_columns.named_heading(row, named_rate) is not None
        if has_values and {"period", "year_from"} & set(roles):
            title = "\n".join(map(" ".join, sheet.rows[:at]))
            return Records(sheet.source, "", body(sheet, at), roles, list(sheet.notes), title)
    return None


def _records(file: File, named_rate: str | None) -> Records:
    """The sources' modules drop limits and rates, so they are asked only if they are needed."""
    is_coded = any(getattr(s, "BY_HEAD", False) and s.recognises(file) for s in known())
    if not is_coded and (records := _long_table(file, named_rate)):
        return records
    return read_file(file)


def open_rates(sources: Sequence[Source], options: Options) -> "RateReader | None":
    """Open files of rates. Return None if they hold counts, or nothing that is recognised."""
    options, entry = options_of(sources[0], "deaths", options)
    named = {role: name for role, name in options.columns.items() if role in RATE_ROLES}
    other_columns = {role: name for role, name in options.columns.items() if role not in named}
    if not named and {"deaths", "population"} & set(other_columns):
        return None
    options = replace(options, columns=other_columns)
    files = [file for source in sources for file in open_files(source, options, "data")]
    try:
        if entry.stated or entry.layout:
            tables = [read_by_recipe(file, entry) for file in files]
        else:
            tables = [with_labels_of(entry, _records(file, named.get("rate"))) for file in files]
    except InputError:
        if named:
            raise
        return None  # the parser of counts says what is wrong
    if not tables or any(table.open_with or table.undated for table in tables):
        return None
    reader = RateReader(Selector(combined(tables), options), named)
    if set(named) == {"rate"} and reader.has_counts_by_age():
        return None  # the rates are each cell's, and give the population
    return reader if named or reader.holds_rates() else None


class RateReader:
    """An opened file of rates, from which any number of strata can be taken.

    `named` are the headings that the user gave for the roles `rate`, `se`, `lower` and `upper`.
    """

    def __init__(self, file: Selector, named: Mapping[str, str]) -> None:
        self.file = file
        self.named = named
        self.options = file.options
        self.source = file.source
        self.roles = file.records.roles

    def _labels(self, cells: pd.DataFrame, role: str) -> list[str]:
        if role not in self.roles:
            return []
        return [label for label in cells[self.file.readable(self.roles[role])].unique() if label]

    def has_counts_by_age(self) -> bool:
        """Return whether the selected rows have counts beside the named rates, at several ages."""
        counts = {*self.roles.get("deaths", []), *self.roles.get("value", [])}
        others = [heading for heading in counts if folded(heading) != folded(self.named["rate"])]
        ages = self._labels(self.file.rows(self.options.select), "age")
        return bool(others) and len(ages) > 1 and not any(map(is_standardised, ages))

    def holds_rates(self) -> bool:
        """Return whether the selected rows are to be read as rates, rather than as counts."""
        headings = self.file.column_names
        rates = rate_columns.rate_headings(headings)
        if rate_columns.has_ages_across(headings) or not (rates or "value" in self.roles):
            return False
        cells = self.file.rows(self.options.select)
        ages = self._labels(cells, "age") or self._labels(cells, "age_from")
        measures = self._labels(cells, "measure")
        metrics = self._labels(cells, "metric")
        if any(map(is_standardised, ages)) and not self.options.ages:
            return True
        if (measures and all(map(is_burden, measures))) or (metrics and all(map(is_rate, metrics))):
            return True
        if len(ages) > 1:
            return not {"deaths", "value"} & set(self.roles)
        if "population" in self.roles and {"deaths", "value"} & set(self.roles):
            return any(map(is_standardised, rates))
        return True

    @cached_property
    def columns(self) -> dict[str, str]:
        """The headings of the rate, and of any standard error and limits."""
        values = self.roles.get("value", [])
        if not (values or "rate" in self.named or rate_columns.rate_headings(self._headings)):
            raise InputError(f"{self.source}: no column of rates. Name it with --column rate=NAME.")
        return rate_columns.find_rate_columns(self._headings, values, self.named, self.source)

    @property
    def _headings(self) -> list[str]:
        return self.file.column_names

    @cached_property
    def _decimal(self) -> tuple[str, list[str]]:
        """The decimal mark, and a note if the numbers do not show it."""
        if mark := self.options.decimal or self.file.records.decimal:
            return mark, []
        columns = [self.file.records.cells[heading] for heading in self.columns.values()]
        try:
            return find_decimal(columns, self.source), []
        except AmbiguousMark:
            if any(column.str.contains(",").any() for column in columns):
                raise
        return ".", [f"The point in {self.source} was taken to separate decimals."]

    def _require(self, name: str, option: str) -> None:
        if not self.file.columns(name):
            raise InputError(
                f"{self.source}: no column {name!r} for {option}; there are "
                f"{listing(self._headings, 20)}."
            )

    def check_options(self) -> None:
        """Refuse the options that name nothing in the file, or that only counts can follow."""
        for name in self.options.select:
            self._require(name.rstrip("!"), "--select")
        if self.options.ages:
            raise InputError(
                f"{self.source} holds rates, which cannot be summed over --ages. Choose one age "
                "group with --select, or give counts."
            )
        _ = self.columns

    def strata(self, by: Sequence[str]) -> list[dict[str, str]]:
        """Return the combinations of these columns' values among the selected rows."""
        for name in by:
            self._require(name, "--by")
        values = self.file.strata(by)
        values = values[(values != "").all(axis=1)].drop_duplicates()
        values = values[~values.map(value_key).duplicated()]
        if not 0 < len(values) <= MAX_STRATA:
            raise InputError(
                f"{self.source}: {len(values):,} strata, and the limit is 1 to {MAX_STRATA:,}."
            )
        return values.to_dict("records")

    def _rows(self, stratum: Mapping[str, str], notes: list[str]) -> pd.DataFrame:
        """Return a stratum's rows. Where there is a choice, they are its standardised rates."""
        chosen = {name: [Exactly(value)] for name, value in stratum.items()}
        cells = self.file.rows({**self.options.select, **chosen})
        for role, is_wanted in (("age", is_standardised), ("metric", _is_plain_rate)):
            labels = self._labels(cells, role)
            wanted = list(filter(is_wanted, labels))
            if len(labels) > 1 and len(wanted) == 1:
                column = self.file.readable(self.roles[role])
                cells = cells[cells[column] == wanted[0]]
                notes.append(f"Of {column} in {self.source}, {wanted[0]} was taken.")
        # GBD lists some regions twice, under two numbers.
        compared = [c for c in cells if c.replace("_id", "_name") not in set(cells) - {c}]
        repeated = cells.duplicated(compared)
        if repeated.any():
            notes.append(f"{repeated.sum():,} rows are in {self.source} twice, and count once.")
        return cells[~repeated]

    def _period_labels(self, cells: pd.DataFrame) -> pd.Series:
        if "year_from" in self.roles and "year_to" in self.roles:
            first, last = (cells[self.roles[role][0]] for role in ("year_from", "year_to"))
            return first.where(first == last, first + "-" + last)
        return cells[self.file.choose(cells, "period") or self.file.choose(cells, "year_from")]

    def _periods(self, cells: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, list[Band]]:
        """Return the rows of the wanted years in order, and the period of each."""
        labels = self._period_labels(cells)
        width = self.options.period_width or 1
        span = self.options.years
        if provisional := list(filter(is_provisional, labels.unique())):
            notes.append(f"{self.source} has provisional years: {listing(provisional)}.")
        dated = []
        for position, (row, text) in enumerate(labels.items()):
            if not text or is_total(text):
                notes.append(f"Rows of {self.source} with a total, or no year, were left out.")
                continue
            label = parse_period(text, _FIRST_YEAR)
            if label is None:
                raise InputError(
                    f"{place(self.source, row)}: cannot read the period {text[:40]!r}. Write it "
                    "like 2005 or 2005-2009."
                )
            period = label.band
            if label.bare:
                period = Band(period.first, period.first + width - 1)
            if span is None or span.holds(period):
                dated.append((period, position))
        if not dated:
            raise InputError(f"{self.source}: no period lies within {span or 'the selected rows'}.")
        dated.sort()
        cells = cells.iloc[[position for _, position in dated]]
        periods = [period for period, _ in dated]
        self._refuse_overlap(cells, periods)
        return cells, periods

    def _refuse_overlap(self, cells: pd.DataFrame, periods: list[Band]) -> None:
        for position, (earlier, later) in enumerate(pairwise(periods)):
            if not earlier.meets(later):
                continue
            where = place(self.source, cells.index[position + 1])
            if earlier != later:
                raise InputError(f"{where}: the periods {earlier} and {later} overlap.")
            alike = cells[[period == later for period in periods]]
            if column := self._column_that_differs(alike):
                values = [value for value in cells[column].unique() if value]
                advice = (
                    f"Choose one with --select '{column}={values[0]}', or fit each with "
                    f"--by '{column}'."
                )
                raise InputError(
                    f"{where}: {column} has several values ({listing(values, 6)}), and rates "
                    "cannot be summed.",
                    Question("select", self.source, column, tuple(values), advice=advice),
                )
            raise InputError(f"{where}: {later} has a second rate.")

    def _column_that_differs(self, cells: pd.DataFrame) -> str | None:
        numbers = {*self.columns.values(), *rate_columns.rate_headings(self._headings)}
        numbers |= {column for role in VALUES for column in self.roles.get(role, [])}
        differing = [c for c in self._headings if c not in numbers and cells[c].nunique() > 1]
        with_role = [column for column in differing if self.file.role(column) in _LABEL_ROLES]
        return self.file.readable(with_role or differing) if differing else None

    def _numbers(self, cells: pd.DataFrame) -> dict[str, Array]:
        numbers = {}
        for role, heading in self.columns.items():
            texts = cells[heading].mask(cells[heading].str.casefold() == "unreliable", "")
            parsed = parse_numbers(texts, self._decimal[0], self.source, heading, role == "lower")
            numbers[role] = parsed.to_numpy()
        if "lower" in numbers:
            outside = (numbers["rate"] < numbers["lower"]) | (numbers["rate"] > numbers["upper"])
            if outside.any():
                rate, lower, upper = (self.columns[role] for role in ("rate", "lower", "upper"))
                raise InputError(
                    f"{place(self.source, cells.index[outside.argmax()])}: {rate} is not between "
                    f"{lower} and {upper}. Name its limits with --column lower=… --column upper=…."
                )
        return numbers

    def _columns_note(self) -> str:
        columns = self.columns
        parts = [f"the rates from {columns['rate']!r}"]
        if "se" in columns:
            parts.append(f"their standard errors from {columns['se']!r}")
        if "lower" in columns:
            parts.append(f"95% limits from {columns['lower']!r} and {columns['upper']!r}")
        if len(parts) == 1:
            parts.append("no standard errors or limits")
        return f"{self.source} was read as a series of rates, with {listing(parts)}."

    def _one_label(self, cells: pd.DataFrame, role: str) -> str:
        labels = self._labels(cells, role)
        return labels[0] if len(labels) == 1 else ""

    def _rate_label(self, cells: pd.DataFrame) -> str:
        """Return what the rates are, such as "Deaths, rate, age-standardized"."""
        heading = self.columns["rate"]
        measure = self._one_label(cells, "measure").partition(" (")[0]
        parts = [measure, self._one_label(cells, "metric").lower()]
        if heading not in self.roles.get("value", []):
            parts.append(heading)
        text = ", ".join(filter(None, parts)) or "rate"
        if age := self._one_label(cells, "age"):
            text += f", {age.lower()}"
        return (text[0].upper() + text[1:])[:_LONGEST_LABEL]

    def _subject(self, cells: pd.DataFrame) -> Subject:
        measure = self._one_label(cells, "measure").partition(" (")[0][:40]
        clue = folded(measure or self.columns["rate"])
        outcome = next((word for stem, word in _OUTCOMES.items() if stem in clue), measure)
        area, site, sex = (self._one_label(cells, role) for role in ("area", "cause", "sex"))
        return Subject(area, site, sex_of(sex) or sex, outcome or "rates")

    def read(self, stratum: Mapping[str, str] | None = None) -> SeriesReading:
        """Return the series of one of the `strata`, or of all that the options select."""
        notes = [self._columns_note(), *self.file.records.notes, *self._decimal[1]]
        cells, periods = self._periods(self._rows(stratum or {}, notes), notes)
        numbers = self._numbers(cells)
        unused = [
            heading
            for heading in self._headings
            if heading not in self.columns.values() and cells[heading].nunique() > 1
            if self.file.role(heading) not in ("period", "year_from", "year_to")
        ]
        if unused:
            notes.append(f"These columns of {self.source} were not used: {listing(unused)}.")
        limits = (numbers["lower"], numbers["upper"]) if "lower" in numbers else None
        series = RateSeries.from_arrays(
            periods, numbers["rate"], numbers.get("se"), limits, label=self._rate_label(cells)
        )
        return SeriesReading(series, notes, self._subject(cells))


def _is_plain_rate(metric: str) -> bool:
    return folded(metric) == "rate"
