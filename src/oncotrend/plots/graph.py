"""The graph of neighbours, to check before trusting what was smoothed over it."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from oncotrend.arrays import Array
from oncotrend.plots import style
from oncotrend.plots.labels import PointNames
from oncotrend.plots.maps import MANY_AREAS, Basemap
from oncotrend.tables.neighbours import Neighbours

_PIVOTS = 50  # nodes from which distances are measured, to lay out a graph
_MOST_NAMED = 40  # areas


def _laid_out(adjacency: Array) -> Array:
    """Place the nodes by multidimensional scaling of the number of steps between them."""
    pivots = style.spaced(len(adjacency), _PIVOTS)
    steps = shortest_path(sparse.csr_array(adjacency), unweighted=True, indices=pivots).T
    squares = np.minimum(steps, steps[np.isfinite(steps)].max() + 1) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    left, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    places = left[:, :2] * np.sqrt(sizes[:2])
    return places + np.random.default_rng(0).normal(0, 0.03 * places.std(), places.shape)


@style.styled
def neighbour_graph(basemap: Basemap, neighbours: Neighbours) -> Figure:
    """Draw a line between each pair of neighbours, and mark the areas that have none."""
    figure, (axes,) = style.panels(1)
    figure.set_size_inches(style.NARROW, 4.2)
    count = len(neighbours.areas)
    if neighbours.placed:
        places = basemap.centres.loc[neighbours.areas].to_numpy()
        basemap.outline(axes)
    else:
        places = _laid_out(neighbours.adjacency)
        axes.set_axis_off()
    size = min(1, 12 / np.sqrt(count))
    lines = list(places[neighbours.pairs()])
    axes.add_collection(LineCollection(lines, linewidths=size, rasterized=count > MANY_AREAS))
    alone = ~neighbours.adjacency.any(axis=1)
    if count <= MANY_AREAS:
        axes.plot(*places[~alone].T, "o", color=style.BLUE, markersize=3 * size)
    if alone.any():
        axes.plot(*places[alone].T, "s", color=style.RED, label="No neighbour")
        figure.legend(loc="outside lower center", fontsize=10)
    if count <= _MOST_NAMED:
        names = [neighbours.name(area)[:14] for area in neighbours.areas]
        axes.add_artist(PointNames(axes, names, places, size=7, beside=True))
    return figure
