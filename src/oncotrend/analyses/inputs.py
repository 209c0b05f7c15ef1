"""Turns a notebook's parameters into the reader's data, and says what those hold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from oncotrend.analyses.across import holding_others
from oncotrend.analyses.expected import Expected, as_given, internal
from oncotrend.datasets.sources import Provenance
from oncotrend.datasets.uterus import Pair
from oncotrend.errors import InputError
from oncotrend.locations import checksum
from oncotrend.tables.bands import UNDATED
from oncotrend.tables.labels import listing
from oncotrend.tables.neighbours import Neighbours, read_neighbours
from oncotrend.tables.reading import Options, Reader, Reading
from oncotrend.tables.reading.certified import read_certified
from oncotrend.tables.reading.options import Pairs
from oncotrend.tables.reading.reader import Sources, as_list
from oncotrend.tables.reading.survey import read_survey
from oncotrend.tables.subject import Subject, shared_subject
from oncotrend.tables.survey import Survey
from oncotrend.tables.table import RateTable

MAX_HORIZON = 60
Names = str | Sequence[str] | None  # a list, or one text with commas


class Inputs:
    """A reader's files. Each method reads them for one kind of chapter, and adds to `notes`."""

    def __init__(
        self,
        data: Sources,
        population: Sources = None,
        select: Pairs = None,
        reading: Mapping[str, Any] | None = None,
    ) -> None:
        self.data, self.population = as_list(data), as_list(population)
        self.options = Options.of(**{"select": select, **(reading or {})})
        self._paths = [Path(s) for s in (*self.data, *self.population) if isinstance(s, str | Path)]
        self._notes: list[str] = []
        self.subject, self.expected = Subject(), False
        self.labels = [path.name for path in self._paths]  # the reader's own words

    @property
    def notes(self) -> list[str]:
        chosen = [f"{name}={' + '.join(values)}" for name, values in self.options.select.items()]
        notes = [*self._notes, *[f"Selected: {'; '.join(chosen)}."] * bool(chosen)]
        return list(map(self.without_folders, notes))

    def without_folders(self, text: str) -> str:
        """With files by name alone, since a report is passed around."""
        for path in self._paths:
            text = text.replace(str(path), path.name)
        return text

    @property
    def provenance(self) -> Provenance:
        names = [path.name for path in self._paths]
        checksums = {
            str(p) if names.count(p.name) > 1 else p.name: checksum(p) for p in self._paths
        }
        return Provenance("yours", f"Read from {listing(checksums or ['a DataFrame'])}.", checksums)

    def title(self, subject: Subject) -> str:
        """With the file's name, if the file does not say what or where it counts."""
        named = subject.site or subject.place or subject.heading or not self._paths
        return (
            subject.title
            if named
            else ": ".join(filter(None, [subject.title, self._paths[0].name]))
        )

    def reader(self, by_area: bool = False, covariates: Names = None) -> Reader:
        return Reader(self.data, self.population, self.options, by_area, as_names(covariates))

    def _noted(self, reading: Reading) -> Reading:
        self._notes += [note for note in reading.notes if note not in self._notes]
        self.subject, self.expected = reading.subject, reading.expected
        self.labels += [*reading.table.areas, self.subject.site, self.subject.place]
        return reading

    def table(self) -> RateTable:
        """For a model of rates."""
        return with_population(self._noted(self.reader().read()))

    def _placed(
        self, reading: Reading, map_file: str | None, column: str | None, needed: bool, **links: Any
    ) -> Neighbours | None:
        if not (needed or map_file or reading.centroids is not None):
            return None
        neighbours = place(reading, map_file, column, **links)
        self.labels += map(neighbours.name, reading.table.areas)
        self._paths += [Path(map_file)] if map_file else []
        self._notes += neighbours.notes
        return neighbours

    def mapped_table(
        self, map_file: str | None, column: str | None = None, needed: bool = True, **links: Any
    ) -> tuple[RateTable, Neighbours | None]:
        """`links` are `snap` and `link_islands`, as `place` takes them."""
        reading = self._noted(self.reader(by_area=True).read())
        return reading.table, self._placed(reading, map_file, column, needed, **links)

    def areas(
        self, map_file: str | None, column: str | None, covariates: Names, over: Names, **links: Any
    ) -> tuple[Expected, Neighbours | None, pd.DataFrame | None]:
        """For an atlas. `over` names the columns to standardise over, beside age."""
        reader, names = self.reader(True, covariates), as_names(over)
        strata = pd.DataFrame(reader.strata(names) if names else [{}])
        if (totals := holding_others(strata)).any():
            left = listing(strata[totals].agg(", ".join, axis=1))
            self._notes.append(f"Left out, as they hold other strata: {left}.")
        rows = [dict(row) for _, row in strata[~totals].iterrows()]
        readings = {", ".join(row.values()): self._noted(reader.read(row)) for row in rows}
        first = next(iter(readings.values()))
        self.subject = shared_subject([reading.subject for reading in readings.values()])
        self.labels += [*readings, *(() if first.covariates is None else first.covariates)]
        if any(
            first.covariates is not None and not first.covariates.equals(r.covariates)
            for r in readings.values()
        ):
            raise InputError(
                f"A covariate has one value for each area, whatever the {listing(names)}."
            )
        tables = {name: reading.table for name, reading in readings.items()}
        expected = (as_given if first.expected else internal)(tables, listing(names) * bool(names))
        return expected, self._placed(first, map_file, column, False, **links), first.covariates

    def certified(self, country: object, template: object, causes: Sequence[str]) -> Pair:
        place_names = (None if name is None else str(name) for name in (country, template))
        first, second, notes = read_certified(
            self.reader(), next(place_names), next(place_names), list(map(str, causes))
        )
        self._notes += notes
        self.subject = Subject(first.name, str(causes[1]), outcome="deaths")
        return Pair(first, second, self.provenance)

    def survey(self, covariates: str | Sequence[str] | None = None) -> Survey:
        if (len(self.data), len(self.population)) != (1, 1):
            raise InputError(
                "Give one table of individuals, and their populations' totals with --population."
            )
        if isinstance(covariates, str):
            covariates = [name.strip() for name in covariates.split(",")]
        survey, notes = read_survey(self.data[0], self.population[0], self.options, covariates)
        self._notes += notes
        self.labels += survey.covariates
        return survey


def as_names(given: Names) -> list[str]:
    parts = str(given).split(",") if isinstance(given, str | int) else given or ()
    return [name for part in parts if (name := str(part).strip())]


def with_population(reading: Reading) -> RateTable:
    if reading.expected:
        raise InputError(
            "This chapter gives rates, so it needs a population, and the table has expected "
            "counts. Add the population, or take atlas or forecast, which give relative risks."
        )
    return reading.table


def place(
    reading: Reading,
    map_file: str | None,
    column: str | None = None,
    snap: float | None = None,
    link_islands: bool = False,
) -> Neighbours:
    """The areas' neighbours, from a map or a graph, or else from the table's coordinates."""
    areas = reading.table.areas
    if len(areas) < 3:
        raise InputError(
            f"This chapter compares areas, and the table has {len(areas)}. If a column names them, "
            "say so with --column area=NAME."
        )
    if map_file:
        found = replace(read_neighbours(map_file, areas, column, snap), centroids=reading.centroids)
    elif reading.centroids is not None:
        note = "Without a map, two areas are neighbours if no third lies between their coordinates."
        found = replace(Neighbours.from_centroids(areas, reading.centroids), notes=(note,))
    else:
        raise InputError(
            "This chapter needs to know where the areas are: give a map with --map, or add the "
            "columns longitude and latitude."
        )
    return found.connected() if link_islands else found


def to_horizon(table: RateTable, horizon: int | None, default: int) -> RateTable:
    """Reaching `horizon` years past the deaths; if None, as far as the population, or `default`."""
    if not table.past_periods:
        raise InputError("The table has no cell with both a count and a population.")
    if horizon is None:
        horizon = min(int(table.periods[-1].stop - table.past().periods[-1].stop), 30) or default
    if horizon not in range(MAX_HORIZON + 1):
        raise InputError(
            f"The horizon is a whole number of years from 0 to {MAX_HORIZON}, not {horizon!r}."
        )
    end = table.past().periods[-1].stop + horizon
    return RateTable(table.extend(horizon).data.sel(period=slice(end - 1)))


def describe(table: RateTable) -> str:
    """A sentence on a table's size."""
    past = table.past()
    parts = [f"{len(table.areas):,} areas"] if len(table.areas) > 1 else []
    if len(table.ages) > 1:
        parts.append(f"{len(table.ages)} age groups from {table.ages[0]} to {table.ages[-1]}")
    if len(past.periods) > 1:
        parts.append(f"{len(past.periods)} periods from {past.periods[0]} to {past.periods[-1]}")
    else:
        parts.append("one period" + f", {past.periods[0]}" * (past.periods[0] != UNDATED))
    hidden = int(past.censored.sum())
    gaps = int(past.deaths.isnull().sum()) - hidden
    missing = f" {gaps:,} cells have no count; the model leaves them out." if gaps else ""
    missing += f" {hidden:,} cells have only bounds on a count, and are not in that sum." * bool(
        hidden
    )
    return f"The table holds {past.deaths.sum().item():,.0f} deaths in {listing(parts)}.{missing}"
