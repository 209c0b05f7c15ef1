"""A map in SVG that shows an area's numbers under the pointer, without any script."""

import numpy as np
import pandas as pd
import shapely

from oncotrend.plots.maps import NO_DATA, Basemap, Classes
from oncotrend.report.text import escape_xml

_WIDTH = 2000  # in the SVG's own units
_LINE_HEIGHT = 72


def _path_data(shape: shapely.Geometry) -> str:
    """Return the `d` of an SVG path, in whole units and relative steps, to keep it small."""
    rings = []
    for ring in shapely.get_rings(shapely.get_parts(shape)):
        points = shapely.get_coordinates(ring).round().astype(int)
        steps = np.diff(points, axis=0)[:-1]  # "z" makes the last one
        steps = steps[steps.any(axis=1)]
        if len(steps):
            moves = " ".join(map(str, steps.ravel().tolist())).replace(" -", "-")
            rings.append(f"M{points[0, 0]} {points[0, 1]}l{moves}z")
    return "".join(rings)


def _area_element(shape: shapely.Geometry, fill: str, lines: list[str]) -> str:
    lines = [escape_xml(line) for line in lines]
    spans = "".join(f'<tspan x="10" dy="{_LINE_HEIGHT}">{line}</tspan>' for line in lines)
    return (
        f'<g><title>{"&#10;".join(lines)}</title><path fill="{fill}" d="{_path_data(shape)}"/>'
        f"<text>{spans}</text></g>"
    )


def _legend(classes: Classes, lacking: bool) -> str:
    keys = "".join(
        f'<span><i style="background:{colour}"></i>{escape_xml(label)}</span>'
        for colour, label in classes.keys(lacking)
    )
    return f'<p class="ot-keys">{escape_xml(classes.title)}: {keys}</p>'


def hover_map(basemap: Basemap, values: pd.Series, classes: Classes, lines: pd.DataFrame) -> str:
    """Return the map and its legend as HTML. `lines` has a row of texts for each area."""
    west, south, east, north = basemap.bounds
    scale = _WIDTH / max(east - west, north - south)
    top = _LINE_HEIGHT * (lines.shape[1] + 0.6)  # the room for the texts, above the map
    left = (_WIDTH - scale * (east - west)) / 2
    height = top + scale * (north - south)
    shapes = basemap.shapes.cx[west:east, south:north]
    shapes = shapes.affine_transform(
        [scale, 0, 0, -scale, left - scale * west, top + scale * north]
    )
    shapes = shapes.clip_by_rect(0, top, _WIDTH, height).simplify(0.7)

    values = values.reindex(shapes.index)
    texts = lines.T.to_dict("list")
    areas = [
        _area_element(shape, fill, texts.get(area, [str(area), NO_DATA]))
        for area, shape, fill in zip(shapes.index, shapes, classes.fills(values), strict=True)
    ]
    return (
        f'<svg class="ot-map tex2jax_ignore mathjax_ignore" viewBox="0 0 {_WIDTH} {height:.0f}" '
        f'role="img" aria-label="{escape_xml(classes.title)} by area" '
        f'stroke-width="{min(2, 30 / np.sqrt(len(shapes))):.1f}">'
        f'<text class="ot-hint" x="10" y="{_LINE_HEIGHT}">Point at an area, or tap it.</text>'
        f"{''.join(areas)}</svg>{_legend(classes, values.isna().any())}"
    )
