"""Finds each record's area, age and period as text, and what the selection as a whole is of."""

import re

import numpy as np
import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.labels import WHOLE, area_key, listing
from oncotrend.tables.reading.cells.names import sex_named_in
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.file_rows import row_name
from oncotrend.tables.reading.grid import Grid
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.records import VALUES, each, relabelled
from oncotrend.tables.reading.selection import STRATA
from oncotrend.tables.reading.stages.part import Part
from oncotrend.tables.spans import is_total, is_unknown, whole_number, whole_year

_NAMELESS = re.compile(r"row\.names|column 1$")


def _span(part: Part, role: str, ends: str) -> pd.Series | None:
    first, last = (part.column(f"{ends}_{end}") for end in ("from", "to"))
    if first and last:
        plain = whole_number if role == "age" else whole_year
        start, end = (relabelled(part.cells[column], plain) for column in (first, last))
        joined = (start + "-" + end).where(each(end, looks_numeric, bool), start + "+")
        return joined.where(each(start, looks_numeric, bool), start)
    column = part.column(role) or first
    return part.cells[column] if column else None


def _areas_like(part: Part, deaths: Grid) -> pd.Series | None:
    """A population's areas under the deaths' labels, by the two columns that agree best."""
    known = [
        dict(zip(map(area_key, alias), deaths.areas, strict=False))
        for alias in [deaths.areas, *deaths.aliases]
    ]
    pairs = [(c, names) for c in part.file.records.roles.get("area", []) for names in known]
    if not pairs:
        return None
    column, names = max(
        pairs, key=lambda p: len(p[1].keys() & set(map(area_key, part.file.keys(p[0]))))
    )
    foreign = each(part.cells[column], lambda label: area_key(label) not in names, bool)
    if not (foreign.all() or deaths.cases or part.file.options.absent == "zero"):
        part.drop(foreign)
    elif not foreign.all():
        part.drop((part.cells[column] == "").to_numpy())
    return relabelled(part.cells[column], lambda label: names.get(area_key(label), label))


def _areas(part: Part, deaths: Grid | None) -> pd.Series | None:
    if deaths and len(deaths.areas) > 1:
        return _areas_like(part, deaths)
    column = part.column("area")
    if column and part.cells[column].nunique() > 1:
        pooled = any(part.file.role(c) == "area" for c in part.summed)
        return None if pooled else part.cells[column]
    return None


def read_labels(part: Part, deaths: Grid | None = None) -> None:
    """Add `area`, `age` and `period`, and drop the totals. A population follows the `deaths`."""
    found = {"area": _areas(part, deaths)}
    found |= {"age": _span(part, "age", "age"), "period": _span(part, "period", "year")}
    if found["period"] is None:
        raise InputError(f"{part.source}: no column of years. Name it with --column period=NAME.")
    labels = {name: column for name, column in found.items() if column is not None}
    empty = np.array([(column == "").to_numpy() for column in labels.values()])
    total, blank = np.array(empty.all(axis=0)), empty.any(axis=0)
    for name, column in labels.items():
        total |= each(column, is_total, bool) & (column.nunique() > 1)
        part.found[name] = column.array
    total[blank] |= np.array([any(map(is_total, r)) for r in part.cells[blank].to_numpy()], bool)
    if part.file.records.cases:
        total[:] = False
    if total.all():
        raise InputError(f"{part.source}: it holds totals only.")
    if total.any():
        first = row_name(part.source, part.cells.index[total][0])
        part.notes.append(f"Totals in {part.source} were left out, from {first} on.")
        part.drop(total)
    if "area" not in labels or (not deaths and part.found["area"].nunique() == 1):
        part.found["area"] = WHOLE
    elif (unnamed := (part.found["area"] == "").to_numpy()).any():
        raise InputError(f"{part.place(unnamed)}: the area is empty.")
    if "age" not in labels or is_total(part.found["age"].iloc[0]):
        part.found["age"] = "0+"


def drop_unknown_areas(part: Part) -> None:
    # Short labels are codes: NA is Namibia, and NS Nova Scotia.
    unknown = each(part.found["area"], lambda area: len(area) > 4 and is_unknown(area), bool)
    peopled = "population" in part.found and part.found["population"][unknown].sum() > 0
    if unknown.any() and not (unknown.all() or peopled):
        if "deaths" in part.found:
            deaths = part.found["deaths"][unknown].sum()
            part.notes.append(NoteOnCounts(f"Left out for unknown area: {deaths:,.0f} ", "."))
        part.drop(unknown)


def _implied_sex(part: Part) -> str | None:
    records = part.file.records
    role = "deaths" if part.meaning == "deaths" else "population"
    headings = records.roles.get(role) or records.roles.get("value", [])
    return sex_named_in(" ".join(headings)) or sex_named_in(records.title)


def read_strata(part: Part) -> dict[str, list[str]]:
    """The sex, cause and so on of the records, which may be several only if they are summed."""
    file, records = part.file, part.file.records
    found = {role: [label] for role, label in records.implied.items()}
    if "sex" not in found and (sex := _implied_sex(part)):
        found["sex"] = [sex]
    for role in (role for role in STRATA if role in records.roles):
        column = file.readable(records.roles[role])
        labels, keys = part.cells[column].unique().tolist(), file.keys(column)
        distinct = list(dict.fromkeys(keys[label] for label in labels))
        found[role] = distinct if role == "sex" else labels
        if len(distinct) > 1 and not set(records.roles[role]) & set(part.summed):
            if not records.cases:
                raise file.refuse_mixture(part.cells, column)
            part.notes.append(f"Cases of every {column} were counted: {listing(sorted(labels))}.")
    if "area" in records.roles and part.found["area"].iloc[0] == WHOLE:
        columns = sorted(
            records.roles["area"], key=lambda c: c != file.readable(records.roles["area"])
        )
        labels = [part.cells[column].unique().tolist() for column in columns]
        if max(map(len, labels)) == 1:
            found["area"] = [label for (label,) in labels if label]
    return found


def note_unused(part: Part, selected: set[str]) -> None:
    records = part.file.records
    used = {c for role, columns in records.roles.items() if role != "rate" for c in columns}
    used |= part.file.facts.get("covariates", set())
    unused = [c for c in part.cells if c not in used | selected and (part.cells[c] != "").any()]
    if records.flags and "flag" in unused:
        unused.remove("flag")
        for letter, meaning in records.flags.items():
            if (flagged := part.cells["flag"].str.contains(letter).to_numpy()).any():
                years = listing(sorted(set(map(str, part.found["period"][flagged]))), 6)
                part.notes.append(f"{part.source} flags values of {years} as {meaning}.")
    if unused := [c for c in unused if part.file.role(c) not in VALUES and not _NAMELESS.match(c)]:
        part.notes.append(f"Columns of {part.source} that were not used: {listing(unused)}.")
