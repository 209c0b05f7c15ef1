"""A file's records: one row of text for each cell, with the role of each column."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading.cells import names
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.file_rows import Parts
from oncotrend.tables.reading.formats.sheet import Sheet, check_size
from oncotrend.tables.reading.options import Options
from oncotrend.tables.spans import is_total, parse_age

VALUES = ("deaths", "population", "expected", "value")


@dataclass(frozen=True)
class Records:
    """Text cells, indexed by their row in the file. `roles` lists each role's likely columns.

    The fields after `notes` hold what a source knows of its files, which their cells do not say.
    """

    source: str
    layout: str
    cells: pd.DataFrame
    roles: dict[str, list[str]]
    notes: list[str] = field(default_factory=list)
    title: str = ""  # the lines above the table
    footer: str = ""
    headings: tuple[str, ...] = ()  # the file's own, if the cells have others
    implied: dict[str, str] = field(default_factory=dict)  # a sex or cause that has no column
    defaults: dict[str, str] = field(default_factory=dict)  # selected, unless the user selects
    thousands: bool = False  # the population's unit
    decimal: str | None = None
    dash: str | None = None  # zero or missing
    suppressed: Band | None = None  # what a count marked as suppressed can be
    age_labels: str | None = None
    nested: bool = False  # age groups are offered at several levels
    estimates: bool = False  # counts need not be whole
    cases: bool = False  # a row is one case
    undated: bool = False  # it has no years, and its one period is a stand-in
    in_parts: bool = False  # a download may be cut into files anywhere
    flags: dict[str, str] = field(default_factory=dict)  # what each letter in `flag` stands for


def each(column: pd.Series, function: Callable[[Any], Any], kind: Any = object) -> Array:
    """The function's value in every row, worked out once for each different label."""
    codes, labels = pd.factorize(column)
    return np.fromiter(map(function, labels.tolist()), kind, len(labels))[codes]


def relabelled(column: pd.Series, function: Callable[[str], str]) -> pd.Series:
    codes, labels = pd.factorize(column)
    texts = pd.array([function(label) for label in labels.tolist()], dtype="str")
    return pd.Series(texts.take(codes), column.index)


def _data_rows(sheet: Sheet, at: int) -> tuple[list[str], list[tuple[int, list[str]]]]:
    header = sheet.rows[at]
    rows = [
        (n, row)
        for n, row in zip(sheet.numbers[at + 1 :], sheet.rows[at + 1 :], strict=True)
        if row != header
    ]
    data = [(n, row) for n, row in rows if sum(map(bool, row)) > 1 and any(map(_has_number, row))]
    if not data:
        raise InputError(
            f"{sheet.source}, row {sheet.numbers[at]}: there are no data under this header."
        )
    if (
        all(len(row) > len(header) and row[-1] for _, row in data[:3])
        and len(data[0][1]) == len(header) + 1
    ):
        header = ["", *header]  # R's write.table gives the row names no heading
    width = min(len(header), Counter(len(row) for _, row in data).most_common(1)[0][0])
    named = max(i for i, heading in enumerate(header) if heading or i == 0) + 1
    last = max((n for n, row in data if len(row) >= min(width, named)), default=0)
    last = last if sheet.bulk is None else max(last, sheet.bulk.index[-1])
    kept = []
    for number, row in rows:
        is_note = not any(map(_has_number, row)) and not any(
            len(c) < 25 and parse_age(c) for c in row[:2]
        )
        if is_note and (sum(map(bool, row)) < 3 or not data[0][0] < number <= last):
            continue
        if len(row) < min(width, named) or any(row[len(header) :]):
            if is_total(row[0]) or (number > last and re.match(r"[^\W\d]{3}|[#*]", row[0])):
                continue  # a total, or a footnote that happens to hold a number
            raise InputError(
                f"{sheet.source}, row {number}: {len(row)} cells, but the header has "
                f"{len(header)}. "
                "Is the row cut short, or a separator part of a number or label?"
            )
        kept.append((number, (row + [""] * len(header))[: len(header)]))
    return header, kept


def _has_number(cell: str) -> bool:
    """A plain one, a date, or one with a statistical office's flags."""
    return looks_numeric(cell) or bool(re.fullmatch(r"\d+[-/]\d+[-/]\d+|[\d.]+ [bdeprsu]+", cell))


def body(sheet: Sheet, at: int) -> pd.DataFrame:
    """The rows under the header in row `at`, without notes, repeated headers or empty columns."""
    header, kept = _data_rows(sheet, at)
    if sheet.bulk is not None and sheet.bulk.shape[1] != len(header):
        return body(sheet.whole(), at)
    frame = pd.DataFrame(
        [row for _, row in kept], [n for n, _ in kept], range(len(header)), dtype="str"
    )
    if sheet.bulk is not None:
        frame = pd.concat([frame, sheet.bulk]).sort_index(kind="stable")
    frame = frame[[i for i, heading in enumerate(header) if heading or (frame[i] != "").any()]]
    headings = [header[i] or f"column {i + 1}" for i in frame.columns]
    if twice := [heading for heading, n in Counter(headings).items() if n > 1]:
        raise InputError(
            f"{sheet.source}, row {sheet.numbers[at]}: two columns are called {twice[0]!r}."
        )
    return frame.set_axis(headings, axis=1)


def find_roles(headings: Sequence[str], options: Options) -> dict[str, list[str]]:
    if unknown := sorted(set(options.columns) - set(names.ROLES) - {"year"}):
        raise InputError(
            f"--column: no role {unknown[0]!r}; the roles are {', '.join(names.ROLES)}."
        )
    named = {
        "period" if role == "year" else role: [heading]
        for role, wanted in options.columns.items()
        for heading in headings
        if folded(heading) == folded(wanted)
    }
    letters = set(names.LEXIS_LETTERS) <= set(map(folded, headings))
    roles: dict[str, list[str]] = {}
    for heading in headings:
        role = names.role_of(heading) or (
            names.LEXIS_LETTERS.get(folded(heading)) if letters else None
        )
        if role and [heading] not in named.values():
            roles.setdefault(role, []).append(heading)
    spelt = {folded(heading): heading for heading in headings}
    for count, exposure, role in names.LETTER_PAIRS:
        free = not {*VALUES} & {*roles, *named} and "x" not in spelt
        if free and {count, exposure} <= set(spelt):
            roles |= {"deaths": [spelt[count]], role: [spelt[exposure]]}
    return roles | named


def melt(frame: pd.DataFrame, labels: dict[str, list[str]], **values: list[str]) -> pd.DataFrame:
    """Columns become rows. Each list has an entry for each of a row's new records.

    `labels` gives new columns their text, and `values` names the old columns that fill new ones.
    """
    count, used = len(next(iter(values.values()))), {c for old in values.values() for c in old}
    rows, turn = np.divmod(np.arange(len(frame) * count), count)
    added = {name: pd.array(texts, dtype="str").take(turn) for name, texts in labels.items()}
    for name, old in values.items():
        added[name] = pd.concat([frame[c] for c in old]).array.take(turn * len(frame) + rows)
    return frame.drop(columns=list(used)).iloc[rows].assign(**added)


def combined(parts: Sequence[Records]) -> Records:
    """Files with the same columns as one. A row that two of them hold is taken once."""
    first, *others = parts
    if not others:
        return first
    for other in others:
        if set(other.cells) != set(first.cells) or other.implied != first.implied:
            raise InputError(
                f"{other.source} cannot continue {first.source}: its columns or its subject "
                f"differ ({listing(other.cells)}, against {listing(first.cells)}). A population "
                "is given with --population, and one table of a zip is chosen with --sheet."
            )
    source = Parts([part.source for part in parts])
    check_size(source, rows=sum(len(part.cells) for part in parts))
    cells = pd.concat(
        part.cells.set_axis(source.rows(k, part.cells.index)) for k, part in enumerate(parts)
    )
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    if not first.cases:
        numbers = [column for role in VALUES for column in first.roles.get(role, [])]
        again = cells.duplicated(numbers[:1] or None, keep=False).to_numpy(copy=True)
        row = cells[again].groupby(list(cells), sort=False).ngroup().to_numpy()
        part = pd.Series(source.part(cells.index[again]))
        again[again.copy()] = (part != part.groupby(row).transform("first")).to_numpy()
        if again.any():
            notes.append(f"{again.sum():,} rows are in two of the files, and were taken once.")
            cells = cells[~again]
    return replace(first, source=source, cells=cells, notes=notes)
