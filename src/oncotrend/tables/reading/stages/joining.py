"""Joins a grid of deaths to the grids that hold its population."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from oncotrend.errors import InputError, Question
from oncotrend.tables.bands import Band, widths
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.account import INCOMPLETE, SUMS_OF_AREAS
from oncotrend.tables.reading.checks import jumps, rates
from oncotrend.tables.reading.checks.area_totals import without_sums
from oncotrend.tables.reading.checks.zeros import note_empty_periods
from oncotrend.tables.reading.grid import COUNTS, Grid, regrouped
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.stages import person_years
from oncotrend.tables.reading.totals import check_totals

if TYPE_CHECKING:
    from oncotrend.tables.table import RateTable


class NoPopulation(InputError):
    """No file has a population."""


def _ask_ages(source: str, edges: list[float]) -> Question:
    """Return the question of which ages to keep, given the edges of groups that two files share."""
    values = []
    if len(edges) > 1:
        values = [f"{edges[0]}+" if np.isinf(edges[-1]) else f"{edges[0]}-{edges[-1] - 1}"]
    return Question("ages", source, values=tuple(values), advice="Choose other ages with --ages.")


def _ask_years(table: Grid, reach: Band) -> list[Question]:
    inside = [period for period in table.periods[: table.past_periods] if reach.holds(period)]
    years = (f"{inside[0].first}-{inside[-1].last}",) if inside else ()
    questions = [
        Question("years", table.source, values=years, advice="Choose other years with --years.")
    ]
    if (width := int(widths(table.periods).max())) > 1:
        advice = "If each of its years starts a period, set --period-width."
        questions.insert(
            0, Question("period_width", table.source, values=(str(width),), advice=advice)
        )
    return questions


def _common_ages(deaths: Grid, people: Sequence[Grid]) -> list[Band]:
    """Return the deaths' age groups, merged where a population file has wider ones."""
    top = Band(deaths.ages[-1].first, None)
    if deaths.top_may_be_open and any(grid.ages[-1].holds(top) for grid in people):
        deaths.ages[-1] = top
    last = deaths.ages[-1]
    for grid in people:
        may_be_open = grid.top_may_be_open or grid.ages[-1].stop >= 100
        if last.last is None and may_be_open and (grid.ages[-1].stop > last.first or deaths.cases):
            grid.ages[-1] = Band(grid.ages[-1].first, None)
    edges = [*(band.first for band in deaths.ages), last.stop]
    for grid in people:
        population_edges = {*(band.first for band in grid.ages), grid.ages[-1].stop}
        for edge, a in ((edges[0], 0), (edges[-1], -1)):
            if edge not in population_edges:
                raise InputError(
                    f"{deaths.place(0, a)}: deaths without population. The ages of {grid.source} "
                    f"({grid.ages[0]} to {grid.ages[-1]}) do not make up {deaths.ages[a]}.",
                    _ask_ages(deaths.source, [e for e in edges if e in population_edges]),
                )
        edges = [edge for edge in edges if edge in population_edges]
    return [Band(int(a), None if np.isinf(b) else int(b) - 1) for a, b in pairwise(edges)]


def _with_ages(deaths: Grid, ages: list[Band], notes: list[str]) -> Grid:
    if ages != deaths.ages:
        merged = listing(age for age in ages if age not in deaths.ages)
        notes.append(f"Ages were merged into {merged}, as in the population.")
    if deaths.top_may_be_open and ages[-1].last is not None:
        notes.append(
            f"The last age group was taken as {ages[-1]}. If it is open, write {ages[-1].first}+."
        )
    counts = {
        k: regrouped(v, deaths.ages, ages, 1) for k, v in deaths.values.items() if k in COUNTS
    }
    rows = deaths.rows
    if ages != deaths.ages:
        rows = np.stack([rows[:, list(map(a.holds, deaths.ages))].max(axis=1) for a in ages], 1)
    return replace(deaths, ages=ages, values=counts, rows=rows, notes=notes)


def _fill_population(table: Grid, absent_is_zero: bool) -> Grid:
    """Interpolate the population of the cells that had no row, or a rate of zero."""
    people = table.values["population"]
    lacking = np.isnan(people) & table.counted
    if not (table.derived or absent_is_zero) or not lacking.any():
        return table
    reason = "a rate of zero" if table.derived else "no row"
    if filled := person_years.fill_from_other_periods(table, lacking):
        table.notes.append(
            f"{filled:,} cells have {reason}, and so no population. It was interpolated between "
            "the periods around them, or taken from the nearest."
        )
    lacking &= np.isnan(people)
    ages_with_people = np.flatnonzero((~lacking & table.counted).any(axis=(0, 2)))
    ages = np.arange(len(table.ages))
    kept = (ages_with_people.min(initial=len(ages)) <= ages) & (
        ages <= ages_with_people.max(initial=-1)
    )
    if table.derived and kept.any() and not np.nansum(table.values["deaths"][lacking]):
        advice = "Give --population to have them."
        if not kept.all():
            left_out = listing(age for age, keep in zip(table.ages, kept, strict=True) if not keep)
            table.notes.append(
                f"Ages {left_out} have {reason} throughout, and were left out. {advice}"
            )
        if inner := lacking[:, kept].sum():
            table.notes.append(f"{inner:,} cells have {reason} throughout, and no people. {advice}")
        people[lacking] = 0
        return table.only(1, kept)
    if lacking.any():
        cell = np.argwhere(lacking)[0]
        raise InputError(
            f"{table.place(*cell)}: there is no population for {table.describe(*cell)}, in any "
            "period. Give it with --population FILE, or use --absent missing."
        )
    return table


def _require_population(table: Grid, available: Sequence[Band]) -> None:
    people = table.values["population"]
    has_deaths = table.values.get("least", table.values["deaths"]) > 0
    wrong = has_deaths & ~(people > 0)
    if wrong.any():
        cell = np.argwhere(wrong)[0]
        reason = ""
        questions = []
        if available and np.isnan(people[..., cell[2]]).all():
            reach = Band(available[0].first, available[-1].last)
            reason = f" The population reaches over {reach}, and is never extrapolated."
            questions = _ask_years(table, reach)
        elif (usable := np.flatnonzero(~wrong.any(axis=(0, 2)))).size:
            run = np.split(usable, np.flatnonzero(np.diff(usable) > 1) + 1)
            ages = [table.ages[k] for k in max(run, key=len)]
            reason = " Give it with --population FILE."
            if np.isnan(people[:, cell[1]]).all():
                questions = [_ask_ages(table.source, [ages[0].first, ages[-1].stop])]
        raise InputError(
            f"{table.place(*cell)}: deaths without population for {table.describe(*cell)}.{reason}",
            *questions,
        )


def joined(
    deaths: Grid, people: Sequence[Grid], options: Options, others: Grid | None = None
) -> Grid:
    """Return deaths and person-years on one checked grid. `others` has the other causes."""
    notes = list(dict.fromkeys(note for grid in (deaths, *people) for note in grid.notes))
    ages = _common_ages(deaths, people)
    in_deaths_file = [grid for grid in (deaths, others) if grid and "population" in grid.values]
    if deaths.derived and people:
        years = [band for grid in people for band in grid.periods]
        first, last = deaths.periods[0], deaths.periods[-1]
        if min(b.first for b in years) <= first.first and last.stop <= max(b.stop for b in years):
            in_deaths_file = []  # a given population is better than one worked out from rates
            deaths = replace(deaths, derived=False)
    if deaths.derived:
        notes.append("The population was worked out from the numbers and the rates per 100,000.")
    sources = [*in_deaths_file, *people]
    if not sources:
        raise NoPopulation(
            f"{deaths.place()}: deaths without population. Give it with --population FILE."
        )
    if deaths.ages == [Band(0, None)] and any(len(grid.ages) > 1 for grid in people):
        notes.append(
            f"{deaths.source} has no ages, so the population's were summed and all rates are "
            "crude. If a column holds the ages, name it with --column age=NAME."
        )
    table = _with_ages(deaths, ages, notes)
    lost_in_merging = deaths.total - table.total if np.isnan(table.values["deaths"]).any() else 0
    table.expected = any(grid.expected for grid in sources)
    given, origins = person_years.given(deaths, sources, ages, notes)
    if table.expected:
        notes.append("The table has expected counts in place of a population.")
    else:
        jumps.check_jumps(given, origins, table, "jump" in options.accept)
        given = person_years.interpolated(given, deaths.periods[0].first, notes)
    exposure, periods = person_years.by_period(deaths, given, table.rows.shape[:2], notes)
    table = table.spread(2, periods)
    table.values["population"] = exposure
    table = _fill_population(table, options.absent == "zero" and not people)
    _require_population(table, list(given))
    with_all_areas = table
    if "totals" not in options.accept:
        table = without_sums(table)
    if deaths.account:
        table.account = account = copy.deepcopy(deaths.account)
        account.leave_out(INCOMPLETE, lost_in_merging)
        account.leave_out(SUMS_OF_AREAS, with_all_areas.total - table.total)
        if deaths.area_totals and "totals" not in options.accept:
            dropped = set(with_all_areas.areas) - set(table.areas)
            comparison = deaths.area_totals.comparison(deaths.source, dropped)
            check_totals(comparison, account, options.absent, "sums" in options.accept)
    if not table.expected:
        rates.check_rates(table, "rates" in options.accept, [grid.source for grid in sources])
    note_empty_periods(table)
    has_long_periods = max(widths(periods)) > 1 and any(
        max(widths(grid.periods)) > 1 for grid in sources
    )
    if has_long_periods and not table.expected:
        notes.append("The population of a period of several years was taken as its person-years.")
    return table


def as_table(grid: Grid) -> "RateTable":
    """Return a joined grid as the table that models take."""
    from oncotrend.tables.table import RateTable  # xarray is slow to load, and `tidy` needs none

    values = grid.values
    return RateTable.from_arrays(
        values["deaths"], values["population"], grid.ages, grid.periods, grid.areas, grid.bounds
    )
