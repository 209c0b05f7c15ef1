"""A map whose shapes are the places of a `by` column."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd

from oncotrend.batch.columns import Kinds, groups_across, of_kind
from oncotrend.errors import InputError
from oncotrend.plots.maps import Basemap, Classes, choropleths
from oncotrend.report.blocks import Figure
from oncotrend.tables.labels import listing
from oncotrend.tables.maps.area_names import positions
from oncotrend.tables.maps.shape_files import read_shapes
from oncotrend.tables.neighbours import MAX_MAP_BYTES

_MOST_PANELS = 12
_TRENDS = Classes("Change, % a year", (-3, -1.5, -0.5, 0.5, 1.5, 3))


def _rate_classes(title: str, rates: pd.Series) -> Classes:
    """Return up to five classes that hold about as many places each."""
    cuts = np.nanquantile(rates, [0.2, 0.4, 0.6, 0.8])
    return Classes(title, sorted({float(f"{cut:.3g}") for cut in cuts}))


@dataclass(frozen=True)
class PlaceMap:
    """`codes` gives the shape of each place of `column` that the map has."""

    column: str
    shapes: gpd.GeoDataFrame
    codes: dict[str, str]

    @classmethod
    def read(cls, path: Path, map_column: str | None, labels: pd.DataFrame, kinds: Kinds) -> Self:
        """Read the map, and match it to the column of places that has the most labels."""
        columns = of_kind(kinds, "place")
        if not columns:
            raise InputError("A map of the strata needs a column of places among those of --by.")
        if path.stat().st_size > MAX_MAP_BYTES:
            limit = MAX_MAP_BYTES // 1024**2
            raise InputError(f"{path}: a map may have up to {limit} MB; simplify it.")
        column = max(columns, key=lambda name: labels[name].nunique())
        places = list(labels[column].unique())
        shapes, _ = read_shapes(path, places, map_column)
        matches = positions(places, list(shapes.index))
        if not matches:
            raise InputError(f"{path}: it has none of the places {listing(places, 4)}.")
        return cls(column, shapes, {place: shapes.index[at] for place, at in matches.items()})

    def _panels(
        self, labels: pd.DataFrame, ends: pd.DataFrame, groups: list[list[int]], name: str
    ) -> dict[str, pd.Series]:
        panels = {}
        for rows in groups:
            title = ", ".join(labels.loc[rows[0]].drop(self.column))
            codes = labels.loc[rows, self.column].map(self.codes)
            panels[title] = ends.loc[rows, name].set_axis(codes)
        return panels

    def figures(
        self, labels: pd.DataFrame, ends: pd.DataFrame, rate_label: str, span: str
    ) -> list[Figure]:
        """Return maps of the last rates and of the trends in `ends`, the paper's first table."""
        on_map = [row for row in ends.index if labels.loc[row, self.column] in self.codes]
        groups = groups_across(labels, on_map, self.column)
        if not groups:
            return []
        remark = ""
        if len(groups) > _MOST_PANELS:
            groups.sort(key=lambda rows: -ends.loc[rows, "count_to"].sum())
            groups = groups[:_MOST_PANELS]
            remark += f" The {_MOST_PANELS} with the largest counts are shown."
        if absent := [place for place in labels[self.column].unique() if place not in self.codes]:
            remark += f" The map lacks {listing(absent, 6)}."
        basemap = Basemap(self.shapes, shown=list(self.codes.values()))

        rates = self._panels(labels, ends, groups, "rate_to")
        periods = ends.loc[on_map, "to"].unique()
        when = periods[0] if len(periods) == 1 else "each place's last period"
        caption = f"{rate_label}, observed in {when}."
        if len(rates) == 1:
            classes = _rate_classes(rate_label, *rates.values())
        else:
            # Sites differ too much for one scale of rates.
            rates = {
                f"{title} (median {values.median():,.3g})".strip(): values / values.median()
                for title, values in rates.items()
            }
            classes = Classes(
                "Rate over the median of the places", (0.6, 0.8, 0.95, 1.05, 1.25, 1.67)
            )
        trends = self._panels(labels, ends, groups, "change_median")
        return [
            Figure(
                "map-rates",
                choropleths(basemap, rates, classes),
                caption + remark,
                alt="A map of the places' rates.",
            ),
            Figure(
                "map-trends",
                choropleths(basemap, trends, _TRENDS),
                f"The yearly change over {span}, as in the first table.{remark}",
                alt="A map of the places' trends.",
            ),
        ]
