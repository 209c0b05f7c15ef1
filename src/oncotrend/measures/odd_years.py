"""Years that should not set a trend: leaving them out, and noticing a last one."""

import re
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from scipy.special import stdtr

from oncotrend.errors import InputError
from oncotrend.models.censored import completed
from oncotrend.tables.bands import Band, members, midpoints, widths
from oncotrend.tables.reading.spans import parse_span
from oncotrend.tables.table import RateTable

Years: TypeAlias = int | str | Iterable[int | str] | None

_EARLIER = 8  # years that predict the last
_CHANCE = 0.01  # that an ordinary year is called odd
_MATTERS = 0.03  # a smaller departure is not worth a warning, however sure


def as_years(given: Years) -> list[Band]:
    """From `2020`, `"2020-2021, 2023"` or a list of such."""
    items = [given] if isinstance(given, int | str | np.integer) else list(given or ())
    words = (word for item in items for word in re.findall(r"[^,;\s\[\]]+", str(item)))
    return [band for word in words if (band := parse_span(word, "leave_out"))]


def without_years(table: RateTable, years: Years) -> RateTable:
    """With these years' counts unobserved. Their population stays, so they are predicted."""
    if not (bands := as_years(years)):
        return table
    unwanted = np.any([members(table.past().periods, band, "years") for band in bands], axis=0)
    kept = ~table.data["period"].isin(table.past().data["period"][unwanted])
    if (left := table.counted_in(kept)).past_periods < 2:
        raise InputError("leave_out must leave at least two periods with counts.")
    return left


def odd_last_year(table: RateTable) -> str | None:
    """A warning, if the last year's age-adjusted rate is far from the line of those before it.

    Longer periods get none: over several of them, a trend is seldom a line.
    """
    past = completed(table.past())
    deaths, people = (v.where(past.observed, 0).values for v in (past.deaths, past.person_years))
    used = np.flatnonzero(people.any(axis=(0, 1)))[-_EARLIER - 1 :]
    deaths, people = deaths[..., used], people[..., used]
    usual = deaths.sum(axis=2, keepdims=True) / np.maximum(people.sum(axis=2, keepdims=True), 1e-9)
    counts, expected = deaths.sum(axis=(0, 1)), (usual * people).sum(axis=(0, 1))
    if len(used) < 6 or not expected.all() or widths(past.periods)[used].max() > 1:
        return None
    # The square root gives a Poisson count the variance 1/4, however small it is.
    root, scale = np.sqrt(counts + 3 / 8), np.sqrt(expected)
    years = midpoints(past.periods)[used]
    design = np.column_stack([scale, scale * (years - years[-1])])
    inverse = np.linalg.inv(design[:-1].T @ design[:-1])
    line = design @ inverse @ design[:-1].T @ root[:-1]
    free = len(used) - 3
    variance = max(np.sum((root - line)[:-1] ** 2) / free, 0.25)
    distance = abs(root[-1] - line[-1]) / np.sqrt(
        variance * (1 + design[-1] @ inverse @ design[-1])
    )
    change = (root[-1] / max(line[-1], 0.5)) ** 2 - 1
    # Poisson chance is known, so the spread is surer than its few residuals alone would make it.
    if 2 * stdtr(2 * free, -distance) > _CHANCE or abs(change) < _MATTERS:
        return None
    last = past.periods[-1]
    return (
        f"The count of {last} is {abs(change):.0%} {'above' if change > 0 else 'below'} what the "
        f"{len(used) - 1} years before it predict, and it pulls the projection with it. If it is "
        f"incomplete or exceptional, set leave_out to {last}."
    )
