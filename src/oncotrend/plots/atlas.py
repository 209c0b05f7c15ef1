"""Figures of an atlas that are not plain maps."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from oncotrend.arrays import Array
from oncotrend.models.atlas import Zones
from oncotrend.plots import style
from oncotrend.plots.maps import MANY_AREAS, Basemap, Classes
from oncotrend.wording import DEATHS, Words


@style.styled
def shrinkage(rows: pd.DataFrame, overall: float = 1, words: Words = DEATHS) -> Figure:
    """Draw each area's SMR and fitted risk against its expected count.

    `overall` is what a fitted risk of 1 stands for, on the scale of the SMRs.
    """
    figure, (axes,) = style.panels(1, height=3.2)
    rows = rows[rows["expected"] > 0]
    expected, raw = rows["expected"], rows["smr"]
    fitted = overall * rows["risk_median"]
    is_crowded = len(rows) > MANY_AREAS
    if not is_crowded:
        axes.vlines(expected, raw, fitted, color=style.GREY, linewidth=0.6)
    marks: dict[str, Any] = {"markersize": 1 if is_crowded else 4, "rasterized": is_crowded}
    axes.plot(
        expected, raw, "o", color=style.GREY, markerfacecolor="white", label=words.ratio, **marks
    )
    axes.plot(expected, fitted, "o", color=style.BLUE, label="Fitted", **marks)
    if is_crowded:  # a few SMRs of tiny areas would flatten the rest
        axes.set_ylim(0, max(raw.quantile(0.99), 1.05 * fitted.max()))
    axes.set(xlabel=f"Expected {words.counts}", ylabel="Observed over expected")
    style.log_scale(axes, "x")
    style.reference_line(axes, overall)
    axes.legend()
    return figure


@style.styled
def spread_of_levels(likelihood: pd.Series, peak: float, draws: Array, target: float) -> Figure:
    """Draw a profile likelihood by SD over a histogram of draws, each with a peak of 1."""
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
    """Map the areas by income class, and again with the outlines of their zones."""
    figure, axes = style.panels(2, height=3.7)
    classes = Classes("Income class", (1.5, 2.5, 3.5), ("1, lowest", "2", "3", "4, highest"))
    merged = shapes.assign(zone=zones.areas["zone"]).dissolve("zone")
    for panel, outlines, name in zip(axes, (shapes, merged), ("areas", "zones"), strict=True):
        Basemap(shapes).draw(panel, zones.areas["income"], classes)
        outlines.boundary.plot(ax=panel, color=style.INK, linewidth=1.3 if name == "zones" else 0.3)
        panel.set_title(f"{len(outlines)} {name}")
    classes.legend(figure)
    return figure
