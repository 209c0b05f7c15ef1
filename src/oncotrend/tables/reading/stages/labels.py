"""Finds each record's area, age and period as text, and what the selection as a whole is of."""

import re

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError, Question
from oncotrend.tables.labels import WHOLE, area_key, listing
from oncotrend.tables.reading.account import NOT_SELECTED, TOTALS, UNKNOWN_AREA
from oncotrend.tables.reading.cells.names import sex_named_in
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.factor import Factor
from oncotrend.tables.reading.file_rows import row_name
from oncotrend.tables.reading.grid import Grid
from oncotrend.tables.reading.layouts.strays import holds_numbers
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.records import VALUES
from oncotrend.tables.reading.selection import STRATA
from oncotrend.tables.reading.stages.mixtures import refuse_mixture
from oncotrend.tables.reading.stages.part import Part
from oncotrend.tables.reading.stages.values import read_totals
from oncotrend.tables.spans import is_total, is_unknown, whole_number, whole_year

_NAMELESS = re.compile(r"row\.names|column 1$")
_TOTAL_ALONE = "To read the total alone, add --accept sums."


def _range_label(first: str, last: str) -> str:
    if not looks_numeric(first):
        return first
    if not looks_numeric(last):
        return f"{first}+"
    return f"{first}-{last}"


def _band_labels(part: Part, role: str, prefix: str) -> Factor | None:
    """Return the labels of ages or periods, from one column or from `prefix`_from and _to."""
    first_column = part.column(f"{prefix}_from")
    last_column = part.column(f"{prefix}_to")
    if first_column and last_column:
        whole = whole_number if role == "age" else whole_year
        firsts = part.texts(first_column).relabelled(whole)
        lasts = part.texts(last_column).relabelled(whole)
        return firsts.paired_with(lasts).relabelled(lambda ends: _range_label(*ends))
    column = part.column(role) or first_column
    return part.texts(column) if column else None


def _areas_like(part: Part, deaths: Grid) -> Factor | None:
    """Return a population's areas under the deaths' labels, by the two columns that agree best."""
    columns = part.records.roles.get("area", [])
    if not columns:
        return None
    spellings = [
        dict(zip(map(area_key, alias), deaths.areas, strict=False))
        for alias in [deaths.areas, *deaths.aliases]
    ]
    keys = {column: set(map(area_key, part.file.keys(column))) for column in columns}
    pairs = [(column, names) for column in columns for names in spellings]
    column, names = max(pairs, key=lambda pair: len(keys[pair[0]].intersection(pair[1])))
    unmatched = part.texts(column).each(lambda label: area_key(label) not in names)
    if not unmatched.all():
        if deaths.cases or part.options.absent == "zero":  # the other areas may have had no case
            part.drop(part.texts(column).among([""]), NOT_SELECTED)
        else:
            part.drop(unmatched, NOT_SELECTED)
    return part.texts(column).relabelled(lambda label: names.get(area_key(label), label))


def _areas(part: Part, deaths: Grid | None) -> Factor | None:
    if deaths and len(deaths.areas) > 1:
        return _areas_like(part, deaths)
    column = part.column("area")
    if not column or len(part.texts(column).levels) < 2:
        return None
    if any(part.file.role(summed) == "area" for summed in part.summed):
        return None
    return part.texts(column)


def _rows_of_totals(part: Part) -> Array:
    """Return a mask of the rows that are labelled as totals, or have no labels at all."""
    empty = np.array([labels.among([""]) for labels in part.labels.values()])
    totals = np.array(empty.all(axis=0))
    for labels in part.labels.values():
        if len(labels.levels) > 1:
            totals |= labels.each(is_total)
    partly_labelled = empty.any(axis=0)
    if partly_labelled.any():  # the word may be in any other column
        rows = part.cells[partly_labelled].to_numpy()
        totals[partly_labelled] |= np.array([any(map(is_total, row)) for row in rows])
    return totals


def _drop_totals(part: Part) -> None:
    totals = _rows_of_totals(part)
    if totals.all():
        raise InputError(f"{part.source}: it holds totals only.")
    if totals.any():
        first = row_name(part.source, part.row_numbers[totals][0])
        part.notes.append(f"Totals in {part.source} were left out, from {first} on.")
        part.totals = read_totals(part.only(totals))
        part.drop(totals, TOTALS)


def read_labels(part: Part, deaths: Grid | None = None) -> None:
    """Add `area`, `age` and `period`, and drop the totals. A population follows the `deaths`."""
    columns = {
        "area": _areas(part, deaths),
        "age": _band_labels(part, "age", "age"),
        "period": _band_labels(part, "period", "year"),
    }
    if columns["period"] is None:
        raise InputError(f"{part.source}: no column of years.", part.file.ask_column("period"))
    part.labels = {name: labels for name, labels in columns.items() if labels is not None}
    if not part.records.cases:
        _drop_totals(part)
    areas = part.labels.get("area")
    if areas is None or (not deaths and len(areas.levels) == 1):
        part.labels["area"] = Factor.constant(WHOLE, len(part.cells))
    elif "" in areas.levels:
        raise InputError(f"{part.place(areas.among(['']))}: the area is empty.")
    if "age" not in part.labels or is_total(part.labels["age"][0]):
        part.labels["age"] = Factor.constant("0+", len(part.cells))


def drop_unknown_areas(part: Part) -> None:
    """Drop the rows of an area such as "Unknown", unless it has a population."""
    # Short labels are codes: NA is Namibia, and NS Nova Scotia.
    unknown = part.labels["area"].each(lambda area: len(area) > 4 and is_unknown(area))
    if unknown.all() or not unknown.any():
        return
    if "population" in part.numbers and np.nansum(part.numbers["population"][unknown]) > 0:
        return
    if "deaths" in part.numbers:
        deaths = np.nansum(part.numbers["deaths"][unknown])
        part.notes.append(NoteOnCounts(f"Left out for unknown area: {deaths:,.0f} ", "."))
    part.drop(unknown, UNKNOWN_AREA)


def _implied_sex(part: Part) -> str | None:
    roles = part.records.roles
    headings = roles.get(part.meaning) or roles.get("value", [])
    return sex_named_in(" ".join(headings)) or sex_named_in(part.records.title)


def _labels_of_role(part: Part, role: str) -> list[str]:
    columns = part.records.roles[role]
    column = part.file.readable(columns)
    labels = list(part.texts(column).levels)
    keys = part.file.keys(column)
    distinct = list(dict.fromkeys(keys[label] for label in labels))
    if len(distinct) > 1 and part.summed.keys().isdisjoint(columns):
        if not part.records.cases:
            raise refuse_mixture(part, column)
        part.notes.append(f"Cases of every {column} were counted: {listing(sorted(labels))}.")
    return distinct if role == "sex" else labels


def read_strata(part: Part) -> dict[str, list[str]]:
    """Return the sex, cause and so on of the records. Each may be several only if summed."""
    roles = part.records.roles
    strata = {role: [label] for role, label in part.records.implied.items()}
    if "sex" not in strata and (sex := _implied_sex(part)):
        strata["sex"] = [sex]
    for role in STRATA:
        if role in roles:
            strata[role] = _labels_of_role(part, role)
    if "area" in roles and part.labels["area"][0] == WHOLE:
        in_words = part.file.readable(roles["area"])
        columns = sorted(roles["area"], key=lambda column: column != in_words)
        labels = [part.texts(column).levels for column in columns]
        if max(map(len, labels)) == 1:
            strata["area"] = [label for (label,) in labels if label]
    return strata


def _note_flags(part: Part) -> None:
    for letter, meaning in part.records.flags.items():
        flagged = part.cells["flag"].str.contains(letter).to_numpy()
        if flagged.any():
            years = sorted(map(str, part.labels["period"].only(flagged).levels))
            part.notes.append(f"{part.source} flags values of {listing(years, 6)} as {meaning}.")


def _refuse_unused_ages(part: Part, unused: list[str]) -> None:
    """Refuse a table without ages, if columns that would not be used hold its counts by age."""
    roles = part.records.roles
    if {"age", "age_from"} & set(roles) or part.meaning not in part.numbers:
        return
    columns = [c for c in unused if re.search(r"\d", c) and holds_numbers(part.cells[c])]
    if len(columns) < 3 or "sums" in part.options.accept:
        return
    summed = sum(pd.to_numeric(part.cells[c], errors="coerce").sum() for c in columns)
    if 0.9 * summed <= np.nansum(part.numbers[part.meaning]) <= 1.1 * summed:
        raise InputError(
            f"{part.source}: {listing(columns, 4)} add up to its total, so they seem to be age "
            "groups, but their headings cannot be read. Write them like 40-44, or state them in a "
            "recipe.",
            Question("accept", part.source, values=("sums",), advice=_TOTAL_ALONE),
        )


def _refuse_nameless_numbers(part: Part, unused: list[str]) -> None:
    """Refuse a table with numbers under merged headings, of which only the first would be read."""
    records = part.records
    is_complete = records.layout == "a long table" and "age" in records.roles
    if is_complete or records.cases or "sums" in part.options.accept:
        return
    nameless = [
        c for c in unused if re.fullmatch(r"column \d+", c) and holds_numbers(part.cells[c])
    ]
    if len(nameless) > 2:
        advice = "To leave them out, add --accept sums."
        raise InputError(
            f"{part.source}: {listing(nameless, 4)} hold numbers, and have no heading that was "
            "understood. If the header has several rows, state them in a recipe.",
            Question("accept", part.source, values=("sums",), advice=advice),
        )


def note_unused(part: Part, selected: set[str]) -> None:
    """Add a note on the columns that hold something, and neither have a role nor were selected."""
    used = selected | part.file.facts.get("covariates", set())
    for role, columns in part.records.roles.items():
        if role != "rate":
            used.update(columns)
    unused = [c for c in part.file.column_names if c not in used and (part.cells[c] != "").any()]
    if part.records.flags and "flag" in unused:
        unused.remove("flag")
        _note_flags(part)
    unused = [c for c in unused if part.file.role(c) not in VALUES and not _NAMELESS.match(c)]
    _refuse_unused_ages(part, unused)
    _refuse_nameless_numbers(part, unused)
    if unused:
        part.notes.append(f"Columns of {part.source} that were not used: {listing(unused)}.")
