"""Blocks that the chapters with maps share: the graph, a map to point at, and a file for GIS."""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from oncotrend.chapters.areas.hover import hover_map
from oncotrend.plots.graph import neighbour_graph
from oncotrend.plots.maps import Basemap, Classes
from oncotrend.report.blocks import Block, Drawing, Engines, Figure, Files, Note
from oncotrend.report.markup import cell_text
from oncotrend.tables.neighbours import Neighbours

TILES = (
    "The areas are drawn as tiles in the table's order. That is not a map: for one, give --map, or "
    "columns of longitude and latitude."
)


def graph_blocks(
    basemap: Basemap, neighbours: Neighbours | None, used: bool = True
) -> Iterator[Block]:
    """Yield a note on the map, and a figure of the neighbours if the model `used` them."""
    if neighbours is None:
        yield Note("The map", [TILES])
        return
    sentences = neighbours.describe() if used else neighbours.lacking()
    if not neighbours.placed:
        sentences.append(TILES)
    elif not used:
        sentences.insert(0, "The map is only drawn: this model does not use neighbours.")
    yield Note("The map", sentences)
    if not used:
        return
    caption = "Lines join the areas that count as neighbours."
    if not neighbours.placed:
        caption += " The graph has no places, so they are laid out by their links."
    yield Figure(
        "neighbours",
        neighbour_graph(basemap, neighbours),
        caption,
        alt="A network of the areas, with a line for each pair of neighbours.",
    )


def hover_block(
    basemap: Basemap,
    rows: pd.DataFrame,
    column: str,
    classes: Classes,
    lines: Mapping[str, str],
    made_by: Engines = (),
) -> Drawing:
    """Return a map of one column that shows an area's numbers under the pointer.

    `rows` are indexed by area, and have a `label`. `lines` maps each heading to its template.
    """
    records = rows.to_dict("records")
    texts = pd.DataFrame({"": rows["label"]})
    for heading, template in lines.items():
        texts[heading] = [f"{heading} {cell_text(template, record)}" for record in records]
    html = hover_map(basemap, rows[column], classes, texts)
    return Drawing("map", html, "Brackets hold 95% intervals.", made_by=made_by)


def _geopackage(neighbours: Neighbours, rows: pd.DataFrame) -> bytes:
    if neighbours.shapes is None:
        places = gpd.GeoSeries(shapely.points(neighbours.points()), neighbours.areas)
    else:
        places = neighbours.shapes.geometry
    layer = gpd.GeoDataFrame(rows, geometry=places.reindex(rows.index)).rename_axis("area")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # the map had none
        path = Path(folder, "areas.gpkg")
        layer.reset_index().to_file(path, layer="areas")
        return path.read_bytes()


def gis_blocks(neighbours: Neighbours | None, rows: pd.DataFrame) -> Iterator[Block]:
    """Yield `areas.gpkg`, if the areas have polygons or points. `rows` are indexed by area."""
    if neighbours is not None and neighbours.placed:
        yield Files(lambda: {"areas.gpkg": _geopackage(neighbours, rows)})
