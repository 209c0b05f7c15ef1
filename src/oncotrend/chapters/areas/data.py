"""Reads a user's table by area, and finds where its areas are."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from oncotrend.arrays import Array
from oncotrend.chapters.areas.options import MapOptions
from oncotrend.chapters.inputs import TableSource, UserFiles
from oncotrend.errors import InputError
from oncotrend.tables.neighbours import Neighbours, read_neighbours
from oncotrend.tables.reading import Reader
from oncotrend.tables.table import RateTable

FEWEST_AREAS = 3


def open_files(files: UserFiles, options: MapOptions) -> Reader:
    return files.reader(by_area=True)


def read_stratum(
    files: UserFiles, reader: Reader, options: MapOptions, stratum: Mapping[str, str]
) -> tuple[RateTable, TableSource]:
    """Return the table of one stratum of the opened files. An empty stratum stands for all rows."""
    reading = reader.read(dict(stratum))
    return reading.table, files.source_of(reading, options.outcome)


def place(
    areas: Sequence[str],
    centroids: Array | None,
    map_file: str | None,
    column: str | None = None,
    snap: float | None = None,
    link_islands: bool = False,
) -> Neighbours:
    """Return the areas' neighbours, from a map or a graph, or else from their coordinates."""
    if len(areas) < FEWEST_AREAS:
        raise InputError(
            f"This chapter compares areas, and the table has {len(areas)}. If a column names them, "
            "say so with --column area=NAME."
        )
    if map_file:
        neighbours = replace(read_neighbours(map_file, areas, column, snap), centroids=centroids)
    elif centroids is not None:
        note = "Without a map, two areas are neighbours if no third lies between their coordinates."
        neighbours = replace(Neighbours.from_centroids(areas, centroids), notes=(note,))
    else:
        raise InputError(
            "This chapter needs to know where the areas are: give a map with --map, or add the "
            "columns longitude and latitude."
        )
    return neighbours.connected() if link_islands else neighbours
