"""Recognises how a sheet is laid out, and turns it into one record for each cell."""

from collections.abc import Callable
from dataclasses import replace

from oncotrend.errors import InputError
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells import names
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.formats.sheet import Sheet
from oncotrend.tables.reading.layouts.case_listing import case_listing
from oncotrend.tables.reading.layouts.data_rows import body
from oncotrend.tables.reading.layouts.matrix import matrix
from oncotrend.tables.reading.layouts.wide import by_sex, by_span, under_two_headers
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.records import VALUES, Records, area_columns, find_roles
from oncotrend.tables.spans import parse_age

_HEADER_ROWS = 200  # how far down a header may be
_PERIOD = "the one period"

Layout = Callable[[Sheet, int, Options], Records | None]


def _long(sheet: Sheet, at: int, options: Options) -> Records | None:
    roles = find_roles(sheet.rows[at], options)
    if not {"period", "year_from"} & set(roles):
        return None
    following = sheet.rows[at + 1 : at + 2]
    if (
        following
        and not any(map(looks_numeric, following[0]))
        and len(find_roles(following[0], options)) > 1
    ):
        return None  # a title, which happens to use such words
    if sum(bool(parse_age(heading)) for heading in sheet.rows[at]) > 1:
        return None  # a matrix with a total column
    if records := by_sex(sheet, at, roles):
        return records
    if not {*VALUES, names.NOT_COUNTS} & set(roles):
        return None
    return _long_records(sheet, at, roles)


def _long_records(sheet: Sheet, at: int, roles: dict[str, list[str]]) -> Records:
    letters = [f"{c} as the {role}" for role in VALUES for c in roles.get(role, []) if len(c) == 1]
    notes: list[str] = []
    if len(letters) > 1:
        start = f"In {sheet.source}, the columns were taken so: "
        before, has_deaths, after = listing(letters).partition("deaths")
        if has_deaths:
            notes.append(NoteOnCounts(start + before, f"{after}."))
        else:
            notes.append(f"{start}{before}.")
    return Records(sheet.source, "a long table", body(sheet, at), roles, notes)


def _undated(sheet: Sheet, at: int, options: Options) -> Records | None:
    """Return a table of areas in one period, unless a column without a role could hold years."""
    roles = find_roles(sheet.rows[at], options)
    if not {"deaths", "population", "expected"} & set(roles) or "period" in options.columns:
        return None
    records = _long_records(sheet, at, roles)
    if not area_columns(records):
        return None
    for heading, texts in records.cells.items():
        has_role = any(heading in columns for columns in roles.values())
        if not has_role and texts.str.match(r"(19|20)\d\d($|[^\d.,])").all():
            return None
    return replace(
        records,
        layout="a table of one period, as it has no column of years",
        cells=records.cells.assign(**{_PERIOD: "2000"}),
        roles=roles | {"period": [_PERIOD]},
        undated=True,
    )


def _plainly_undated(sheet: Sheet, at: int, options: Options) -> Records | None:
    """As `_undated`, tried early so that its first data are not taken for a matrix's header."""
    roles = set(find_roles(sheet.rows[at], options))
    below = sheet.rows[at + 1 : at + 2]
    plain = "deaths" in roles and roles & {"population", "expected"}
    if not plain or roles & {"period", "year_from"} or not below:
        return None
    return _undated(sheet, at, options) if sum(map(looks_numeric, below[0])) > 1 else None


_LAYOUTS: list[Layout] = [
    case_listing,
    under_two_headers,
    by_span,
    _long,
    matrix,
    _plainly_undated,
]


def read_records(sheet: Sheet, options: Options) -> Records:
    """Return the records of a sheet, by the first layout that fits one of its top rows."""
    for at, row in enumerate(sheet.rows[:_HEADER_ROWS]):
        if records := next(filter(None, (layout(sheet, at, options) for layout in _LAYOUTS)), None):
            last = records.cells.index.max()
            below = (row for n, row in zip(sheet.numbers, sheet.rows, strict=True) if n > last)
            return replace(
                records,
                notes=[*records.notes, *sheet.notes],
                title="\n".join([*map(" ".join, sheet.rows[:at]), records.title]).strip(),
                footer="\n".join(map(" ".join, below)),
            )
        if sum(map(looks_numeric, row)) > 1 and at:
            break
    rows = range(min(at + 1, len(sheet.rows)))
    at = max(rows, key=lambda i: len(find_roles(sheet.rows[i], options)))
    if records := _undated(sheet, at, options):
        title = "\n".join(map(" ".join, sheet.rows[:at]))
        return replace(records, notes=[*records.notes, *sheet.notes], title=title)
    raise InputError(
        f"{sheet.source}, row {sheet.numbers[at]}: found no header with a year and a count, and no "
        f"matrix of ages and years. The row has {listing(h[:30] for h in sheet.rows[at] if h)}. "
        "Name the columns with, say, --column period=NAME --column deaths=NAME; if each row is one "
        "case, --column deaths=rows."
    )
