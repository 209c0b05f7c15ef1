"""Estimates with their intervals, one row each."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, StrMethodFormatter

from oncotrend.plots import style
from oncotrend.plots.fonts import wrapped
from oncotrend.plots.labels import Uncrowded


@style.styled
def compare_intervals(
    series: Mapping[str, pd.DataFrame],
    xlabel: str,
    reference: tuple[str, float] | None = None,
    row_height: float = 0.4,
) -> Figure:
    """Plot the `median`, `lower` and `upper` of frames that have the same index, row by row."""
    labels = next(iter(series.values())).index
    figure, (axes,) = style.panels(1, height=1.2 + row_height * len(labels))
    for k, (name, rows) in enumerate(series.items()):
        y = np.arange(len(labels)) + 0.55 * (k - (len(series) - 1) / 2) / len(series)
        axes.hlines(y, rows["lower"], rows["upper"], color=style.SERIES[k], linewidth=2)
        axes.plot(rows["median"], y, "osD^"[k], color=style.SERIES[k], label=name)
    if reference:
        axes.axvline(reference[1], color=style.INK, linestyle=":", linewidth=1, label=reference[0])
    axes.set_yticks(
        range(len(labels)), [wrapped(str(label), 2.6, 10, most_lines=2) for label in labels]
    )
    axes.set(xlabel=xlabel, ylim=(len(labels) - 0.5, -0.5))
    axes.xaxis.set_major_locator(Uncrowded(AutoLocator()))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    figure.legend(loc="outside upper center", ncols=len(series) + 1)
    return figure
