"""Reads deaths and population from files or DataFrames into tables, one for each stratum."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError, Question
from oncotrend.locations import matching
from oncotrend.tables.bands import UNDATED, Band
from oncotrend.tables.cell_rows import cell_frame
from oncotrend.tables.labels import WHOLE, folded, listing
from oncotrend.tables.reading.advice import Files, advised
from oncotrend.tables.reading.cells.names import role_of, value_key
from oncotrend.tables.reading.cells.quantities import is_standardised
from oncotrend.tables.reading.file_rows import is_named
from oncotrend.tables.reading.formats.sheet import Source
from oncotrend.tables.reading.grid import Grid, Selection
from oncotrend.tables.reading.layouts.matrix import with_ages_of
from oncotrend.tables.reading.notes import notes_in
from oncotrend.tables.reading.opening import OpenedFiles
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.selection import Exactly, NoSuchLabel, Selector
from oncotrend.tables.reading.stages.absent_cells import absent_meaning, settle_absent
from oncotrend.tables.reading.stages.edges import with_edges
from oncotrend.tables.reading.stages.joining import NoPopulation, as_table, joined
from oncotrend.tables.reading.stages.measures import holds_population
from oncotrend.tables.reading.stages.mixtures import could_be_people
from oncotrend.tables.reading.stages.pipeline import read_grid, read_others
from oncotrend.tables.reading.stages.population_rows import check_match, for_population
from oncotrend.tables.reading.stages.small_areas import (
    read_covariates,
    with_area_column,
    with_one_exposure,
)
from oncotrend.tables.subject import Subject
from oncotrend.wording import Words

if TYPE_CHECKING:
    from oncotrend.tables.table import RateTable

MAX_STRATA = 20_000
_MOST_ADVISED = 3  # of many strata that fail, only the first are tried again
_OF_OPENING = ("columns", "sheet", "encoding", "for_file")  # the options that change the records
Sources: TypeAlias = Source | Sequence[Source] | None


@dataclass(frozen=True)
class Reading:
    """A table, with notes on how its file was understood."""

    table: "RateTable"
    notes: list[str]
    centroids: Array | None = None  # if the file has longitudes and latitudes
    subject: Subject = field(default_factory=Subject)
    expected: bool = False  # the table has expected counts in place of person-years
    covariates: pd.DataFrame | None = None  # by area

    def notes_in(self, words: Words) -> list[str]:
        """Return the notes, with `words` for the counts in place of "deaths"."""
        return notes_in(self.notes, words)


def as_list(sources: Sources) -> list[Source]:
    """Return the sources as a list, with a pattern such as `*.csv` replaced by its files."""
    if sources is None:
        return []
    given = [sources] if isinstance(sources, str | Path | pd.DataFrame) else list(sources)
    listed: list[Source] = []
    for source in given:
        paths = matching(Path(source)) if isinstance(source, str | Path) else []
        if paths and paths != [Path(str(source))]:
            listed += paths
        else:
            listed.append(source)
    return listed


def _exactly(stratum: Mapping[str, str] | None) -> Selection:
    return {name: [Exactly(value)] for name, value in (stratum or {}).items()}


def _pooled(deaths: Grid) -> Grid:
    deaths.notes.append("The population has no areas, so the cases of all areas were counted.")
    values = {name: values.sum(axis=0, keepdims=True) for name, values in deaths.values.items()}
    return replace(deaths, areas=[WHOLE], values=values, rows=deaths.rows.max(0, keepdims=True))


class Reader:
    """Opens files once, and reads any number of strata from them.

    Parameters
    ----------
    data, population : path, DataFrame, or a list of them
        As for `oncotrend.read`.
    options : Options, optional
        What the files do not say themselves.
    by_area : bool
        Whether areas are to be compared.
    covariates : sequence of str
        Columns that describe the areas.
    by : sequence of str
        The columns whose strata will be read, so that advice does not ask to select in them.

    Examples
    --------
    >>> rows = pd.DataFrame({"sex": ["F", "M"], "year": 2020, "deaths": [8, 9], "population": 1e4})
    >>> reader = Reader(rows)
    >>> reader.strata(["sex"])
    [{'sex': 'F'}, {'sex': 'M'}]
    >>> int(reader.read({"sex": "M"}).table.deaths.sum())
    9
    """

    def __init__(
        self,
        data: Sources,
        population: Sources = None,
        options: Options | None = None,
        by_area: bool = False,
        covariates: Sequence[str] = (),
        by: Sequence[str] = (),
    ) -> None:
        self.options = options or Options()
        self.covariates = covariates
        self._sources = as_list(data), as_list(population)
        self._by_area = by_area
        self._by = by
        self._opened: OpenedFiles | None = None
        self._advised = 0  # the number of errors for which options were tried
        with self._advice():
            self._open()

    def _open(self) -> None:
        options, by_area, covariates = self.options, self._by_area, self.covariates
        self._opened = self._opened or OpenedFiles(*self._sources, options)
        self.deaths = self._opened.deaths(options)
        self.people = self._opened.people(options)
        for file in self._files:
            if by_area or file.records.undated:
                file.records = with_area_column(file.records)
        deaths = self.deaths
        for file in self._files:
            file.records = with_ages_of(deaths.records, file.records)
        deaths.records = with_one_exposure(
            deaths.records, deaths.options, bool(self.people), by_area
        )
        deaths.facts["covariates"] = set(deaths.covariate_columns(covariates))
        self.undated = deaths.records.undated
        for file in self.people:
            if file.records.undated != self.undated:
                raise InputError(
                    f"Only one of {deaths.source} and {file.source} has a column of years. Name "
                    "it in the other with --column period=NAME, or add it."
                )
        if holds_population(deaths):
            self.people.insert(0, Selector(deaths.records, deaths.options))
        self._split: set[str] = set()  # the columns by which there are several strata
        self._check_names()

    def _try(self, options: Options, stratum: Mapping[str, str] | None) -> None:
        """Read a stratum with other options. The files are opened again only if those need it."""
        other = copy.copy(self)
        other.options = options
        if any(getattr(options, name) != getattr(self.options, name) for name in _OF_OPENING):
            other._opened = None
        other._open()
        if stratum is None and self._by:
            stratum = other._strata(self._by, "--by")[0]
        other._stratum(stratum)

    @contextmanager
    def _advice(self, stratum: Mapping[str, str] | None = None) -> Iterator[None]:
        """Give an error only the advice that works, with the further questions that it leads to."""
        try:
            yield
        except InputError as error:
            is_slow = self._opened is not None and self._opened.is_coded
            if not error.questions or is_slow or self._advised >= _MOST_ADVISED:
                raise
            self._advised += 1
            data = [str(s) for s in self._sources[0] if not isinstance(s, pd.DataFrame)]
            files = Files(data, several=sum(map(len, self._sources)) > 1)
            raise advised(error, self.options, partial(self._try, stratum=stratum), files) from None

    @cached_property
    def recipe(self) -> str:
        """How the files are read, as the text of a recipe."""
        assert self._opened
        return self._opened.recipe(self.options).text()

    @property
    def _files(self) -> list[Selector]:
        return [self.deaths, *self.people]

    def _check_names(self) -> None:
        """Refuse an option that names nothing in the files."""
        options = self.options
        for name in options.select:
            self._require(name.rstrip("!"), self._files, "--select")
        for name in options.population_select:
            if not any(file.columns(name.rstrip("!")) for file in self.people):
                raise InputError(f"No population file has a column {name.rstrip('!')!r} to select.")
        tables = [file.records for file in self._files]
        headings = {folded(h) for table in tables for h in (*table.cells, *table.headings, "rows")}
        own = [given.get("column", {}) for given in options.for_file.values()]
        for role, name in (pair for named in (options.columns, *own) for pair in named.items()):
            if folded(name) not in headings:
                raise InputError(f"{self.deaths.source}: no column {name!r} for --column {role}.")
        for name in options.thousands:
            if not any(is_named(table.source, name) for table in tables):
                raise InputError(f"--thousands takes one of the tables given, not {name!r}.")

    def _require(self, name: str, files: Sequence[Selector], option: str) -> None:
        if not any(file.columns(name) for file in files):
            raise InputError(
                f"{self.deaths.source}: no column {name!r} for {option}; there are "
                f"{listing(self.deaths.column_names, 20)}.",
                *self._columns_with_label(name),
            )

    def _columns_with_label(self, name: str) -> list[Question]:
        """Return a question on the column that has the value selected under a wrong name."""
        values = self.options.select.get(name, [])
        for column in self.deaths.column_names if len(values) == 1 else []:
            if self.deaths.role(column) in (None, "cause", "measure", "area", "sex"):
                question = self.deaths.ask_label(column, values[0], name)
                if question.suggested:
                    return [replace(question, advice=f"{column} has {question.suggested!r}.")]
        return []

    def having(self, **changes: Any) -> "Reader":
        """Return the same files, with other options for reading the deaths."""
        other = copy.copy(self)
        other.deaths = copy.copy(self.deaths)
        other.options = replace(self.options, **changes)
        other.deaths.options = replace(self.deaths.options, **changes)
        return other

    def strata(self, by: Sequence[str], option: str = "--by") -> list[dict[str, str]]:
        """Return the combinations of these columns' values among the selected deaths.

        `option` is the one that named the columns, for a message if one is missing.
        """
        self._by = by
        with self._advice():
            return self._strata(by, option)

    def _strata(self, by: Sequence[str], option: str) -> list[dict[str, str]]:
        for name in by:
            self._require(name, [self.deaths], option)
        values = self.deaths.strata(by)
        values = values[(values != "").all(axis=1)].drop_duplicates()
        values = values[~values.map(value_key).duplicated()]
        if not 0 < len(values) <= MAX_STRATA:
            raise InputError(
                f"{self.deaths.source}: {len(values):,} strata, and the limit is 1 to "
                f"{MAX_STRATA:,}."
            )
        self._split = {name for name in by if values[name].nunique() > 1}
        return values.to_dict("records")

    def _selection(self, select: Selection) -> Selection:
        """Return the options' selection, with `select` in its place for the same columns."""
        replaced = [self.deaths.columns(name) for name in select]
        kept = {
            n: v for n, v in self.options.select.items() if self.deaths.columns(n) not in replaced
        }
        return {**kept, **select}

    def counts(self, select: Selection) -> Grid:
        """Return the deaths of a selection, without their population."""
        return read_grid(self.deaths, self._selection(select), "deaths")

    def _population(self, file: Selector, deaths: Grid, chosen: Selection) -> Grid:
        for name in chosen:
            if role_of(name) in ("sex", "area") and not file.columns(name) and name in self._split:
                raise InputError(
                    f"{file.source} has no column {name!r}, so it would serve every {name} alike. "
                    "Add the column, or take one stratum at a time with --select."
                )
        select = for_population(file, deaths, self._selection(chosen), self.options, deaths.notes)
        asked = self.options.years if self.options.absent == "zero" or deaths.cases else None
        span = Band((asked or deaths.periods[0]).first, deaths.periods[-1].last)
        try:
            return read_grid(file, select, "population", span, deaths)
        except NoSuchLabel as error:
            advice = "If it has another label there, add --population-select COLUMN=VALUE."
            question = replace(
                error.questions[0], option="population_select", advice=advice, replaces=""
            )
            raise NoSuchLabel(error.cause, question) from None

    def _joined(self, deaths: Grid, chosen: Selection) -> Grid:
        """Return the deaths with their population, and with the cells that only it has."""
        settle_absent(deaths, self.options.absent)
        people_have_areas = any(file.columns("area") for file in self.people)
        if deaths.cases and deaths.areas != [WHOLE] and not people_have_areas:
            deaths = _pooled(deaths)
        absent_is_zero = absent_meaning(deaths, self.options.absent) == "zero"
        others = None
        if absent_is_zero or (deaths.derived and np.isnan(deaths.values["population"]).any()):
            others = read_others(self.deaths, self._selection(chosen))
        first_period = deaths.periods[0]
        if others and absent_is_zero:
            first_period = min(first_period, others.periods[0])
        extent = replace(deaths, periods=[first_period, deaths.periods[-1]])
        people = [self._population(file, extent, chosen) for file in self.people]
        check_match(deaths, people, self.options, deaths.notes)
        if absent_is_zero:
            populations = list(people)
            if others and "population" in others.values:
                populations.append(others)
            deaths = with_edges(deaths, populations, others, self.options)
        try:
            return joined(deaths, people, self.options, others)
        except NoPopulation as error:
            raise InputError(error.cause, *self._sources_of_population()) from None

    def _sources_of_population(self) -> list[Question]:
        """Return the questions of whether a column holds the population, or rates that give it."""
        file = self.deaths
        by_name = file.ask_column("population", "Or name its column with --column population=NAME.")
        cells = file.records.cells
        largest = [c for c in by_name.values if could_be_people(cells[c])]
        rates = tuple(c for c in file.records.roles.get("rate", []) if not is_standardised(c))
        advice = "If a column has each cell's rate per 100,000, name it with --column rate=NAME."
        by_rates = Question("columns", file.source, "rate", rates, advice=advice)
        return [replace(by_name, values=tuple(largest)), by_rates]

    def _stratum(self, stratum: Mapping[str, str] | None) -> Grid:
        chosen = _exactly(stratum)
        grid = _with_account(self._joined(self.counts(chosen), chosen))
        return replace(grid, periods=[UNDATED]) if self.undated else grid

    def read(self, stratum: Mapping[str, str] | None = None) -> Reading:
        """Return the table and notes of one of the `strata`, or of all that the options select."""
        with self._advice(stratum):
            reading = _reading(self._stratum(stratum))
        if not self.covariates or not self.deaths.columns("area"):
            return reading
        cells = self.deaths.rows(self._selection(_exactly(stratum)))
        covariates = read_covariates(self.deaths, cells, self.covariates, reading.table.areas)
        return replace(reading, covariates=covariates)

    def frame(self, stratum: dict[str, str] | None = None) -> tuple[pd.DataFrame, list[str]]:
        """Return a stratum's table with a row for each cell, and its notes."""
        with self._advice(stratum):
            grid = self._stratum(stratum)
        values = grid.values
        axes = grid.areas, grid.ages, grid.periods
        rows = cell_frame(*axes, values["deaths"], values["population"], grid.bounds)
        if self.undated:
            rows = rows.drop(columns=["year_from", "year_to"])
        return rows, grid.notes

    def with_population(self, deaths: Grid, chosen: Selection) -> Reading:
        """Return the table for deaths that `counts` gave."""
        return _reading(_with_account(self._joined(deaths, chosen)))


def _with_account(grid: Grid) -> Grid:
    if grid.account:
        grid.account.check(grid.total)
        grid.notes.append(grid.account.note())
    return grid


def _reading(grid: Grid) -> Reading:
    return Reading(as_table(grid), grid.notes, grid.centroids, grid.subject, grid.expected)


def read_table(data: Sources, population: Sources = None, **options: Any) -> "RateTable":
    """Read deaths and population into the table that the models take.

    Parameters
    ----------
    data : path, DataFrame, or a list of them
        The deaths or cases, with or without their population. The format and the layout are
        recognised from the contents.
    population : path, DataFrame, or a list of them, optional
        The population, if `data` lacks it or its future years.
    **options
        Reading options, such as `select`, `ages`, `years` and `absent`. The page on inputs
        describes each.

    Returns
    -------
    RateTable

    Raises
    ------
    InputError
        If a file cannot be read, or can be read in more than one way. The message names the file,
        the row and the cause.

    Examples
    --------
    >>> import oncotrend
    >>> from oncotrend.locations import ASSETS
    >>> table = oncotrend.read(ASSETS / "data" / "denmark-lung.csv", ages="40-49")
    >>> [str(age) for age in table.ages]
    ['40–44', '45–49']
    """
    return Reader(data, population, Options.of(**options)).read().table
