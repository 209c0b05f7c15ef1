"""Reads the counts and the population of the selected records, in their true unit."""

import re

import numpy as np
import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading.cells.names import NOT_COUNTS
from oncotrend.tables.reading.cells.numbers import AmbiguousMark, parse_numbers
from oncotrend.tables.reading.cells.quantities import is_burden, is_rate, scale_of
from oncotrend.tables.reading.file_rows import is_named
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.records import VALUES
from oncotrend.tables.reading.stages import withheld
from oncotrend.tables.reading.stages.decimal_mark import plausible_decimal
from oncotrend.tables.reading.stages.measures import ACCEPT, kind_columns, speaks_of
from oncotrend.tables.reading.stages.part import Part

_NO_UNIT = re.compile(r"round|nearest|\b(over|than|above|under|least|mas de|plus de)\b \d")
_COUNTING = re.compile(r"\b(numbers?|counts?|anzahl|nombre|numero|aantal)\b")


def _columns(part: Part) -> dict[str, str]:
    """The headings of the deaths and of the population, as far as the file has them."""
    roles = part.file.records.roles
    found = {role: part.column(role) for role in VALUES if role in roles}
    chosen = {"deaths": found.get("deaths") if part.meaning == "deaths" else None}
    chosen["population"] = found.get("population") or found.get("expected")
    chosen[part.meaning] = chosen[part.meaning] or found.get("value")
    if not chosen[part.meaning] and "measure" in part.file.options.accept:
        chosen[part.meaning] = part.column(NOT_COUNTS)
    heading = chosen[part.meaning] or next(iter(roles.get(NOT_COUNTS, [])), None)
    if not heading:
        raise InputError(
            f"{part.source}: no column of {part.meaning} among {listing(part.cells.columns)}. "
            f"Name it with --column {part.meaning}=NAME."
        )
    if (is_rate(heading) or is_burden(heading)) and "measure" not in part.file.options.accept:
        raise InputError(
            f"{part.place()}: {heading!r} holds rates or another measure, and the models need "
            f"counts. Name the counts with --column {part.meaning}=NAME. {ACCEPT}"
        )
    return {name: column for name, column in chosen.items() if column}


def _unit(part: Part, name: str, column: str) -> tuple[float, str]:
    """What a column's numbers are to be multiplied by, and who says so."""
    records, told = part.file.records, part.file.options.thousands
    if name == "population" and any(is_named(part.source, file) for file in told):
        return 1000, "--thousands"
    if name == "population" and records.thousands:
        return 1000, "its source"
    texts = [column]
    if name == part.meaning:
        texts += [label for c in kind_columns(part.file) for label in part.cells[c].unique()]
    for line in f"{records.title}\n{records.footer}".splitlines()[:40]:
        about = speaks_of(line, name) if name != part.meaning else name == "population"
        texts += [line] * (about and not _NO_UNIT.search(folded(line)))
    named = ((scale_of(text), repr(text[:60])) for text in texts if not is_rate(text))
    return next((unit for unit in named if unit[0] > 1), (1, ""))


def _decimal(part: Part, columns: dict[str, str]) -> str:
    file, records = part.file, part.file.records
    if "decimal" not in file.facts:
        try:
            file.facts["decimal"] = file.decimal, None
        except AmbiguousMark:
            whole = {
                "expected" if file.role(c) == "expected" else name: records.cells[c]
                for name, c in columns.items()
            }
            scale = _unit(part, "population", columns.get("population", ""))[0]
            if records.thousands or records.decimal:  # such a source writes no thousands marks
                comma = any(column.str.contains(",").any() for column in whole.values())
                file.facts["decimal"] = "," if comma else ".", None
            elif settled := plausible_decimal(whole, scale, file.source):
                file.facts["decimal"] = settled
            else:
                raise
    mark, note = file.facts["decimal"]
    part.notes += [note] if note else []
    return mark


def _check_counts(part: Part, column: str) -> None:
    """Rates under a heading that does not say so show in the title, or by their decimals."""
    records, deaths = part.file.records, part.found["deaths"].dropna()
    broken = bool((deaths % 1 != 0).any())
    title, nameless = (
        records.title,
        part.file.role(column) == "value" and not kind_columns(part.file),
    )
    doubtful = broken or (nameless and not _COUNTING.search(folded(title)))
    if doubtful and (is_rate(title) or is_burden(title)):
        if "measure" not in part.file.options.accept:
            raise InputError(
                f"{part.place()}: by the title, {title[:80]!r}, these are rates or another "
                f"measure, and the models need counts. {ACCEPT}"
            )
    elif broken and not records.estimates:
        part.notes.append(
            f"Some numbers of {column} in {part.source} are not whole. They were taken as "
            "estimated counts; if they are rates, the results are wrong."
        )


def read_values(part: Part) -> None:
    """Add `deaths`, `population` and any bounds to what was found."""
    columns = _columns(part)
    mark = _decimal(part, columns)
    for name, column in columns.items():
        what = name if column == "value" else column
        numbers = parse_numbers(part.cells[column], mark, part.source, what).to_numpy()
        scale, told_by = _unit(part, name, column)
        part.found[name] = numbers if scale == 1 else np.round(numbers * scale, 6)
        if scale > 1:
            unit = {1e3: "thousands", 1e5: "hundred thousands", 1e6: "millions"}[scale]
            rest = (
                f" in {part.source} is {unit}, by {told_by}: the numbers were multiplied by "
                f"{scale:,.0f}."
            )
            if name == "deaths":
                part.notes.append(NoteOnCounts("The unit of the ", rest))
            else:
                part.notes.append(f"The unit of the population{rest}")
    if "deaths" in columns:
        _check_counts(part, columns["deaths"])
        withheld.interpret(part, columns["deaths"])
    if "deaths_max" in part.file.records.roles and "deaths" in columns:
        withheld.read_bounds(part, mark)
    if "rate" in part.found and "population" not in columns:
        rates: pd.Series = parse_numbers(part.found["rate"], mark, part.source, "the rate")
        with np.errstate(invalid="ignore", divide="ignore"):
            people = 1e5 * part.found["deaths"].to_numpy() / rates.to_numpy()
        part.found["population"] = np.where(np.isfinite(people) & (people > 0), people, np.nan)
    elif "rate" in part.found:
        del part.found["rate"]
