"""Which of a file's rows are wanted, and which column plays which role among them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables import icd
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading.cells.names import heading_key, role_of, sexes_of, value_key
from oncotrend.tables.reading.cells.numbers import find_decimal, looks_numeric
from oncotrend.tables.reading.file_rows import place
from oncotrend.tables.reading.grid import Selection
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.records import VALUES, Records
from oncotrend.tables.spans import is_total, parse_age

STRATA = ("sex", "cause", "measure", "metric")


class Exactly(str):
    """A label that stands for itself, and not for the codes that start with it."""


class NoSuchLabel(InputError):
    """A selected value is in no row."""


class Match(NamedTuple):
    """The labels of one column that a selected value stands for."""

    column: str
    labels: Array  # a mask
    by_codes: bool = False


class Selector:
    """A file's records, ready to be cut into strata many times."""

    def __init__(self, records: Records, options: Options) -> None:
        self.records, self.options, self.source = records, options, records.source
        self._keys: dict[str, tuple[Array, list[str], list[str]]] = {}
        self.facts: dict[str, Any] = {}  # what later stages found out about the file as a whole

    @cached_property
    def decimal(self) -> str:
        columns = [c for role in VALUES for c in self.records.roles.get(role, [])]
        return self.options.decimal or find_decimal(
            (self.records.cells[c] for c in columns), self.source
        )

    def columns(self, name: str) -> list[str]:
        """The columns that a name may mean: its own, then those of its role (Sex, Sex Code)."""
        own = [c for c in self.records.cells if heading_key(c) == heading_key(name)]
        role = role_of(name)
        if own and role == "area":
            return own
        return list(dict.fromkeys([*own, *self.records.roles.get(role or "", [])]))

    def role(self, column: str) -> str | None:
        return next((role for role, c in self.records.roles.items() if column in c), None)

    def _factor(self, column: str) -> tuple[Array, list[str], list[str]]:
        if column not in self._keys:
            codes, found = pd.factorize(self.records.cells[column])
            labels = found.tolist()
            keys = sexes_of(labels) if self.role(column) == "sex" else list(map(value_key, labels))
            self._keys[column] = codes.astype(np.int32), labels, keys
        return self._keys[column]

    def keys(self, column: str) -> dict[str, str]:
        """Each label of a column, with what its other spellings share."""
        return dict(zip(*self._factor(column)[1:], strict=True))

    def _by_name(self, column: str, value: str) -> Match:
        _, labels, keys = self._factor(column)
        key = value_key(value)
        if self.role(column) == "sex" and not any(folded(x).startswith("mu") for x in labels):
            key = sexes_of([*labels, value])[-1]
        return Match(column, np.array([k == key for k in keys], dtype=bool))

    def _by_codes(self, column: str, value: str) -> Match | None:
        if isinstance(value, Exactly) or self.role(column) not in ("cause", None):
            return None
        if not (wanted := icd.parse_codes(value)):
            return None
        named = self._by_name(column, value).labels
        if value[0].isdigit() and (self.role(column) is None or named.any()):
            return None  # a number of the file's own, and no ICD-9 code
        labels = self._factor(column)[1]
        codes = list(map(icd.codes_in, labels))
        inside = np.array([icd.within(c, wanted) for c in codes], dtype=bool) | named
        covered = [part for c, kept in zip(codes, inside, strict=True) if kept for part in c]
        for label, own in zip(labels, codes, strict=True):
            if icd.meet(own, wanted) and not (icd.within(own, wanted) or icd.meet(own, covered)):
                row = self.records.cells.index[self.records.cells[column] == label][0]
                raise InputError(
                    f"{place(self.source, row)}: {column} {label} is only partly within {value}, "
                    "and the file has no finer codes for it. Select whole groups of codes."
                )
        return Match(column, inside, inside.sum() > named.sum())

    def match(self, name: str, value: str) -> Match | None:
        found = (self._by_codes(c, value) or self._by_name(c, value) for c in self.columns(name))
        return next((match for match in found if match.labels.any()), None)

    def _matches(self, name: str, values: Sequence[str]) -> list[Match]:
        found = []
        for value in values if (columns := self.columns(name)) else ():
            if not (match := self.match(name, value)):
                there = listing(filter(None, self._factor(self.readable(columns))[1]))
                raise NoSuchLabel(f"{self.source}: no row has {name} {value!r}; there are {there}.")
            found.append(match)
        return found

    def rows(self, select: Selection) -> pd.DataFrame:
        """The selected records. Names that this file has no column for are passed over."""
        keep = np.ones(len(self.records.cells), dtype=bool)
        for name, values in select.items():
            if matches := self._matches(name.rstrip("!"), values):
                matched = np.any([m.labels[self._factor(m.column)[0]] for m in matches], axis=0)
                keep &= ~matched if name.endswith("!") else matched
        if not keep.any():
            raise InputError(f"{self.source}: no row has all of the selected values together.")
        return self.records.cells if keep.all() else self.records.cells[keep]

    def summed(self, select: Selection) -> dict[str, bool]:
        """The columns of which several values are selected, and whether by a range of codes."""
        found = {}
        for name, values in select.items():
            matches = [] if name.endswith("!") else self._matches(name, values)
            by_codes = any(match.by_codes for match in matches)
            if (len(matches) > 1 or by_codes) and role_of(name) not in ("age", "period"):
                found[matches[0].column] = by_codes
        return found

    def readable(self, columns: Sequence[str]) -> str:
        """Of columns that say the same, the one in words."""
        return min(
            columns, key=lambda c: all(map(looks_numeric, filter(None, self._factor(c)[1][:50])))
        )

    def choose(self, cells: pd.DataFrame, role: str) -> str | None:
        """The one column that plays a role in these records."""
        candidates = self.records.roles.get(role, [])
        if len(candidates) < 2:
            return next(iter(candidates), None)
        distinct = {column: cells[column].nunique() for column in candidates}
        finest = [column for column in candidates if distinct[column] == max(distinct.values())]
        if role in VALUES or len(cells[candidates].drop_duplicates()) > max(distinct.values()):
            raise InputError(
                f"{self.source}: {listing(candidates)} could each be the {role}. Name one with "
                f"--column '{role}={candidates[0]}'."
            )
        if role == "age":  # labels tell more than the numbers of groups
            parsed = {c: list(map(parse_age, cells[c].unique())) for c in finest}
            return max(finest, key=lambda c: sum(bool(p and not p.bare) for p in parsed[c]))
        coded = [column for column in finest if "cod" in folded(column)]
        return coded[0] if coded and role == "area" else self.readable(finest)

    def refuse_mixture(self, cells: pd.DataFrame, column: str) -> InputError:
        values = [value for value in cells[column].unique() if value]
        example = next((value for value in values if not is_total(value)), values[0])
        row = cells.index[cells[column] == values[min(1, len(values) - 1)]][0]
        return InputError(
            f"{place(self.source, row)}: {column} has several values ({listing(values, 6)}), "
            f"which are never summed unasked. Choose one with --select '{column}={example}', or "
            f"fit each with --by '{column}'."
        )
