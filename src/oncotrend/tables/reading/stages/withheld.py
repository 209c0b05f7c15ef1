"""What a mark in place of a count stands for: zero, a small number within bounds, or nothing."""

import re

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.export import MOST_CENSORED
from oncotrend.tables.labels import folded
from oncotrend.tables.reading.cells.numbers import parse_numbers
from oncotrend.tables.reading.records import each
from oncotrend.tables.reading.stages.part import Part

_DASH = re.compile(r"[-‐–—]|nil")
_BELOW = r"(?:<=?|≤|less than|fewer than|under|below) ?(\d+)"
_NO_DATA = re.compile(r"|[.:…]+|n\.?/?[ad]\.?|#n/a|nan|null|none|missing|not a\w+|<na>")
_LEGEND = r"(?:^|[\s(\"'‘“])[-‐–—][\s)\"'’”:=]+(?:\S+ ){0,3}?"
_MEANINGS = {
    "zero": r"nil|zero|none|no (cases?|deaths?|events?)|0\b|nichts|null\b|cero|nihil|neant",
    "missing": r"not (available|applicable)|no data|missing|suppress|withheld|confidential",
}


def _smallest(part: Part, column: str) -> tuple[bool, bool]:
    """Whether the file as a whole writes zeros, and ones or twos."""
    if "smallest" not in part.file.facts:
        texts = part.file.records.cells[column]
        part.file.facts["smallest"] = tuple(
            bool(texts.str.fullmatch(rf"{digit}([.,]0+)?(e0)?").any()) for digit in ("0", "[12]")
        )
    return part.file.facts["smallest"]


def _dash_means(part: Part, column: str) -> tuple[str, str]:
    records = part.file.records
    if part.file.options.dash:
        return part.file.options.dash, "as asked"
    for meaning, words in _MEANINGS.items():
        lines = f"{records.title}\n{records.footer}".splitlines()
        if any(re.search(f"{_LEGEND}({words})", folded(line)) for line in lines):
            return meaning, "as the file's legend says"
    if records.dash:
        return records.dash, "as is usual in its source"
    zeros, small = _smallest(part, column)
    if small and not zeros:
        return "zero", "as the file has small counts and no 0"
    return "missing", "as the file writes 0 too" if zeros else "as the file has no small counts"


def _read_dashes(part: Part, column: str, dashes: Array) -> None:
    meaning, why = _dash_means(part, column)
    other = "missing" if meaning == "zero" else "zero"
    if not part.file.options.dash:  # years that have only dashes have not been counted
        periods = part.found["period"]
        counted = periods.isin(periods[part.found["deaths"].notna().to_numpy()]).to_numpy()
        rare = part.found["deaths"].sum() < 5 * periods.nunique()
        dashes = dashes & (counted | rare)
    if meaning == "zero":
        part.found.loc[dashes, "deaths"] = 0.0
    if dashes.any():
        part.notes.append(
            f"A dash in {dashes.sum():,} cells of {part.source} was taken as {meaning}, {why}. "
            f"--dash {other} overrides that."
        )


def _stated(text: str, lowest: int) -> Band | None:
    """The bounds in `<5`, `≤10` or `1-4`."""
    if found := re.search(_BELOW, text):
        return Band(lowest, int(found[1]) - ("=" not in found[0] and "≤" not in found[0]))
    found = re.search(r"(?<![\d-])(\d) ?(?:-|–|to|and|\.\.) ?(\d\d?)\b", text)
    return Band(int(found[1]), int(found[2])) if found else None


def _usual_bounds(part: Part, mark: str, lowest: int) -> Band | None:
    """What the source or the file's legend says of a mark that has no number."""
    records = part.file.records
    if records.suppressed and mark == "suppressed":
        return records.suppressed._replace(first=max(lowest, records.suppressed.first))
    for line in map(folded, f"{records.title}\n{records.footer}".splitlines()):
        explains = line.startswith(f"{mark} ") or re.search("suppress|withheld", line)
        if explains and not re.search("second|complement|rates?\\b|\\bage", line):
            return _stated(line, lowest)
    return None


def interpret(part: Part, column: str) -> None:
    """Turn dashes into zeros where they mean that, and add `least` and `most` if any are known."""
    if not (lacking := part.found["deaths"].isna().to_numpy()).any():
        return
    marks = np.full(len(lacking), "", dtype=object)
    marks[lacking] = each(part.cells[column][lacking], folded)
    told, lowest = part.file.options.suppressed, int(_smallest(part, column)[0])
    kinds = set(marks[lacking])
    if dashes := list(filter(_DASH.fullmatch, kinds)):
        if isinstance(told, Band) and kinds == set(dashes) and not part.file.options.dash:
            dashes = []
        else:
            _read_dashes(part, column, np.isin(marks, dashes))
            lowest = max(lowest, _dash_means(part, column)[0] == "zero")
    signs = {mark for mark in kinds - set(dashes) if not _NO_DATA.fullmatch(mark)}
    bounds: dict[str, Band | None] = {}
    if isinstance(told, Band):
        bounds = {mark: _stated(mark, told.first) or told for mark in signs or kinds - set(dashes)}
        periods = part.found["period"]
        lacking = lacking & (periods.isin(periods[~lacking]).to_numpy() | bool(signs))
    elif told is None:
        bounds = {m: _stated(m, lowest) or _usual_bounds(part, m, lowest) for m in signs}
    for mark, band in bounds.items():
        if band and band.first < band.stop <= MOST_CENSORED + 1:
            _bound(part, lacking & (marks == mark), band.first, band.last)


def _bound(part: Part, rows: Array, least: object, most: object) -> None:
    for name, bound in (("least", least), ("most", most)):
        known = part.found.get(name, part.found["deaths"])
        part.found[name] = np.where(rows, np.asarray(bound, dtype=float), known)


def read_bounds(part: Part, mark: str) -> None:
    """From the columns `deaths_min` and `deaths_max`, as `tidy` writes them."""
    least, most = (
        parse_numbers(part.cells[c], mark, part.source, c).to_numpy() if c else np.zeros(1)
        for c in map(part.column, ("deaths_min", "deaths_max"))
    )
    rows = part.found["deaths"].isna().to_numpy() & np.isfinite(most)
    if (wrong := rows & ~(least <= most)).any():
        raise InputError(f"{part.place(wrong)}: deaths_min and deaths_max are not usable bounds.")
    if rows.any() and part.file.options.suppressed != "missing":
        _bound(part, rows, least, most)
