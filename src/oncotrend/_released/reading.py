"""The parser's former functions, as wrappers over the present stages."""

from collections.abc import Callable, Mapping

import pandas as pd

from oncotrend.arrays import Array
from oncotrend.tables.bands import Band
from oncotrend.tables.reading.factor import Factor
from oncotrend.tables.reading.grid import Grid, Selection
from oncotrend.tables.reading.selection import Selector
from oncotrend.tables.reading.sources.who.files import WhoFiles
from oncotrend.tables.reading.stages import label_bands, part, summing
from oncotrend.tables.reading.stages.pipeline import read_grid
from oncotrend.tables.spans import Label

__all__ = ["WhoFiles", "read_counts"]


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
