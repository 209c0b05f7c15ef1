"""Gives their meaning to the cells that have no row, within the table and at its edges."""

from collections.abc import Sequence

import numpy as np

from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, runs_of, widths
from oncotrend.tables.labels import WHOLE, area_key, listing
from oncotrend.tables.reading.checks.area_totals import sums_of_others
from oncotrend.tables.reading.file_rows import row_name
from oncotrend.tables.reading.grid import COUNTS, Grid
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.options import Options

# Where this many deaths are to be expected, a zero is doubted; and where this many, not given.
_DOUBTED, _IMPOSSIBLE = 20, 100


def _note_withheld(deaths: Grid, past: np.ndarray) -> None:
    lacking = np.isnan(deaths.values["deaths"]) & (deaths.rows > 0) & past
    if (bounded := lacking & deaths.counted).any():
        least, most = (deaths.values[name][bounded] for name in ("least", "most"))
        ranges = sorted(set(zip(least.tolist(), most.tolist(), strict=True)))
        deaths.notes.append(
            f"{bounded.sum():,} counts are suppressed (first in "
            f"{row_name(deaths.source, deaths.rows[bounded].min())}). They were kept as "
            f"{listing((f'{a:g}–{b:g}' for a, b in ranges), 4)}, never as zero: apc and atlas fit "
            "them as censored, and the other chapters treat them as missing."
        )
    if (unknown := lacking & ~deaths.counted).any():
        deaths.notes.append(
            f"{unknown.sum():,} counts are suppressed or empty (first in "
            f"{row_name(deaths.source, deaths.rows[unknown].min())}). They are treated as missing, "
            "never as zero. If they were withheld for being small, the rates around them come out "
            "too high: give their bounds, as in --suppressed 1-4."
        )


def absent_meaning(deaths: Grid, absent: str | None) -> str | None:
    """Return what a cell without a row is: as --absent says, or zero in a listing of cases."""
    if not absent and deaths.cases:
        return "zero"
    return absent


def settle_absent(deaths: Grid, absent: str | None) -> None:
    """Deal with the cells that have no row."""
    past = np.arange(len(deaths.periods)) < deaths.past_periods
    gaps = (deaths.rows == 0) & past & ~deaths.counted
    absent = absent_meaning(deaths, absent)
    if gaps.any() and not absent:
        cell = np.argwhere(gaps)[0]
        raise InputError(
            f"{deaths.place(*cell).replace(', row ', ', near row ')}: a gap. There is no row for "
            f"{deaths.describe(*cell)} ({gaps.sum():,} such cells). Say what that means: --absent "
            "zero or --absent missing."
        )
    _note_withheld(deaths, past)
    if gaps.any():
        deaths.notes.append(f"{gaps.sum():,} cells have no row, and were taken as {absent}.")
    if gaps.any() and absent == "zero":
        for name in set(COUNTS) & set(deaths.values):
            deaths.values[name][gaps] = 0
        usual = np.median(np.nan_to_num(deaths.values["deaths"][..., past]), axis=2, keepdims=True)
        if (doubted := gaps & (usual > _DOUBTED)).any():
            cell = np.argwhere(doubted)[0]
            deaths.notes.append(
                NoteOnCounts(
                    f"{doubted.sum():,} of those zeros are unlikely: {deaths.describe(*cell)} "
                    f"has no row, and other periods have about {usual[cell[0], cell[1], 0]:,.0f} ",
                    ". If rows were lost, use --absent missing.",
                )
            )


def _more_ages(deaths: Grid, people: Sequence[Grid], asked: Band | None) -> Grid:
    """The population's ages below and above those with a case."""
    first, stop = deaths.ages[0].first, deaths.ages[-1].stop
    theirs = [band for band in people[0].ages if not asked or asked.holds(band)]
    if deaths.top_may_be_open and Band(deaths.ages[-1].first, None) in theirs:
        stop = np.inf
    below = [Band(b.first, int(min(b.stop, first)) - 1) for b in theirs if b.first < first]
    above = [Band(int(max(b.first, stop)), b.last) for b in theirs if b.stop > stop]
    counts = np.nansum(deaths.values["deaths"], axis=(0, 2))
    for side, count in ((below, counts[0]), (above, counts[-1])):
        whole = [band for band in side if band in theirs]
        if whole and count > _IMPOSSIBLE and not asked:
            side[:] = [band for band in side if band not in whole]
            deaths.notes.append(
                NoteOnCounts(
                    f"Ages {Band(whole[0].first, whole[-1].last)} have no rows, and were left out: "
                    f"the next group has {count:,.0f} ",
                    ". If they had none, name them in --ages.",
                )
            )
        elif whole:
            deaths.notes.append(
                f"Ages {Band(whole[0].first, whole[-1].last)} have no rows, and were taken as zero."
                + " If they were not counted, leave them out with --ages." * (not asked)
            )
    wider = deaths.spread(1, [*below, *deaths.ages, *above], 0)
    wider.top_may_be_open = people[0].top_may_be_open if above else deaths.top_may_be_open
    return wider


def _more_years(
    deaths: Grid, people: Sequence[Grid], others: Grid | None, asked: Band | None
) -> Grid:
    """The years that were asked for, or in which the file has other causes."""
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
    before = runs_of(start, first.first - 1, width) * bool(asked or counts[0] <= _DOUBTED)
    after = runs_of(int(last.stop), stop - 1, width) * bool(asked or counts[-1] <= _DOUBTED)
    after = after if last == deaths.periods[-1] else []
    if before or after:
        unlikely = (before and counts[0] > _DOUBTED) or (after and counts[-1] > _DOUBTED)
        deaths.notes.append(
            f"{listing([*before, *after], 6)} had no rows, and were taken as zero."
            + " That is unlikely beside the other years: check --years." * bool(unlikely)
        )
    return deaths.spread(2, [*before, *deaths.periods, *after], 0)


def _last_counted(grid: Grid) -> Band:
    seen = np.flatnonzero((grid.counted & (grid.rows > 0)).any(axis=(0, 1)))
    return grid.periods[seen.max(initial=0)]


def _more_areas(deaths: Grid, people: Grid) -> Grid:
    """The areas with people and no case, unless they are sums or too large to have none."""
    known = set(map(area_key, deaths.areas))
    new = np.array([area_key(area) not in known for area in people.areas])
    if WHOLE in (*deaths.areas, *people.areas) or new.all() or not new.any():
        return deaths
    sizes = np.nansum(people.values["population"], axis=(1, 2))
    expected = sizes * np.nansum(deaths.values["deaths"]) / max(sizes[~new].sum(), 1)
    added = new & (expected <= _IMPOSSIBLE) & (sizes > 0)
    added[list(sums_of_others(people))] = False
    names = np.array(people.areas, dtype=object)
    if (left := new & ~added).any():
        deaths.notes.append(
            NoteOnCounts(
                f"{listing(names[left], 6)} in {people.source} had no rows of ",
                ", and were left "
                "out: they are empty, sums of other areas, or too large to have had none.",
            )
        )
    if not added.any():
        return deaths
    unlikely = names[added & (expected > _DOUBTED)]
    deaths.notes.append(
        f"Areas with people and no rows were taken as zero: {listing(names[added], 6)}."
        + f" That is unlikely for {listing(unlikely, 6)}." * bool(unlikely.size)
    )
    position = {area_key(area): i for i, area in enumerate(people.areas)}
    areas = sorted([*deaths.areas, *names[added]], key=lambda a: position.get(area_key(a), -1))
    wider = deaths.spread(0, areas, 0)
    wider.centroids = people.centroids if len(areas) == len(people.areas) else None
    return wider


def with_edges(deaths: Grid, people: Sequence[Grid], others: Grid | None, options: Options) -> Grid:
    """The deaths with zeros in the ages, years and areas that only the population has."""
    if not people:
        return deaths
    future = deaths.periods[deaths.past_periods :]
    deaths = _more_years(_more_ages(deaths, people, options.ages), people, others, options.years)
    deaths = _more_areas(deaths, people[0])
    for name in set(COUNTS) & set(deaths.values):
        deaths.values[name][..., [period in future for period in deaths.periods]] = np.nan
    return deaths
