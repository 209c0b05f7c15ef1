"""Opens the files of deaths and of population, and joins those that continue each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.labels import folded
from oncotrend.tables.reading.combining import combined
from oncotrend.tables.reading.file_rows import is_named
from oncotrend.tables.reading.following import read_by_recipe, worked_out
from oncotrend.tables.reading.formats.files import File, open_files
from oncotrend.tables.reading.formats.sheet import NoSuchSheet, Source
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.recipe import FILE_OPTIONS, FileRecipe, Recipe
from oncotrend.tables.reading.records import Records
from oncotrend.tables.reading.selection import Selector

_MEANINGS = {"deaths": "data", "population": "population"}  # as --for-file calls them
_WHERE_THEY_FIT = ("sheet", "encoding", "decimal", "age_labels")


@dataclass(frozen=True)
class _Table:
    records: Records
    own: dict[str, Any]  # the options that are for this file alone
    entry: FileRecipe  # of the recipe that was given
    sheet: str  # the one that an option chose


def _own_options(options: Options, entry: FileRecipe, name: str, meaning: str) -> dict[str, Any]:
    """Return a file's own options: its recipe's, unless the user gives others."""
    own = {k: v for k, v in entry.options.items() if k == "column" or not getattr(options, k)}
    for file, given in options.for_file.items():
        if file == _MEANINGS[meaning] or is_named(name, file):
            own |= given | {"column": own.get("column", {}) | given.get("column", {})}
    return {name: value for name, value in own.items() if value}


def options_of(source: Source, meaning: str, options: Options) -> tuple[Options, FileRecipe]:
    """Return a lone file's options and its entry in the recipe, for a reader of other tables."""
    entry = (options.recipe or Recipe()).entry(meaning, 0)
    name = "" if isinstance(source, pd.DataFrame) else str(source)
    return options.with_own(_own_options(options, entry, name, meaning)), entry


def recipe_of_options(options: Options) -> Recipe:
    """Return a recipe that holds these options, and says no more of the layout than theirs did."""
    given = options.given()
    given.pop("recipe", None)
    return replace(options.recipe or Recipe(), options=given)


def _fitting_columns(options: Options, meaning: str, has_population: bool) -> Iterator[Options]:
    """Yield the options to try: a heading that both files have may be meant for the other."""
    columns = options.columns
    if meaning == "population":
        yield replace(options, columns={r: name for r, name in columns.items() if r != "deaths"})
        return
    without = {r: name for r, name in columns.items() if r not in ("population", "expected")}
    is_shared = folded(columns.get("population", "?")) == folded(columns.get("deaths", ""))
    if not (has_population and is_shared):
        yield options
    if has_population and without != columns:
        yield replace(options, columns=without)


class OpenedFiles:
    """The records of each file, read with the options that are meant for it."""

    def __init__(
        self, data: Sequence[Source], population: Sequence[Source], options: Options
    ) -> None:
        self._has_population = bool(population)
        self._optional = _WHERE_THEY_FIT if len(data) + len(population) > 1 else ()
        self._options = replace(options, optional=self._optional)
        self._lacking_sheet: list[NoSuchSheet] = []
        self._data = self._read(data, "deaths")
        self._population = self._read(population, "population")
        tables = [*self._data, *self._population]
        if self._lacking_sheet and not any(table.sheet for table in tables):
            raise self._lacking_sheet[0]
        for file in set(options.for_file) - set(_MEANINGS.values()):
            if not any(is_named(table.records.source, file) for table in tables):
                raise InputError(
                    f"--for-file takes data, population or one of the files given, not {file!r}."
                )

    @property
    def is_coded(self) -> bool:
        """Whether some files are read anew for each selection, which is slow."""
        return any(table.records.open_with for table in (*self._data, *self._population))

    def _read(self, sources: Sequence[Source], meaning: str) -> list[_Table]:
        """Return each table once. A dictionary and its data file are one table."""
        recipe = self._options.recipe or Recipe()
        tables: dict[object, _Table] = {}
        for source in sources:
            name = "" if isinstance(source, pd.DataFrame) else str(source)
            own = _own_options(self._options, recipe.entry(meaning, len(tables)), name, meaning)
            for file in open_files(source, self._options.with_own(own), meaning):
                table = self._table(file, recipe.entry(meaning, len(tables)))
                tables[table.records.source if file.frame is None else id(table)] = table
        return list(tables.values())

    def _table(self, file: File, entry: FileRecipe) -> _Table:
        own = _own_options(self._options, entry, file.name, file.meaning)
        *earlier, last = _fitting_columns(self._options, file.meaning, self._has_population)
        for options in earlier:
            table = self._with_fitting_sheet(replace(file, options=options.with_own(own)), entry)
            if {"deaths", "value"} & set(table.records.roles):
                return replace(table, own=own)
        table = self._with_fitting_sheet(replace(file, options=last.with_own(own)), entry)
        return replace(table, own=own)

    def _with_fitting_sheet(self, file: File, entry: FileRecipe) -> _Table:
        try:
            records = read_by_recipe(file, entry)
        except NoSuchSheet as error:
            if "sheet" not in file.options.optional:
                raise
            self._lacking_sheet.append(error)
            file = replace(file, options=replace(file.options, sheet=None))
            records = read_by_recipe(file, entry)
        return _Table(records, {}, entry, file.sheet_name)

    def _selector(self, tables: Sequence[_Table], options: Options) -> Selector:
        parts = [table.records for table in tables]
        options = replace(options, optional=self._optional).with_own(tables[0].own)
        if open_with := parts[0].open_with:
            return open_with(parts, options)
        return Selector(combined(parts), options)

    def deaths(self, options: Options) -> Selector:
        """Return the files of deaths as one table."""
        if len({table.records.open_with for table in self._data}) != 1:
            raise InputError("Give one file of deaths, or several that have the same columns.")
        settings = [_reading_of_values(table) for table in self._data]
        if any(each != settings[0] for each in settings):
            raise InputError(
                "The files of deaths are read as one, so only their sheets, encodings and columns "
                "can differ. Give the other options for all of them, as --for-file data:…"
            )
        return self._selector(self._data, options)

    def people(self, options: Options) -> list[Selector]:
        """Return the tables of population. Where two have the same year, the earlier is used."""
        # Coded files come first.
        tables = sorted(self._population, key=lambda table: table.records.open_with is None)
        groups: list[list[_Table]] = []
        for table in tables:
            if group := next((g for g in groups if _continues(g[0], table, options)), None):
                group.append(table)
            else:
                groups.append([table])
        return [self._selector(group, options) for group in groups]

    def recipe(self, options: Options) -> Recipe:
        """Return a recipe that reads these files again, or others like them."""
        shared = options.given()
        for name in ("recipe", "for_file", "thousands", "sheet"):
            shared.pop(name, None)
        data, population = (
            tuple(_entry(table, options) for table in tables)
            for tables in (self._data, self._population)
        )
        return Recipe(shared, data, population)


def _entry(table: _Table, options: Options) -> FileRecipe:
    own = table.own | {"sheet": table.sheet}
    own = {name: own[name] for name in (*FILE_OPTIONS, "column") if own.get(name)}
    thousands = table.entry.thousands or _is_in_thousands(table.records, options)
    return replace(worked_out(table.records, table.entry), options=own, thousands=thousands)


def _reading_of_values(table: _Table) -> dict[str, Any]:
    """Return those of a file's own options that act only after its layout has been read."""
    return {k: v for k, v in table.own.items() if k not in ("sheet", "encoding", "column")}


def _is_in_thousands(records: Records, options: Options) -> bool:
    return records.thousands or any(is_named(records.source, name) for name in options.thousands)


def _continues(first: _Table, second: _Table, options: Options) -> bool:
    """Whether two files are parts of one table, and not a past and a future."""
    one, other = first.records, second.records
    if set(one.cells) != set(other.cells) or one.title != other.title:
        return False
    if _is_in_thousands(one, options) != _is_in_thousands(other, options):
        return False
    if _reading_of_values(first) != _reading_of_values(second):
        return False
    if one.in_parts:
        return True
    columns = [column for role in ("sex", "area", "age") for column in one.roles.get(role, [])[:1]]
    return any(set(one.cells[c].unique()).isdisjoint(other.cells[c].unique()) for c in columns)
