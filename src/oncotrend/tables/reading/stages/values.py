"""Reads the counts and the population of the selected records, in their true unit."""

import re

import numpy as np

from oncotrend.arrays import Array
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
from oncotrend.tables.reading.stages.measures import ask_measure, kind_columns, speaks_of
from oncotrend.tables.reading.stages.part import Part, Snapshot

_NO_UNIT = re.compile(r"round|nearest|\b(over|than|above|under|least|mas de|plus de)\b \d")
_TINY_GROUP = 10
_UNIT_NAMES = {1e3: "thousands", 1e5: "hundred thousands", 1e6: "millions"}
_COUNTING = re.compile(r"\b(numbers?|counts?|anzahl|nombre|numero|aantal)\b")


def _value_columns(part: Part) -> dict[str, str]:
    """Return the headings of the deaths and of the population, as far as the file has them."""
    roles = part.records.roles
    accepted = "measure" in part.options.accept
    by_role = {role: part.column(role) for role in VALUES if role in roles}
    chosen = {
        "deaths": by_role.get("deaths") if part.meaning == "deaths" else None,
        "population": by_role.get("population") or by_role.get("expected"),
    }
    if not chosen[part.meaning]:
        chosen[part.meaning] = by_role.get("value")
    if not chosen[part.meaning] and folded(by_role.get("deaths")) in ("count", "counts"):
        chosen[part.meaning] = by_role["deaths"]  # a population's file counts people
    if not chosen[part.meaning] and accepted:
        chosen[part.meaning] = part.column(NOT_COUNTS)
    heading = chosen[part.meaning] or next(iter(roles.get(NOT_COUNTS, [])), None)
    if not heading:
        raise InputError(
            f"{part.source}: no column of {part.meaning} among {listing(part.cells.columns)}.",
            part.file.ask_column(part.meaning),
        )
    if (is_rate(heading) or is_burden(heading)) and not accepted:
        raise InputError(
            f"{part.place()}: {heading!r} holds rates or another measure, and the models need "
            "counts.",
            part.file.ask_column(
                part.meaning, f"Name the counts with --column {part.meaning}=NAME."
            ),
            ask_measure(part.source),
        )
    return {name: column for name, column in chosen.items() if column}


def _unit(part: Part, name: str, column: str) -> tuple[float, str]:
    """Return what a column's numbers are to be multiplied by, and what says so."""
    records = part.records
    if name == "population" and any(is_named(part.source, file) for file in part.options.thousands):
        return 1000, "--thousands"
    if name == "population" and records.thousands:
        return 1000, "its source"
    texts = [column]
    if name == part.meaning:
        texts += [label for c in kind_columns(part.file) for label in part.texts(c).levels]
    for line in records.legend[:40]:
        applies = name == "population" if name == part.meaning else speaks_of(line, name)
        if applies and not _NO_UNIT.search(folded(line)):
            texts.append(line)
    for text in texts:
        if not is_rate(text) and scale_of(text) > 1:
            return scale_of(text), repr(text[:60])
    return 1, ""


def _find_decimal(part: Part, columns: dict[str, str]) -> tuple[str, str | None]:
    """Return the whole file's decimal mark, and a note if it had to be inferred."""
    try:
        return part.file.decimal, None
    except AmbiguousMark:
        texts = {}
        for name, column in columns.items():
            role = "expected" if part.file.role(column) == "expected" else name
            texts[role] = part.records.cells[column]
        if part.records.thousands or part.records.decimal:  # these write no thousands marks
            has_comma = any(column.str.contains(",").any() for column in texts.values())
            return ("," if has_comma else "."), None
        scale, _ = _unit(part, "population", columns.get("population", ""))
        if inferred := plausible_decimal(texts, scale, part.source):
            return inferred
        raise


def _decimal(part: Part, columns: dict[str, str]) -> str:
    if "decimal" not in part.file.facts:
        part.file.facts["decimal"] = _find_decimal(part, columns)
    mark, note = part.file.facts["decimal"]
    if note:
        part.notes.append(note)
    return mark


def _read_column(part: Part, name: str, column: str, mark: str) -> Array:
    what = name if column == "value" else column
    # An office's estimate of a tiny part of a population can be just below zero. Sums cannot.
    signed = part.meaning == "population"
    numbers = parse_numbers(part.cells[column], mark, part.source, what, signed).to_numpy()
    if (numbers < 0).any():
        parse_numbers(part.cells[column][numbers < -_TINY_GROUP], mark, part.source, what)
        part.notes.append(f"Some parts of the population in {part.source} are just below zero.")
    scale, stated_by = _unit(part, name, column)
    if scale == 1:
        return numbers
    rest = (
        f" in {part.source} is {_UNIT_NAMES[scale]}, by {stated_by}: the numbers were multiplied "
        f"by {scale:,.0f}."
    )
    if name == "deaths":
        part.notes.append(NoteOnCounts("The unit of the ", rest))
    else:
        part.notes.append(f"The unit of the population{rest}")
    return np.round(numbers * scale, 6)


def _refuse_rate_labels(part: Part, has_fractions: bool) -> None:
    """Refuse numbers whose rows all have a label such as "Death rate", in a column of any name."""
    for column in part.file.column_names:
        if part.file.role(column) or len(labels := part.texts(column).levels) > 1:
            continue
        was_chosen = len(part.file.keys(column)) > 1
        if (has_fractions or was_chosen) and (is_rate(labels[0]) or is_burden(labels[0])):
            raise InputError(
                f"{part.place()}: {column} is {labels[0][:80]!r}, so these are rates or another "
                "measure, and the models need counts.",
                ask_measure(part.source),
            )


def _check_counts(part: Part, column: str) -> None:
    """Refuse rates under a heading that does not say so, if a label or the title shows it."""
    title = part.records.title
    has_fractions = bool((part.numbers["deaths"] % 1 > 0).any())
    if part.file.role(column) == "value" and "measure" not in part.options.accept:
        _refuse_rate_labels(part, has_fractions)
    is_unnamed = part.file.role(column) == "value" and not kind_columns(part.file)
    may_be_rates = has_fractions or (is_unnamed and not _COUNTING.search(folded(title)))
    if may_be_rates and (is_rate(title) or is_burden(title)):
        if "measure" not in part.options.accept:
            raise InputError(
                f"{part.place()}: by the title, {title[:80]!r}, these are rates or another "
                "measure, and the models need counts.",
                ask_measure(part.source),
            )
    elif has_fractions and not part.records.estimates:
        part.notes.append(
            f"Some numbers of {column} in {part.source} are not whole. They were taken as "
            "estimated counts; if they are rates, the results are wrong."
        )


def _read_dashes_of_parts(part: Part, column: str) -> None:
    """Take a dash as no people, where parts of a population are added up."""
    if part.meaning != "population" or not part.summed or part.options.dash == "missing":
        return
    dashes = part.cells[column].isin(["-", "–", "—"]).to_numpy()
    if dashes.any():
        part.numbers["population"] = np.where(dashes, 0.0, part.numbers["population"])
        part.notes.append(f"A dash in {dashes.sum():,} cells of {part.source} was taken as zero.")


def _named_rates(part: Part) -> str | None:
    """Return the column of rates per 100,000 that the user named, to give the population."""
    named = folded(part.options.columns.get(NOT_COUNTS, ""))
    return next((c for c in part.records.roles.get(NOT_COUNTS, []) if folded(c) == named), None)


def read_values(part: Part) -> None:
    """Add `deaths`, `population` and any bounds to the part's numbers."""
    columns = _value_columns(part)
    mark = _decimal(part, columns)
    for name, column in columns.items():
        part.numbers[name] = _read_column(part, name, column, mark)
    if "deaths" in columns:
        _check_counts(part, columns["deaths"])
        withheld.interpret(part, columns["deaths"])
        if "deaths_max" in part.records.roles:
            withheld.read_bounds(part, mark)
    if "population" in columns:
        part.rate_texts = None
        _read_dashes_of_parts(part, columns["population"])
    elif rate_column := _named_rates(part):
        part.rate_texts = part.cells[rate_column]
    if part.rate_texts is not None:
        rates = parse_numbers(part.rate_texts, mark, part.source, "the rate").to_numpy()
        with np.errstate(invalid="ignore", divide="ignore"):
            people = 1e5 * part.numbers["deaths"] / rates
        part.numbers["population"] = np.where(np.isfinite(people) & (people > 0), people, np.nan)


def read_totals(totals: Part) -> Snapshot | None:
    """Return a file's rows of totals with their numbers, or None if those cannot be read."""
    try:
        columns = _value_columns(totals)
        mark = _decimal(totals, columns)
        totals.numbers[totals.meaning] = _read_column(
            totals, totals.meaning, columns[totals.meaning], mark
        )
    except InputError:  # if the other rows have the same fault, it is reported for them
        return None
    return totals.snapshot()
