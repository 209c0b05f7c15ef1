"""The layout with ages down and periods across, or the other way round."""

from oncotrend.errors import InputError
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading.cells import names
from oncotrend.tables.reading.formats.sheet import Sheet
from oncotrend.tables.reading.layouts.data_rows import body
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.records import VALUES, Records, find_roles, melt
from oncotrend.tables.spans import is_total, is_unknown, parse_age, parse_period


def _possible_axes(labels: list[str]) -> set[str]:
    """Return which of "age" and "period" the labels could be, going by most of them."""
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
    if not down and unnamed:
        down = _possible_axes(
            [label for label in frame[unnamed[-1]].unique() if not is_total(label)]
        )
        if len(across) == len(down) == 2 and folded(unnamed[-1]) == "row.names":
            down = {"age"}  # Nordpred's
    if len(down) == 1:
        across -= down
    if len(across) != 1:
        raise InputError(
            f"{sheet.source}, row {sheet.numbers[at]}: it is ambiguous whether "
            f"{listing(spans, 3)} are ages or periods. Say what the rows are: "
            "--column age=rows or --column period=rows."
        )
    (axis,) = across
    other_axis = "age" if axis == "period" else "period"
    if other_axis not in roles and unnamed:
        roles[other_axis if other_axis in down else "area"] = unnamed[-1:]
    roles |= {axis: [f"{axis} heading"], "value": ["value"]}
    cells = melt(
        frame,
        {f"{axis} heading": [*spans, *totals_and_unknown]},
        value=[*spans, *totals_and_unknown],
    )
    return Records(
        sheet.source, f"a matrix with {axis}s across", cells, roles, title=" ".join(labels)
    )
