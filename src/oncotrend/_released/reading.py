"""Names that programs import from here; `sources` and `grid` do the work."""

from oncotrend.tables.bands import Band
from oncotrend.tables.reading.grid import Grid, Selection
from oncotrend.tables.reading.selection import Selector
from oncotrend.tables.reading.sources.who.files import WhoFiles
from oncotrend.tables.reading.stages.pipeline import read_grid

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
