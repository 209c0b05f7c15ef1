"""Small areas, whole reports included.

`ONCOTREND_BENCHMARK_AREAS` names a folder with `spain-municipalities.csv.gz` and `.zip` (bigDM's
simulated lung-cancer deaths on the real map), and `ohio-lung.csv` with `ohio.zip`. Without it,
deaths are simulated on a lattice of the same size.
"""

import os
import tempfile
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from benchmarks.harness import Result, benchmark, command, timed
from oncotrend.api import analyse
from oncotrend.chapters.atlas.choices import ChosenModel

_FILES = {
    "spain": ("spain-municipalities.csv.gz", "spain-municipalities.zip", 7907, 25),
    "ohio": ("ohio-lung.csv", "ohio.zip", 88, 21),
}


def _load(name: str) -> tuple[pd.DataFrame, gpd.GeoDataFrame, str]:
    """The table, its map, and what they are. The first column of each names the areas."""
    table, shapes, areas, years = _FILES[name]
    if folder := os.environ.get("ONCOTREND_BENCHMARK_AREAS"):
        rows = pd.read_csv(Path(folder, table), dtype={0: str})
        return rows, gpd.read_file(Path(folder, shapes)), table
    x, y = np.divmod(np.arange(areas), int(np.sqrt(areas)))
    codes, expected = np.arange(areas).astype(str), 15_000 / areas
    rows = pd.DataFrame(
        {"area": np.tile(codes, years), "year": np.arange(years).repeat(areas) + 1991}
    )
    mean = np.tile(expected * np.exp(0.3 * np.sin(x / 9) * np.cos(y / 7)), years)
    rows = rows.assign(deaths=np.random.default_rng(1).poisson(mean), expected=expected)
    boxes = shapely.box(x, y, x + 1, y + 1)
    return rows, gpd.GeoDataFrame({"area": codes}, geometry=boxes, crs=3857), "simulated"


def _saved(shapes: gpd.GeoDataFrame, folder: str) -> str:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # bigDM's map has none
        shapes.to_file(path := f"{folder}/map.gpkg")
    return path


def _report(chapter: str, rows: pd.DataFrame, shapes: gpd.GeoDataFrame) -> float:
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(table := Path(folder, "deaths.csv"), index=False)
        drawn = _saved(shapes, folder)
        return command("run", chapter, table, "--map", drawn, "--out", f"{folder}/o")


@benchmark("`run atlas`: 7,907 areas × 25 years", seconds=90, megabytes=2000)
def atlas() -> Result:
    rows, shapes, what = _load("spain")
    return Result(_report("atlas", rows, shapes), what)


@benchmark("BYM2 alone: 7,907 areas, one period", seconds=20)
def bym2() -> Result:
    rows, shapes, what = _load("spain")
    with tempfile.TemporaryDirectory() as folder:
        drawn = _saved(shapes, folder)
        results = analyse("atlas", rows[rows["year"] == rows["year"].max()], map_file=drawn)
        expected, neighbours = results.expected, results.neighbours
    seconds, fit = timed(lambda: ChosenModel.of(expected, neighbours).fit(None, 1))
    return Result(seconds, f"{what}, the last year; scaling included", not fit.diagnostics.problems)


@benchmark("`run atlas`: the westernmost areas × 25 years")
def growth() -> Result:
    rows, shapes, _ = _load("spain")
    code = rows.columns[0]
    shapes, times = shapes.iloc[shapes.bounds["minx"].argsort()], {}
    for count in (800, 2000, 4000, len(shapes)):
        part = shapes[:count]
        times[count] = _report("atlas", rows[rows[code].isin(part[code])], part)
    return Result(times[count], ", ".join(f"{n:,} in {t:.1f} s" for n, t in times.items()))


@benchmark("`run forecast`: 88 areas × 18 years", seconds=40)
def forecast() -> Result:
    rows, shapes, what = _load("ohio")
    return Result(_report("forecast", rows[rows["year"] < rows["year"].min() + 18], shapes), what)
