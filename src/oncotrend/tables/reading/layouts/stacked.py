"""The layout of statistical offices' pivot tables: several header rows, or labels in sections."""

import re
from dataclasses import replace
from itertools import pairwise

from oncotrend.tables.labels import folded
from oncotrend.tables.reading.cells.names import role_of
from oncotrend.tables.reading.cells.numbers import is_withheld, looks_numeric
from oncotrend.tables.reading.formats.sheet import Sheet
from oncotrend.tables.reading.layouts.by_values import are_ages, are_periods, role_of_labels
from oncotrend.tables.reading.layouts.stated import (
    data_rows,
    filled_across,
    padded,
    section_labels,
    stated_records,
)
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.recipe import LABEL, TITLE, Field, Layout
from oncotrend.tables.reading.records import VALUES, Records
from oncotrend.tables.spans import is_total, parse_age, parse_period

_MOST_HEADER_ROWS = 10
_DEEPEST_SECTIONS = 3


def _distinct(cells: list[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, cells)))


def _is_one_number(label: str) -> bool:
    return looks_numeric(label) and not re.fullmatch(r"\d\d? \d\d?", label)


def _are_numbered_ages(labels: list[str]) -> bool:
    numbers = [int(label) for label in labels if label.isdecimal()]
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    return len(numbers) >= max(6, len(labels) - 3) and steps in ({1}, {5}) and numbers[-1] < 130


def _axis_start(row: list[str]) -> int | None:
    """Return the column from which a row is one of ages or years, if it is."""
    for start in range(1, len(row) - 1):
        cell = row[start]
        if is_total(cell) or parse_age(cell) or parse_period(cell, 1900):
            labels = _distinct(row[start:])
            are_groups = 2 * sum(map(_is_one_number, labels)) < len(labels) and are_ages(labels)
            is_axis = are_groups or are_periods(labels) or _are_numbered_ages(labels)
            return start if len(labels) > 1 and is_axis else None
    return None


def _header_block(sheet: Sheet, at: int) -> tuple[list[list[str]], int | None]:
    """Return the header rows from `at` on, and the column at which any ages or years start."""
    block = []
    axis_start = None
    for row in sheet.rows[at : at + _MOST_HEADER_ROWS]:
        cells = list(filter(None, row[axis_start or 1 :]))
        has_data = any(map(looks_numeric, cells)) or (cells and all(map(is_withheld, cells)))
        start = _axis_start(row)
        if not cells or (has_data and start is None):
            break
        axis_start = axis_start or start
        block.append(row)
    return block, axis_start


def _role(name: str, labels: list[str], options: Options) -> str:
    for role, heading in options.columns.items():
        if folded(heading) == folded(name):
            return "period" if role == "year" else role
    named = role_of(name)
    if named in (*VALUES, "rate"):
        named = None
    found = role_of_labels(labels, name) or named
    if not found and _are_numbered_ages(labels):
        return "age"
    return found or LABEL


def _field(
    name: str, labels: list[str], otherwise: str, options: Options, taken: set[str]
) -> Field:
    """Return what a header row, a column or a level of sections holds, under a name of its own."""
    role = _role(name or otherwise, labels, options)
    if role_of(name) in ("age", "period") and role_of(name) != role:  # it is the corner's name
        name = ""
    if not name and role != LABEL:
        name = role
    if not name or name in taken:
        name = otherwise
    taken.add(name)
    return Field(role, name)


def _is_nested(across: list[list[str]], has_axis: bool) -> bool:
    """Whether the header rows say more than the last of them would alone."""
    columns = len(across[0])
    varying = [row for row in across if len(set(row)) > 1]
    if len(set(zip(*across, strict=True))) < columns:
        return False
    if len(varying) == 1:
        return has_axis and varying[0] is not across[-1]
    return len(varying) > 1 and all(len(set(row)) < columns for row in varying)


def _header_fields(
    numbers: list[int], names: list[str], across: list[list[str]], options: Options, taken: set[str]
) -> dict[int, Field]:
    fields = {}
    above = ""  # a row that has one word throughout may name the row below it
    for number, name, row in zip(numbers, names, across, strict=True):
        labels = _distinct(row)
        if len(labels) == 1 and not role_of_labels(labels) and not role_of(name):
            fields[number] = Field(TITLE)
            above = labels[0] if role_of(labels[0]) else ""
            continue
        fields[number] = _field(name or above, labels, f"row {number}", options, taken)
        above = ""
    return fields


def stacked(sheet: Sheet, at: int, options: Options) -> Records | None:
    """Return the records of a pivot table whose header starts in row `at`, if it is one."""
    block, axis_start = _header_block(sheet, at)
    if not block or (len(block) == 1 and not axis_start):
        return None
    start = axis_start or max(next(k for k, cell in enumerate(row) if cell) for row in block)
    width = max(k for row in block for k, cell in enumerate(row) if cell) + 1
    if not 0 < start < width - 1 or not any(block[0][start:]):
        return None
    block = [padded(row, width)[:width] for row in block]
    across = filled_across([row[start:] for row in block])
    is_nested = _is_nested(across, axis_start is not None)
    if not is_nested and (len(block) > 1 or sheet.bulk is not None):
        return None
    whole = sheet.whole()
    numbers = sheet.numbers[at : at + len(block)]
    below = [
        (n, padded(r, width))
        for n, r in zip(whole.numbers, whole.rows, strict=True)
        if n > numbers[-1]
    ]
    data, labels_above = data_rows(below, range(start, width))
    if not data:
        return None
    stubs = [row[:start] for _, row in data]
    has_repeats = len(set(map(tuple, stubs))) < len(stubs)
    depth = min(len(labels_above[0]), _DEEPEST_SECTIONS) if has_repeats else 0
    if not (is_nested or depth):
        return None

    # A stub's heading is in the last header row, unless that cell names the row itself.
    row_names = [row[start - 1] for row in block]
    headings = block[-1][:start]
    last_role = role_of_labels(_distinct(across[-1]))
    if last_role and role_of(row_names[-1]) == last_role:
        headings[-1] = ""
    else:
        row_names[-1] = ""
    if not any(block[-1][:start]) and all(block[0][:start]) and not any(row_names[1:]):
        headings, row_names[0] = block[0][:start], ""  # in cells that are merged downwards
    taken: set[str] = {"value"}
    columns: dict[str | int, Field] = {}
    for k, heading in enumerate(headings):
        labels = _distinct([stub[k] for stub in stubs])
        columns[k + 1] = _field(heading, labels, f"column {k + 1}", options, taken)
    sections = [
        _field("", _distinct(labels), f"section {k + 1}", options, taken)
        for k, labels in enumerate(section_labels(labels_above, depth))
    ]
    header_rows = _header_fields(numbers, row_names, across, options, taken)
    roles = {given.role for given in (*header_rows.values(), *columns.values(), *sections)}
    if "period" not in roles:
        return None
    layout = Layout(header_rows, columns, sections=tuple(sections))
    return replace(stated_records(whole, layout), layout="a pivot table")
