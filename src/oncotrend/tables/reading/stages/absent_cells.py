"""Gives their meaning to the cells that have no row, or a withheld count."""

import numpy as np

from oncotrend.errors import InputError
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.file_rows import row_name
from oncotrend.tables.reading.grid import COUNTS, Grid
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.stages.label_bands import ask_absent

# Where more deaths than this are to be expected, a zero gets a warning, or is not filled in at all.
UNLIKELY_ZERO = 20
IMPOSSIBLE_ZERO = 100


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
    """Make the cells without a row zero or missing. It is an error if `absent` does not say."""
    past = np.arange(len(deaths.periods)) < deaths.past_periods
    gaps = (deaths.rows == 0) & past & ~deaths.counted
    absent = absent_meaning(deaths, absent)
    if gaps.any() and not absent:
        cell = np.argwhere(gaps)[0]
        raise InputError(
            f"{deaths.place(*cell).replace(', row ', ', near row ')}: a gap. There is no row for "
            f"{deaths.describe(*cell)} ({gaps.sum():,} such cells).",
            ask_absent(deaths.source),
        )
    _note_withheld(deaths, past)
    if gaps.any():
        deaths.notes.append(f"{gaps.sum():,} cells have no row, and were taken as {absent}.")
    if gaps.any() and absent == "zero":
        for name in set(COUNTS) & set(deaths.values):
            deaths.values[name][gaps] = 0
        median_deaths = np.median(
            np.nan_to_num(deaths.values["deaths"][..., past]), axis=2, keepdims=True
        )
        if (unlikely := gaps & (median_deaths > UNLIKELY_ZERO)).any():
            cell = np.argwhere(unlikely)[0]
            deaths.notes.append(
                NoteOnCounts(
                    f"{unlikely.sum():,} of those zeros are unlikely: {deaths.describe(*cell)} "
                    "has no row, and other periods have about "
                    f"{median_deaths[cell[0], cell[1], 0]:,.0f} ",
                    ". If rows were lost, use --absent missing.",
                )
            )
