"""The parser's former functions, as wrappers over the present stages."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import pandas as pd

from oncotrend.arrays import Array
from oncotrend.tables.bands import Band
from oncotrend.tables.reading.factor import Factor
from oncotrend.tables.reading.formats.sheet import Source
from oncotrend.tables.reading.grid import Grid, Selection
from oncotrend.tables.reading.opening import OpenedFiles
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.selection import Selector
from oncotrend.tables.reading.sources.who.selector import WhoSelector
from oncotrend.tables.reading.stages import label_bands, part, summing
from oncotrend.tables.reading.stages.joining import as_table, joined
from oncotrend.tables.reading.stages.pipeline import read_grid
from oncotrend.tables.spans import Label
from oncotrend.tables.table import RateTable


class WhoFiles(WhoSelector):
    """WHO's files, with their raw `rows` and a method that reads a grid."""

    @property
    def rows(self) -> pd.DataFrame:
        return self.national_rows

    def grid(self, select: Selection, span: Band | None) -> Grid:
        return read_grid(self, select, self.meaning, span)


class Labelled(Protocol):
    source: str

    def columns(self, name: str) -> list[str]: ...

    def match(self, name: str, value: str) -> object: ...


def find_columns(file: Selector, names: Sequence[str]) -> list[str]:
    return file.covariate_columns(names)


def join(deaths: Grid, people: Sequence[Grid]) -> tuple[RateTable, list[str]]:
    """Return the table, and the notes on how it was made."""
    grid = joined(deaths, people, Options())
    return as_table(grid), grid.notes


def read_counts(
    file: Selector, select: Selection, meaning: str, span: Band | None, derive: bool
) -> Grid:
    """A grid. With `derive`, rates beside the counts give the population."""
    grid = read_grid(file, select, meaning, span)
    if grid.derived and not derive:
        del grid.values["population"]
        grid.derived = False
    return grid


def _factor(column: pd.Series) -> Factor:
    codes, levels = pd.factorize(column)
    return Factor(codes, list(levels))


def read_bands(
    column: pd.Series,
    parse: Callable[[str], Label | None],
    what: str,
    source: str,
    width: int | None = None,
    known: Mapping[str, Band] | None = None,
) -> pd.Series:
    """Return each label's band. `column` is indexed by the file's rows."""
    rows = column.index.to_numpy()
    bands = label_bands.as_bands(_factor(column), rows, parse, what, source, width, known)
    return pd.Series(bands.each(lambda band: band, object), column.index)


def first_rows(column: pd.Series) -> dict[Band, int]:
    """Return the different bands in order, each with the first row that has it."""
    return label_bands.first_row_of_each(_factor(column), column.index.to_numpy())


def in_sequence(column: pd.Series, what: str, source: str, fill: bool = False) -> list[Band]:
    """Return the different bands in order."""
    return label_bands.without_gaps(first_rows(column), what, source, fill)


class Part(part.Part):
    """A part that also gives its labels and numbers as one DataFrame."""

    @property
    def found(self) -> pd.DataFrame:
        labels = {name: f.each(lambda label: label, object) for name, f in self.labels.items()}
        return pd.DataFrame(labels | self.numbers, self.cells.index)


def one_for_each_cell(part: part.Part, cell: Array) -> tuple[pd.DataFrame, list[str]]:
    """Return the numbers and a `row` for each cell, and the columns that share a population."""
    cells, numbers, shared = summing.sum_by_cell(part, cell)
    return pd.DataFrame(numbers, cells), shared


def open_deaths(sources: Sequence[Source], options: Options) -> Selector:
    return OpenedFiles(sources, [], options).deaths(options)


def open_people(sources: Sequence[Source], options: Options) -> list[Selector]:
    return OpenedFiles([], sources, options).people(options)
