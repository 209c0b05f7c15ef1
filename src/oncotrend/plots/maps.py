"""Maps of values in classes, one panel for each set of values."""

import textwrap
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
from shapely import box, buffer, get_coordinates, get_parts, get_rings, orient_polygons, points

from oncotrend.plots import style
from oncotrend.tables.neighbours import Neighbours

NO_VALUE, NO_DATA = "#ffffff", "no data"
_MANY = 500  # areas, whose outlines an SVG then holds as a picture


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
        numbers = values.to_numpy(dtype=float)
        colours = np.array(self.colours)[np.digitize(numbers, self.cuts)]
        return np.where(np.isnan(numbers), NO_VALUE, colours).tolist()

    def keys(self, lacking: bool = False) -> list[tuple[str, str]]:
        """Each colour with its label."""
        return [
            *zip(self.colours, self.labels, strict=True),
            *[(NO_VALUE, NO_DATA)] * bool(lacking),
        ]

    def legend(
        self, figure: Figure, location: str = "outside lower center", lacking: bool = False
    ) -> None:
        keys = [
            Patch(facecolor=colour, edgecolor="#666666", linewidth=0.4, label=label)
            for colour, label in self.keys(lacking)
        ]
        placing: dict[str, Any] = {"loc": location, "ncols": len(keys) if len(keys) <= 5 else 4}
        figure.legend(handles=keys, title=self.title, **placing)


RATIOS = Classes("Rate ratio", (0.8, 0.9, 0.97, 1.03, 1.11, 1.25))
PROBABILITIES = Classes("Probability", (0.05, 0.2, 0.8, 0.95))


def ratio_classes(values: pd.Series) -> Classes:
    """`RATIOS`, or wider classes where those would put most areas into the outer two."""
    for cuts in (RATIOS.cuts, (0.6, 0.8, 0.95, 1.05, 1.25, 1.67), (0.33, 0.6, 0.9, 1.1, 1.67, 3)):
        if values.dropna().between(cuts[0], cuts[-1]).mean() > 0.7:
            break
    return Classes(RATIOS.title, cuts)


class Basemap:
    """Areas projected for drawing. Those in `inset` are moved to a box in the lower right.

    If `shown` names some, the map is cropped to those.
    """

    def __init__(
        self, shapes: gpd.GeoDataFrame, inset: Sequence[str] = (), shown: Sequence[str] = ()
    ) -> None:
        geometry, moved = shapes.geometry, shapes.index.isin(inset)
        inside = shapes.index.isin(shown) | (not shown)
        if geometry.crs is not None and geometry.crs.is_geographic:
            west, south, east, north = geometry[inside & ~moved].total_bounds
            centre = f"+lon_0={(west + east) / 2} +lat_0={(south + north) / 2}"
            geometry = geometry.to_crs(f"+proj=laea {centre}")
        self.frame: tuple[float, ...] | None = None
        if moved.any():
            main, far = geometry[~moved].total_bounds, geometry[moved].total_bounds
            margin = 0.015 * (main[2] - main[0])
            shift = main[2] - far[2], main[1] - far[1] - 5 * margin
            geometry = geometry.where(~moved, geometry.translate(*shift))
            self.frame = tuple(geometry[moved].total_bounds + margin * np.array([-1, -1, 1, 1]))
        self.captions: list[tuple[float, float, str]] = []
        bounds = geometry[inside].total_bounds
        size = max(bounds[2:] - bounds[:2])
        self.bounds = bounds + size * np.array([-1, -1, 1, 1]) * (0.005 if inside.all() else 0.04)
        west, south, east, north = self.bounds
        self.shapes = geometry = geometry.cx[west:east, south:north].simplify(size / 4000)
        self.index, middles = geometry.index, geometry.representative_point()
        self.centres = pd.DataFrame(get_coordinates(middles.to_numpy()), self.index)
        # Built once: a figure can hold dozens of panels of the same areas.
        self.paths = [
            Path.make_compound_path(
                *(Path(get_coordinates(ring), closed=True) for ring in get_rings(get_parts(shape)))
            )
            for shape in orient_polygons(geometry.to_numpy())
        ]

    @classmethod
    def of(cls, areas: Sequence[str], neighbours: Neighbours | None = None) -> "Basemap":
        """The neighbours' map or points, if they have any; otherwise a tile for each area."""
        if neighbours is not None and neighbours.shapes is not None:
            return cls(neighbours.shapes, neighbours.inset, areas)
        if neighbours is not None and (places := neighbours.centroids) is not None:
            in_degrees = (np.abs(places) <= [180, 90]).all()
            places = places * [np.cos(np.radians(places[:, 1].mean())) if in_degrees else 1, 1]
            gap = np.median(KDTree(places).query(places, 2)[0][:, 1])
            radius = max(0.45 * gap, np.ptp(places, axis=0).max() / 300, 1e-9)
            discs = buffer(points(places), radius, quad_segs=5)
            return cls(gpd.GeoDataFrame(geometry=discs, index=neighbours.areas))
        row, column = np.divmod(np.arange(len(areas)), int(np.ceil(np.sqrt(1.3 * len(areas)))))
        tiles = cls(
            gpd.GeoDataFrame(geometry=box(column, -row, column + 1, 1 - row), index=list(areas))
        )
        if len(areas) <= 150:
            tiles.captions = list(zip(column + 0.5, 0.5 - row, areas, strict=True))
        return tiles

    def lacks(self, values: pd.Series) -> bool:
        return bool(values.reindex(self.index).isna().any())

    def draw(self, axes: Axes, values: pd.Series, classes: Classes) -> None:
        self._paint(axes, classes.fills(values.reindex(self.index)), "#666666")

    def outline(self, axes: Axes) -> None:
        self._paint(axes, ["#f4f4f4"], "#bbbbbb")

    def _paint(self, axes: Axes, faces: list[str], edge: str) -> None:
        many = len(self.paths) > _MANY
        marks: dict[str, Any] = {"edgecolors": "face" if many else edge, "rasterized": many}
        areas = PathCollection(self.paths, facecolors=faces, linewidths=0.25, **marks)
        axes.add_collection(areas, autolim=False)
        for x, y, caption in self.captions:
            axes.text(x, y, caption[:5], ha="center", va="center", fontsize=4.5, in_layout=False)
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
    """A map for each titled series, indexed by area, with one legend."""
    columns = min(columns, len(values))
    west, south, east, north = basemap.bounds
    height = min(style.WIDTH / columns * (north - south) / (east - west), 4.5) + 0.3
    figure, axes = style.panels(len(values), columns, height)
    titles = [textwrap.fill(title, 80 // columns) for title in values]
    more_lines = max(title.count("\n") for title in titles) * -(-len(values) // columns)
    figure.set_figheight(figure.get_figheight() + 0.9 + 0.2 * more_lines)
    for panel, title, series in zip(axes, titles, values.values(), strict=True):
        basemap.draw(panel, series, classes)
        panel.set_title(title, loc="center")
        panel.set_anchor("N")  # so that the layout sees how much room the title needs
    classes.legend(figure, lacking=any(map(basemap.lacks, values.values())))
    return figure
