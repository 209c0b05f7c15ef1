"""A simulated map on which to show how zones are built."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely


def simulate_municipalities(count: int = 120, seed: int = 1) -> gpd.GeoDataFrame:
    """Return a simulated map with a `population` and an `income` class from 1 to 4 by area."""
    rng = np.random.default_rng(seed)
    points = rng.random((count, 2)) * [1.3, 1]
    border = shapely.box(0, 0, 1.3, 1)
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=border, ordered=True)
    outlines = shapely.set_precision(shapely.intersection(shapely.get_parts(cells), border), 1e-9)
    wealth = points[:, 0] + 0.4 * np.sin(5 * points[:, 1]) + rng.normal(0, 0.12, count)
    columns = {
        "population": rng.lognormal(7.3, 1.2, count).round(),
        "income": pd.qcut(wealth, 4, labels=False) + 1,
    }
    codes = [f"m{number:03}" for number in range(1, count + 1)]
    return gpd.GeoDataFrame(columns, codes, geometry=outlines)
