"""Maps of values in classes, one panel for each set of values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import geopandas as gpd
import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.path import Path
from scipy.spatial import KDTree
from shapely import (
    Geometry,
    box,
    buffer,
    get_coordinates,
    get_parts,
    get_rings,
    orient_polygons,
    points,
)

from oncotrend.arrays import Array
from oncotrend.plots import style
from oncotrend.plots.fonts import text_width, wrapped
from oncotrend.plots.labels import PointNames
from oncotrend.tables.neighbours import Neighbours

NO_VALUE = "#ffffff"  # the colour of an area without a value
NO_DATA = "no data"
MANY_AREAS = 500  # above which an SVG holds their marks as a picture
_MOST_CAPTIONED = 150  # tiles
_LEGEND_SIZE = 10  # points


def _legend_columns(labels: Sequence[str], inches: float) -> int:
    """Return the number of columns that gives a legend the fewest rows within this width."""
    beside_label = 2.7 * _LEGEND_SIZE  # the key, and the space about it
    widths = np.array([text_width(label, _LEGEND_SIZE) + beside_label for label in labels])
    for rows in range(1, len(labels)):
        columns = math.ceil(len(labels) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= 72 * inches:
            return columns
    return 1


@dataclass(frozen=True)
class Classes:
    """Cut points between classes, coloured from blue (low) to red (high)."""

    title: str
    cuts: Sequence[float]
    names: Sequence[str] = ()

    @property
    def labels(self) -> list[str]:
        cuts = [f"{cut:.3g}".replace("-", "−") for cut in self.cuts]
        inner = [f"{low} to {high}" for low, high in pairwise(cuts)]
        return list(self.names) or [f"under {cuts[0]}", *inner, f"{cuts[-1]} or more"]

    @property
    def colours(self) -> list[str]:
        count = len(self.cuts) + 1
        shades = mpl.colormaps["RdBu_r"](np.linspace(0.1, 0.9, count))
        colours = [mpl.colors.to_hex(shade) for shade in shades]
        if count % 2:
            colours[count // 2] = "#e6e6e6"  # tells the middle class from an area with no value
        return colours

    def fills(self, values: pd.Series) -> list[str]:
        """Return the colour of each value."""
        numbers = values.to_numpy(dtype=float)
        colours = np.array(self.colours)[np.digitize(numbers, self.cuts)]
        return np.where(np.isnan(numbers), NO_VALUE, colours).tolist()

    def keys(self, lacking: bool = False) -> list[tuple[str, str]]:
        """Return each colour with its label; if values are `lacking`, also that for no data."""
        keys = list(zip(self.colours, self.labels, strict=True))
        if lacking:
            keys.append((NO_VALUE, NO_DATA))
        return keys

    def legend(
        self, figure: Figure, location: str = "outside lower center", lacking: bool = False
    ) -> None:
        keys = [
            Patch(facecolor=colour, edgecolor="#666666", linewidth=0.4, label=label)
            for colour, label in self.keys(lacking)
        ]
        width = figure.get_figwidth() - 0.1
        placing: dict[str, Any] = {
            "loc": location,
            "ncols": _legend_columns([str(key.get_label()) for key in keys], width),
            "handlelength": 1.3,
            "handletextpad": 0.4,
            "columnspacing": 1,
        }
        title = wrapped(self.title, width, _LEGEND_SIZE)
        figure.legend(handles=keys, title=title, fontsize=_LEGEND_SIZE, **placing)


RATIOS = Classes("Rate ratio", (0.8, 0.9, 0.97, 1.03, 1.11, 1.25))
PROBABILITIES = Classes("Probability", (0.05, 0.2, 0.8, 0.95))


def ratio_classes(values: pd.Series) -> Classes:
    """Return `RATIOS`, or wider classes if those would put many areas into the outer two."""
    for cuts in (RATIOS.cuts, (0.6, 0.8, 0.95, 1.05, 1.25, 1.67), (0.33, 0.6, 0.9, 1.1, 1.67, 3)):
        if values.dropna().between(cuts[0], cuts[-1]).mean() > 0.7:
            break
    return Classes(RATIOS.title, cuts)


def _equal_area(geometry: gpd.GeoSeries, central: Array) -> gpd.GeoSeries:
    """Project shapes that are in degrees, about the middle of those marked `central`."""
    if geometry.crs is None or not geometry.crs.is_geographic:
        return geometry
    west, south, east, north = geometry[central].total_bounds
    return geometry.to_crs(f"+proj=laea +lon_0={(west + east) / 2} +lat_0={(south + north) / 2}")


def _padded(bounds: Array, margin: float) -> Array:
    return bounds + margin * np.array([-1, -1, 1, 1])


def _with_inset(
    geometry: gpd.GeoSeries, is_inset: Array
) -> tuple[gpd.GeoSeries, tuple[float, ...]]:
    """Move some shapes to the lower right of the others. Return all, and the inset's frame."""
    west, south, east, _ = geometry[~is_inset].total_bounds
    _, inset_south, inset_east, _ = geometry[is_inset].total_bounds
    margin = 0.015 * (east - west)
    moved = geometry.translate(east - inset_east, south - inset_south - 5 * margin)
    geometry = geometry.where(~is_inset, moved)
    return geometry, tuple(_padded(geometry[is_inset].total_bounds, margin))


def _as_path(shape: Geometry) -> Path:
    rings = get_rings(get_parts(shape))
    return Path.make_compound_path(*(Path(get_coordinates(ring), closed=True) for ring in rings))


def _discs(centroids: Array) -> Array:
    """Return a disc about each point, so that typical neighbours nearly touch."""
    if (np.abs(centroids) <= [180, 90]).all():  # in degrees
        centroids = centroids * [np.cos(np.radians(centroids[:, 1].mean())), 1]
    distances, _ = KDTree(centroids).query(centroids, 2)
    typical_gap = np.median(distances[:, 1])
    radius = max(0.45 * typical_gap, np.ptp(centroids, axis=0).max() / 300, 1e-9)
    return buffer(points(centroids), radius, quad_segs=5)


class Basemap:
    """Areas projected for drawing. Those in `inset` are moved to a box in the lower right.

    If `shown` names some, the map is cropped to those.
    """

    def __init__(
        self, shapes: gpd.GeoDataFrame, inset: Sequence[str] = (), shown: Sequence[str] = ()
    ) -> None:
        is_inset = shapes.index.isin(inset)
        is_shown = shapes.index.isin(shown or shapes.index)
        geometry = _equal_area(shapes.geometry, is_shown & ~is_inset)
        self.frame: tuple[float, ...] | None = None  # of the inset
        if is_inset.any():
            geometry, self.frame = _with_inset(geometry, is_inset)
        bounds = geometry[is_shown].total_bounds
        size = max(bounds[2:] - bounds[:2])
        self.bounds = _padded(bounds, size * (0.005 if is_shown.all() else 0.04))
        west, south, east, north = self.bounds
        self.shapes = geometry.cx[west:east, south:north].simplify(size / 4000)
        self.index = self.shapes.index
        centres = self.shapes.representative_point()
        self.centres = pd.DataFrame(get_coordinates(centres.to_numpy()), self.index)
        self.captions: list[tuple[float, float, str]] = []
        # Built once: a figure can hold dozens of panels of the same areas.
        self.paths = [_as_path(shape) for shape in orient_polygons(self.shapes.to_numpy())]

    @classmethod
    def of(cls, areas: Sequence[str], neighbours: Neighbours | None = None) -> "Basemap":
        """Return the neighbours' map or points, if they have any; or else a tile for each area."""
        if neighbours is not None and neighbours.shapes is not None:
            return cls(neighbours.shapes, neighbours.inset, areas)
        if neighbours is not None and neighbours.centroids is not None:
            discs = _discs(neighbours.centroids)
            return cls(gpd.GeoDataFrame(geometry=discs, index=neighbours.areas))
        tiles_in_a_row = math.ceil(math.sqrt(1.3 * len(areas)))
        row, column = np.divmod(np.arange(len(areas)), tiles_in_a_row)
        squares = box(column, -row, column + 1, 1 - row)
        tiles = cls(gpd.GeoDataFrame(geometry=squares, index=list(areas)))
        if len(areas) <= _MOST_CAPTIONED:
            tiles.captions = list(zip(column + 0.5, 0.5 - row, areas, strict=True))
        return tiles

    def lacks(self, values: pd.Series) -> bool:
        """Return whether any area that is drawn has no value."""
        return bool(values.reindex(self.index).isna().any())

    def draw(self, axes: Axes, values: pd.Series, classes: Classes) -> None:
        self._paint(axes, classes.fills(values.reindex(self.index)), "#666666")

    def outline(self, axes: Axes) -> None:
        self._paint(axes, ["#f4f4f4"], "#bbbbbb")

    def _paint(self, axes: Axes, faces: list[str], edge: str) -> None:
        many = len(self.paths) > MANY_AREAS
        marks: dict[str, Any] = {"edgecolors": "face" if many else edge, "rasterized": many}
        areas = PathCollection(self.paths, facecolors=faces, linewidths=0.25, **marks)
        axes.add_collection(areas, autolim=False)
        if self.captions:
            centres = np.array([(x, y) for x, y, _ in self.captions])
            names = [caption[:5] for _, _, caption in self.captions]
            axes.add_artist(PointNames(axes, names, centres, size=4.5))
        if self.frame:
            west, south, east, north = self.frame
            frame = Rectangle((west, south), east - west, north - south, fill=False, clip_on=False)
            axes.add_patch(frame).set(edgecolor=style.GREY, linewidth=0.6)
        axes.set(xlim=self.bounds[::2], ylim=self.bounds[1::2], aspect="equal")
        axes.set_axis_off()


@style.styled
def choropleths(
    basemap: Basemap, values: Mapping[str, pd.Series], classes: Classes, columns: int = 2
) -> Figure:
    """Draw a map for each titled series, indexed by area, with one legend."""
    columns = min(columns, len(values))
    rows = math.ceil(len(values) / columns)
    width = style.NARROW if columns <= 2 else style.WIDTH
    west, south, east, north = basemap.bounds
    map_height = min(width / columns * (north - south) / (east - west), 3.9 if columns == 1 else 3)
    titles = [wrapped(title, width / columns - 0.2) for title in values]
    title_height = 0.3 + 0.18 * max(title.count("\n") for title in titles)
    figure, axes = style.panels(len(values), columns)
    figure.set_size_inches(width, rows * (map_height + title_height) + 0.8)
    for panel, title, series in zip(axes, titles, values.values(), strict=True):
        basemap.draw(panel, series, classes)
        panel.set_title(title, loc="center")
        panel.set_anchor("N")  # so that the layout sees how much room the title needs
    classes.legend(figure, lacking=any(map(basemap.lacks, values.values())))
    return figure
