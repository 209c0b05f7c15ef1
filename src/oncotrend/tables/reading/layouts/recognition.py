"""Recognises how a sheet is laid out, and turns it into one record for each cell."""

import re
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

from oncotrend.errors import InputError, Question
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells import names
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.formats.sheet import Sheet
from oncotrend.tables.reading.layouts.by_values import (
    role_by_values,
    taken_as,
    with_roles_by_values,
)
from oncotrend.tables.reading.layouts.case_listing import case_listing
from oncotrend.tables.reading.layouts.data_rows import body
from oncotrend.tables.reading.layouts.matrix import matrix, unlabelled_matrix
from oncotrend.tables.reading.layouts.merged_cells import with_merged_cells
from oncotrend.tables.reading.layouts.stacked import stacked
from oncotrend.tables.reading.layouts.stated import stated_records
from oncotrend.tables.reading.layouts.wide import by_sex, by_span, under_two_headers
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.recipe import HEADINGS, Field, Layout
from oncotrend.tables.reading.records import VALUES, Records, area_columns, find_roles, role_in
from oncotrend.tables.spans import parse_age

_HEADER_ROWS = 200  # how far down a header may be
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d")
_PERIOD = "the one period"

Recogniser = Callable[[Sheet, int, Options], Records | None]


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
    stated = Layout({sheet.numbers[at]: Field(HEADINGS)})
    return Records(sheet.source, "a long table", body(sheet, at), roles, notes, stated=stated)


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
        stated=None,
    )


def _plainly_undated(sheet: Sheet, at: int, options: Options) -> Records | None:
    """As `_undated`, tried early so that its first data are not taken for a matrix's header."""
    roles = set(find_roles(sheet.rows[at], options))
    below = sheet.rows[at + 1 : at + 2]
    plain = "deaths" in roles and roles & {"population", "expected"}
    if not plain or roles & {"period", "year_from"} or not below:
        return None
    return _undated(sheet, at, options) if sum(map(looks_numeric, below[0])) > 1 else None


def _with_unnamed_years(sheet: Sheet, at: int, options: Options) -> Records | None:
    """Return a table whose column of years is known only by its values."""
    header = [heading or f"column {k + 1}" for k, heading in enumerate(sheet.rows[at])]
    below = sheet.rows[at + 1] if at + 1 < len(sheet.rows) else []
    if len(set(header)) != len(below) or not any(map(looks_numeric, below)):
        return None
    roles = find_roles(header, options)
    if "period" in options.columns or "period" in roles or any(map(looks_numeric, header)):
        return None
    sheet = replace(sheet, rows=[*sheet.rows[:at], header, *sheet.rows[at + 1 :]])
    frame = body(sheet, at)
    years = [h for h in frame if not role_in(roles, h) and role_by_values(frame[h]) == "period"]
    if len(years) != 1:
        return None
    named = replace(options, columns=options.columns | {"period": years[0]})
    records = by_span(sheet, at, named) or _long(sheet, at, named)
    if not records:
        return None
    return replace(records, notes=[*records.notes, taken_as(years[0], "period", sheet.source)])


_LAYOUTS: list[Recogniser] = [
    case_listing,
    under_two_headers,
    stacked,
    by_span,
    _long,
    matrix,
    _plainly_undated,
    _with_unnamed_years,
]


def _with_text_around(records: Records, sheet: Sheet, at: int) -> Records:
    """Return the records with the lines above row `at` as their title, and with their footer."""
    last = records.cells.index.max()
    below = (row for n, row in zip(sheet.numbers, sheet.rows, strict=True) if n > last)
    return replace(
        records,
        notes=[*records.notes, *sheet.notes],
        title="\n".join([*map(" ".join, sheet.rows[:at]), records.title]).strip(),
        footer="\n".join(map(" ".join, below)),
    )


def read_stated(sheet: Sheet, layout: Layout) -> Records:
    """Return the records of a sheet whose layout a recipe states."""
    records = stated_records(sheet, layout)
    top = min(layout.header_rows, default=records.cells.index.min())
    return _with_text_around(records, sheet, bisect_left(sheet.numbers, top))


def read_records(sheet: Sheet, options: Options) -> Records:
    """Return the records of a sheet, by the first layout that fits one of its top rows."""
    return with_roles_by_values(with_merged_cells(_recognised(sheet, options)))


def _recognised(sheet: Sheet, options: Options) -> Records:
    for at, row in enumerate(sheet.rows[:_HEADER_ROWS]):
        if records := next(filter(None, (layout(sheet, at, options) for layout in _LAYOUTS)), None):
            return _with_text_around(records, sheet, at)
        if sum(map(looks_numeric, row)) > 1 and at:
            break
    rows = range(min(at + 1, len(sheet.rows)))
    at = max(rows, key=lambda i: len(find_roles(sheet.rows[i], options)))
    for top in rows:
        if records := unlabelled_matrix(sheet, top):
            return _with_text_around(records, sheet, top)
    if records := _undated(sheet, at, options):
        title = "\n".join(map(" ".join, sheet.rows[:at]))
        return replace(records, notes=[*records.notes, *sheet.notes], title=title)
    raise InputError(
        f"{sheet.source}, row {sheet.numbers[at]}: found no header with a year and a count, and no "
        f"matrix of ages and years. The row has {listing(h[:30] for h in sheet.rows[at] if h)}. "
        "A recipe can state any layout.",
        *_missing_columns(sheet, at, options),
    )


def _missing_columns(sheet: Sheet, at: int, options: Options) -> list[Question]:
    """Return the questions of which column has the years, or else the counts."""
    header = sheet.rows[at]
    roles = find_roles(header, options)
    below = sheet.rows[at + 1 : at + 20]
    free = {
        heading: [row[k] for row in below if k < len(row)]
        for k, heading in enumerate(header)
        if heading and not role_in(roles, heading)
    }
    dated = tuple(h for h, texts in free.items() if texts and all(map(_YEAR.search, texts)))
    if dated and not {"period", "year_from"} & set(roles):
        advice = "Name the years with --column period=NAME."
        return [Question("columns", sheet.source, "period", dated, advice=advice)]
    numeric = [h for h, texts in free.items() if any(map(looks_numeric, texts))]
    # Labels recur, and counts vary.
    numeric.sort(key=lambda heading: -len(set(free[heading])))
    if len(numeric) > 1:  # the largest numbers are more likely people than counts
        numeric.append(
            numeric.pop(numeric.index(max(numeric, key=lambda h: len("".join(free[h])))))
        )
    by_name = "Name the counts with --column deaths=NAME."
    by_rows = "If each row is one case, add --column deaths=rows."
    return [
        Question("columns", sheet.source, "deaths", tuple(numeric), advice=by_name),
        Question("columns", sheet.source, "deaths", ("rows",), advice=by_rows),
    ]
