"""Reads a map's polygons, and finds the columns that hold its areas' codes and names."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import geopandas as gpd
import numpy as np
import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.labels import area_key, folded, listing
from oncotrend.tables.maps.area_names import positions
from oncotrend.tables.maps.graph_files import MAX_AREAS

SUFFIXES = (".gpkg", ".geojson", ".topojson", ".json", ".shp", ".fgb")
MAX_BYTES = 500 * 1024**2
_NEARLY = 0.75  # of the best column's matches, with which another column is its rival
_NAME = re.compile(r"name|nombre|\bnom|naam|navn|namn|nimi|\bgen\b|(\b|\d)nm\b|名")


def _sources(path: Path) -> list[str]:
    """Return the file itself, or the maps in a zip, in whatever folder."""
    if path.suffix.lower() != ".zip":
        return [str(path)]
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(
                f"{path}: a map may have up to {MAX_BYTES // 1024**2} MB; simplify it."
            )
        members = map(PurePosixPath, archive.namelist())
    maps = [m for m in members if m.suffix.lower() in SUFFIXES and not m.name.startswith("._")]
    return [f"/vsizip/{{{path.absolute()}}}/{member}" for member in maps]


def _layers(path: Path) -> dict[str, gpd.GeoDataFrame]:
    by_name = {}
    try:
        for source in _sources(path):
            layers = gpd.list_layers(source).dropna()
            for name in layers["name"][layers["geometry_type"].str.contains("Polygon|Unknown")]:
                unique_name = f"{name}'" if name in by_name else name
                by_name[unique_name] = gpd.read_file(source, layer=name)
    except (RuntimeError, OSError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: cannot be read as a map ({error}).") from None
    for shapes in by_name.values():
        if not 0 < len(shapes) <= 10 * MAX_AREAS:
            raise InputError(f"{path}: {len(shapes):,} shapes; a map has 1 to {10 * MAX_AREAS:,}.")
    return by_name


def _labels(shapes: gpd.GeoDataFrame) -> pd.DataFrame:
    return pd.DataFrame(shapes.drop(columns=shapes.geometry.name)).astype(str).fillna("")


def _matches(shapes: gpd.GeoDataFrame, areas: Sequence[str]) -> dict[str, dict[str, int]]:
    return {str(n): positions(areas, labels.tolist()) for n, labels in _labels(shapes).items()}


def _one_layer(path: Path, areas: Sequence[str]) -> tuple[gpd.GeoDataFrame, list[str]]:
    layers = names = _layers(path)
    if len(layers) > 1:
        most = {n: max(map(len, _matches(s, areas).values()), default=0) for n, s in layers.items()}
        layers = {n: s for n, s in layers.items() if most[n] >= _NEARLY * max(most.values())}
    if len(layers) != 1:
        raise InputError(f"{path}: a map needs one layer of polygons; it has {listing(layers)}.")
    ((name, shapes),) = layers.items()
    if len(names) == 1:
        return shapes, []
    return shapes, [f"Of the layers in {path}, {name} has the table's areas."]


def _code_column(path: Path, shapes: gpd.GeoDataFrame, areas: Sequence[str]) -> str:
    """Return the column that matches most areas. A close rival with other shapes is an error."""
    matches = _matches(shapes, areas)
    best = max(matches.values(), key=len, default={})
    fewest = max(_NEARLY * len(best), 1)
    close = {name: matched for name, matched in matches.items() if len(matched) >= fewest}
    agree = all(best.get(a, at) == at for matched in close.values() for a, at in matched.items())
    if close and agree:
        return next(name for name, matched in close.items() if matched is best)
    message = f"{path}: cannot tell which column names the areas ({listing(areas, 3)})."
    if close:
        counts = listing(f"{name} matches {len(matched):,}" for name, matched in close.items())
        message += f" Of the {len(areas):,}, {counts}, with different shapes."
    raise InputError(f"{message} Set map_column to one of {listing(close or matches)}.")


def _name_column(labels: pd.DataFrame) -> str | None:
    named = [c for c in labels if _NAME.search(folded(c).replace("_", " "))]
    worded = [c for c in named if labels[c].str.contains(r"[^\W\d]").mean() > 0.9]
    best = max(worded, key=lambda c: labels[c].nunique(), default=None)
    return best if best and labels[best].nunique() > len(labels) / 2 else None


def read_shapes(
    path: Path, areas: Sequence[str], column: str | None
) -> tuple[gpd.GeoDataFrame, list[str]]:
    """Return polygons indexed by area, with a `name` if the map has names, and notes."""
    shapes, notes = _one_layer(path, areas)
    labels, asked = _labels(shapes), column is not None
    column = _code_column(path, shapes, areas) if column is None else str(column)
    if column not in labels:
        raise InputError(
            f"{path}: no column {column!r}. Set map_column to one of {listing(labels)}."
        )
    codes = labels[column]
    notes.append(f"The areas were matched to the column {column} of {path}.")
    row_numbers = (list(map(str, range(start, start + len(codes)))) for start in (0, 1))
    if (
        not asked
        and re.fullmatch(r"(object|[ofg]|row)_?id.*", folded(column))
        and (codes.map(area_key).tolist() in row_numbers)
    ):
        notes.append("That column only numbers the rows: check that the table does so alike.")
    used = codes.isin(codes.iloc[list(positions(areas, codes.tolist()).values())])
    drawable = shapes.geom_type.isin(["Polygon", "MultiPolygon"]) & ~shapes.geometry.is_empty
    if (lacking := used & ~codes.isin(codes[drawable])).any():
        row = int(np.argmax(lacking))
        raise InputError(f"{path}, row {row + 1}: area {codes.iloc[row]} is not a polygon.")
    if not (kept := drawable & (codes != "")).all():
        rows = listing(np.flatnonzero(~kept) + 1, 6)
        notes.append(f"Rows of {path} without a polygon or a code were skipped: {rows}.")
    names = {"name": labels[name_column]} if (name_column := _name_column(labels)) else {}
    named = gpd.GeoDataFrame({"area": codes, **names}, geometry=shapes.geometry)[kept]
    if named["area"].is_unique:
        return named.set_index("area"), notes
    several = named["area"][named["area"].duplicated()].unique()
    notes.append(f"Areas with several rows in the map were joined: {listing(several, 6)}.")
    return named.set_geometry(named.make_valid()).dissolve("area"), notes
