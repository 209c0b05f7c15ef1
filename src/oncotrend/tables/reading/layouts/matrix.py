"""The layout with ages down and periods across, or the other way round."""

import re
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from oncotrend.errors import InputError, Question
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading.cells import names
from oncotrend.tables.reading.formats.sheet import Sheet
from oncotrend.tables.reading.layouts.by_values import role_by_values
from oncotrend.tables.reading.layouts.data_rows import body
from oncotrend.tables.reading.layouts.strays import corner_text, strays
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.recipe import Field, Layout
from oncotrend.tables.reading.records import VALUES, Records, find_roles, melt, relabelled
from oncotrend.tables.spans import are_reference_days, is_total, is_unknown, parse_age, parse_period

_WHAT_ROWS_ARE = {
    "age": "If the rows are ages, add --column age=rows.",
    "period": "If they are periods, add --column period=rows.",
}
UNLABELLED = "row of the matrix"


def _possible_axes(labels: list[str]) -> set[str]:
    """Return which of "age" and "period" the labels could be, going by most of them."""
    if are_reference_days(labels):
        return {"period"}
    ages = list(map(parse_age, labels))
    periods = [parse_period(label, 1900) for label in labels]
    firsts = [age.band.first for age in ages if age]
    has_open_band = any(age and age.band.last is None for age in ages)
    rise_from_childhood = firsts and min(firsts) < 10 and all(ages) and firsts == sorted(firsts)
    if has_open_band or rise_from_childhood:
        return {"age"}
    parsed = {"age": ages, "period": periods}
    possible = {axis for axis, bands in parsed.items() if 2 * sum(map(bool, bands)) > len(labels)}
    if len(possible) == 2 and all(periods) and not all(ages):
        return {"period"}
    return possible


def _mixes_ages_and_years(labels: list[str]) -> bool:
    kinds = {(bool(parse_age(label)), bool(parse_period(label, 1900))) for label in labels}
    has_year = any(re.search(r"(19|20)\d\d", label) for label in labels)
    return has_year and (True, False) in kinds and len(labels) <= 4


def matrix(sheet: Sheet, at: int, options: Options) -> Records | None:
    """Return the records of a table with ages or periods across, if row `at` heads one."""
    header = sheet.rows[at]
    spans = [h for h in header if parse_age(h) or parse_period(h, 1900)]
    totals_and_unknown = [heading for heading in header if is_total(heading) or is_unknown(heading)]
    below = sheet.rows[at + 1 : at + 2]
    has_axis_heading = any(names.role_of(heading) in ("age", "period") for heading in header)
    if len(spans) < 2 or not (
        has_axis_heading
        or all(h in (*spans, *totals_and_unknown, "") for h in header[header.index(spans[0]) :])
    ):
        return None
    if (
        not has_axis_heading
        and header[0] == spans[0]
        and all(len(row) <= len(header) for row in below)
    ):
        return None  # no corner is left for the rows' labels, so this is a row of data
    if not has_axis_heading and _mixes_ages_and_years(spans):
        return None  # a row of data too
    frame = body(sheet, at)
    labels = [heading for heading in frame if heading not in (*spans, *totals_and_unknown)]
    roles = find_roles(labels, options)
    across = _possible_axes(spans)
    # A corner such as "Deaths" says what the cells hold, and heads the rows' labels.
    roles = {role: c for role, c in roles.items() if role not in (*VALUES, names.NOT_COUNTS)}
    declared = {options.columns.get(axis): axis for axis in ("age", "period")}
    down = {declared["rows"]} if "rows" in declared else {"age", "period"} & set(roles)
    unnamed = [
        heading for heading in labels if not any(heading in columns for columns in roles.values())
    ]
    by_values = {heading: role_by_values(frame[heading]) for heading in unnamed}
    fitting = [h for h, role in by_values.items() if role in ("age", "period") and across != {role}]
    unnamed = [h for h, role in by_values.items() if role in (None, "age", "period")]
    if len(fitting) == 1:
        unnamed = [*(heading for heading in unnamed if heading not in fitting), *fitting]
    if not down and unnamed:
        down = _possible_axes(
            [label for label in frame[unnamed[-1]].unique() if label and not is_total(label)]
        )
        if len(across) == len(down) == 2 and folded(unnamed[-1]) == "row.names":
            down = {"age"}  # Nordpred's
    if len(down) == 1:
        across -= down
    if len(across) != 1:
        raise InputError(
            f"{sheet.source}, row {sheet.numbers[at]}: it is ambiguous whether "
            f"{listing(spans, 3)} are ages or periods.",
            *(
                Question("columns", sheet.source, axis, ("rows",), advice=advice)
                for axis, advice in _WHAT_ROWS_ARE.items()
            ),
        )
    (axis,) = across
    unread = strays(frame, spans, roles, axis)
    spans += unread
    labels = [heading for heading in labels if heading not in unread]
    unnamed = [heading for heading in unnamed if heading not in unread]
    other_axis = "age" if axis == "period" else "period"
    if other_axis not in roles and unnamed:
        roles[other_axis if other_axis in down else "area"] = unnamed[-1:]
    roles |= {axis: [f"{axis} heading"], "value": ["value"]}
    cells = melt(
        frame,
        {f"{axis} heading": [*spans, *totals_and_unknown]},
        value=[*spans, *totals_and_unknown],
    )
    stated = Layout({sheet.numbers[at]: Field(axis, f"{axis} heading")})
    layout = f"a matrix with {axis}s across"
    return Records(
        sheet.source, layout, cells, roles, title=corner_text(frame, labels), stated=stated
    )


def unlabelled_matrix(sheet: Sheet, at: int) -> Records | None:
    """Return the records of a matrix with years across and no labels down."""
    header = sheet.rows[at]
    periods = [parse_period(heading, 1900) for heading in header]
    firsts = [period.band.first for period in periods if period]
    steps = {later - earlier for earlier, later in pairwise(firsts)}
    if len(firsts) < max(len(header), 3) or len(steps) > 1 or at + 1 == len(sheet.rows):
        return None
    frame = body(sheet, at)
    if list(frame) != header:
        return None
    frame[UNLABELLED] = pd.array([f"row {k + 1}" for k in range(len(frame))], dtype="str")
    cells = melt(frame, {"period heading": header}, value=header)
    roles = {"age": [UNLABELLED], "period": ["period heading"], "value": ["value"]}
    return Records(sheet.source, "a matrix with periods across and no ages", cells, roles)


def with_ages_of(other: Records, records: Records) -> Records:
    """Return an unlabelled matrix with the ages of another file, if that has as many."""
    if UNLABELLED not in records.cells:
        return records
    rows = [row for row in records.cells[UNLABELLED].unique() if row.startswith("row ")]
    if not rows:  # a recipe has named them
        return records
    ages: list[str] = []
    if UNLABELLED not in other.cells and "age" in other.roles and not other.cases:
        ages = list(other.cells[other.roles["age"][0]].unique())
    if len(ages) != len(rows):
        ages = [age for age in ages if not is_total(age) and not is_unknown(age)]
    if len(ages) != len(rows):
        raise InputError(
            f"{records.source}: its {len(rows)} rows have no ages, and no other file has as many "
            "age groups. Add a column of ages."
        )
    note = (
        f"The rows of {records.source} have no labels. They were taken as the {len(ages)} ages of "
        f"{other.source} in the same order, from {ages[0]} to {ages[-1]}."
    )
    named = relabelled(records.cells[UNLABELLED], dict(zip(rows, ages, strict=True)).__getitem__)
    cells = records.cells.assign(**{UNLABELLED: named})
    return replace(records, cells=cells, notes=[*records.notes, note])
