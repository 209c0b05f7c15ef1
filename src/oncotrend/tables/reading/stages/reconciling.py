"""Finds the parts of each total that a file gives, so that the two can be compared."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import folded
from oncotrend.tables.reading.cells.quantities import is_rate
from oncotrend.tables.reading.factor import Factor
from oncotrend.tables.reading.stages.overlaps import best_sequence
from oncotrend.tables.reading.stages.part import Part, Snapshot
from oncotrend.tables.reading.totals import AreaTotals, check_totals, compared
from oncotrend.tables.spans import is_total

_PARTIAL = re.compile(
    r"\d|^sub|\b(known|adults?|child\w*|under|over|excl\w*|mean|average|change)\b"
)
_AXES = ("area", "age", "period")


def _is_plain_sum(label: str) -> bool:
    """Whether a label is that of the sum of all, and not of a subtotal or a rate."""
    if is_rate(label) or _PARTIAL.search(folded(label)):
        return False
    return label == "" or is_total(label)


def _is_total(labels: Factor, of_parts: Factor) -> Array:
    """Return a mask of the totals' rows that are over this axis."""
    own = set(of_parts.levels)
    return labels.each(lambda label: label not in own and _is_plain_sum(label))


def _match(totals: Snapshot, parts: Snapshot, axis: str, over_axis: Array) -> tuple[Array, Array]:
    """Return the rows of the totals that have parts, and each part's position among them or -1."""
    of_totals = np.zeros(len(over_axis), dtype=np.int64)
    of_parts = np.zeros(len(parts.numbers), dtype=np.int64)
    usable = over_axis & np.isfinite(totals.numbers)
    if not (parts.numbers % 1 > 0).any():  # a fraction is then a rate or a mean
        usable &= totals.numbers % 1 == 0
    for name, labels in totals.labels.items():
        if name == axis:
            continue
        own = parts.labels[name]
        position = {label: k for k, label in enumerate(own.levels)}
        codes = np.array([position.get(label, -1) for label in labels.levels])[labels.codes]
        usable &= codes >= 0
        of_totals = of_totals * len(position) + codes
        of_parts = of_parts * len(position) + own.codes
    rows = np.flatnonzero(usable)
    is_single = ~pd.Index(of_totals[rows]).duplicated(
        keep=False
    )  # or it is unclear what each holds
    rows = rows[is_single & np.isin(of_totals[rows], of_parts)]
    return rows, pd.Index(of_totals[rows]).get_indexer(of_parts)


def _without_overlap(bands: Iterable[Band]) -> list[Band]:
    ordered = sorted(set(bands), key=lambda band: (band.first, band.stop))
    if all(earlier.stop <= later.first for earlier, later in pairwise(ordered)):
        return ordered
    return best_sequence(ordered, lambda band: False)


def _compare_over_bands(
    part: Part, totals: Snapshot, parts: Snapshot, axis: str, rows: Array, total_of: Array
) -> None:
    """Check totals over ages or years. `part` has the bands of the labels in `parts`."""
    still_there = np.isin(parts.positions, part.positions)
    bands = part.labels[axis]
    sequence = _without_overlap(bands.levels)
    counted = np.zeros(len(total_of), dtype=bool)
    counted[still_there] = bands.among(set(sequence))
    unknown = np.zeros(len(total_of), dtype=bool)
    if axis == "age":  # all other rows that are gone are parts of age 0
        unknown = np.isin(parts.positions, part.of_unknown_age)
    # An empty cell of unknown age means that there was none.
    used = (counted | (unknown & np.isfinite(parts.numbers))) & (total_of >= 0)
    has_parts = np.isin(np.arange(len(rows)), total_of[used & np.isfinite(parts.numbers)])
    used[used] = has_parts[total_of[used]]
    renumbered = np.cumsum(has_parts) - 1
    rows = rows[has_parts]
    comparison = compared(
        part.source,
        axis,
        totals.rows[rows],
        totals.numbers[rows],
        renumbered[total_of[used]],
        parts.numbers[used],
        len(sequence),
    )
    has_all_ages = (
        sequence[0].first == 0
        and sequence[-1].stop > 99
        and all(earlier.stop == later.first for earlier, later in pairwise(sequence))
        and not part.drops_ages
    )
    comparison = replace(
        comparison,
        may_hold_more=not has_all_ages,
        are_estimates=part.records.estimates and part.records.nested,
        lists_unknown=bool(unknown.any()),
    )
    check_totals(comparison, part.account, part.options.absent, "sums" in part.options.accept)


def reconcile(part: Part, parts: Snapshot) -> AreaTotals | None:
    """Check the totals over ages and years, and return those over areas.

    `parts` are the records as they were when their numbers had been read.
    """
    totals = part.totals
    if totals is None or part.lenient:
        return None
    over = {
        name: _is_total(totals.labels[name], parts.labels[name])
        for name in _AXES
        if name in totals.labels
    }
    is_over_one = np.sum(list(over.values()), axis=0) == 1
    area_totals = None
    for axis, is_over in over.items():
        rows, total_of = _match(totals, parts, axis, is_over & is_over_one)
        if not rows.size:
            continue
        if axis != "area":
            _compare_over_bands(part, totals, parts, axis, rows, total_of)
            continue
        used = total_of >= 0
        areas = parts.labels["area"]
        area_totals = AreaTotals(
            totals.rows[rows],
            totals.numbers[rows],
            total_of[used],
            areas.levels,
            areas.codes[used],
            parts.numbers[used],
        )
    return area_totals
