"""Recognises how a sheet is laid out, and turns it into one record for each cell."""

from collections.abc import Callable
from dataclasses import replace

from oncotrend.errors import InputError
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading.cells import names
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.formats.sheet import Sheet
from oncotrend.tables.reading.layouts.case_listing import case_listing
from oncotrend.tables.reading.layouts.data_rows import body
from oncotrend.tables.reading.layouts.wide import by_sex, by_span, under_two_headers
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.records import VALUES, Records, area_columns, find_roles, melt
from oncotrend.tables.spans import is_total, is_unknown, parse_age, parse_period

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
    """One period of areas. If a column could hold years, it is for the user to say."""
    roles = find_roles(sheet.rows[at], options)
    if not {"deaths", "population", "expected"} & set(roles) or "period" in options.columns:
        return None
    records = _long_records(sheet, at, roles)
    others = (c for c in records.cells if not any(c in own for own in roles.values()))
    if not area_columns(records) or any(
        records.cells[c].str.match(r"(19|20)\d\d($|[^\d.,])").all() for c in others
    ):
        return None
    return replace(
        records,
        layout="a table of one period, as it has no column of years",
        cells=records.cells.assign(**{_PERIOD: "2000"}),
        roles=roles | {"period": [_PERIOD]},
        undated=True,
    )


def _could_be(labels: list[str]) -> set[str]:
    """Whether labels could be ages or periods, going by most of them."""
    ages, periods = list(map(parse_age, labels)), [parse_period(label, 1900) for label in labels]
    firsts = [age.band.first for age in ages if age]
    if any(age and age.band.last is None for age in ages) or (
        firsts and min(firsts) < 10 and all(ages) and firsts == sorted(firsts)
    ):
        return {"age"}
    found = {"age": ages, "period": periods}
    possible = {kind for kind, parsed in found.items() if 2 * sum(map(bool, parsed)) > len(labels)}
    return {"period"} if len(possible) == 2 and all(periods) and not all(ages) else possible


def _matrix(sheet: Sheet, at: int, options: Options) -> Records | None:
    header = sheet.rows[at]
    spans = [h for h in header if parse_age(h) or parse_period(h, 1900)]
    others = [heading for heading in header if is_total(heading) or is_unknown(heading)]
    below = sheet.rows[at + 1 : at + 2]
    named = any(names.role_of(heading) in ("age", "period") for heading in header)
    if len(spans) < 2 or not (
        named or all(h in (*spans, *others, "") for h in header[header.index(spans[0]) :])
    ):
        return None
    if not named and header[0] == spans[0] and all(len(row) <= len(header) for row in below):
        return None  # no corner is left for the rows' labels, so this is a row of data
    frame = body(sheet, at)
    labels = [heading for heading in frame if heading not in (*spans, *others)]
    roles, across = find_roles(labels, options), _could_be(spans)
    # A corner such as "Deaths" says what the cells hold, and heads the rows' labels.
    roles = {role: c for role, c in roles.items() if role not in (*VALUES, names.NOT_COUNTS)}
    told = {options.columns.get(kind): kind for kind in ("age", "period")}
    down = {told["rows"]} if "rows" in told else {"age", "period"} & set(roles)
    unnamed = [
        heading for heading in labels if not any(heading in columns for columns in roles.values())
    ]
    if not down and unnamed:
        down = _could_be([label for label in frame[unnamed[-1]].unique() if not is_total(label)])
        if len(across) == len(down) == 2 and folded(unnamed[-1]) == "row.names":
            down = {"age"}  # Nordpred's
    across = across - down if len(down) == 1 else across
    if len(across) != 1:
        raise InputError(
            f"{sheet.source}, row {sheet.numbers[at]}: it is ambiguous whether "
            f"{listing(spans, 3)} are "
            "ages or periods. Say what the rows are: --column age=rows or --column period=rows."
        )
    (kind,) = across
    other = "age" if kind == "period" else "period"
    if other not in roles and unnamed:
        roles[other if other in down else "area"] = unnamed[-1:]
    roles |= {kind: [f"{kind} heading"], "value": ["value"]}
    cells = melt(frame, {f"{kind} heading": [*spans, *others]}, value=[*spans, *others])
    return Records(
        sheet.source, f"a matrix with {kind}s across", cells, roles, title=" ".join(labels)
    )


def _plainly_undated(sheet: Sheet, at: int, options: Options) -> Records | None:
    """Its first row of numbers must not be taken for the header of a matrix."""
    roles, below = set(find_roles(sheet.rows[at], options)), sheet.rows[at + 1 : at + 2]
    plain = "deaths" in roles and roles & {"population", "expected"}
    if not plain or roles & {"period", "year_from"} or not below:
        return None
    return _undated(sheet, at, options) if sum(map(looks_numeric, below[0])) > 1 else None


_LAYOUTS: list[Layout] = [
    case_listing,
    under_two_headers,
    by_span,
    _long,
    _matrix,
    _plainly_undated,
]


def read_records(sheet: Sheet, options: Options) -> Records:
    """The records of a table whose source is not known, or needs no more than its layout."""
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
