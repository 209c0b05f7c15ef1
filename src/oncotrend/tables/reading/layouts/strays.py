"""Finds the columns of numbers that stand with the ages or years, under an unreadable heading."""

import re
from collections.abc import Sequence

import pandas as pd

from oncotrend.tables.labels import folded
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.cells.quantities import is_burden, is_rate
from oncotrend.tables.reading.records import VALUES, role_in
from oncotrend.tables.spans import is_total, is_unknown, spaced

_LIKE = {
    "age": re.compile(r".*(\d|\b(infants?|babies|child\w*|under|over|older|elderly|young\w*)\b).*"),
    "period": re.compile(r"\D{0,12}(19|20)\d\d\D{0,12}"),
}
_DERIVED = re.compile(r".*\b(mean|median|average|change|code|id|ci|se|lower|upper|icd|iso)\b.*")


def is_sum_heading(heading: str) -> bool:
    """Whether a heading is a word for a total, and nothing more."""
    return is_total(heading) and not re.match(
        r"(?i)(total|sum)\W+(?!all|ages?)\w|.* total|age.?st", heading
    )


def holds_numbers(column: pd.Series) -> bool:
    """Whether most of a column's first different values are numbers."""
    texts = [text for text in column.iloc[:2000].unique() if text]
    return 2 * sum(map(looks_numeric, texts)) > len(texts)


def corner_text(frame: pd.DataFrame, headings: Sequence[str]) -> str:
    """Return the headings beside a matrix as a title, without those of further columns of rates."""
    return " ".join(h for h in headings if not (is_rate(h) and _has_fractions(frame[h])))


def _has_fractions(column: pd.Series) -> bool:
    return bool(column.iloc[:2000].str.fullmatch(r"\d+[.,]\d+(e0)?").any())


def strays(
    frame: pd.DataFrame, spans: Sequence[str], roles: dict[str, list[str]], axis: str
) -> list[str]:
    """Return the headings that look like one of the `spans`, which are ages or periods.

    They are read as such, so that the user hears of them and no count is lost.
    """
    headings = list(frame)
    positions = [k for k, heading in enumerate(headings) if heading in spans]
    found = []
    for k, heading in enumerate(headings):
        if k in positions or role_in(roles, heading) not in (None, *VALUES):
            continue
        words = folded(spaced(heading))
        is_beside = {k - 1, k + 1} & set(positions) and _LIKE[axis].fullmatch(words)
        is_between = k - 1 in positions and k + 1 in positions and not role_in(roles, heading)
        is_other = is_rate(heading) or is_burden(heading) or _DERIVED.fullmatch(words)
        is_known = is_total(heading) or is_unknown(heading) or heading.startswith("column ")
        if (
            (is_beside or is_between)
            and not (is_other or is_known)
            and holds_numbers(frame[heading])
        ):
            found.append(heading)
    return found
