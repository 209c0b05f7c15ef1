"""The map of Spain's provinces, and their neighbours."""

from dataclasses import replace

import geopandas as gpd

from oncotrend.datasets.registry import locate
from oncotrend.datasets.sources import PROVINCE_GRAPH
from oncotrend.locations import ASSETS
from oncotrend.tables.neighbours import Neighbours, read_neighbours

CANARY_ISLANDS = ("35", "38")
# Goicoa et al. tie the Balearics to Barcelona and Valencia, and the Canaries to Cádiz and Huelva.
_FERRIES = (
    ("07", "08"),
    ("07", "46"),
    CANARY_ISLANDS,
    *((island, port) for island in CANARY_ISLANDS for port in ("11", "21")),
)


def provinces() -> gpd.GeoDataFrame:
    """Return the 50 provinces, indexed by INE code, with their `name`."""
    return gpd.read_file(ASSETS / "data" / "spain-provinces.geojson").set_index("code")


def province_neighbours() -> Neighbours:
    """Return the graph of Goicoa et al. if it is available, or else the map's with their ties.

    The two differ in one pair: theirs also joins Cáceres to Ciudad Real.
    """
    shapes = provinces()
    if path := locate(PROVINCE_GRAPH).path:
        neighbours = read_neighbours(path, list(shapes.index))
    else:
        neighbours = Neighbours.from_shapes(shapes).joined(_FERRIES)
    return replace(neighbours, shapes=shapes, inset=CANARY_ISLANDS)
