"""From a column of labels to bands that follow each other without overlap or gap."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError, Question
from oncotrend.tables.bands import Band, runs_of
from oncotrend.tables.reading.factor import Factor
from oncotrend.tables.reading.file_rows import place, row_name
from oncotrend.tables.spans import Label

_HINTS = {"age": "40-44, [40,45) or 85+", "period": "1990 or 1990-94"}


def ask_absent(source: str, advice: str = "") -> Question:
    """Return the question of what a cell without a row means."""
    advice = advice or "Say what that means: --absent zero or --absent missing."
    return Question("absent", source, values=("zero", "missing"), advice=advice)


def around_midpoints(points: Sequence[float]) -> list[Band]:
    """Return bands of one width. A last age that is out of step stands for an open band."""
    width = 1
    if len(points) > 1:
        width = max(1, round(float(np.median(np.diff(points)))))
    firsts = [math.ceil(point - width / 2) for point in points]
    are_ages = points[0] < 200
    if are_ages and width % 5 == 0 and all(first % 5 == 1 for first in firsts):
        firsts = [first - 1 for first in firsts]  # 42.5 was rounded to 43
    bands = [Band(max(first, 0), first + width - 1) for first in firsts]
    if are_ages and len(bands) > 2 and (firsts[-1] - firsts[-2]) % width:
        bands[-1] = Band(firsts[-2] + width, None)
    return bands


def refuse_overlap(rows: Mapping[Band, int], what: str, source: str) -> None:
    for earlier, later in pairwise(rows):
        if later.first < earlier.stop:
            raise InputError(
                f"{place(source, rows[later])}: {what} {later} overlaps {earlier} "
                f"({row_name(source, rows[earlier])}), and the numbers do not show one to be a "
                f"sum. Drop one of them, for instance with --select '{what}!=LABEL'."
            )


def _in_order(bands: Iterable[Band]) -> list[Band]:
    return sorted(bands, key=lambda band: (band.first, band.stop))


def _corrected_ends(labels: Collection[Label], width: int | None) -> dict[Band, Band]:
    """Return the true bands of labels that give only a first year, or that share their ends."""
    bare = {label.band for label in labels if label.bare}
    if width:
        return {band: Band(band.first, band.first + width - 1) for band in bare}
    bands = _in_order({label.band for label in labels})
    if bare or len(bands) < 2:
        return {}
    if all(a.last == b.first > a.first for a, b in pairwise(bands)):  # 40-45, 45-50
        return {band: Band(band.first, band.last - 1) for band in bands if band.last is not None}
    return {}


def as_bands(
    texts: Factor,
    row_numbers: Array,
    parse: Callable[[str], Label | None],
    what: str,
    source: str,
    width: int | None = None,
    known: Mapping[str, Band] | None = None,
) -> Factor:
    """Return each row's band. Labels that are not `known` are parsed. `what` is age or period."""
    labels = {text: Label(band) for text, band in (known or {}).items()}
    for text in texts.levels:
        label = labels.get(text) or parse(text)
        if label is None:
            row = row_numbers[texts.among([text]).argmax()]
            cause = f"cannot read the {what} {text[:40]!r}" if text else f"the {what} is empty"
            raise InputError(f"{place(source, row)}: {cause}. Write it like {_HINTS[what]}.")
        labels[text] = label
    corrected = _corrected_ends(labels.values(), width)
    return texts.relabelled(lambda text: corrected.get(labels[text].band, labels[text].band))


def first_row_of_each(bands: Factor, row_numbers: Array) -> dict[Band, int]:
    """Return the different bands in order, each with the first row that has it."""
    rows = dict(zip(bands.levels, row_numbers[bands.first_positions()].tolist(), strict=True))
    return {band: rows[band] for band in _in_order(rows)}


def without_gaps(rows: Mapping[Band, int], what: str, source: str, fill: bool) -> list[Band]:
    """Return the bands in order. With `fill`, a gap gets bands of its own instead of an error."""
    refuse_overlap(rows, what, source)
    filled = list(rows)[:1]
    for earlier, later in pairwise(rows):
        start = int(earlier.stop)
        width = start - earlier.first
        if later.first > start and not fill:
            questions = [ask_absent(source)]
            if what == "period" and width == 1:
                step = later.first - earlier.first
                advice = "If each label starts a longer period, set --period-width."
                longer = Question("period_width", source, values=(str(step),), advice=advice)
                is_regular = all(b.first - a.first == step for a, b in pairwise(rows))
                questions.insert(0 if is_regular and len(rows) > 2 else 1, longer)
            raise InputError(
                f"{place(source, rows[later])}: there is a gap between {what}s {earlier} and "
                f"{later}.",
                *questions,
            )
        filled += runs_of(start, later.first - 1, width)
        filled.append(later)
    return filled
