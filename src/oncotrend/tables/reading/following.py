"""Reads a file as its entry in a recipe says, and writes the entry for a file that was read."""

from dataclasses import replace

import numpy as np

from oncotrend.errors import InputError
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading.account import NOT_SELECTED
from oncotrend.tables.reading.cells.names import NOT_COUNTS, ROLES
from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.layouts.recognition import read_stated
from oncotrend.tables.reading.recipe import HEADINGS, IGNORE, LABEL, Field, FileRecipe, Layout
from oncotrend.tables.reading.records import Records, each, relabelled, role_in
from oncotrend.tables.reading.sources import read_file

_STATED = (*ROLES, NOT_COUNTS)


def _column(records: Records, name: str) -> str:
    """Return the column that a recipe names by its heading or its role."""
    by_heading = [column for column in records.cells if folded(column) == folded(name)]
    columns = by_heading or records.roles.get("period" if name == "year" else name)
    if not columns:
        raise InputError(
            f"{records.source}: the recipe has a column {name!r}, and the file has "
            f"{listing(records.cells, 20)}. Has its layout changed?"
        )
    return columns[0]


def _with_roles(records: Records, imposed: dict[str, str]) -> Records:
    """Return the records with these roles, by heading, in place of those that were recognised."""
    by_column = {_column(records, heading): role for heading, role in imposed.items()}
    roles: dict[str, list[str]] = {}
    for column, role in by_column.items():
        if role not in (LABEL, IGNORE):
            roles.setdefault(role, []).append(column)
    for role, columns in records.roles.items():
        if others := [column for column in columns if column not in by_column]:
            roles.setdefault(role, others)
    ignored = [column for column, role in by_column.items() if role == IGNORE]
    return replace(records, cells=records.cells.drop(columns=ignored), roles=roles)


def _renamed(records: Records, name: str, new_labels: dict[str, str]) -> Records:
    column = _column(records, name)
    by_key = {folded(old): new for old, new in new_labels.items()}
    changed = [label for label in records.cells[column].unique() if folded(label) in by_key]
    if not changed:
        return records
    texts = relabelled(records.cells[column], lambda label: by_key.get(folded(label), label))
    pairs = listing((f"{label} as {by_key[folded(label)]}" for label in changed), 4)
    note = f"By the recipe, labels of {column} in {records.source} were renamed: {pairs}."
    cells = records.cells.assign(**{column: texts})
    return replace(records, cells=cells, notes=[*records.notes, note])


def _filtered(records: Records, entry: FileRecipe) -> Records:
    kept = np.ones(len(records.cells), dtype=bool)
    notes = list(records.notes)
    for lists, is_wanted in ((entry.keep, True), (entry.drop, False)):
        for name, labels in lists.items():
            texts = records.cells[_column(records, name)]
            present = set(map(folded, texts.unique()))
            if is_wanted and (absent := [x for x in labels if folded(x) not in present]):
                raise InputError(
                    f"{records.source}: the recipe keeps {name} {absent[0]!r}, and no row has "
                    f"that; there are {listing(texts.unique())}."
                )
            keys = set(map(folded, labels))
            kept &= each(texts, lambda label, keys=keys: folded(label) in keys, bool) == is_wanted  # type: ignore[misc]
            verb = "keeps only" if is_wanted else "drops"
            notes.append(f"In {records.source}, the recipe {verb} {name} {listing(labels)}.")
    if not kept.any():
        raise InputError(f"{records.source}: the recipe keeps no row.")
    set_aside = records.set_aside | {NOT_SELECTED: int((~kept).sum())}
    return replace(records, cells=records.cells[kept], notes=notes, set_aside=set_aside)


def _recognised(file: File, entry: FileRecipe) -> Records:
    # The roles may be needed to find the header.
    named = {role: heading for heading, role in entry.roles.items() if role not in (LABEL, IGNORE)}
    if named and not entry.layout:
        file = replace(file, options=replace(file.options, columns=named | file.options.columns))
    records = read_file(file)
    if entry.layout and _layout_name(records) != entry.layout:
        raise InputError(
            f"{records.source}: the recipe is for {entry.layout}, and this is {records.layout}."
        )
    return records


def read_by_recipe(file: File, entry: FileRecipe) -> Records:
    """Return a file's records. With an empty entry, everything is recognised."""
    if entry.stated:
        records = read_stated(file.sheet, entry.stated)
        headings = set(map(folded, records.cells))
        named = {h: role for role, h in file.options.columns.items() if folded(h) in headings}
        roles = {h: "period" if role == "year" else role for h, role in named.items()}
    else:
        records = _recognised(file, entry)
        roles = entry.roles
    if roles:
        records = _with_roles(records, roles)
    return with_labels_of(entry, records)


def with_labels_of(entry: FileRecipe, records: Records) -> Records:
    """Return the records with the labels renamed, and the rows kept, as an entry says."""
    if (entry.rename or entry.keep or entry.drop) and records.open_with:
        raise InputError(f"{records.source}: its rows are chosen with --select, and not renamed.")
    for name, new_labels in entry.rename.items():
        records = _renamed(records, name, new_labels)
    if entry.keep or entry.drop:
        records = _filtered(records, entry)
    return replace(records, thousands=True) if entry.thousands else records


def _layout_name(records: Records) -> str:
    return records.layout.partition(",")[0]


def _with_columns(layout: Layout, records: Records) -> Layout:
    """Return a layout with the role that each of its columns has in the end."""
    if layout.columns:
        columns = {
            key: given._replace(role=role_in(records.roles, given.name) or given.role)
            for key, given in layout.columns.items()
        }
        return replace(layout, columns=columns)
    across = {given.name for given in layout.header_rows.values() if given.role != HEADINGS}
    if across:
        across.add("value")
    roles = {c: role_in(records.roles, c) or LABEL for c in records.cells if c not in across}
    # Next year's long table need not have the columns that played no part.
    named = {c: Field(role) for c, role in roles.items() if across or role != LABEL}
    return replace(layout, columns=dict(named.items()))


def worked_out(records: Records, entry: FileRecipe) -> FileRecipe:
    """Return the entry that gives these records again. They were read by `entry`."""
    if entry.stated or entry.roles:
        return entry
    if records.stated:
        return replace(entry, stated=_with_columns(records.stated, records), layout="")
    roles = {c: role for role, columns in records.roles.items() for c in columns if role in _STATED}
    return replace(entry, layout=_layout_name(records), roles=roles)
