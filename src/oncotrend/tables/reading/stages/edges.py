"""Adds zero counts in the ages, years and areas that only the population has."""

from collections.abc import Sequence

import numpy as np

from oncotrend.tables.bands import Band, runs_of, widths
from oncotrend.tables.labels import WHOLE, area_key, listing
from oncotrend.tables.reading.checks.area_totals import sums_of_others
from oncotrend.tables.reading.grid import COUNTS, Grid
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.stages.absent_cells import IMPOSSIBLE_ZERO, UNLIKELY_ZERO


def _more_ages(deaths: Grid, people: Sequence[Grid], asked: Band | None) -> Grid:
    """Add zeros at the population's ages below and above those with a case."""
    first, stop = deaths.ages[0].first, deaths.ages[-1].stop
    population_ages = [band for band in people[0].ages if not asked or asked.holds(band)]
    if deaths.top_may_be_open and Band(deaths.ages[-1].first, None) in population_ages:
        stop = np.inf
    below = [Band(b.first, int(min(b.stop, first)) - 1) for b in population_ages if b.first < first]
    above = [Band(int(max(b.first, stop)), b.last) for b in population_ages if b.stop > stop]
    counts = np.nansum(deaths.values["deaths"], axis=(0, 2))
    for side, count in ((below, counts[0]), (above, counts[-1])):
        whole = [band for band in side if band in population_ages]
        if whole and count > IMPOSSIBLE_ZERO and not asked:
            side[:] = [band for band in side if band not in whole]
            deaths.notes.append(
                NoteOnCounts(
                    f"Ages {Band(whole[0].first, whole[-1].last)} have no rows, and were left out: "
                    f"the next group has {count:,.0f} ",
                    ". If they had none, name them in --ages.",
                )
            )
        elif whole:
            span = Band(whole[0].first, whole[-1].last)
            note = f"Ages {span} have no rows, and were taken as zero."
            if not asked:
                note += " If they were not counted, leave them out with --ages."
            deaths.notes.append(note)
    wider = deaths.spread(1, [*below, *deaths.ages, *above], 0)
    wider.top_may_be_open = people[0].top_may_be_open if above else deaths.top_may_be_open
    return wider


def _last_counted(grid: Grid) -> Band:
    seen = np.flatnonzero((grid.counted & (grid.rows > 0)).any(axis=(0, 1)))
    return grid.periods[seen.max(initial=0)]


def _more_years(
    deaths: Grid, people: Sequence[Grid], others: Grid | None, asked: Band | None
) -> Grid:
    """Add zeros in the years that were asked for, or in which the file has other causes."""
    counted = asked or (others and Band(others.periods[0].first, _last_counted(others).last))
    first, last = deaths.periods[0], _last_counted(deaths)
    known = [band for grid in people for band in grid.periods]
    reach = Band(min(b.first for b in known), int(max(b.stop for b in known)) - 1)
    if not counted:
        if reach.first < first.first or reach.stop > last.stop:
            deaths.notes.append(
                NoteOnCounts(
                    f"Only {Band(first.first, last.last)} was taken as counted. If other years "
                    "had no ",
                    ", name them in --years.",
                )
            )
        return deaths
    width = int(np.median(widths(deaths.periods)))
    start = first.first - width * max(0, (first.first - max(counted.first, reach.first)) // width)
    stop = min(counted.stop if counted.last else last.stop, reach.stop)
    stop = int(last.stop + width * max(0, (stop - last.stop) // width))
    counts = np.nansum(deaths.values["deaths"], axis=(0, 1))[: deaths.past_periods]
    starts_high = counts[0] > UNLIKELY_ZERO
    ends_high = counts[-1] > UNLIKELY_ZERO
    before = []
    if asked or not starts_high:
        before = runs_of(start, first.first - 1, width)
    after = []
    if (asked or not ends_high) and last == deaths.periods[-1]:
        after = runs_of(int(last.stop), stop - 1, width)
    if before or after:
        note = f"{listing([*before, *after], 6)} had no rows, and were taken as zero."
        if (before and starts_high) or (after and ends_high):
            note += " That is unlikely beside the other years: check --years."
        deaths.notes.append(note)
    return deaths.spread(2, [*before, *deaths.periods, *after], 0)


def _more_areas(deaths: Grid, people: Grid) -> Grid:
    """Add zeros in the areas with people and no case, unless they are sums or are too large."""
    known = set(map(area_key, deaths.areas))
    new = np.array([area_key(area) not in known for area in people.areas])
    if WHOLE in (*deaths.areas, *people.areas) or new.all() or not new.any():
        return deaths
    sizes = np.nansum(people.values["population"], axis=(1, 2))
    expected = sizes * np.nansum(deaths.values["deaths"]) / max(sizes[~new].sum(), 1)
    added = new & (expected <= IMPOSSIBLE_ZERO) & (sizes > 0)
    added[list(sums_of_others(people))] = False
    names = np.array(people.areas, dtype=object)
    if (left := new & ~added).any():
        deaths.notes.append(
            NoteOnCounts(
                f"{listing(names[left], 6)} in {people.source} had no rows of ",
                ", and were left out: they are empty, sums of other areas, or too large to have "
                "had none.",
            )
        )
    if not added.any():
        return deaths
    unlikely = names[added & (expected > UNLIKELY_ZERO)]
    note = f"Areas with people and no rows were taken as zero: {listing(names[added], 6)}."
    if unlikely.size:
        note += f" That is unlikely for {listing(unlikely, 6)}."
    deaths.notes.append(note)
    position = {area_key(area): i for i, area in enumerate(people.areas)}
    areas = sorted([*deaths.areas, *names[added]], key=lambda a: position.get(area_key(a), -1))
    wider = deaths.spread(0, areas, 0)
    wider.centroids = people.centroids if len(areas) == len(people.areas) else None
    return wider


def with_edges(deaths: Grid, people: Sequence[Grid], others: Grid | None, options: Options) -> Grid:
    """Return the deaths with zeros in the ages, years and areas that only the population has."""
    if not people:
        return deaths
    future = deaths.periods[deaths.past_periods :]
    deaths = _more_ages(deaths, people, options.ages)
    deaths = _more_years(deaths, people, others, options.years)
    deaths = _more_areas(deaths, people[0])
    for name in set(COUNTS) & set(deaths.values):
        deaths.values[name][..., [period in future for period in deaths.periods]] = np.nan
    return deaths
