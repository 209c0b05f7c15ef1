"""Turns a notebook's parameters into the reader's data, and says what those hold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from oncotrend.datasets.sources import Provenance
from oncotrend.datasets.uterus import Pair
from oncotrend.errors import InputError
from oncotrend.locations import checksum
from oncotrend.tables.labels import listing
from oncotrend.tables.neighbours import Neighbours, read_neighbours
from oncotrend.tables.reading import Options, Reader, Reading
from oncotrend.tables.reading.certified import read_certified
from oncotrend.tables.reading.options import Pairs
from oncotrend.tables.reading.reader import Sources, as_list
from oncotrend.tables.reading.survey import read_survey
from oncotrend.tables.subject import Subject
from oncotrend.tables.survey import Survey
from oncotrend.tables.table import RateTable

MAX_HORIZON = 60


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
        self.subject = Subject()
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

    def reader(self) -> Reader:
        return Reader(self.data, self.population, self.options)

    def table(self) -> RateTable:
        return self.mapped_table(None, needed=False)[0]

    def mapped_table(
        self, map_file: str | None, column: str | None = None, needed: bool = True
    ) -> tuple[RateTable, Neighbours | None]:
        reading = self.reader().read()
        self._notes += reading.notes
        self.subject = reading.subject
        self.labels += [*reading.table.areas, self.subject.site, self.subject.place]
        if not (needed or map_file):
            return reading.table, None
        neighbours = place(reading, map_file, column)
        self.labels += map(neighbours.name, reading.table.areas)
        if map_file:
            self._paths.append(Path(map_file))
        else:
            self._notes.append("Without a map, neighbours were found from the areas' coordinates.")
        return reading.table, neighbours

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


def place(reading: Reading, map_file: str | None, column: str | None = None) -> Neighbours:
    """The areas' neighbours, from a map or a graph, or else from the table's coordinates."""
    areas = reading.table.areas
    if len(areas) < 3:
        raise InputError(
            f"This chapter compares areas, and the table has {len(areas)}. If a column names them, "
            "say so with --column area=NAME."
        )
    if map_file:
        return replace(read_neighbours(map_file, areas, column), centroids=reading.centroids)
    if reading.centroids is not None:
        return Neighbours.from_centroids(areas, reading.centroids)
    raise InputError("This chapter needs to know where the areas are: give a map with --map.")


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
    parts.append(f"{len(past.periods)} periods from {past.periods[0]} to {past.periods[-1]}")
    hidden = int(past.censored.sum())
    gaps = int(past.deaths.isnull().sum()) - hidden
    missing = f" {gaps:,} cells have no count; the model leaves them out." if gaps else ""
    missing += f" {hidden:,} cells have only bounds on a count, and are not in that sum." * bool(
        hidden
    )
    return f"The table holds {past.deaths.sum().item():,.0f} deaths in {listing(parts)}.{missing}"
