"""Figures of an atlas that are not plain maps."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from oncotrend.arrays import Array
from oncotrend.models.atlas import Zones
from oncotrend.plots import style
from oncotrend.plots.maps import Basemap, Classes


@style.styled
def shrinkage(rows: pd.DataFrame, overall: float = 1) -> Figure:
    """Each area's SMR and fitted risk, against its expected deaths. Risks are against `overall`."""
    figure, (axes,) = style.panels(1, height=3.2)
    rows = rows[rows["expected"] > 0]
    x, fitted, many = rows["expected"], overall * rows["risk_median"], len(rows) > 500
    if not many:
        axes.vlines(x, rows["smr"], fitted, color=style.GREY, linewidth=0.6)
    marks: dict[str, Any] = {"markersize": 1 if many else 4, "rasterized": many}
    axes.plot(x, rows["smr"], "o", color=style.GREY, markerfacecolor="white", label="SMR", **marks)
    axes.plot(x, fitted, "o", color=style.BLUE, label="Fitted", **marks)
    if many:  # a few SMRs of tiny areas would flatten the rest
        axes.set_ylim(0, max(rows["smr"].quantile(0.99), 1.05 * fitted.max()))
    axes.set(xlabel="Expected deaths", ylabel="Observed over expected")
    style.log_scale(axes, "x")
    style.reference_line(axes, overall)
    axes.legend()
    return figure


@style.styled
def spread_of_levels(likelihood: pd.Series, peak: float, draws: Array, target: float) -> Figure:
    """A profile likelihood by SD, over posterior draws; each is scaled to a height of 1."""
    figure, (axes,) = style.panels(1, height=3)
    counts, edges = np.histogram(draws, 25)
    axes.stairs(counts / counts.max(), edges, fill=True, alpha=0.35, label="Posterior")
    axes.plot(likelihood, color=style.INK, label="Likelihood")
    axes.plot(peak, 1, "o", color=style.RED, clip_on=False, label="Empirical Bayes")
    axes.axvline(target, color=style.GREY, linestyle="--", label="From all the deaths")
    axes.set(xlabel="SD of the areas' log risks", ylabel="Height against the peak")
    axes.legend()
    return figure


@style.styled
def zones_map(shapes: gpd.GeoDataFrame, zones: Zones) -> Figure:
    figure, axes = style.panels(2, height=3.7)
    classes = Classes("Income class", (1.5, 2.5, 3.5), ("1, lowest", "2", "3", "4, highest"))
    merged = shapes.assign(zone=zones.areas["zone"]).dissolve("zone")
    for panel, outlines, name in zip(axes, (shapes, merged), ("areas", "zones"), strict=True):
        Basemap(shapes).draw(panel, zones.areas["income"], classes)
        outlines.boundary.plot(ax=panel, color=style.INK, linewidth=1.3 if name == "zones" else 0.3)
        panel.set_title(f"{len(outlines)} {name}")
    classes.legend(figure)
    return figure
