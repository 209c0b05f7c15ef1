"""From a column of labels to bands that follow each other without overlap or gap."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.reading.file_rows import place, row_name
from oncotrend.tables.reading.records import each
from oncotrend.tables.spans import Label

_HINTS = {"age": "40-44, [40,45) or 85+", "period": "1990 or 1990-94"}


def around_midpoints(points: Sequence[float]) -> list[Band]:
    """Bands of one width. A last point that is out of step stands for an open band."""
    width = max(1, round(float(np.median(np.diff(points))))) if len(points) > 1 else 1
    firsts = [math.ceil(point - width / 2) for point in points]
    if width % 5 == 0 and all(first % 5 == 1 for first in firsts) and points[0] < 200:
        firsts = [first - 1 for first in firsts]  # 42.5 was rounded to 43
    bands = [Band(max(first, 0), first + width - 1) for first in firsts]
    if len(bands) > 2 and (firsts[-1] - firsts[-2]) % width and points[0] < 200:
        bands[-1] = Band(firsts[-2] + width, None)
    return bands


def read_bands(
    column: pd.Series,
    parse: Callable[[str], Label | None],
    what: str,
    source: str,
    width: int | None = None,
    known: Mapping[str, Band] | None = None,
) -> pd.Series:
    """Each label's band, unless it is `known`. `column` is indexed by the file's rows."""
    labels = {text: Label(band) for text, band in (known or {}).items()}
    for row, text in column.drop_duplicates().items():
        if (label := labels.get(text) or parse(text)) is None:
            shown = f"cannot read the {what} {text[:40]!r}" if text else f"the {what} is empty"
            raise InputError(f"{place(source, row)}: {shown}. Write it like {_HINTS[what]}.")
        labels[text] = label
    bands = sorted({label.band for label in labels.values()}, key=lambda b: (b.first, b.stop))
    bare = {label.band for label in labels.values() if label.bare}
    new: dict[Band, Band] = {}
    if width:
        new = {band: Band(band.first, band.first + width - 1) for band in bare}
    elif bands[1:] and not bare and all(a.last == b.first > a.first for a, b in pairwise(bands)):
        closed = (band for band in bands if band.last is not None)
        new = {band: Band(band.first, int(band.stop) - 2) for band in closed}  # 40-45, 45-50
    found = each(column, lambda text: new.get(labels[text].band, labels[text].band))
    return pd.Series(found, column.index)


def first_rows(column: pd.Series) -> dict[Band, int]:
    """The distinct bands in order, each with the first row that has it."""
    rows = {band: row for row, band in column.drop_duplicates().items()}
    return {band: rows[band] for band in sorted(rows, key=lambda band: (band.first, band.stop))}


def refuse_overlap(rows: Mapping[Band, int], what: str, source: str) -> None:
    for earlier, later in pairwise(rows):
        if later.first < earlier.stop:
            raise InputError(
                f"{place(source, rows[later])}: {what} {later} overlaps {earlier} "
                f"({row_name(source, rows[earlier])}), and the numbers do not show one to be a "
                f"sum. Drop one of them, for instance with --select '{what}!=LABEL'."
            )


def without_gaps(rows: Mapping[Band, int], what: str, source: str, fill: bool) -> list[Band]:
    """With `fill`, a gap gets bands of its own instead of an error."""
    refuse_overlap(rows, what, source)
    filled = list(rows)[:1]
    for earlier, later in pairwise(rows):
        start, step = int(earlier.stop), int(earlier.stop) - earlier.first
        if later.first > start and not fill:
            wider = " If each label starts a longer period, set --period-width."
            raise InputError(
                f"{place(source, rows[later])}: there is a gap between {what}s {earlier} and "
                f"{later}. Say what that means: --absent zero or --absent missing."
                f"{wider * (what == 'period' and step == 1)}"
            )
        filled += [Band(a, min(a + step, later.first) - 1) for a in range(start, later.first, step)]
        filled.append(later)
    return filled


def in_sequence(column: pd.Series, what: str, source: str, fill: bool = False) -> list[Band]:
    """The distinct bands in order."""
    return without_gaps(first_rows(column), what, source, fill)
