"""From the choices on the page to the parser's options.

The first part of a control's key says what it sets:

    ("kind",)                                 counts, rates or individuals
    ("option", NAME)                          a reading option, as the command line takes it
    ("select", COLUMN), ("population_select", COLUMN)
    ("columns", ROLE)
    ("accept", CHECK), ("thousands", FILE)    set if the value is not empty
    ("for_file", FILE_ROLE, NAME), ("for_file", FILE_ROLE, "column", ROLE)
    ("header_rows", FILE_ROLE), ("header_role", FILE_ROLE, ROW), ("column_role", FILE_ROLE, COLUMN)
"""

import re
from dataclasses import dataclass, field
from typing import Any

from oncotrend.app.controls import Choices, value_of
from oncotrend.app.uploads import Files
from oncotrend.errors import InputError
from oncotrend.tables.reading.options import FLAGS, Options
from oncotrend.tables.reading.recipe import HEADINGS, LABEL, VERSION
from oncotrend.tables.reading.selection import EVERY

TABLES = ("data", "population")
# The options that can be typed. A recipe is a file, and the other two are menus.
TYPED_OPTIONS = tuple(name for name in FLAGS if name not in ("recipe", "accept", "thousands"))
# The values of a column's menu. A label follows its mark, so that it can be any text.
LABEL_MARK, SUM, EACH = "=", "sum", "each"
_MOST_HEADER_ROWS = 10


@dataclass(frozen=True)
class HowToRead:
    """`options` are as `oncotrend.read` takes them. An empty `kind` is left to the files."""

    options: dict[str, Any] = field(default_factory=dict)
    by: tuple[str, ...] = ()
    kind: str = ""


def header_rows(choices: Choices, role: str) -> range:
    """Return the numbers of the header rows that were stated for a file, if any."""
    text = value_of(choices, "header_rows", role)
    if not text:
        return range(0)
    match = re.fullmatch(r"([1-9]\d{0,5})(?: *[-–] *([1-9]\d{0,5}))?", text)
    rows = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
    if not 0 < len(rows) <= _MOST_HEADER_ROWS:
        raise InputError(
            f"Header rows are a row's number such as 3, or a range of up to {_MOST_HEADER_ROWS} "
            f"such as 3-4, and not {text!r}."
        )
    return rows


def usual_header_role(row: int, rows: range) -> str:
    return HEADINGS if len(rows) == 1 and row in rows else LABEL


def _layout(choices: Choices, role: str) -> dict[str, Any]:
    """Return a file's entry in a recipe. It is empty unless its header rows were stated."""
    rows = header_rows(choices, role)
    if not rows:
        return {}
    header = {
        row: value_of(choices, "header_role", role, str(row)) or usual_header_role(row, rows)
        for row in rows
    }
    columns = {
        int(key[2]): control.value
        for key, control in choices.items()
        if key[:2] == ("column_role", role)
    }
    return {"header_rows": header, "columns": dict(sorted(columns.items()))}


def _recipe(choices: Choices, files: Files) -> str | dict[str, Any] | None:
    if len(files["recipe"]) > 1:
        raise InputError("Use one recipe at a time.")
    if files["recipe"]:
        return str(files["recipe"][0])
    layouts = {role: layout for role in TABLES if (layout := _layout(choices, role))}
    if layouts:
        return {"version": VERSION, **layouts}
    return None


def how_to_read(choices: Choices, files: Files) -> HowToRead:
    """Return the options that the choices stand for. Raise InputError if one cannot be used."""
    typed = {name: value_of(choices, "option", name) for name in TYPED_OPTIONS}
    options = Options.of(**{name: text for name, text in typed.items() if text}).given()
    by = []
    for key, control in choices.items():
        value = control.value
        match key:
            case ("select", column) if value == EACH:
                by.append(column)
            case ("select" | "population_select" as name, column):
                label = EVERY if value == SUM else value.removeprefix(LABEL_MARK)
                options.setdefault(name, {}).setdefault(column, []).append(label)
            case ("columns", role):
                options.setdefault("columns", {})[role] = value
            case ("accept" | "thousands" as name, what):
                options.setdefault(name, []).append(what)
            case ("for_file", file_role, name):
                options.setdefault("for_file", {}).setdefault(file_role, {})[name] = value
            case ("for_file", file_role, "column", role):
                own = options.setdefault("for_file", {}).setdefault(file_role, {})
                own.setdefault("column", {})[role] = value
    if recipe := _recipe(choices, files):
        options["recipe"] = recipe
    return HowToRead(options, tuple(by), value_of(choices, "kind"))
