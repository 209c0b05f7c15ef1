"""Opens the files of deaths and of population, and joins those that continue each other."""

from collections.abc import Sequence
from typing import TypeAlias

from oncotrend.errors import InputError
from oncotrend.tables.reading.file_rows import is_named
from oncotrend.tables.reading.formats.files import open_files
from oncotrend.tables.reading.formats.sheet import Source
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.records import Records, combined
from oncotrend.tables.reading.selection import Selector
from oncotrend.tables.reading.sources import read_file
from oncotrend.tables.reading.sources.who.files import WhoFiles

File: TypeAlias = Selector | WhoFiles


def _read(
    sources: Sequence[Source], meaning: str, options: Options
) -> tuple[list[Records], list[WhoFiles]]:
    read = [read_file(file) for s in sources for file in open_files(s, options, meaning)]
    paths = [path for file in read if isinstance(file, WhoFiles) for path in file.paths]
    # A dictionary and its data file are one table.
    named = {r.source if "DataFrame" not in r.source else id(r): r for r in read}
    tables = [records for records in named.values() if isinstance(records, Records)]
    return tables, [WhoFiles(paths, meaning, options)] if paths else []


def open_deaths(sources: Sequence[Source], options: Options) -> File:
    tables, raw = _read(sources, "deaths", options)
    if bool(tables) == bool(raw):
        raise InputError("Give one file of deaths, or several that have the same columns.")
    return raw[0] if raw else Selector(combined(tables), options)


def _continues(one: Records, other: Records, options: Options) -> bool:
    """Whether two files are parts of one table, and not a past and a future."""
    units = {any(is_named(r.source, name) for name in options.thousands) for r in (one, other)}
    if set(one.cells) != set(other.cells) or one.title != other.title or len(units) > 1:
        return False
    labels = [one.roles.get(role, [])[:1] for role in ("sex", "area", "age")]
    apart = (
        set(one.cells[c].unique()).isdisjoint(other.cells[c].unique())
        for (c,) in filter(None, labels)
    )
    return one.in_parts or any(apart)


def open_people(sources: Sequence[Source], options: Options) -> list[File]:
    tables, raw = _read(sources, "population", options)
    groups: list[list[Records]] = []
    for table in tables:
        if group := next((g for g in groups if _continues(g[0], table, options)), None):
            group.append(table)
        else:
            groups.append([table])
    return [*raw, *(Selector(combined(group), options) for group in groups)]
