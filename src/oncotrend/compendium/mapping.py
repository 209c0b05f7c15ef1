"""The parts of a page that all mapped chapters share: the graph, a map to point at, a GIS file."""

import html
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from oncotrend.compendium.page import Page
from oncotrend.plots.graph import neighbour_graph
from oncotrend.plots.maps import NO_DATA, Basemap, Classes
from oncotrend.report import markup
from oncotrend.tables.neighbours import Neighbours

TILES = (
    "The areas are drawn as tiles in the table's order. That is not a map: for one, give --map, or "
    "columns of longitude and latitude."
)
_WIDTH, _LINE = 2000, 72  # in the SVG's own units


def show_graph(
    page: Page, basemap: Basemap, neighbours: Neighbours | None, used: bool = True
) -> None:
    """`used` says whether the page's model smooths over the neighbours."""
    tiles = [TILES] * (neighbours is None or not neighbours.placed)
    if neighbours is None or not used:
        drawn = ["The map is only drawn: this model does not use neighbours."] * (not tiles)
        page.note("The map", *drawn, *(neighbours.lacking() if neighbours else ()), *tiles)
        return
    page.note("The map", *neighbours.describe(), *tiles)
    page.made_by("none")
    page.figure(
        "neighbours",
        neighbour_graph(basemap, neighbours),
        "Lines join the areas that count as neighbours."
        + " The graph has no places, so they are laid out by their links." * bool(tiles),
        alt="A network of the areas, with a line for each pair of neighbours.",
    )


def _outline(shape: shapely.Geometry) -> str:
    rings = []
    for ring in shapely.get_rings(shapely.get_parts(shape)):
        points = shapely.get_coordinates(ring).round().astype(int)
        steps = np.diff(points, axis=0)[:-1]
        moves = " ".join(map(str, steps[steps.any(axis=1)].ravel().tolist())).replace(" -", "-")
        rings += [f"M{points[0, 0]} {points[0, 1]}l{moves}z"] * bool(moves)
    return "".join(rings)


def hover_map(basemap: Basemap, values: pd.Series, classes: Classes, lines: pd.DataFrame) -> str:
    """An SVG that needs no script. An area under the pointer shows its row of `lines` on top."""
    west, south, east, north = basemap.bounds
    scale, top = _WIDTH / max(east - west, north - south), _LINE * (lines.shape[1] + 0.6)
    left = (_WIDTH - scale * (east - west)) / 2
    seen = basemap.shapes.cx[west:east, south:north]
    moved = seen.affine_transform([scale, 0, 0, -scale, left - scale * west, top + scale * north])
    height = top + scale * (north - south)
    moved = moved.clip_by_rect(0, top, _WIDTH, height).simplify(0.7)
    fills, texts, areas = classes.fills(values.reindex(seen.index)), lines.T.to_dict("list"), []
    for area, shape, fill in zip(seen.index, moved, fills, strict=True):
        own = [html.escape(text) for text in texts.get(area, [str(area), NO_DATA])]
        spans = "".join(f'<tspan x="10" dy="{_LINE}">{text}</tspan>' for text in own)
        areas.append(
            f'<g><title>{"&#10;".join(own)}</title><path fill="{fill}" d="{_outline(shape)}"/>'
            f"<text>{spans}</text></g>"
        )
    keys = "".join(
        f'<span><i style="background:{colour}"></i>{html.escape(label)}</span>'
        for colour, label in classes.keys(lacking=values.reindex(seen.index).isna().any())
    )
    return (
        f'<svg class="ot-map tex2jax_ignore mathjax_ignore" viewBox="0 0 {_WIDTH} {height:.0f}" '
        f'role="img" aria-label="{html.escape(classes.title)} by area" '
        f'stroke-width="{min(2, 30 / np.sqrt(len(seen))):.1f}">'
        f'<text class="ot-hint" x="10" y="{_LINE}">Point at an area, or tap it.</text>'
        f'{"".join(areas)}</svg><p class="ot-keys">{html.escape(classes.title)}: {keys}</p>'
    )


def show_hover_map(
    page: Page,
    basemap: Basemap,
    rows: pd.DataFrame,
    column: str,
    classes: Classes,
    lines: Mapping[str, str],
) -> None:
    """`rows` are by area, with a `label`. `lines` has a heading and a template for each line."""
    records = rows.to_dict("records")
    texts = {
        heading: [f"{page.worded(heading)} {markup.cell_text(template, row)}" for row in records]
        for heading, template in lines.items()
    }
    frame = pd.DataFrame({"": rows["label"], **texts}, rows.index)
    page.drawing(
        "map", hover_map(basemap, rows[column], classes, frame), "Brackets hold 95% intervals."
    )


def save_for_gis(page: Page, neighbours: Neighbours | None, rows: pd.DataFrame) -> None:
    """`areas.gpkg`: rows indexed by area, on the map's own polygons or the table's points."""
    if neighbours is None or not neighbours.placed or not page.results:
        return
    if neighbours.shapes is None:
        places = gpd.GeoSeries(shapely.points(neighbours.points()), neighbours.areas)
    else:
        places = neighbours.shapes.geometry
    layer = gpd.GeoDataFrame(rows, geometry=places.reindex(rows.index)).rename_axis("area")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # the map had none
        layer.reset_index().to_file(path := Path(folder, "areas.gpkg"), layer="areas")
        page.write("areas.gpkg", path.read_bytes())
