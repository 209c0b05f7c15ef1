"""Figures of a joinpoint regression."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oncotrend.models.joinpoint import JoinpointFit, LeastSquaresFit
from oncotrend.plots import style
from oncotrend.tables.rate_series import RateSeries

METHODS = {"least-squares": ("Least squares", style.RED), "bayesian": ("Bayesian", style.BLUE)}


def _observed(axes: Axes, series: RateSeries, is_used: np.ndarray) -> None:
    years = series.years
    axes.vlines(years, series.data["lower"], series.data["upper"], color=style.GREY, linewidth=0.8)
    axes.plot(years[is_used], series.rate[is_used], "o", color=style.INK, label="Observed")
    is_unused = ~is_used & ~np.isnan(series.rate)
    if is_unused.any():
        points = years[is_unused], series.rate[is_unused]
        axes.plot(*points, "o", color=style.INK, markerfacecolor="white", label="Left out")


@style.styled
def trend(series: RateSeries, usual: LeastSquaresFit, fit: JoinpointFit) -> Figure:
    """Draw the rates with both methods' trends, over the probability of a turn in each year."""
    figure = Figure(figsize=(style.NARROW, 4.6), layout="constrained")  # a report opens with it
    above, below = figure.subplots(2, sharex=True, height_ratios=[3.2, 1])
    years = series.years
    style.band(above, years, np.exp(fit.posterior["log_rate"].values), label="Bayesian average")
    above.plot(years, usual.fitted, "--", color=style.RED, label="Least squares")
    if usual.places:
        at = usual.design.positions[list(usual.places)]
        marks = {"color": style.RED, "markersize": 9, "markerfacecolor": "none"}
        above.plot(years[at], usual.fitted[at], "D", label="Its joinpoints", **marks)
    _observed(above, series, np.isin(np.arange(len(years)), usual.design.positions))
    above.set_ylabel(series.label)
    figure.legend(loc="outside upper center", ncols=3, fontsize=10, columnspacing=1)
    width = 0.8 * np.diff(years).min()
    below.bar(years, fit.is_joinpoint.mean(axis=0), width, color=style.BLUE)
    below.set(xlabel="Year", ylabel="Probability\nof a turn", ylim=(0, 1))
    style.whole_years(below, 8)
    return figure


@style.styled
def slopes(yearly_change: pd.DataFrame, segments: pd.DataFrame) -> Figure:
    """Draw the Bayesian change from each period to the next, and the least-squares segments.

    Both tables have `start` and `end`, in years.
    """
    figure, (axes,) = style.panels(1)
    years = yearly_change[["start", "end"]].to_numpy().ravel()
    twice = yearly_change.loc[yearly_change.index.repeat(2)].rename(columns={"estimate": "median"})
    style.ribbon(axes, years, twice, label="Bayesian average")
    lines = segments["estimate"], segments["start"], segments["end"]
    axes.hlines(*lines, colors=style.RED, linestyles="--", label="Least squares")
    style.reference_line(axes, 0)
    axes.set(xlabel="Year", ylabel="Change, % a year")
    axes.legend()
    style.whole_years(axes, 8)
    return figure


@style.styled
def residuals(usual: LeastSquaresFit) -> Figure:
    """Draw how far each rate lies from the least-squares trend, in SDs of the noise."""
    figure, (axes,) = style.panels(1, height=2.4)
    axes.plot(usual.design.years, usual.residuals / usual.dispersion, "o-", linewidth=0.6)
    style.reference_line(axes, 0)
    axes.set(xlabel="Year", ylabel="Residual, in SDs")
    style.whole_years(axes, 8)
    return figure


@style.styled
def coverage(scores: pd.DataFrame) -> Figure:
    """Draw the rows of `coverage_study`, with a panel for each quantity."""
    quantities = scores.groupby("quantity", sort=False)
    figure, panels = style.panels(len(quantities), height=2.9, sharex=True, sharey=True)
    for axes, (quantity, rows) in zip(panels, quantities, strict=True):
        for (method, (label, colour)), marker in zip(METHODS.items(), "Do", strict=True):
            own = rows[rows["method"] == method]
            axes.plot(own["coverage"], own["trend"], marker, color=colour, label=label, ms=6)
        axes.axvline(95, color=style.GREY, linewidth=0.8, zorder=0)
        axes.set_title(str(quantity).capitalize())
    panels[0].invert_yaxis()
    figure.supxlabel("95% intervals that held the true change, %")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure
