"""Reads the option `stan_data`: a CSV file by year, a JSON file, or the same from Python."""

import csv
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from oncotrend.errors import InputError
from oncotrend.inference.stan.further_data import checked

_YEAR_COLUMNS = ("year", "period")
_EMPTY = ("", "NA")


def _year_column(names: list[str]) -> str:
    for name in names:
        if str(name).lower() in _YEAR_COLUMNS:
            return name
    raise InputError(f"No column is called year; there are {', '.join(map(str, names)):.200}.")


def _from_csv(text: str) -> dict[str, Any]:
    lines = text.splitlines()
    delimiter = max(",;\t", key=lines[0].count)
    header, *rows = csv.reader(lines, delimiter=delimiter)
    names = [name.strip() for name in header]
    if len(set(names)) < len(names):
        raise InputError("Two columns have the same name.")
    year_column = _year_column(names)
    # R and pandas write their row numbers in a column without a name.
    columns: dict[str, Any] = {name: {} for name in names if name not in (year_column, "")}
    for row_number, row in enumerate(rows, start=2):
        if not "".join(row).strip():
            continue
        if len(row) != len(names):
            raise InputError(f"Row {row_number} has {len(row)} cells for {len(names)} columns.")
        cells = {name: cell.strip() for name, cell in zip(names, row, strict=True)}
        year = cells[year_column]
        for name, column in columns.items():
            if year in column:
                raise InputError(f"Row {row_number} repeats the year {year}.")
            column[year] = _number(cells[name], delimiter, f"Row {row_number}, column {name}")
    return columns


def _number(cell: str, delimiter: str, place: str) -> float | None:
    if cell in _EMPTY:
        return None
    try:
        return float(cell.replace(",", ".") if delimiter == ";" else cell)
    except ValueError:
        raise InputError(f"{place}: {cell!r:.40} is not a number.") from None


def _from_json(text: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text))
    except json.JSONDecodeError as error:
        raise InputError(f"Line {error.lineno} is not valid JSON: {error.msg}.") from None


def _from_file(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"It cannot be read ({error.strerror}).") from None
    is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = content.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
    if not text.strip() or "\0" in text:
        raise InputError("It is empty, or is neither CSV nor JSON.")
    if text.lstrip().startswith("{"):
        return _from_json(text)
    return _from_csv(text)


def _from_frame(frame: Any) -> dict[str, Any]:
    if any(str(name).lower() in _YEAR_COLUMNS for name in frame.columns):
        frame = frame.set_index(_year_column(list(frame.columns)))
    return dict(frame.items())


def read_stan_data(name: str, value: Any) -> dict[str, Any]:
    """Return the option's contents, so that notebooks and workers need no file."""
    origin = name
    try:
        if isinstance(value, Mapping):
            given = value
        elif hasattr(value, "columns"):
            given = _from_frame(value)
        elif isinstance(value, str) and value.lstrip().startswith("{"):
            given = _from_json(value)
        elif isinstance(value, str | os.PathLike):
            origin = os.fspath(value)
            given = _from_file(Path(value).expanduser())
        else:
            raise InputError(f"It takes a file or a dictionary, not {value!r:.60}.")
        if not given:
            raise InputError("It holds no variable.")
        return checked(given)
    except (InputError, csv.Error) as error:
        raise InputError(f"{origin}: {error}") from None
