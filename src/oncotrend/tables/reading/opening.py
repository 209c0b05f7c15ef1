"""Opens the files of deaths and of population, and joins those that continue each other."""

from collections.abc import Sequence

from oncotrend.errors import InputError
from oncotrend.tables.reading.combining import combined
from oncotrend.tables.reading.file_rows import is_named
from oncotrend.tables.reading.formats.files import open_files
from oncotrend.tables.reading.formats.sheet import Source
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.records import Records
from oncotrend.tables.reading.selection import Selector
from oncotrend.tables.reading.sources import read_file


def _read(sources: Sequence[Source], meaning: str, options: Options) -> list[Records]:
    """Return the records of each file once. A dictionary and its data file are one table."""
    tables: dict[object, Records] = {}
    for source in sources:
        for file in open_files(source, options, meaning):
            records = read_file(file)
            tables[records.source if file.frame is None else id(records)] = records
    return list(tables.values())


def _open_as_one(parts: Sequence[Records], options: Options) -> Selector:
    if open_with := parts[0].open_with:
        return open_with(parts, options)
    return Selector(combined(parts), options)


def open_deaths(sources: Sequence[Source], options: Options) -> Selector:
    """Return the files of deaths as one table."""
    tables = _read(sources, "deaths", options)
    if len({table.open_with for table in tables}) != 1:
        raise InputError("Give one file of deaths, or several that have the same columns.")
    return _open_as_one(tables, options)


def _is_in_thousands(records: Records, options: Options) -> bool:
    return any(is_named(records.source, name) for name in options.thousands)


def _continues(one: Records, other: Records, options: Options) -> bool:
    """Whether two files are parts of one table, and not a past and a future."""
    if set(one.cells) != set(other.cells) or one.title != other.title:
        return False
    if _is_in_thousands(one, options) != _is_in_thousands(other, options):
        return False
    if one.in_parts:
        return True
    columns = [column for role in ("sex", "area", "age") for column in one.roles.get(role, [])[:1]]
    return any(set(one.cells[c].unique()).isdisjoint(other.cells[c].unique()) for c in columns)


def open_people(sources: Sequence[Source], options: Options) -> list[Selector]:
    """Return the tables of population. Where two have the same year, the earlier one is used."""
    tables = _read(sources, "population", options)
    tables.sort(key=lambda table: table.open_with is None)  # coded files come first
    groups: list[list[Records]] = []
    for table in tables:
        if group := next((g for g in groups if _continues(g[0], table, options)), None):
            group.append(table)
        else:
            groups.append([table])
    return [_open_as_one(group, options) for group in groups]
