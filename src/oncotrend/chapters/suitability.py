"""The question that each chapter answers, and what a table lacks for it.

This is told from the table's shape, without a fit. A chapter may still refuse its numbers.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from oncotrend.chapters.areas.data import FEWEST_AREAS
from oncotrend.errors import InputError
from oncotrend.inference.pql.mixed import MAX_SIZE
from oncotrend.models.age_space_time.fit import MAX_AREAS
from oncotrend.models.atlas.fit import FEWEST_AREAS as FEWEST_IN_ATLAS
from oncotrend.models.forecast.fit import MIN_AREAS, MIN_PERIODS
from oncotrend.models.joinpoint.spec import Joinpoint
from oncotrend.tables.rate_series import RateSeries
from oncotrend.tables.survey import Survey
from oncotrend.tables.table import RateTable

Table = RateTable | RateSeries | Survey
_EFFECTS_PER_AREA = 11  # about, in the model of `forecast`


@dataclass(frozen=True)
class Available:
    """What a user has given. `table` is None while the files cannot be read as one table."""

    table: Table | None
    has_expected_counts: bool = False  # in place of a population
    has_neighbours: bool = False  # from a map, a graph or coordinates
    has_locations: bool = False  # from a map or coordinates
    causes: Sequence[str] = ()  # the file's, unless one has been selected
    is_stratified: bool = False


def _at_least(needed: int, count: int, what: str) -> list[str]:
    if count >= needed:
        return []
    return [f"at least {needed} {what} (the table has {count})"]


def _for_apc(table: RateTable, available: Available) -> list[str]:
    lacking = _at_least(2, table.past_periods, "periods")
    if available.has_expected_counts:
        lacking.append("a population, in place of expected counts")
    return lacking


def _for_joinpoint(table: RateTable | RateSeries, available: Available) -> list[str]:
    lacking = []
    try:
        Joinpoint().numbers(table.past_periods)
    except InputError:
        lacking.append(f"more periods (the table has {table.past_periods})")
    if available.has_expected_counts:
        lacking.append("a population, in place of expected counts")
    return lacking


def _for_atlas(table: RateTable, available: Available) -> list[str]:
    return _at_least(FEWEST_IN_ATLAS, len(table.areas), "areas")


def _for_age_space_time(table: RateTable, available: Available) -> list[str]:
    lacking = _at_least(FEWEST_AREAS, len(table.areas), "areas")
    if len(table.areas) > MAX_AREAS:
        lacking.append(f"at most {MAX_AREAS:,} areas (the table has {len(table.areas):,})")
    if not available.has_neighbours:
        lacking.append("a map")
    return lacking


def _for_forecast(table: RateTable, available: Available) -> list[str]:
    lacking = _at_least(MIN_AREAS, len(table.areas), "areas")
    lacking += _at_least(MIN_PERIODS, table.past_periods, "periods")
    if len(table.areas) * _EFFECTS_PER_AREA > MAX_SIZE:
        lacking.append(f"fewer areas (the table has {len(table.areas):,})")
    if not available.has_locations:
        lacking.append("a map with the areas' shapes")
    return lacking


_OF_COUNTS: dict[str, Callable[[RateTable, Available], list[str]]] = {
    "apc": _for_apc,
    "joinpoint": _for_joinpoint,
    "atlas": _for_atlas,
    "age-space-time": _for_age_space_time,
    "forecast": _for_forecast,
}


def lacking_for(chapter: str, available: Available) -> list[str]:
    """Return what a chapter needs and does not have, in phrases. It is empty if it can run."""
    table = available.table
    if chapter == "pbee":
        if isinstance(table, Survey):
            return []
        return ["a table of individuals, with their populations' totals as the population"]
    if chapter == "reallocation":
        if available.is_stratified:
            return ["one sex at a time, and no other strata"]
        if len(available.causes) < 2:
            return ["deaths from several causes, of which none is selected"]
        return []
    if table is None:
        return ["a table that can be read"]
    if isinstance(table, RateTable):
        return _OF_COUNTS[chapter](table, available)
    if chapter == "joinpoint" and isinstance(table, RateSeries):
        return _for_joinpoint(table, available)
    return ["counts with their population"]
