"""Numbers with decimal commas, thousands marks, or a sign that they are withheld."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from oncotrend.errors import InputError
from oncotrend.tables.reading.file_rows import place, row_name

_WITHHELD = re.compile(
    r"|[-‐–—.:*…x^~/]+|(<=?|≤|less than|fewer than|under) ?\d+|\d ?(-|–|to|\.\.) ?\d\d?"
    r"|n\.?/?[ad]\.?|#n/a|nan|null|none|\[?[cxs]\]?|suppressed|missing|confidential|secret"
    r"|not (applicable|available)|<na>|nil",
    re.IGNORECASE,
)
_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(\D|$))")
_LOOKS_NUMERIC = re.compile(r"[-+−]?\d[\d.,'’ \xa0\u202f]*([eE][-+]?\d+)?")
# A spreadsheet's own numbers are written with this ending, which says that their point is decimal.
EXACT = "e0"


def looks_numeric(text: str) -> bool:
    return bool(_LOOKS_NUMERIC.fullmatch(text.strip()))


def _cleaned(text: str) -> str:
    return _SPACED.sub("", unicodedata.normalize("NFKC", text).replace("−", "-").lstrip("'"))


def _pattern(decimal: str) -> re.Pattern[str]:
    point, mark = (re.escape(c) for c in (decimal, ".,".replace(decimal, "")))
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{mark}\d{{3}})+)"
    return re.compile(
        rf"[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d{{1,3}})?", re.ASCII
    )


_PATTERNS = {decimal: _pattern(decimal) for decimal in ".,"}


class AmbiguousMark(InputError):
    """Every mark in a file's numbers could separate thousands or decimals."""


def _marked(column: pd.Series) -> pd.Series:
    """Its different numbers with a mark, but only one of those whose mark is plainly decimal."""
    marked = column[column.str.contains("[.,]") & ~column.str.endswith(EXACT)]
    for mark in ".,":
        plain = marked.str.fullmatch(rf"\d+[{mark}](\d\d?|\d{{4,}})|(0|\d{{4,}})[{mark}]\d+")
        marked = marked[~plain | (plain.cumsum() == 1)]
    return marked.drop_duplicates()


def find_decimal(columns: Iterable[pd.Series], source: str) -> str:
    """The decimal mark that a file's numbers show. They are indexed by row."""
    shown: dict[str, tuple[int, str]] = {}
    for marked in map(_marked, columns):
        for row, text in zip(marked.index.tolist(), marked.tolist(), strict=True):
            cleaned = _cleaned(text)
            fits = "".join(d for d, pattern in _PATTERNS.items() if pattern.fullmatch(cleaned))
            shown.setdefault(fits, (row, text))
    if "." in shown and "," in shown:
        (row, text), (other_row, other) = sorted((shown["."], shown[","]), reverse=True)
        raise InputError(
            f"{place(source, row)}: the number format is ambiguous, as {text!r} and {other!r} "
            f"({row_name(source, other_row)}) have different decimal marks."
        )
    if ".," in shown and not {".", ","} & set(shown):
        row, text = shown[".,"]
        raise AmbiguousMark(
            f"{place(source, row)}: the number format is ambiguous, as the mark in {text!r} could "
            "separate thousands or decimals. Name the decimal mark: --decimal . or --decimal ,"
        )
    return "," if "," in shown else "."


def parse_numbers(
    column: pd.Series, decimal: str, source: str, what: str, signed: bool = False
) -> pd.Series:
    """Floats, with NaN for what is empty or withheld. The index holds the file's row numbers."""

    def parse(text: str) -> float:
        cleaned, point = _cleaned(text), "." if text.endswith(EXACT) else decimal
        if _PATTERNS[point].fullmatch(cleaned):
            return float(cleaned.replace(".,".replace(point, ""), "").replace(",", "."))
        return np.nan if _WITHHELD.fullmatch(cleaned) else np.inf

    column, values = column.astype("str"), np.empty(len(column))
    usual = r"[0-9]+(\.[0-9]+(e0)?)?" if decimal == "." else r"[0-9]+(\.[0-9]+e0)?"
    plain = column.str.fullmatch(usual).to_numpy(bool)
    values[plain] = pa.array(column[plain]).cast(pa.float64()).to_numpy()
    codes, texts = pd.factorize(column[~plain])
    values[~plain] = np.array([parse(text) for text in texts.tolist()], dtype=float)[codes]
    for wrong, cause in (
        (np.abs(values) > 1e15, "not a usable number"),
        ((values < 0) & (not signed), "negative"),
    ):
        if wrong.any():
            at = int(wrong.argmax())
            text = column.iloc[at].removesuffix(EXACT)[:40]
            raise InputError(
                f"{place(source, column.index[at])}: {what} is {text!r}, which is {cause}."
            )
    return pd.Series(values, column.index)
