"""A user's files as older notebooks read them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from oncotrend.chapters.apc.fitted import NEEDS_POPULATION
from oncotrend.chapters.areas import data as area_data
from oncotrend.chapters.areas.expected import Expected, as_given, internal
from oncotrend.chapters.atlas.data import read_groups
from oncotrend.chapters.inputs import Names, UserFiles, as_names
from oncotrend.chapters.pbee.data import read_files as read_survey_files
from oncotrend.chapters.reallocation.data import read_countries
from oncotrend.datasets.provenance import Provenance
from oncotrend.datasets.uterus import Pair
from oncotrend.errors import InputError
from oncotrend.tables.labels import listing
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.reading import Reading
from oncotrend.tables.reading.options import Pairs
from oncotrend.tables.reading.reader import Sources
from oncotrend.tables.subject import Subject, shared_subject
from oncotrend.tables.survey import Survey
from oncotrend.tables.table import RateTable


class Inputs(UserFiles):
    """Each method reads the files for one kind of chapter, and adds to `notes`."""

    def __init__(
        self,
        data: Sources,
        population: Sources = None,
        select: Pairs = None,
        reading: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(data, population, select, reading)
        self._notes: list[str] = []
        self.subject = Subject()
        self.expected = False
        self.labels = [path.name for path in self.paths]  # the user's own words

    @property
    def notes(self) -> list[str]:
        return list(self.source(Subject(outcome="deaths"), self._notes).notes)

    @property
    def provenance(self) -> Provenance:
        return UserFiles(self.paths).provenance  # anew, as reading a map adds its file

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
        self.paths += [Path(map_file)] if map_file else []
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
        readings, notes = read_groups(reader, {}, names)
        self._notes += notes
        for reading in readings.values():
            self._noted(reading)
        first = next(iter(readings.values()))
        self.subject = shared_subject([reading.subject for reading in readings.values()])
        self.labels += [*readings, *(() if first.covariates is None else first.covariates)]
        tables = {name: reading.table for name, reading in readings.items()}
        expected = (as_given if first.expected else internal)(
            tables, listing(names) if names else ""
        )
        return expected, self._placed(first, map_file, column, False, **links), first.covariates

    def certified(self, country: object, template: object, causes: Sequence[str]) -> Pair:
        countries, self.subject, notes = read_countries(
            self,
            None if country is None else str(country),
            None if template is None else str(template),
            list(map(str, causes)),
        )
        self._notes += notes
        return Pair(countries.country, countries.template, self.provenance)

    def survey(self, covariates: str | Sequence[str] | None = None) -> Survey:
        survey, notes = read_survey_files(self, covariates)
        self._notes += notes
        self.labels += survey.covariates
        return survey


def with_population(reading: Reading) -> RateTable:
    if reading.expected:
        raise InputError(NEEDS_POPULATION)
    return reading.table


def place(
    reading: Reading,
    map_file: str | None,
    column: str | None = None,
    snap: float | None = None,
    link_islands: bool = False,
) -> Neighbours:
    areas = reading.table.areas
    return area_data.place(areas, reading.centroids, map_file, column, snap, link_islands)
