"""Finds the pairs of neighbouring areas from their outlines or their centroids."""

from itertools import combinations

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from oncotrend.arrays import Array

_FEW_POINTS = 100  # up to here, every pair is tried


def adjacency_matrix(size: int, pairs: Array) -> Array:
    """Return a symmetric 0/1 matrix with an empty diagonal, from positions (pair, 2)."""
    adjacency = np.zeros((size, size), dtype=np.int8)
    first, second = pairs.T
    adjacency[first, second] = adjacency[second, first] = 1
    np.fill_diagonal(adjacency, 0)
    return adjacency


def bordering_pairs(outlines: Array, snap: float) -> tuple[Array, Array]:
    """Return the pairs of outlines that touch, and those that only come within `snap`."""
    boxes = shapely.box(*(shapely.bounds(outlines) + snap * np.array([-1, -1, 1, 1])).T)
    pairs = shapely.STRtree(outlines).query(boxes).T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    shapely.prepare(outlines)
    touch = shapely.intersects(*outlines[pairs.T])
    apart = pairs[~touch]
    return pairs[touch], apart[shapely.dwithin(*outlines[apart.T], snap)]


def _candidate_pairs(points: Array, tree: KDTree) -> Array:
    """Return pairs that include Gabriel's: the sides of Delaunay's triangles, and ties."""
    count = len(points)
    if count <= _FEW_POINTS:
        return np.transpose(np.triu_indices(count, 1))
    corners = Delaunay(points, qhull_options="QJ").simplices
    sides = [corners[:, list(side)] for side in combinations(range(3), 2)]
    nearest = np.broadcast_arrays(np.arange(count)[:, None], tree.query(points, 9)[1])
    return np.vstack([*sides, np.stack(nearest, -1).reshape(-1, 2)])


def gabriel_pairs(points: Array) -> Array:
    """Return the pairs of points with no third point in the circle that they span."""
    tree = KDTree(points)
    pairs = _candidate_pairs(points, tree)
    one, other = points[pairs.T]
    radius = np.hypot(*(one - other).T) / 2
    distance_to_nearest = tree.query((one + other) / 2)[0]
    return pairs[distance_to_nearest >= (1 - 1e-9) * radius]
