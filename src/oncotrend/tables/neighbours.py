"""Which areas are neighbours, from a map, a list of neighbours or coordinates."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.labels import area_key, listing
from oncotrend.tables.maps.area_names import positions, suggestions
from oncotrend.tables.maps.graph_files import MAX_AREAS, read_graph
from oncotrend.tables.maps.shape_files import MAX_BYTES, SUFFIXES, read_shapes

MAX_MAP_BYTES = MAX_BYTES
SNAP = 1e-4  # of a typical area's width: a gap so narrow is a flaw of the drawing


@dataclass(frozen=True)
class Neighbours:
    """A symmetric 0/1 `adjacency` over `areas`, with their shapes if a map gave them."""

    areas: list[str]
    adjacency: Array
    shapes: gpd.GeoDataFrame | None = None  # indexed by area; it keeps the areas without data
    without_data: tuple[str, ...] = ()
    inset: tuple[str, ...] = ()  # far-off areas, which maps draw in a box
    centroids: Array | None = None  # (area, 2); by default those of the shapes
    notes: tuple[str, ...] = ()  # how the map was read
    whole: "Neighbours | None" = None  # with the areas that have no data, which come last

    @classmethod
    def from_shapes(cls, shapes: gpd.GeoDataFrame, snap: float | None = None) -> "Neighbours":
        """Areas whose outlines meet are neighbours, or come within `snap`, in the map's units."""
        outlines = shapes.geometry.make_valid().to_numpy()
        snap = SNAP * float(np.median(np.sqrt(shapely.area(outlines)))) if snap is None else snap
        if not snap >= 0:
            raise InputError(f"snap is a distance in the map's units, 0 or more, not {snap}.")
        boxes = shapely.box(*(shapely.bounds(outlines) + snap * np.array([-1, -1, 1, 1])).T)
        first, second = shapely.STRtree(outlines).query(boxes)
        first, second = first[first < second], second[first < second]
        shapely.prepare(outlines)
        near = shapely.intersects(outlines[first], outlines[second])
        apart = np.flatnonzero(~near)
        near[apart] = shapely.dwithin(outlines[first[apart]], outlines[second[apart]], snap)
        notes = (
            f"{near[apart].sum():,} pairs of areas do not touch, but come within {snap:.2g} of the "
            "map's units, and were taken as neighbours. Set snap to change that.",
        ) * bool(near[apart].any())
        adjacency = _adjacency(len(shapes), first[near], second[near])
        return cls(list(shapes.index), adjacency, shapes, notes=notes)

    @classmethod
    def from_centroids(cls, areas: Sequence[str], centroids: Array) -> "Neighbours":
        """Gabriel's graph: two areas are neighbours if no third lies in the circle they span."""
        points, count = np.asarray(centroids, dtype=float), len(areas)
        if count > MAX_AREAS:
            raise InputError(f"{count:,} areas, and the limit is {MAX_AREAS:,}.")
        tree, pairs = KDTree(points), np.transpose(np.triu_indices(min(count, 100), 1))
        if count > 100:  # such pairs are sides of Delaunay's triangles, or else tie with those
            corners = Delaunay(points, qhull_options="QJ").simplices
            nearest = np.broadcast_arrays(np.arange(count)[:, None], tree.query(points, 9)[1])
            sides = [corners[:, list(side)] for side in combinations(range(3), 2)]
            pairs = np.vstack([*sides, np.stack(nearest, -1).reshape(-1, 2)])
        one, other = points[pairs.T]
        clear = tree.query((one + other) / 2)[0] >= (1 - 1e-9) * np.hypot(*(one - other).T) / 2
        return cls(list(areas), _adjacency(count, *pairs[clear].T), centroids=centroids)

    @property
    def placed(self) -> bool:
        return self.shapes is not None or self.centroids is not None

    def points(self) -> Array:
        """Each area's centroid."""
        if self.centroids is not None:
            return self.centroids
        if self.shapes is None:
            raise InputError(
                "This needs the areas' places, and a list of neighbours has none. Give a map, or "
                "add the columns longitude and latitude to the table."
            )
        return shapely.get_coordinates(shapely.centroid(self.shapes.geometry.loc[self.areas].array))

    def locations(self) -> Array:
        """The `points`, for a model of a surface over them."""
        points = self.points()
        if np.linalg.matrix_rank(points - points.mean(axis=0)) < 2:
            raise InputError("The areas lie on one line, so a surface over them cannot be fitted.")
        return points

    def joined(self, pairs: Iterable[tuple[str, str]]) -> "Neighbours":
        """With further links, such as from an island to the mainland."""
        adjacency = self.adjacency.copy()
        for one, other in pairs:
            i, j = self.areas.index(one), self.areas.index(other)
            adjacency[i, j] = adjacency[j, i] = 1
        return replace(self, adjacency=adjacency)

    def connected(self) -> "Neighbours":
        """With each island, or other part apart, linked to the nearest area outside it."""
        found, points, added = self, self.points(), []
        while len(sizes := np.bincount(labels := found._part_numbers())) > 1:
            pairs = set()
            for part in np.delete(np.arange(len(sizes)), sizes.argmax()):
                inside, outside = np.flatnonzero(labels == part), np.flatnonzero(labels != part)
                distances, nearest = KDTree(points[outside]).query(points[inside])
                ends = inside[distances.argmin()], outside[nearest[distances.argmin()]]
                pairs.add((self.areas[min(ends)], self.areas[max(ends)]))
            found = found.joined(pairs)
            added += [f"{self.name(a)} to {self.name(b)}" for a, b in sorted(pairs)]
        notes = [f"Linked, as the nearest across a gap: {listing(added)}."] * bool(added)
        return replace(found, notes=(*self.notes, *notes))

    def matched(self, areas: Sequence[str], source: str = "the map") -> "Neighbours":
        """In the order and spelling of a table's areas, all of which must be here."""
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
        notes = [f"Matched despite hyphens or spaces: {listing(loose, 6)}."] * bool(loose)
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
        """With the map's areas that have no data, last. If they are the majority, as around a
        region on a country's map, only with those that border the data.
        """
        if self.whole is None:
            return self
        own, whole = len(self.areas), self.whole
        wanted = whole.adjacency[:own, own:].any(axis=0) | (len(whole.areas) <= 2 * own)
        return whole._only([*range(own), *(own + np.flatnonzero(wanted)).tolist()])

    @cached_property
    def _names(self) -> dict[str, str]:
        return {} if self.shapes is None else dict(self.shapes.get("name", {}))

    def name(self, area: str) -> str:
        """What to call an area on a page."""
        return str(self._names.get(area) or area)

    def label(self, area: str) -> str:
        """Its name, and its code if that is something else."""
        if (name := self.name(area)).isdecimal():
            return f"area {area}"
        return name if positions([area], [name]) else f"{name} ({area})"

    def pairs(self) -> Array:
        """The positions of each pair of neighbours, (pair, 2)."""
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
        """What to check before fitting, in sentences."""
        _, *rest = parts = [list(map(self.name, part)) for part in self.parts]
        pairs = int(self.adjacency.sum()) // 2
        shape = "are all connected" if not rest else f"fall into {len(parts)} separate parts"
        found = [f"The {len(self.areas):,} areas have {pairs:,} pairs of neighbours, and {shape}."]
        if islands := [part[0] for part in parts if len(part) == 1]:
            found.append(f"Islands, which borrow from the overall mean only: {listing(islands)}.")
        if apart := [part for part in rest if len(part) > 1]:
            groups = "; ".join(listing(part, 6) for part in apart[:10])
            found.append(f"Cut off from the largest part: {groups}.")
        return found + self.lacking()

    def lacking(self) -> list[str]:
        """A sentence on the areas without data, if there are any."""
        names = list(map(self.name, self.without_data))
        return [f"On the map but not in the data: {listing(names)}."] if names else []


def _adjacency(size: int, first: Array, second: Array) -> Array:
    adjacency = np.zeros((size, size), dtype=np.int8)
    adjacency[first, second] = adjacency[second, first] = first != second
    return adjacency


def read_neighbours(
    path: str | Path, areas: Sequence[str], column: str | None = None, snap: float | None = None
) -> Neighbours:
    """The neighbours of a table's `areas`. A graph's nodes must be the areas' codes.

    `column` is the map's column of area codes; by default, the one that matches the most.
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
        found = Neighbours(nodes, adjacency)
    else:
        shapes, notes = read_shapes(path, areas, column)
        if len(shapes) > MAX_AREAS:
            raise InputError(f"{path}: {len(shapes):,} areas, and the limit is {MAX_AREAS:,}.")
        found = Neighbours.from_shapes(shapes, snap)
    return replace(found, notes=(*notes, *found.notes)).matched(areas, str(path))
