"""A recipe: the layout of a user's files and the options for reading them, as a small YAML file.

`docs/inputs.md` describes the format. It is stored by users, so a change needs a new `VERSION`.
"""

import difflib
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from oncotrend.errors import InputError
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells.names import NOT_COUNTS, ROLES

VERSION = 1
RECIPE_FILE = "recipe.yaml"  # among a report's results
HEADINGS = "headings"  # the role of a header row that names the columns
LABEL = "label"  # of a column or a header row that has no other role, and can be selected by
TITLE = "title"  # of a header row that says the same of every column
IGNORE = "ignore"
FILE_OPTIONS = ("sheet", "encoding", "decimal", "age_labels", "period_width", "dash", "suppressed")

COLUMN_ROLES = (*ROLES, NOT_COUNTS, LABEL, IGNORE)
HEADER_ROLES = (HEADINGS, TITLE, *COLUMN_ROLES)
_FILE_KEYS = (
    "layout", "header_rows", "columns", "rows", "fill_down", "sections", "rename", "keep", "drop",
    "thousands", "column", *FILE_OPTIONS,
)  # fmt: skip
_MAX_BYTES = 1024**2


class Field(NamedTuple):
    """What a column or a header row holds."""

    role: str
    name: str = ""  # for --select and in messages, if it is not the heading or the role
    labels: tuple[tuple[str, str], ...] = ()  # of a column of numbers, such as its age and sex


@dataclass(frozen=True)
class Layout:
    """Where a table is in its sheet. Rows and columns are numbered from 1, as in the file."""

    header_rows: dict[int, Field]
    columns: dict[str | int, Field] = field(default_factory=dict)
    rows: tuple[int, int | None] | None = None  # the first and the last row of data
    fill_down: tuple[str, ...] = ()  # the columns in which an empty cell repeats the one above
    sections: tuple[Field, ...] = ()  # what a row with only a label says of the rows below it


@dataclass(frozen=True)
class FileRecipe:
    """How to read one file. Without `stated`, its layout is recognised and `roles` are imposed."""

    stated: Layout | None = None
    layout: str = ""  # the layout that it must be recognised as
    roles: dict[str, str] = field(default_factory=dict)  # by heading
    rename: dict[str, dict[str, str]] = field(default_factory=dict)
    keep: dict[str, list[str]] = field(default_factory=dict)
    drop: dict[str, list[str]] = field(default_factory=dict)
    thousands: bool = False
    options: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Recipe:
    """The options for all files, and an entry for each file; a lone entry serves every file."""

    options: dict[str, Any] = field(default_factory=dict)
    data: tuple[FileRecipe, ...] = ()
    population: tuple[FileRecipe, ...] = ()
    source: str = "the recipe"

    def entry(self, meaning: str, position: int) -> FileRecipe:
        """Return the entry for the file at this position among those of deaths or population."""
        entries = self.data if meaning == "deaths" else self.population
        if len(entries) < 2:
            return entries[0] if entries else FileRecipe()
        if position >= len(entries):
            raise InputError(
                f"{self.source}: it describes {len(entries)} tables of {meaning}, and more were "
                "given."
            )
        return entries[position]

    def text(self) -> str:
        """Return the recipe as YAML."""
        import yaml

        document: dict[str, Any] = {"version": VERSION, "options": self.options}
        for name, entries in (("data", self.data), ("population", self.population)):
            written = list(map(_file_as_yaml, entries))
            are_alike = written and all(entry == written[0] for entry in written)
            document[name] = written[0] if are_alike else written
        text = yaml.safe_dump(_filled(document), sort_keys=False, allow_unicode=True, width=100)
        return f"# How oncotrend reads these files. Use it with --recipe FILE.\n{text}"


def _filled(mapping: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if value}


def _field_as_yaml(given: Field) -> Any:
    if not given.name and not given.labels:
        return given.role
    return _filled({"role": given.role, "name": given.name}) | dict(given.labels)


def _file_as_yaml(entry: FileRecipe) -> dict[str, Any]:
    written: dict[str, Any] = {"layout": entry.layout, **entry.options}
    if stated := entry.stated:
        written["header_rows"] = {n: _field_as_yaml(f) for n, f in stated.header_rows.items()}
        written["columns"] = {key: _field_as_yaml(f) for key, f in stated.columns.items()}
        if stated.rows:
            written["rows"] = f"{stated.rows[0]}-{stated.rows[1] or ''}"
        written["fill_down"] = list(stated.fill_down)
        written["sections"] = list(map(_field_as_yaml, stated.sections))
    else:
        written["columns"] = dict(entry.roles)
    rest = {"rename": entry.rename, "keep": entry.keep, "drop": entry.drop}
    written = _filled(written | rest | {"thousands": entry.thousands})
    if stated and not stated.header_rows:
        written["header_rows"] = {}
    return written


class _Mistake(Exception):
    """Something is wrong in a recipe. The text says where, and what."""


def _require_known(word: Any, known: Collection[str], where: str, what: str) -> None:
    if isinstance(word, str) and word in known:
        return
    close = difflib.get_close_matches(str(word), list(known), 1)
    hint = f"Is it {close[0]}?" if close else f"There are {listing(known, 30)}."
    raise _Mistake(f"{where} has no {what} {word!r}. {hint}")


def _mapping(given: Any, where: str, keys: Collection[str] | None = None) -> dict[Any, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise _Mistake(f"{where} takes lines of `name: value`, not {str(given)[:40]!r}.")
    if keys is not None:
        for key in given:
            _require_known(key, keys, where, "key")
    return dict(given)


def _text(given: Any, where: str) -> str:
    if isinstance(given, bool) or given is None or isinstance(given, Mapping | list):
        raise _Mistake(
            f"{where} takes a label, and has {str(given)[:40]}. Put labels such as no, on or "
            "[0-4] in quotes."
        )
    return str(given)


def _as_list(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]


def _texts(given: Any, where: str) -> list[str]:
    return [_text(item, where) for item in _as_list(given)]


def _field(given: Any, where: str, roles: Collection[str]) -> Field:
    parts = dict(given) if isinstance(given, Mapping) else {"role": given}
    role = parts.pop("role", LABEL)
    role = "period" if role == "year" else role
    _require_known(role, roles, where, "role")
    name = _text(parts.pop("name", ""), where)
    if parts and role not in ("deaths", "population", "expected", "value", NOT_COUNTS):
        raise _Mistake(
            f"{where}: only a column of numbers takes labels, such as {next(iter(parts))}."
        )
    return Field(role, name, tuple((str(key), _text(v, where)) for key, v in parts.items()))


def _header_rows(given: Any, where: str) -> dict[int, Field]:
    if type(given) is int:
        given = {given: HEADINGS}
    rows = {}
    for number, role in _mapping(given, where).items():
        if type(number) is not int or number < 1:
            raise _Mistake(f"{where} takes the numbers of rows, as in `3: age`, not {number!r}.")
        rows[number] = _field(role, f"{where}: {number}", HEADER_ROLES)
    return dict(sorted(rows.items()))


def _rows(given: Any, where: str) -> tuple[int, int | None] | None:
    if given is None:
        return None
    match = re.fullmatch(r"(\d{1,9}) ?[-+] ?(\d{0,9})", str(given))
    if not match or int(match[2] or match[1]) < int(match[1]):
        raise _Mistake(f"{where} takes a range such as 5-120 or 5-, not {given!r}.")
    return int(match[1]), int(match[2]) if match[2] else None


def _file(given: Any, where: str) -> FileRecipe:
    entry = _mapping(given, where, _FILE_KEYS)
    columns: dict[str | int, Field] = {}
    for key, role in _mapping(entry.get("columns"), f"{where}: columns").items():
        column = key if type(key) is int else _text(key, f"{where}: columns")
        columns[column] = _field(role, f"{where}: columns: {key}", COLUMN_ROLES)
    stated = None
    roles = {}
    if "header_rows" in entry:
        stated = Layout(
            _header_rows(entry["header_rows"], f"{where}: header_rows"),
            columns,
            _rows(entry.get("rows"), f"{where}: rows"),
            tuple(_texts(entry.get("fill_down"), f"{where}: fill_down")),
            tuple(
                _field(level, f"{where}: sections", COLUMN_ROLES)
                for level in _as_list(entry.get("sections"))
            ),
        )
    elif {"rows", "fill_down", "sections"} & set(entry) or any(
        column.name or column.labels for column in columns.values()
    ):
        raise _Mistake(f"{where} states a part of the layout, so it needs header_rows too.")
    else:
        roles = {str(heading): column.role for heading, column in columns.items()}
    rename = {}
    for name, labels in _mapping(entry.get("rename"), f"{where}: rename").items():
        place = f"{where}: rename: {name}"
        rename[str(name)] = {
            _text(old, place): _text(new, place) for old, new in _mapping(labels, place).items()
        }
    keep, drop = (
        {
            str(name): _texts(labels, f"{where}: {key}: {name}")
            for name, labels in _mapping(entry.get(key), f"{where}: {key}").items()
        }
        for key in ("keep", "drop")
    )
    if not isinstance(thousands := entry.get("thousands", False), bool):
        raise _Mistake(f"{where}: thousands is true or false, not {thousands!r}.")
    options: dict[str, Any] = {
        name: _text(entry[name], f"{where}: {name}") for name in FILE_OPTIONS if name in entry
    }
    if "column" in entry:
        options["column"] = _mapping(entry["column"], f"{where}: column")
    layout = _text(entry.get("layout", ""), f"{where}: layout")
    return FileRecipe(stated, layout, roles, rename, keep, drop, thousands, options)


def _options(given: Any, names: Collection[str]) -> dict[str, Any]:
    options = _mapping(given, "options", names)
    for name, value in options.items():
        where = f"options: {name}"
        if name in ("select", "population_select", "columns"):
            options[name] = {str(k): _texts(v, where) for k, v in _mapping(value, where).items()}
        elif name == "for_file":
            options[name] = _mapping(value, where)
        elif name in ("accept", "thousands"):
            options[name] = _texts(value, where)
        else:
            options[name] = _text(value, where)
    return options


def _document(path: Path) -> Any:
    import yaml

    if not path.is_file():
        raise _Mistake("no such file.")
    if path.stat().st_size > _MAX_BYTES:
        raise _Mistake("it is too large for a recipe.")
    try:
        return yaml.safe_load(path.read_bytes())
    except yaml.MarkedYAMLError as error:
        line = f" in line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise _Mistake(f"it is not valid YAML{line} ({error.problem}).") from None
    except (yaml.YAMLError, ValueError, RecursionError):
        raise _Mistake("it is not YAML in UTF-8.") from None


def _check_version(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise _Mistake(f"a recipe starts with the line `version: {VERSION}`.")
    if version > VERSION:
        raise _Mistake(
            f"it is a recipe of version {version}, and this oncotrend reads up to version "
            f"{VERSION}. Upgrade oncotrend."
        )


def load_recipe(given: Any, option_names: Collection[str]) -> Recipe:
    """Return the recipe in a file, or in a mapping of the same form."""
    if isinstance(given, Recipe):
        return given
    is_path = isinstance(given, str | os.PathLike)
    source = str(given) if is_path else "the recipe"
    try:
        document = _document(Path(given).expanduser()) if is_path else given
        _check_version(_mapping(document, "a recipe").get("version"))
        document = _mapping(document, "a recipe", ("version", "options", "data", "population"))
        data, population = (
            tuple(_file(entry, name) for entry in _as_list(document.get(name)))
            for name in ("data", "population")
        )
        return Recipe(_options(document.get("options"), option_names), data, population, source)
    except _Mistake as mistake:
        raise InputError(f"{source}: {mistake}") from None
