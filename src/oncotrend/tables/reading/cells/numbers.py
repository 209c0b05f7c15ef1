"""Numbers with decimal commas, thousands marks, or a sign that they are withheld."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from oncotrend.arrays import Array
from oncotrend.errors import InputError, Question
from oncotrend.tables.reading.factor import Factor
from oncotrend.tables.reading.file_rows import place, row_name

_WITHHELD = re.compile(
    r"|[-‐–—.:*…x^~/]+|(<=?|≤|less than|fewer than|under) ?\d+|\d ?(-|–|to|\.\.) ?\d\d?"
    r"|n\.?/?[ad]\.?|#n/a|nan|null|none|\[?[cxs]\]?|suppressed|missing|confidential|secret"
    r"|not (applicable|available)|<na>|nil",
    re.IGNORECASE,
)
_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(\D|$))")
_LOOKS_NUMERIC = re.compile(r"[-+−]?\d[\d.,'’ \xa0\u202f]*([eE][-+]?\d+)?")
# Numbers that Arrow can convert as they are, by the file's decimal mark
_PLAIN = {".": r"[0-9]+(\.[0-9]+(e0)?)?", ",": r"[0-9]+(\.[0-9]+e0)?"}
# A spreadsheet's own numbers are written with this ending, which says that their point is decimal.
EXACT = "e0"


def as_arrow(column: pd.Series) -> pa.ChunkedArray:
    """Return a column's text as Arrow holds it. On short columns, Arrow's calls cost far less."""
    texts = pa.array(column.array, pa.large_string())
    return texts if isinstance(texts, pa.ChunkedArray) else pa.chunked_array([texts])


def match_whole(texts: pa.ChunkedArray, pattern: str) -> Array:
    """Return a mask of the texts that match a pattern from start to end."""
    return pc.match_substring_regex(texts, f"^(?:{pattern})$").to_numpy().astype(bool)


def looks_numeric(text: str) -> bool:
    return text.isdecimal() or bool(_LOOKS_NUMERIC.fullmatch(text.strip()))


def is_withheld(text: str) -> bool:
    """Whether a cell is empty, or has a sign in place of its number."""
    return bool(_WITHHELD.fullmatch(text))


def _cleaned(text: str) -> str:
    return _SPACED.sub("", unicodedata.normalize("NFKC", text).replace("−", "-").lstrip("'"))


def _other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def _pattern(decimal: str) -> re.Pattern[str]:
    point = re.escape(decimal)
    thousands = re.escape(_other_mark(decimal))
    grouped = rf"[1-9]\d{{0,2}}(?:{thousands}\d{{3}})+(?:{point}\d*)?"
    ungrouped = rf"(?:\d+(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d{{1,3}})?"
    return re.compile(rf"[-+]?(?:{grouped}|{ungrouped})", re.ASCII)


_PATTERNS = {decimal: _pattern(decimal) for decimal in ".,"}


class AmbiguousMark(InputError):
    """Every mark in a file's numbers could separate thousands or decimals."""


def _marked(column: pd.Series) -> dict[str, int]:
    """Return the different numbers with a mark, each with its first row.

    Of those whose mark is plainly decimal, one is enough.
    """
    texts = as_arrow(column)
    has_mark = pc.and_not(pc.match_substring_regex(texts, "[.,]"), pc.ends_with(texts, EXACT))
    if not pc.any(has_mark).as_py():
        return {}
    marked = column[has_mark.to_numpy()]
    for mark in ".,":
        plain = marked.str.fullmatch(rf"\d+[{mark}](\d\d?|\d{{4,}})|(0|\d{{4,}})[{mark}]\d+")
        marked = marked[~plain | (plain.cumsum() == 1)]
    marked = marked.drop_duplicates()
    return dict(zip(marked.tolist(), marked.index.tolist(), strict=True))


def find_decimal(columns: Iterable[pd.Series], source: str) -> str:
    """Return the decimal mark that a file's numbers show. They are indexed by row."""
    examples: dict[str, tuple[int, str]] = {}  # by the decimal marks that they can be read with
    for column in columns:
        for text, row in _marked(column).items():
            cleaned = _cleaned(text)
            marks = "".join(m for m, pattern in _PATTERNS.items() if pattern.fullmatch(cleaned))
            examples.setdefault(marks, (row, text))
    if "." in examples and "," in examples:
        (earlier_row, earlier), (row, text) = sorted((examples["."], examples[","]))
        raise InputError(
            f"{place(source, row)}: the number format is ambiguous, as {text!r} and {earlier!r} "
            f"({row_name(source, earlier_row)}) have different decimal marks."
        )
    if "," in examples:
        return ","
    if ".," in examples and "." not in examples:
        row, text = examples[".,"]
        marks_to_try = (",", ".") if "." in text else (".", ",")  # counts are more often whole
        advice = "Name the decimal mark: --decimal . or --decimal ,"
        raise AmbiguousMark(
            f"{place(source, row)}: the number format is ambiguous, as the mark in {text!r} could "
            "separate thousands or decimals.",
            Question("decimal", source, values=marks_to_try, advice=advice),
        )
    return "."


def _parse_number(text: str, decimal: str) -> float:
    """Return NaN for what is empty or withheld, and infinity for what cannot be read."""
    cleaned = _cleaned(text)
    point = "." if text.endswith(EXACT) else decimal
    if _PATTERNS[point].fullmatch(cleaned):
        return float(cleaned.replace(_other_mark(point), "").replace(",", "."))
    return np.nan if _WITHHELD.fullmatch(cleaned) else np.inf


def parse_numbers(
    column: pd.Series, decimal: str, source: str, what: str, signed: bool = False
) -> pd.Series:
    """Return floats, with NaN for what is empty or withheld. The index holds the file's rows."""
    if column.dtype != "str":
        column = column.astype("str")
    texts = as_arrow(column)
    plain = match_whole(texts, _PLAIN[decimal])
    values = np.empty(len(column))
    values[plain] = texts.filter(plain).cast(pa.float64()).to_numpy()
    if not plain.all():
        others = Factor.of(column[~plain])
        values[~plain] = others.each(lambda text: _parse_number(text, decimal), float)

    def refuse(wrong: Array, cause: str) -> None:
        if wrong.any():
            at = int(wrong.argmax())
            text = column.iloc[at].removesuffix(EXACT)[:40]
            raise InputError(
                f"{place(source, column.index[at])}: {what} is {text!r}, which is {cause}."
            )

    refuse(np.abs(values) > 1e15, "not a usable number")
    if not signed:
        refuse(values < 0, "negative")
    return pd.Series(values, column.index, copy=False)
