"""Which areas are neighbours, from a map, a list of neighbours or coordinates."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.labels import area_key, listing
from oncotrend.tables.maps.area_names import positions, suggestions
from oncotrend.tables.maps.geometry import adjacency_matrix, bordering_pairs, gabriel_pairs
from oncotrend.tables.maps.graph_files import MAX_AREAS, read_graph
from oncotrend.tables.maps.shape_files import MAX_BYTES, SUFFIXES, read_shapes

MAX_MAP_BYTES = MAX_BYTES
SNAP = 1e-4  # of a typical area's width: a gap so narrow is a flaw of the drawing


@dataclass(frozen=True)
class Neighbours:
    """Which areas border each other, with their shapes if a map gave them.

    Make it with `read_neighbours`, `from_shapes` or `from_centroids`.

    Attributes
    ----------
    areas : list of str
        The areas' codes.
    adjacency : ndarray
        Symmetric, (area, area): 1 for neighbours and 0 elsewhere.
    shapes : GeoDataFrame or None
        Polygons indexed by area. They include the areas without data.
    without_data : tuple of str
        Areas that are on the map and not in the table.
    inset : tuple of str
        Distant areas, which maps draw in a box.
    centroids : ndarray or None
        Coordinates, (area, 2). By default they are those of the shapes.
    notes : tuple of str
        How the map was read.
    whole : Neighbours or None
        The same with the areas that have no data, which come last.

    Examples
    --------
    >>> neighbours = Neighbours.from_centroids(["A", "B", "C"], np.array([[0, 0], [1, 0], [2, 0]]))
    >>> neighbours.describe()
    ['The 3 areas have 2 pairs of neighbours, and are all connected.']
    >>> neighbours.joined([("A", "C")]).pairs().tolist()
    [[0, 1], [0, 2], [1, 2]]
    """

    areas: list[str]
    adjacency: Array
    shapes: gpd.GeoDataFrame | None = None
    without_data: tuple[str, ...] = ()
    inset: tuple[str, ...] = ()
    centroids: Array | None = None
    notes: tuple[str, ...] = ()
    whole: "Neighbours | None" = None

    @classmethod
    def from_shapes(cls, shapes: gpd.GeoDataFrame, snap: float | None = None) -> "Neighbours":
        """Return the neighbours on a map: areas whose outlines meet.

        Parameters
        ----------
        shapes : GeoDataFrame
            Polygons, indexed by area.
        snap : float, optional
            The widest gap between neighbours, in the map's units. By default it is a ten-thousandth
            of a typical area's width.
        """
        outlines = shapes.geometry.make_valid().to_numpy()
        if snap is None:
            snap = SNAP * float(np.median(np.sqrt(shapely.area(outlines))))
        if not snap >= 0:
            raise InputError(f"snap is a distance in the map's units, 0 or more, not {snap}.")
        touching, close = bordering_pairs(outlines, snap)
        notes: tuple[str, ...] = ()
        if len(close):
            notes = (
                f"{len(close):,} pairs of areas do not touch, but come within {snap:.2g} of the "
                "map's units, and were taken as neighbours. Set snap to change that.",
            )
        adjacency = adjacency_matrix(len(shapes), np.vstack([touching, close]))
        return cls(list(shapes.index), adjacency, shapes, notes=notes)

    @classmethod
    def from_centroids(cls, areas: Sequence[str], centroids: Array) -> "Neighbours":
        """Return Gabriel's graph: two areas are neighbours if no third is in the circle they span.

        Parameters
        ----------
        areas : sequence of str
            The areas' codes.
        centroids : ndarray
            Their coordinates, (area, 2).
        """
        if len(areas) > MAX_AREAS:
            raise InputError(f"{len(areas):,} areas, and the limit is {MAX_AREAS:,}.")
        pairs = gabriel_pairs(np.asarray(centroids, dtype=float))
        return cls(list(areas), adjacency_matrix(len(areas), pairs), centroids=centroids)

    @property
    def placed(self) -> bool:
        """Whether the areas have shapes or coordinates."""
        return self.shapes is not None or self.centroids is not None

    def points(self) -> Array:
        """Return each area's centroid, (area, 2)."""
        if self.centroids is not None:
            return self.centroids
        if self.shapes is None:
            raise InputError(
                "This needs the areas' places, and a list of neighbours has none. Give a map, or "
                "add the columns longitude and latitude to the table."
            )
        return shapely.get_coordinates(shapely.centroid(self.shapes.geometry.loc[self.areas].array))

    def locations(self) -> Array:
        """Return the `points` for a model of a surface. They must not lie on one line."""
        points = self.points()
        if np.linalg.matrix_rank(points - points.mean(axis=0)) < 2:
            raise InputError("The areas lie on one line, so a surface over them cannot be fitted.")
        return points

    def joined(self, pairs: Iterable[tuple[str, str]]) -> "Neighbours":
        """Return the neighbours with further pairs linked, such as an island and a port."""
        adjacency = self.adjacency.copy()
        for one, other in pairs:
            i, j = self.areas.index(one), self.areas.index(other)
            adjacency[i, j] = adjacency[j, i] = 1
        return replace(self, adjacency=adjacency)

    def connected(self) -> "Neighbours":
        """Return the neighbours with each separate part linked to the nearest area outside it."""
        points = self.points()
        linked = self
        added = []
        while len(sizes := np.bincount(labels := linked._part_numbers())) > 1:
            pairs = set()
            for part in np.delete(np.arange(len(sizes)), sizes.argmax()):
                inside, outside = np.flatnonzero(labels == part), np.flatnonzero(labels != part)
                distances, nearest = KDTree(points[outside]).query(points[inside])
                ends = inside[distances.argmin()], outside[nearest[distances.argmin()]]
                pairs.add((self.areas[min(ends)], self.areas[max(ends)]))
            linked = linked.joined(pairs)
            added += [f"{self.name(a)} to {self.name(b)}" for a, b in sorted(pairs)]
        notes = [f"Linked, as the nearest across a gap: {listing(added)}."] if added else []
        return replace(linked, notes=(*self.notes, *notes))

    def matched(self, areas: Sequence[str], source: str = "the map") -> "Neighbours":
        """Return the neighbours in the order and spelling of `areas`, which must all be here."""
        if list(areas) == self.areas:
            return self
        position = positions(areas, self.areas)
        taken = set(position.values())
        others = [i for i in range(len(self.areas)) if i not in taken]
        spare = [self.areas[i] for i in others]
        if absent := [area for area in areas if area not in position]:
            raise InputError(
                f"{source}: in the data but not on the map: {listing(absent)}. "
                f"On the map but not in the data: {listing(spare)}.{suggestions(absent, spare)}"
            )
        order = [position[area] for area in areas]
        if len(taken) < len(order):
            twins = [area for area, i in zip(areas, order, strict=True) if order.count(i) > 1]
            raise InputError(f"{source}: {listing(twins)} match the same area of the map.")
        names = {self.areas[i]: area for i, area in zip(order, areas, strict=True)}
        loose = [f"{new} ({old})" for old, new in names.items() if area_key(old) != area_key(new)]
        notes = [f"Matched despite hyphens or spaces: {listing(loose, 6)}."] if loose else []
        renamed = replace(
            self,
            areas=[names.get(area, area) for area in self.areas],
            shapes=None if self.shapes is None else self.shapes.rename(index=names),
            inset=tuple(names.get(area, area) for area in self.inset),
            notes=(*self.notes, *notes),
            whole=None,
        )
        whole = renamed._only([*order, *others]) if others else None
        return replace(renamed._only(order), whole=whole)

    def _only(self, order: list[int]) -> "Neighbours":
        kept = set(order)
        rest = (area for i, area in enumerate(self.areas) if i not in kept)
        return replace(
            self,
            areas=[self.areas[i] for i in order],
            adjacency=self.adjacency.take(order, 0).take(order, 1),
            centroids=None if self.centroids is None else self.centroids[order],
            without_data=(*self.without_data, *rest),
        )

    def with_empty(self) -> "Neighbours":
        """Return the neighbours with the map's areas that have no data added at the end.

        If those are the majority, as around a region on a country's map, only the ones that border
        the data are added.
        """
        if self.whole is None:
            return self
        count = len(self.areas)
        empty = np.arange(count, len(self.whole.areas))
        if len(empty) > count:
            empty = empty[self.whole.adjacency[:count, count:].any(axis=0)]
        return self.whole._only([*range(count), *empty.tolist()])

    @cached_property
    def _names(self) -> dict[str, str]:
        return {} if self.shapes is None else dict(self.shapes.get("name", {}))

    def name(self, area: str) -> str:
        """Return an area's name on the map, or else its code."""
        return str(self._names.get(area) or area)

    def label(self, area: str) -> str:
        """Return an area's name, followed by its code if the two differ."""
        if (name := self.name(area)).isdecimal():
            return f"area {area}"
        return name if positions([area], [name]) else f"{name} ({area})"

    def pairs(self) -> Array:
        """Return the positions of each pair of neighbours, (pair, 2)."""
        both = np.argwhere(self.adjacency)
        return both[both[:, 0] < both[:, 1]]

    def _part_numbers(self) -> Array:
        return connected_components(sparse.csr_array(self.adjacency), directed=False)[1]

    @property
    def parts(self) -> list[list[str]]:
        """The connected parts, largest first. An island is a part of one."""
        parts: dict[int, list[str]] = {}
        for area, number in zip(self.areas, self._part_numbers().tolist(), strict=True):
            parts.setdefault(number, []).append(area)
        return sorted(parts.values(), key=len, reverse=True)

    def describe(self) -> list[str]:
        """Return sentences on what to check before fitting: islands and separate parts."""
        _, *rest = parts = [list(map(self.name, part)) for part in self.parts]
        pairs = int(self.adjacency.sum()) // 2
        shape = "are all connected" if not rest else f"fall into {len(parts)} separate parts"
        count = len(self.areas)
        sentences = [f"The {count:,} areas have {pairs:,} pairs of neighbours, and {shape}."]
        if islands := [part[0] for part in parts if len(part) == 1]:
            sentences.append(
                f"Islands, which borrow from the overall mean only: {listing(islands)}."
            )
        if apart := [part for part in rest if len(part) > 1]:
            groups = "; ".join(listing(part, 6) for part in apart[:10])
            sentences.append(f"Cut off from the largest part: {groups}.")
        return sentences + self.lacking()

    def lacking(self) -> list[str]:
        """Return a sentence on the areas without data, if there are any."""
        names = list(map(self.name, self.without_data))
        return [f"On the map but not in the data: {listing(names)}."] if names else []


def read_neighbours(
    path: str | Path, areas: Sequence[str], column: str | None = None, snap: float | None = None
) -> Neighbours:
    """Read the neighbours of a table's areas from a map or a list of neighbours.

    Parameters
    ----------
    path : str or Path
        A map (GeoPackage, GeoJSON, TopoJSON, FlatGeobuf or shapefile, zipped or not), or a graph
        of INLA, GeoDa or WinBUGS. A graph's nodes must be the areas' codes.
    areas : sequence of str
        The table's areas.
    column : str, optional
        The map's column of area codes. By default it is the one that matches the most areas.
    snap : float, optional
        The widest gap between neighbours, in the map's units.

    Returns
    -------
    Neighbours
        In the order and spelling of `areas`.

    Raises
    ------
    InputError
        If the file cannot be read, or lacks one of the areas.

    Examples
    --------
    >>> from oncotrend.locations import ASSETS
    >>> path = ASSETS / "data" / "spain-provinces.geojson"
    >>> neighbours = read_neighbours(path, ["28", "45", "08"], column="code")
    >>> [[neighbours.name(area) for area in part] for part in neighbours.parts]
    [['Madrid', 'Toledo'], ['Barcelona']]
    """
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    if path.stat().st_size > MAX_MAP_BYTES:
        raise InputError(
            f"{path}: a map may have up to {MAX_MAP_BYTES // 1024**2} MB; simplify it."
        )
    if path.suffix.lower() not in (*SUFFIXES, ".zip"):
        nodes, adjacency, notes = read_graph(path, areas)
        neighbours = Neighbours(nodes, adjacency)
    else:
        shapes, notes = read_shapes(path, areas, column)
        if len(shapes) > MAX_AREAS:
            raise InputError(f"{path}: {len(shapes):,} areas, and the limit is {MAX_AREAS:,}.")
        neighbours = Neighbours.from_shapes(shapes, snap)
    return replace(neighbours, notes=(*notes, *neighbours.notes)).matched(areas, str(path))
