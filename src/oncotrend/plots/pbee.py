"""Figures of the design with individual and aggregated data, and of its simulation study."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from oncotrend.models.pbee.simulation import COMPARED, RATIOS
from oncotrend.plots import style
from oncotrend.wording import DEATHS, Words


@style.styled
def data_structure(words: Words = DEATHS) -> Figure:
    """Draw populations as boxes, each with its sample inside."""
    figure, (axes,) = style.panels(1, height=2.7)
    for x, name in ((0, "1"), (3.2, "2"), (7.2, "K")):
        axes.add_patch(Rectangle((x, 0), 2.9, 3, facecolor="#eeeeee", edgecolor=style.GREY))
        axes.add_patch(
            Rectangle((x + 0.2, 0.2), 2.5, 1.3, facecolor="#cfe5f2", edgecolor=style.BLUE)
        )
        for y, text in (
            (3.25, f"Population {name}"),
            (2.25, f"Everyone:\ntotal people, total {words.counts}"),
            (0.85, "A sample: each person's\ncovariates and outcome"),
        ):
            axes.text(x + 1.45, y, text, ha="center", va="center", fontsize=9)
    axes.text(6.65, 1.5, "…", ha="center", va="center", fontsize=16)
    axes.set(xlim=(-0.1, 10.2), ylim=(-0.1, 3.5))
    axes.set_axis_off()
    return figure


@style.styled
def squared_errors(rows: pd.DataFrame) -> Figure:
    """Draw one design's mean squared errors of the exposure effect, for both working variances."""
    sizes = rows.groupby(["populations", "sample"], sort=False)
    figure, axes = style.panels(len(sizes), columns=2, height=2.7, sharex=True, sharey=True)
    for panel, ((populations, sample), part) in zip(axes, sizes, strict=True):
        for (variance, method), line in part.groupby(["working_variance", "method"]):
            colour = style.SERIES[COMPARED.index(method)]
            if variance == "appendix":
                error = 2e3 * line["mse_mcse"]
                panel.errorbar(
                    line["ratio"],
                    1e3 * line["mse"],
                    error,
                    color=colour,
                    elinewidth=0.7,
                    label=method,
                )
            else:
                panel.plot(line["ratio"], 1e3 * line["mse"], "--", color=colour, linewidth=1)
        panel.set(title=f"{populations} populations, samples of {sample}", xscale="log")
        panel.set_xticks(RATIOS, [f"{ratio:g}" for ratio in RATIOS])
        panel.tick_params(which="minor", bottom=False)
    style.log_scale(axes[0])
    figure.supxlabel("The exposure's variance within populations over that between them")
    figure.supylabel("Mean squared error × 1,000")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
