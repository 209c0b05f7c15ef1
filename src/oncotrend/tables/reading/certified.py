"""Reads deaths by certified cause, from WHO's files or from a table with a column of causes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.certified import Certified
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells.names import value_key
from oncotrend.tables.reading.grid import Grid, regrouped
from oncotrend.tables.reading.reader import Reader
from oncotrend.tables.reading.selection import Exactly, Selector
from oncotrend.tables.reading.sources.who.countries import country_name
from oncotrend.tables.reading.sources.who.selector import WhoSelector
from oncotrend.tables.reading.stages.absent_cells import settle_absent
from oncotrend.wording import DEATHS, Words


def _total_causes(file: Selector, total: str) -> list[str]:
    """Return the label of the group's total, or else all the causes that the file lists."""
    if "cause" not in file.records.roles:
        raise InputError(f"{file.source}: no column of causes. Name it with --column cause=NAME.")
    listed = list(filter(None, file.keys(file.readable(file.records.roles["cause"]))))
    totals = [cause for cause in listed if value_key(cause) == value_key(total)]
    return list(map(Exactly, totals or listed)) or [total]


def _deaths_at(grid: Grid, ages: Sequence[Band], years: range) -> Array:
    """Return a grid's deaths at these ages and years; NaN where it has none."""
    periods = [Band(year, year) for year in years]
    by_age = regrouped(grid.values["deaths"], grid.ages, ages, 1)
    return regrouped(by_age, grid.periods, periods, 2)[0]


def _read_one(
    reader: Reader, country: str | None, causes: Sequence[str]
) -> tuple[Grid, Grid, Grid]:
    """Return one country's grids of the total, the target and the other well-defined causes."""
    place = {"area": [country]} if country else {}
    total = _total_causes(reader.deaths, causes[0])
    # A cause without a row had no deaths, or is merged into another that year.
    lenient = reader.having(absent="zero") if reader.deaths.records.omits_zeros else reader
    whole, target = (lenient.counts({**place, "cause": chosen}) for chosen in (total, [causes[1]]))
    other = reader.having(absent="missing").counts({**place, "cause": [causes[2]]})
    if len(whole.areas) > 1:
        raise InputError(
            f"{whole.source} has several areas ({listing(whole.areas, 6)}). Name the one to "
            "correct, and any template: -p country NAME -p template NAME."
        )
    if any(period.last != period.first for period in whole.periods):
        raise InputError(
            f"{whole.source}: reallocation needs single years, not {whole.periods[0]}."
        )
    for grid in (whole, target):
        settle_absent(grid, reader.options.absent)
    counted = np.isfinite(other.values["deaths"]).any(axis=1, keepdims=True)
    other.values["deaths"][counted & (other.rows == 0)] = 0
    whole.notes.append(f"The group of causes is {listing(total)}.")
    return whole, target, other


def _title(reader: Reader, country: str | None) -> str:
    if country and isinstance(reader.deaths, WhoSelector):
        return country_name(country, reader.deaths.paths)
    return country or "The population"


def read_certified(
    reader: Reader,
    country: str | None,
    template: str | None,
    causes: Sequence[str],
    words: Words = DEATHS,
) -> tuple[Certified, Certified | None, list[str]]:
    """Return a country's deaths, its template's, and the notes.

    `causes` are the total, the target and the other well-defined causes.
    """
    grids = {
        name: _read_one(reader, name, causes)
        for name in dict.fromkeys([country, template or country])
    }
    reading = reader.with_population(grids[country][0], {"area": [country]} if country else {})
    table = reading.table.past()
    starts = set.intersection(*({band.first for band in parts[0].ages} for parts in grids.values()))
    edges = [band for band in table.ages if band.first in starts] or table.ages
    lasts = [*(band.first - 1 for band in edges[1:]), table.ages[-1].last]
    table = table.regroup(
        [band._replace(last=last) for band, last in zip(edges, lasts, strict=True)]
    )
    certified = {}
    for name, parts in grids.items():
        last = table.periods[-1] if name == country else parts[0].periods[-1]
        years = range(parts[0].periods[0].first, last.first + 1)
        total, target, other = (_deaths_at(grid, table.ages, years) for grid in parts)
        certified[name] = Certified(_title(reader, name), table.ages, years, total, target, other)
    first = replace(certified[country], person_years=table.person_years.values[0])
    return first, certified[template] if template else None, reading.notes_in(words)
