"""Figures of how projections did on many series. They take the rows of the shipped scores."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from oncotrend.measures.accuracy import summarise_scores
from oncotrend.plots import style

_COLOURS = {
    "trends": style.BLUE,
    "APC-RW2": style.GREEN,
    "nordpred": style.RED,
    "no-change": style.GREY,
}


@style.styled
def errors_by_horizon(scores: pd.DataFrame) -> Figure:
    """Draw each method's mean error of the total against the years ahead, a panel for each set."""
    summary = summarise_scores(scores, ["set", "ahead"])
    figure, axes = style.panels(summary["set"].nunique(), sharey=True)
    for panel, (name, of_set) in zip(axes, summary.groupby("set", sort=False), strict=True):
        for method, line in of_set.sort_values("ahead").groupby("method"):
            panel.plot(line["ahead"], line["error"], "o-", color=_COLOURS[method], label=method)
        panel.set_xticks([5, 10, 15], ["1–5", "6–10", "11–15"])
        panel.set(title=str(name).capitalize(), xlabel="Years ahead", xlim=(3.5, 16.5))
    axes[0].set(ylabel="Mean error of the total, %", ylim=(0, None))
    axes[0].legend()
    return figure


@style.styled
def calibration(scores: pd.DataFrame) -> Figure:
    """Draw the share of totals inside the default's central intervals, a panel for each set."""
    rows = scores[scores["method"] == "trends"]
    levels = np.linspace(0, 1, 21)
    figure, axes = style.panels(rows["set"].nunique(), height=3.1, sharey=True)
    for panel, (name, of_set) in zip(axes, rows.groupby("set", sort=False), strict=True):
        margin = 1.96 * np.sqrt(levels * (1 - levels) / of_set["series"].nunique())
        lower = 100 * (levels - margin)
        upper = 100 * (levels + margin)
        panel.fill_between(100 * levels, lower, upper, color="#e4e4e4")
        level_needed = 2 * (of_set["pit"] - 0.5).abs().to_numpy()
        panel.plot(100 * levels, 100 * (level_needed <= levels[:, None]).mean(axis=1))
        panel.set(title=str(name).capitalize(), xlabel="Interval, %", ylim=(0, 101))
    axes[0].set_ylabel("Totals inside it, %")
    return figure


@style.styled
def failures(scores: pd.DataFrame, worst: pd.DataFrame) -> Figure:
    """Draw the past, the projections and what happened, for each `set` and `series` of `worst`."""
    figure, axes = style.panels(len(worst), columns=3, height=2.7)
    for panel, (name, series) in zip(axes, worst[["set", "series"]].to_numpy(), strict=True):
        rows = scores[(scores["set"] == name) & (scores["series"] == series)]
        ours = rows[rows["method"] == "trends"]
        theirs = rows[rows["method"] == "nordpred"]
        first = ours.iloc[0]
        years = first["origin"] - 2 + np.r_[0, ours["ahead"]]
        fan = {part: 100 * np.r_[1, ours[part]] for part in ("median", "lower", "upper")}
        style.ribbon(panel, years, fan, label="trends")
        panel.plot(years, 100 * np.r_[1, theirs["median"]], "--", color=style.RED, label="nordpred")
        observed = 100 * np.r_[first["ago_10"], first["ago_5"], 1, ours["happened"]]
        panel.plot(
            np.r_[years[0] - [10, 5], years], observed, "o", color=style.INK, label="observed"
        )
        country, kind, site, sex = series.replace("-", " ").replace("_", " and ").split("/")
        panel.set_title(f"{site.capitalize()}\n{country}, {sex} {kind}", fontsize=9.5)
        style.whole_years(panel, 3)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.supylabel("Age-adjusted rate, % of the last five years'")
    return figure
