"""A map of twelve squares, and simulated counts for them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

CODES = [str(k) for k in range(1, 13)]
X, Y = np.arange(12) % 4, np.arange(12) // 4
SIDES = np.abs(X - X[:, None]) + np.abs(Y - Y[:, None]) == 1


def grid(gap=0.0, **columns):
    shapes = shapely.box(X + gap, Y + gap, X + 1, Y + 1)
    return gpd.GeoDataFrame({"code": range(1, 13)} | columns, geometry=shapes, crs=3857)


def counts(years=range(2011, 2015), risk=1.0, expected=40.0):
    rows = pd.concat(
        pd.DataFrame({"area": CODES, "year": year, "expected": expected, "mean": expected * risk})
        for year in years
    )
    return rows.assign(deaths=np.random.default_rng(0).poisson(rows.pop("mean")))
