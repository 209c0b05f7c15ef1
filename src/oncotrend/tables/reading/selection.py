"""Which of a file's rows are wanted, and which column plays which role among them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError, Question
from oncotrend.tables import icd
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import closest, folded, listing
from oncotrend.tables.reading.cells.names import heading_key, role_of, sexes_of, value_key
from oncotrend.tables.reading.cells.numbers import find_decimal, looks_numeric
from oncotrend.tables.reading.factor import Factor
from oncotrend.tables.reading.file_rows import place
from oncotrend.tables.reading.grid import Selection
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.records import VALUES, Records
from oncotrend.tables.spans import is_total, parse_age

STRATA = ("sex", "cause", "measure", "metric")
EVERY = "*"  # selects all of a column's labels but its totals


class Exactly(str):
    """A label that stands for itself, and not for the codes that start with it."""


class NoSuchLabel(InputError):
    """A selected value is in no row."""


class Match(NamedTuple):
    """The labels of one column that a selected value stands for."""

    column: str
    labels: Array  # a mask over the column's different labels
    by_codes: bool = False


class _Column(NamedTuple):
    """A whole column of the file. Row `i` has `labels[codes[i]]`."""

    codes: Array
    labels: list[str]
    keys: list[str]  # what each label's other spellings share


class Selector:
    """A file's records, ready to be cut into strata many times."""

    def __init__(self, records: Records, options: Options) -> None:
        self.records = records
        self.options = options
        self.source = records.source
        self.facts: dict[str, Any] = {}  # what later stages learn about the file as a whole
        self._columns: dict[str, _Column] = {}

    @cached_property
    def decimal(self) -> str:
        """The decimal mark of the file's numbers."""
        given = self.options.decimal
        if given and "decimal" not in self.options.optional:
            return given
        columns = [c for role in VALUES for c in self.records.roles.get(role, [])]
        try:
            return find_decimal((self.records.cells[c] for c in columns), self.source)
        except InputError:
            if given:
                return given
            raise

    @cached_property
    def column_names(self) -> list[str]:
        return self.records.cells.columns.tolist()

    def columns(self, name: str) -> list[str]:
        """Return the columns that a name may mean: by heading, then by role (Sex, Sex Code)."""
        by_heading = [c for c in self.column_names if heading_key(c) == heading_key(name)]
        role = role_of(name)
        if by_heading and role == "area":
            return by_heading
        return list(dict.fromkeys([*by_heading, *self.records.roles.get(role or "", [])]))

    def role(self, column: str) -> str | None:
        for role, columns in self.records.roles.items():
            if column in columns:
                return role
        return None

    def _column(self, column: str) -> _Column:
        if column not in self._columns:
            texts = Factor.of(self.records.cells[column])
            if self.role(column) == "sex":
                keys = sexes_of(texts.levels)
            else:
                keys = list(map(value_key, texts.levels))
            self._columns[column] = _Column(texts.codes.astype(np.int32), texts.levels, keys)
        return self._columns[column]

    def keys(self, column: str) -> dict[str, str]:
        """Return each label of a column, with what its other spellings share."""
        _, labels, keys = self._column(column)
        return dict(zip(labels, keys, strict=True))

    def _by_name(self, column: str, value: str) -> Match:
        _, labels, keys = self._column(column)
        wanted = value_key(value)
        if self.role(column) == "sex" and not any(folded(x).startswith("mu") for x in labels):
            wanted = sexes_of([*labels, value])[-1]  # M is male, unless the file has mujeres
        return Match(column, np.array([key == wanted for key in keys], dtype=bool))

    def _by_codes(self, column: str, value: str) -> Match | None:
        if isinstance(value, Exactly) or self.role(column) not in ("cause", None):
            return None
        wanted = icd.parse_codes(value)
        if not wanted:
            return None
        named = self._by_name(column, value).labels
        if value[0].isdigit() and (self.role(column) is None or named.any()):
            return None  # a number of the file's own, and no ICD-9 code
        labels = self._column(column).labels
        codes_of_labels = list(map(icd.codes_in, labels))
        inside = named | [icd.within(codes, wanted) for codes in codes_of_labels]
        covered = [span for k in np.flatnonzero(inside) for span in codes_of_labels[k]]
        for label, codes in zip(labels, codes_of_labels, strict=True):
            is_cut = icd.meet(codes, wanted) and not icd.within(codes, wanted)
            if is_cut and not icd.meet(codes, covered):
                row = self.records.cells.index[self.records.cells[column] == label][0]
                raise InputError(
                    f"{place(self.source, row)}: {column} {label} is only partly within {value}, "
                    "and the file has no finer codes for it. Select whole groups of codes."
                )
        return Match(column, inside, inside.sum() > named.sum())

    def _every(self, column: str) -> Match:
        _, labels, keys = self._column(column)
        parts = [
            x != "" and k != "both" and not is_total(x) for x, k in zip(labels, keys, strict=True)
        ]
        return Match(column, np.array(parts, dtype=bool))

    def match(self, name: str, value: str) -> Match | None:
        """Return the labels that a value stands for, in the first column that has any."""
        for column in self.columns(name):
            if value == EVERY and not isinstance(value, Exactly):
                return self._every(column)
            match = self._by_codes(column, value) or self._by_name(column, value)
            if match.labels.any():
                return match
        return None

    def _matches(self, name: str, values: Sequence[str]) -> list[Match]:
        columns = self.columns(name)
        if not columns:
            return []
        matches = []
        for value in values:
            match = self.match(name, value)
            if not match:
                column = self.readable(columns)
                labels = list(filter(None, self._column(column).labels))
                raise NoSuchLabel(
                    f"{self.source}: no row has {name} {value!r}; there are {listing(labels)}.",
                    self.ask_label(column, value, name),
                )
            matches.append(match)
        return matches

    def ask_label(self, column: str, value: str, name: str) -> Question:
        """Return the question of which label was meant by a value that was selected as `name`."""
        labels = list(filter(None, self._column(column).labels))
        close = closest(value, labels)
        suggested = close if len(self.options.select.get(name, [value])) == 1 else None
        advice = f"Is it {close!r}?" if close else ""
        heading = f"{column}!" if name.endswith("!") else column
        return Question("select", self.source, heading, tuple(labels), suggested, "", advice, name)

    def ask_column(self, role: str, advice: str = "") -> Question:
        """Return the question of which column has a role, among those that have none."""
        free = [column for column in self.column_names if self.role(column) is None]
        advice = advice or f"Name it with --column {role}=NAME."
        return Question("columns", self.source, role, tuple(free), advice=advice)

    def rows(self, select: Selection) -> pd.DataFrame:
        """Return the selected records. Names that this file has no column for are ignored."""
        cells = self.records.cells
        kept = np.ones(len(cells), dtype=bool)
        for name, values in select.items():
            matches = self._matches(name.rstrip("!"), values)
            if not matches:
                continue
            matched = np.zeros(len(cells), dtype=bool)
            for match in matches:
                matched |= self._rows_with(match)
            kept &= ~matched if name.endswith("!") else matched
        if not kept.any():
            raise InputError(f"{self.source}: no row has all of the selected values together.")
        return cells if kept.all() else cells.take(np.flatnonzero(kept))

    def _rows_with(self, match: Match) -> Array:
        codes = self._column(match.column).codes
        if match.labels.sum() == 1:  # the same, and several times as fast
            return codes == int(match.labels.argmax())
        return match.labels[codes]

    def summed(self, select: Selection) -> dict[str, bool]:
        """Return the columns of which several values are selected, and whether by codes."""
        summed = {}
        for name, values in select.items():
            if name.endswith("!"):
                continue
            matches = self._matches(name, values)
            by_codes = any(match.by_codes for match in matches)
            if (len(matches) > 1 or by_codes or (matches and EVERY in values)) and role_of(
                name
            ) not in ("age", "period"):
                summed[matches[0].column] = by_codes
        return summed

    def decoded(self, select: Selection, span: Band | None) -> tuple["Selector", Selection]:
        """Return the records to take a selection from, and what is left to select in them.

        A source with coded rows overrides this. For a population, `span` is the deaths' years.
        """
        return self, select

    def strata(self, by: Sequence[str]) -> pd.DataFrame:
        """Return these columns' labels in the rows that the options select."""
        cells = self.rows(self.options.select)
        return pd.DataFrame({name: cells[self.readable(self.columns(name))].array for name in by})

    def covariate_columns(self, names: Sequence[str]) -> list[str]:
        """Return the headings that the names of covariates stand for."""
        headings = {folded(column): column for column in self.column_names}
        for name in names:
            if folded(name) not in headings:
                raise InputError(
                    f"{self.source}: no column {name!r} for covariates; there are "
                    f"{listing(headings.values(), 20)}."
                )
        return list(dict.fromkeys(headings[folded(name)] for name in names))

    def readable(self, columns: Sequence[str]) -> str:
        """Of columns that say the same, return the one in words."""
        for column in columns:
            labels = filter(None, self._column(column).labels[:50])
            if not all(map(looks_numeric, labels)):
                return column
        return columns[0]

    def choose(self, cells: pd.DataFrame, role: str) -> str | None:
        """Return the one column that has a role in these records."""
        candidates = self.records.roles.get(role, [])
        if len(candidates) < 2:
            return next(iter(candidates), None)
        distinct = {column: cells[column].nunique() for column in candidates}
        most = max(distinct.values())
        if role in VALUES or len(cells[candidates].drop_duplicates()) > most:
            advice = f"Name one with --column '{role}={candidates[0]}'."
            raise InputError(
                f"{self.source}: {listing(candidates)} could each be the {role}.",
                Question("columns", self.source, role, tuple(candidates), advice=advice),
            )
        finest = [column for column in candidates if distinct[column] == most]
        if role == "age":  # labels tell more than the numbers of groups
            return max(finest, key=lambda column: _age_detail(cells[column]))
        coded = [column for column in finest if "cod" in folded(column)]
        if coded and role == "area":
            return coded[0]
        return self.readable(finest)

    def refuse_mixture(self, cells: pd.DataFrame, column: str, *questions: Question) -> InputError:
        """Return the error for a column that has several values in one stratum."""
        values = [value for value in cells[column].unique() if value]
        second = values[min(1, len(values) - 1)]
        row = cells.index[cells[column] == second][0]
        return InputError(
            f"{place(self.source, row)}: {column} has several values ({listing(values, 6)}), "
            "which are never summed unasked.",
            *questions,
        )


def _age_detail(column: pd.Series) -> tuple[int, int]:
    """Return how many labels are ranges of ages, and how many are more than a number."""
    labels = column.unique()
    ranges = sum(1 for age in map(parse_age, labels) if age and not age.bare)
    return ranges, sum(not looks_numeric(label) for label in labels)
