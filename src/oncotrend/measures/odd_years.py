"""Years that should not set a trend: those that a user names, and a last one that is off."""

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


def as_years(given: Years, option: str = "leave_out") -> list[Band]:
    """Return the spans in `2020`, `"2020-2021, 2023"` or a list of such."""
    items = [given] if isinstance(given, int | str | np.integer) else list(given or ())
    words = (word for item in items for word in re.findall(r"[^,;\s\[\]]+", str(item)))
    return [band for word in words if (band := parse_span(word, option))]


def without_years(table: RateTable, years: Years) -> RateTable:
    """Return the table with these years' counts unobserved. They are then predicted."""
    if not (bands := as_years(years)):
        return table
    unwanted = np.any([members(table.past().periods, band, "years") for band in bands], axis=0)
    kept = ~table.data["period"].isin(table.past().data["period"][unwanted])
    if (left := table.counted_in(kept)).past_periods < 2:
        raise InputError("leave_out must leave at least two periods with counts.")
    return left


def step_years(table: RateTable, given: Years) -> tuple[int, ...]:
    """Return the years of known steps. Each must have counts before it and after it."""
    counted = np.flatnonzero((table.observed | table.censored).values.any(axis=(0, 1)))
    return steps_between(table.periods[counted[0]], table.periods[counted[-1]], given)


def steps_between(first: Band, last: Band, given: Years) -> tuple[int, ...]:
    """Return the years of known steps, given the first and the last period that were observed."""
    years = []
    for span in as_years(given, "steps"):
        if span.first != span.last:
            raise InputError(f"steps takes the first year of each new level, not the span {span}.")
        if not first.stop <= span.first < last.stop:
            raise InputError(
                f"A step needs counts before and after it, so steps takes years from "
                f"{first.stop:.0f} to {last.last}, and not {span}."
            )
        years.append(span.first)
    return tuple(years)


def last_year_departure(table: RateTable) -> str | None:
    """Return a clause, if the last year's age-adjusted rate is far from the line of those before.

    Longer periods get none: over several of them, a trend is seldom a line.
    """
    past = completed(table.past())
    deaths, people = (v.where(past.observed, 0).values for v in (past.deaths, past.person_years))
    used = np.flatnonzero(people.any(axis=(0, 1)))[-_EARLIER - 1 :]
    deaths, people = deaths[..., used], people[..., used]
    mean_rates = deaths.sum(axis=2) / np.maximum(people.sum(axis=2), 1e-9)
    counts = deaths.sum(axis=(0, 1))
    expected = (mean_rates[..., None] * people).sum(axis=(0, 1))
    if len(used) < 6 or not expected.all() or widths(past.periods)[used].max() > 1:
        return None
    # The square root gives a Poisson count the variance 1/4, however small it is.
    root, scale = np.sqrt(counts + 3 / 8), np.sqrt(expected)
    years = midpoints(past.periods)[used]
    design = np.column_stack([scale, scale * (years - years[-1])])
    inverse = np.linalg.inv(design[:-1].T @ design[:-1])
    line = design @ inverse @ design[:-1].T @ root[:-1]
    degrees_of_freedom = len(used) - 3
    variance = max(np.sum((root - line)[:-1] ** 2) / degrees_of_freedom, 0.25)
    distance = abs(root[-1] - line[-1]) / np.sqrt(
        variance * (1 + design[-1] @ inverse @ design[-1])
    )
    change = (root[-1] / max(line[-1], 0.5)) ** 2 - 1
    # Poisson chance is known, so the spread is surer than its few residuals alone would make it.
    if 2 * stdtr(2 * degrees_of_freedom, -distance) > _CHANCE or abs(change) < _MATTERS:
        return None
    side = "above" if change > 0 else "below"
    return (
        f"The count of {past.periods[-1]} is {abs(change):.0%} {side} what the {len(used) - 1} "
        "years before it predict"
    )


def odd_last_year(table: RateTable) -> str | None:
    """Return a warning of a `last_year_departure`, for a model that has no large shocks."""
    departure = last_year_departure(table)
    if not departure:
        return None
    return (
        f"{departure}, and it can pull the projection with it. If it is incomplete or exceptional, "
        f"set leave_out to {table.periods[table.past_periods - 1]}."
    )
