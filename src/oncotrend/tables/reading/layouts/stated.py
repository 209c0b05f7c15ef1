"""Reads a sheet whose layout is stated outright, by a recipe or by `stacked`."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading.cells.names import ROLES, role_of
from oncotrend.tables.reading.cells.numbers import is_withheld, looks_numeric
from oncotrend.tables.reading.formats.sheet import Sheet
from oncotrend.tables.reading.layouts.data_rows import body
from oncotrend.tables.reading.layouts.merged_cells import ends_with_grand_total, filled_down
from oncotrend.tables.reading.layouts.strays import corner_text
from oncotrend.tables.reading.recipe import HEADINGS, IGNORE, LABEL, TITLE, Field, Layout
from oncotrend.tables.reading.records import VALUES, Records, melt

Row = tuple[int, list[str]]  # with its number in the file


def filled_across(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """Return header rows with each merged cell repeated, as far as the cell above it reaches."""
    filled = []
    starts: set[int] = set()  # the columns at which a cell of a higher row begins
    for row in rows:
        labels: list[str] = []
        for k, cell in enumerate(row):
            continues = k > 0 and not cell and k not in starts
            labels.append(labels[-1] if continues else cell)
        starts |= {k for k in range(1, len(labels)) if labels[k] != labels[k - 1]}
        filled.append(labels)
    return filled


def padded(row: list[str], width: int) -> list[str]:
    return row + [""] * (width - len(row))


def _header(sheet: Sheet, layout: Layout) -> list[list[str]]:
    by_number = dict(zip(sheet.numbers, sheet.rows, strict=True))
    for number in layout.header_rows:
        if number not in by_number:
            raise InputError(f"{sheet.source}, row {number}: a header row of the recipe is empty.")
    return [by_number[number] for number in layout.header_rows]


def _position(key: str | int, header: list[list[str]], width: int, source: str) -> int:
    """Return the position of a column that is given by its heading, or else by its number."""
    for row in reversed(header):
        if isinstance(key, str) or key > width:
            for k, cell in enumerate(row):
                if folded(cell) == folded(key):
                    return k
    if isinstance(key, int) and 0 < key <= width:
        return key - 1
    headings = dict.fromkeys(cell for row in header for cell in row if cell)
    raise InputError(
        f"{source}: the recipe has a column {key!r}, and its header rows have "
        f"{listing(headings)}. Has the file's layout changed?"
    )


def _is_number_or_sign(text: str) -> bool:
    return looks_numeric(text) or (text != "" and is_withheld(text))


def data_rows(rows: list[Row], numbers_at: Sequence[int]) -> tuple[list[Row], list[list[str]]]:
    """Return the rows that have numbers, and for each the rows just above it with a label only."""
    data = []
    labels_above = []
    pending: list[str] = []
    for number, row in rows:
        if any(_is_number_or_sign(row[k]) for k in numbers_at):
            data.append((number, row))
            labels_above.append(pending)
            pending = []
        elif len(cells := list(filter(None, row))) == 1:
            pending = [*pending, *cells]
    return data, labels_above


def section_labels(labels_above: list[list[str]], depth: int) -> list[list[str]]:
    """Return each level's label for every row. A run of labels replaces the lowest levels."""
    current = [""] * depth
    levels: list[list[str]] = [[] for _ in range(depth)]
    for labels in labels_above:
        current = [*current[: max(depth - len(labels), 0)], *labels[-depth:]]
        for level, label in zip(levels, current, strict=False):
            level.append(label)
    return levels


def _cells_by_position(sheet: Sheet, layout: Layout) -> tuple[pd.DataFrame, list[list[str]]]:
    """Return the rows of data with their sections, and the header rows at the same width."""
    sheet = sheet.whole()
    header = _header(sheet, layout)
    first, last = layout.rows or (max(layout.header_rows, default=0) + 1, None)
    rows = [
        (number, row)
        for number, row in zip(sheet.numbers, sheet.rows, strict=True)
        if first <= number <= (last or number) and row not in header
    ]
    width = max(map(len, [*header, *(row for _, row in rows)]), default=0)
    header = [padded(row, width) for row in header]
    fields = {_position(key, header, width, sheet.source): f for key, f in layout.columns.items()}
    numbers_at = [k for k, given in fields.items() if given.role in VALUES]
    numbers_at = numbers_at or [k for k in range(width) if k not in fields]
    data, labels_above = data_rows([(n, padded(row, width)) for n, row in rows], numbers_at)
    if not data:
        raise InputError(f"{sheet.source}: there are no numbers from row {first} on.")
    frame = pd.DataFrame([row for _, row in data], [n for n, _ in data], dtype="str")
    is_grand_total = bool(layout.sections) and ends_with_grand_total(frame)
    for k, labels in enumerate(section_labels(labels_above, len(layout.sections))):
        if is_grand_total and len(set(labels)) > 1:
            labels[-1] = "Total"
        frame[width + k] = pd.array(labels, dtype="str")
    return frame, header


def _cells(sheet: Sheet, layout: Layout) -> tuple[pd.DataFrame, list[list[str]]]:
    header = _header(sheet, layout)
    is_plain = len(header) == 1 and not (layout.rows or layout.sections)
    if is_plain and not any(isinstance(key, int) for key in layout.columns):
        headings = list(filter(None, header[0]))
        if len(set(headings)) == len(headings):
            frame = body(sheet, sheet.numbers.index(next(iter(layout.header_rows))))
            return frame.set_axis(range(frame.shape[1]), axis=1), [list(frame)]
    return _cells_by_position(sheet, layout)


def _column_labels(
    layout: Layout, header: list[list[str]], positions: list[int]
) -> tuple[dict[str, list[str]], list[str]]:
    """Return the labels of these columns in each header row, and the header's lines of title."""
    labels = {}
    titles = []
    rows = filled_across([[row[k] for k in positions] for row in header])
    for (number, given), row in zip(layout.header_rows.items(), rows, strict=True):
        if given.role == TITLE:
            titles.append(" ".join(dict.fromkeys(row)))
        elif given.role not in (HEADINGS, IGNORE):
            labels[_name(given, f"row {number}")] = row
    return labels, titles


def _name(given: Field, otherwise: str) -> str:
    return given.name or (otherwise if given.role == LABEL else given.role)


def _melted_by_fields(
    frame: pd.DataFrame, labelled: dict[str, Field], source: str
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Return the long cells and the new roles, for columns of numbers that each have labels."""
    keys = list(dict.fromkeys(key for given in labelled.values() for key, _ in given.labels))
    by_labels: dict[tuple[str, ...], dict[str, str]] = {}
    for name, given in labelled.items():
        own = dict(given.labels)
        columns = by_labels.setdefault(tuple(own.get(key, "") for key in keys), {})
        if columns.setdefault(given.role, name) != name:
            raise InputError(
                f"{source}: the recipe gives {columns[given.role]} and {name} the same role and "
                "labels."
            )
    quantities = dict.fromkeys(given.role for given in labelled.values())
    values = {q: [columns.get(q, "") for columns in by_labels.values()] for q in quantities}
    labels = {key: [each[k] for each in by_labels] for k, key in enumerate(keys)}
    cells = melt(frame.assign(**{"": ""}), labels, **values).drop(columns="", errors="ignore")
    roles = {quantity: [quantity] for quantity in quantities}
    return cells, roles | {role: [k] for k in keys if (role := k if k in ROLES else role_of(k))}


def stated_records(sheet: Sheet, layout: Layout) -> Records:
    """Return the records of a sheet. No role is guessed."""
    frame, header = _cells(sheet, layout)
    width = frame.shape[1] - len(layout.sections)
    fields = {_position(key, header, width, sheet.source): f for key, f in layout.columns.items()}
    for k, level in enumerate(layout.sections):
        fields[width + k] = level._replace(name=_name(level, f"section {k + 1}"))
    has_labels_across = any(
        f.role not in (HEADINGS, TITLE, IGNORE) for f in layout.header_rows.values()
    )
    others = [k for k in range(width) if k not in fields and (frame[k] != "").any()]
    names: dict[int, str] = {}
    for k in frame:
        heading = next((row[k] for row in reversed(header) if k < width and row[k]), "")
        name = (fields[k].name if k in fields else "") or heading or f"column {k + 1}"
        is_across = has_labels_across and k not in fields
        names[k] = f"column {k + 1}" if is_across or name in names.values() else name
    if has_labels_across:  # an age or a year may be empty throughout
        others = [k for k in range(width) if k in others or (k not in fields and header[-1][k])]
    kept = [k for k in frame if k in others or (k in fields and fields[k].role != IGNORE)]
    frame = frame[kept].rename(columns=names)
    for name in layout.fill_down:
        if name not in frame:
            raise InputError(f"{sheet.source}: no column {name!r} to fill down.")
    if layout.fill_down:
        frame = filled_down(frame, list(layout.fill_down))
    roles: dict[str, list[str]] = {}
    for k, given in fields.items():
        if given.role not in (LABEL, IGNORE) and not given.labels:
            roles.setdefault(given.role, []).append(names[k])
    titles: list[str] = []
    if has_labels_across:
        if not others:
            raise InputError(f"{sheet.source}: the recipe leaves no column for the numbers.")
        labels, titles = _column_labels(layout, header, others)
        titles.append(corner_text(frame, [names[k] for k in kept if k in fields and k < width]))
        if twice := set(labels) & set(frame):
            raise InputError(f"{sheet.source}: a column and a header row are both {twice.pop()!r}.")
        frame = melt(frame, labels, value=[names[k] for k in others])
        for number, given in layout.header_rows.items():
            if given.role in ROLES:
                roles.setdefault(given.role, []).append(_name(given, f"row {number}"))
        roles["value"] = ["value"]
    elif labelled := {names[k]: given for k, given in fields.items() if given.labels}:
        frame, new_roles = _melted_by_fields(frame, labelled, sheet.source)
        roles |= new_roles
    records = Records(sheet.source, "the table that the recipe states", frame, roles)
    return replace(records, title="\n".join(titles), stated=layout)
