"""What a mark in place of a count stands for: zero, a small number within bounds, or nothing."""

import re

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.cell_rows import MOST_CENSORED
from oncotrend.tables.labels import folded
from oncotrend.tables.reading.cells.numbers import parse_numbers
from oncotrend.tables.reading.records import Records, each
from oncotrend.tables.reading.stages.part import Part

_DASH = re.compile(r"[-‐–—]|nil")
_BELOW = r"(?:<=?|≤|less than|fewer than|under|below) ?(\d+)"
_NO_DATA = re.compile(r"|[.:…]+|n\.?/?[ad]\.?|#n/a|nan|null|none|missing|not a\w+|<na>")
_LEGEND = r"(?:^|[\s(\"'‘“])[-‐–—][\s)\"'’”:=]+(?:\S+ ){0,3}?"
_MEANINGS = {
    "zero": r"nil|zero|none|no (cases?|deaths?|events?)|0\b|nichts|null\b|cero|nihil|neant",
    "missing": r"not (available|applicable)|no data|missing|suppress|withheld|confidential",
}


def _file_has_count(part: Part, column: str, digit: str) -> bool:
    """Whether any count in the whole file matches a pattern of one digit."""
    fact = f"has the count {digit}"
    if fact not in part.file.facts:
        texts = part.records.cells[column]
        part.file.facts[fact] = bool(texts.str.fullmatch(rf"{digit}([.,]0+)?(e0)?").any())
    return part.file.facts[fact]


def _in_counted_periods(part: Part, has_count: Array) -> Array:
    """Return a mask of the rows whose period has a count in some row."""
    periods = part.labels["period"].codes
    return np.isin(periods, periods[has_count])


def _dash_means(part: Part, column: str) -> tuple[str, str]:
    """Return "zero" or "missing", and the reason."""
    if part.options.dash:
        return part.options.dash, "as asked"
    for meaning, words in _MEANINGS.items():
        if any(re.search(f"{_LEGEND}({words})", folded(line)) for line in part.records.legend):
            return meaning, "as the file's legend says"
    if part.records.dash:
        return part.records.dash, "as is usual in its source"
    if _file_has_count(part, column, "0"):
        return "missing", "as the file writes 0 too"
    if _file_has_count(part, column, "[12]"):
        return "zero", "as the file has small counts and no 0"
    return "missing", "as the file has no small counts"


def _read_dashes(part: Part, column: str, dashes: Array) -> None:
    meaning, reason = _dash_means(part, column)
    deaths = part.numbers["deaths"]
    is_rare = np.nansum(deaths) < 5 * len(part.labels["period"].levels)
    if not part.options.dash and not is_rare:  # years that have only dashes have not been counted
        dashes = dashes & _in_counted_periods(part, ~np.isnan(deaths))
    if meaning == "zero":
        part.numbers["deaths"] = np.where(dashes, 0.0, deaths)
    if dashes.any():
        other = "missing" if meaning == "zero" else "zero"
        part.notes.append(
            f"A dash in {dashes.sum():,} cells of {part.source} was taken as {meaning}, {reason}. "
            f"--dash {other} overrides that."
        )


def _stated_bounds(text: str, lowest: int) -> Band | None:
    """Return the bounds in `<5`, `≤10` or `1-4`."""
    if below := re.search(_BELOW, text):
        limit = int(below[1])
        is_inclusive = "=" in below[0] or "≤" in below[0]
        return Band(lowest, limit if is_inclusive else limit - 1)
    between = re.search(r"(?<![\d-])(\d) ?(?:-|–|to|and|\.\.) ?(\d\d?)\b", text)
    return Band(int(between[1]), int(between[2])) if between else None


def _bounds_by_legend(records: Records, mark: str, lowest: int) -> Band | None:
    """Return the bounds that the source or the file's legend gives a mark without a number."""
    if records.suppressed and mark == "suppressed":
        return records.suppressed._replace(first=max(lowest, records.suppressed.first))
    for line in map(folded, records.legend):
        explains = line.startswith(f"{mark} ") or re.search("suppress|withheld", line)
        if explains and not re.search("second|complement|rates?\\b|\\bage", line):
            return _stated_bounds(line, lowest)
    return None


def interpret(part: Part, column: str) -> None:
    """Turn dashes into zeros where they mean that, and add `least` and `most` if any are known."""
    lacking = np.isnan(part.numbers["deaths"])
    if not lacking.any():
        return
    marks = np.full(len(lacking), "", dtype=object)
    marks[lacking] = each(part.cells[column][lacking], folded)
    kinds = set(marks[lacking])
    given = part.options.suppressed
    lowest = 1 if _file_has_count(part, column, "0") else 0
    dashes = set(filter(_DASH.fullmatch, kinds))
    dashes_are_withheld = isinstance(given, Band) and kinds == dashes and not part.options.dash
    if dashes and not dashes_are_withheld:
        _read_dashes(part, column, np.isin(marks, list(dashes)))
        kinds -= dashes
        if _dash_means(part, column)[0] == "zero":
            lowest = 1
    signs = {mark for mark in kinds if not _NO_DATA.fullmatch(mark)}
    bounds: dict[str, Band | None] = {}
    if isinstance(given, Band):
        bounds = {mark: _stated_bounds(mark, given.first) or given for mark in signs or kinds}
        if not signs:  # an empty cell is withheld only in a year that was counted
            lacking = lacking & _in_counted_periods(part, ~lacking)
    elif given is None:
        for mark in signs:
            stated = _stated_bounds(mark, lowest)
            bounds[mark] = stated or _bounds_by_legend(part.records, mark, lowest)
    for mark, band in bounds.items():
        if band and band.first < band.stop <= MOST_CENSORED + 1:
            _bound(part, lacking & (marks == mark), band.first, band.last)


def _bound(part: Part, rows: Array, least: object, most: object) -> None:
    for name, bound in (("least", least), ("most", most)):
        so_far = part.numbers.get(name, part.numbers["deaths"])
        part.numbers[name] = np.where(rows, np.asarray(bound, dtype=float), so_far)


def _column_of_bounds(part: Part, role: str, mark: str) -> Array:
    column = part.column(role)
    if not column:
        return np.zeros(len(part.cells))
    return parse_numbers(part.cells[column], mark, part.source, column).to_numpy()


def read_bounds(part: Part, mark: str) -> None:
    """Add the bounds in the columns `deaths_min` and `deaths_max`, as `tidy` writes them."""
    least = _column_of_bounds(part, "deaths_min", mark)
    most = _column_of_bounds(part, "deaths_max", mark)
    rows = np.isnan(part.numbers["deaths"]) & np.isfinite(most)
    wrong = rows & ~(least <= most)
    if wrong.any():
        raise InputError(f"{part.place(wrong)}: deaths_min and deaths_max are not usable bounds.")
    if rows.any() and part.options.suppressed != "missing":
        _bound(part, rows, least, most)
