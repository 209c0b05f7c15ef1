"""The maps of an atlas, from its table of areas."""

import pandas as pd
from matplotlib.figure import Figure

from oncotrend.plots.maps import PROBABILITIES, Basemap, Classes, choropleths, ratio_classes
from oncotrend.wording import Words

_TREND_CLASSES = Classes("Points of % a year", (-1, -0.5, -0.2, 0.2, 0.5, 1))


def risk_maps(basemap: Basemap, rows: pd.DataFrame, words: Words) -> Figure:
    maps = {f"Raw {words.ratio}": rows["smr"], "Smoothed relative risk": rows["risk_median"]}
    return choropleths(basemap, maps, ratio_classes(rows["risk_median"]))


def trend_map(basemap: Basemap, rows: pd.DataFrame, overall_trend: float) -> Figure:
    maps = {"Trend against the overall one": rows["trend_median"] - overall_trend}
    return choropleths(basemap, maps, _TREND_CLASSES)


def probability_maps(basemap: Basemap, rows: pd.DataFrame) -> Figure:
    maps = {"Relative risk above 1": rows["p_high"]}
    if rows["p_rising"].notna().any():
        maps["Trend worse than the overall"] = rows["p_rising"]
    return choropleths(basemap, maps, PROBABILITIES)
