"""What the results of the chapters with maps have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from matplotlib.figure import Figure

from oncotrend.chapters.areas.data import place
from oncotrend.chapters.areas.options import MapOptions
from oncotrend.chapters.results import ChapterResults, TableType
from oncotrend.datasets.provenance import Provenance
from oncotrend.errors import InputError
from oncotrend.locations import checksum
from oncotrend.plots.graph import neighbour_graph
from oncotrend.plots.maps import Basemap
from oncotrend.tables.labels import listing
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

MapOptionsType = TypeVar("MapOptionsType", bound=MapOptions)


class AreaResults(ChapterResults[TableType, MapOptionsType]):
    """The results for a table of areas. The map is read when it is first needed."""

    @property
    def area_codes(self) -> list[str]:
        """The table's areas."""
        table = next(iter(self.table.values())) if isinstance(self.table, Mapping) else self.table
        if not isinstance(table, RateTable):
            raise InputError(f"This chapter takes a RateTable, not a {type(table).__name__}.")
        return table.areas

    @property
    def has_neighbours(self) -> bool:
        """Whether a map, a graph or coordinates were given."""
        if self.source.neighbours is not None or self.source.centroids is not None:
            return True
        return bool(self.options.map_file)

    @cached_property
    def neighbours(self) -> Neighbours:
        """Which areas are neighbours. It raises InputError unless `has_neighbours`."""
        if self.source.neighbours is not None:
            return self.source.neighbours.matched(self.area_codes)
        options = self.options
        return place(
            self.area_codes,
            self.source.centroids,
            options.map_file,
            options.map_column,
            options.snap,
            options.link_islands,
        )

    @cached_property
    def basemap(self) -> Basemap:
        """The areas, ready for drawing: as shapes, as points, or else as tiles."""
        return Basemap.of(self.area_codes, self.neighbours if self.has_neighbours else None)

    def area_label(self, area: str) -> str:
        """Return what to call an area: its name on the map, and its code."""
        return self.neighbours.label(area) if self.has_neighbours else str(area)

    def plot_neighbours(self) -> Figure:
        """Draw a line between each pair of neighbours."""
        return neighbour_graph(self.basemap, self.neighbours)

    @property
    def _map_path(self) -> Path | None:
        """The user's map, unless the data came with their own."""
        if self.source.neighbours is None and self.options.map_file:
            return Path(self.options.map_file)
        return None

    @cached_property
    def provenance(self) -> Sequence[Provenance]:
        """What the data are, with the map's file among those that were read."""
        if self._map_path is None:
            return self.source.provenance
        _ = self.neighbours  # reading the map says what is wrong with it
        data, *others = self.source.provenance
        name = self._map_path.name
        if name in data.checksums:
            name += " (the map)"
        checksums = {**data.checksums, name: checksum(self._map_path)}
        if data.checksums:
            statement = f"Read from {listing(checksums)}."
        else:
            statement = f"{data.statement} The map is {name}."
        return [replace(data, statement=statement, checksums=checksums), *others]

    @property
    def reading_notes(self) -> Sequence[str]:
        """How the files were understood, the map included."""
        if self.source.neighbours is not None or not self.has_neighbours:
            return self.source.notes
        notes = list(self.neighbours.notes)
        if path := self._map_path:
            notes = [note.replace(str(path), path.name) for note in notes]
        return [*self.source.notes, *notes]
