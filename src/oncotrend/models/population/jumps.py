"""Finds and removes a jump where a future population from another source meets the observed one."""

from dataclasses import dataclass

import numpy as np

from oncotrend.arrays import Array
from oncotrend.models.population.future import project_population
from oncotrend.tables.bands import midpoints, widths
from oncotrend.tables.table import RateTable

_YEARS = 5  # the longest jump, as years between two sources are interpolated; and a trend's span
_LEAST_JUMP = 0.01  # on the log scale, beyond the trend
_ALLOWED_A_YEAR = 0.003  # added to that for each year that the jump takes
_OFF_LINE = 0.0005


@dataclass(frozen=True)
class Jump:
    """A change in the total population that the trends before and after it do not explain.

    `before` and `after` are the positions of the periods on either side. `excess` is the
    unexplained change, as a share.
    """

    before: int
    after: int
    people_before: float
    people_after: float
    excess: float


def _growth(log_people: Array, times: Array, position: int, direction: int) -> float | None:
    """Return the yearly growth over some years before (-1) or after (+1) a period, if known."""
    years_away = direction * (times - times[position])
    others = np.flatnonzero((years_away > 0) & np.isfinite(log_people))
    if not others.size:
        return None
    other = others[np.abs(years_away[others] - _YEARS).argmin()]
    return (log_people[other] - log_people[position]) / (times[other] - times[position])


def _is_straight(people: Array, times: Array) -> bool:
    """Whether a population lies on a line, as it does where it was interpolated."""
    line = np.interp(times, times[[0, -1]], people[[0, -1]])
    return not (np.abs(people - line) > _OFF_LINE * line).any()


def find_jump(table: RateTable) -> Jump | None:
    """Return the clearest jump in the total population after the last counts, if there is one."""
    times = midpoints(table.periods)
    people = table.person_years.values.sum(axis=(0, 1)) / widths(table.periods)
    log_people = np.log(np.where(people > 0, people, np.nan))
    known = [p for p in np.flatnonzero(people > 0).tolist() if p >= table.past_periods - 1]
    growth_after = {after: _growth(log_people, times, after, +1) for after in known}
    clearest, largest_margin = None, 0.0
    for index, before in enumerate(known[:-1]):
        growth_before = _growth(log_people, times, before, -1)
        for after in known[index + 1 :]:
            years = times[after] - times[before]
            between = slice(before, after + 1)
            is_next = after == known[index + 1]
            if not is_next and (
                years > _YEARS or not _is_straight(people[between], times[between])
            ):
                break
            trends = [g for g in (growth_before, growth_after[after]) if g is not None]
            if not trends:
                continue
            change = log_people[after] - log_people[before]
            excess = change - np.clip(change, years * min(trends), years * max(trends))
            allowed = _LEAST_JUMP + _ALLOWED_A_YEAR * years
            if len(trends) == 1:
                allowed *= 2  # a change of trend cannot be ruled out
            margin = abs(excess) - allowed
            if margin > largest_margin:
                largest_margin = margin
                clearest = Jump(before, after, people[before], people[after], np.expm1(excess))
    return clearest


def aligned(table: RateTable, jump: Jump) -> RateTable:
    """Return the table without the jump.

    The earlier population is projected across the jump. Each age group of the later one is scaled
    to meet that projection, and keeps its own relative changes from there on.
    """
    given = table.person_years.values
    earlier = given.copy()
    earlier[..., jump.before + 1 :] = np.nan
    bridge = project_population(_with_person_years(table, earlier)).table.person_years.values
    at_join = given[..., [jump.after]]
    scale = np.divide(
        bridge[..., [jump.after]], at_join, out=np.ones(at_join.shape), where=at_join > 0
    )
    is_later = np.arange(len(table.periods)) >= jump.after
    return _with_person_years(table, np.where(is_later, scale * given, bridge))


def _with_person_years(table: RateTable, values: Array) -> RateTable:
    return RateTable(table.data.assign(person_years=table.person_years.copy(data=values)))
