"""Checks that the rates and the size of the population can be true of real people."""

from collections.abc import Sequence

import numpy as np

from oncotrend.errors import InputError, Question
from oncotrend.tables.bands import Band, widths
from oncotrend.tables.labels import WHOLE
from oncotrend.tables.reading.checks.jumps import THOUSANDS_ADVICE, ask_thousands
from oncotrend.tables.reading.grid import Grid, describe_cell

# Deaths per person-year that no population reaches, from all causes, in groups ending by an age
_CEILINGS = {1: 0.5, 5: 0.2, 50: 0.06, 70: 0.2, 85: 0.5, np.inf: 1.5}
_ABOVE_CANCER = 0.25  # of the ceiling
_ENOUGH_DEATHS = 50
_WORLD_POPULATION = 1.2e10


def _ceiling(age: Band) -> float:
    if age.last is None and age.first < 70:  # mostly younger than the oldest
        return _CEILINGS[70]
    return next(rate for stop, rate in _CEILINGS.items() if age.stop <= stop)


def check_rates(table: Grid, accepted: bool, population_files: Sequence[str] = ()) -> None:
    """Refuse rates that no population can have, and note those that are too high for a cancer."""
    counts, people = table.values["deaths"], table.values["population"]
    allowance = np.array([5 if age.first < 90 else np.inf for age in table.ages])[:, None]
    doubt = "Are columns swapped, or the counts another measure?"
    advice = "If the rate is true, add --accept rates."
    accept = Question("accept", table.source, values=("rates",), advice=advice)
    if (wrong := counts > 3 * people + allowance).any() and not accepted:
        cell = np.argwhere(wrong)[0]
        raise InputError(
            f"{table.place(*cell)}: far more deaths than people for {table.describe(*cell)}. "
            f"{doubt}",
            ask_thousands(population_files),
            accept,
        )
    if (
        np.nansum(people, axis=1) > _WORLD_POPULATION * widths(table.periods)
    ).any() and not accepted:
        raise InputError(
            f"{table.place()}: the population is larger than the world's. Is its unit or its "
            "decimal mark misread?",
            accept,
        )
    usable = np.isfinite(counts) & (people > 0)
    deaths, exposure = (np.where(usable, values, 0).sum(axis=2) for values in (counts, people))
    ceilings = np.array(list(map(_ceiling, table.ages)))
    for areas, area_deaths, area_years in (
        ([WHOLE], deaths.sum(0)[None], exposure.sum(0)[None]),
        (table.areas, deaths, exposure),
    ):
        share = (
            np.where(area_deaths >= _ENOUGH_DEATHS, area_deaths, 0)
            / np.maximum(area_years, 1e-9)
            / ceilings
        )
        area, age = np.unravel_index(share.argmax(), share.shape)
        span = Band(table.periods[0].first, table.periods[table.past_periods - 1].last)
        rate = f"{1e5 * area_deaths[area, age] / max(area_years[area, age], 1e-9):,.0f} per 100,000"
        cell_name = describe_cell(areas[area], table.ages[age], span)
        statement = f"the rate for {cell_name} is {rate}"
        if share[area, age] > 1 and not accepted:
            raise InputError(
                f"{table.place(area, age)}: {statement}, which is implausible for any cause of "
                f"death. {doubt}",
                ask_thousands(population_files),
                accept,
            )
        if share[area, age] > _ABOVE_CANCER:
            table.notes.append(f"Higher than any cancer's: {statement}. {THOUSANDS_ADVICE}")
            return
