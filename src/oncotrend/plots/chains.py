"""Figures that show whether Markov chains have converged."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy.stats import binom

from oncotrend.inference import chain_statistics
from oncotrend.inference.diagnostics import MAX_RHAT
from oncotrend.plots import style


@style.styled
def traces(quantities: Mapping[str, xr.DataArray]) -> Figure:
    """Plot the chains of each quantity (chain, draw), and its R-hat as the draws accumulate."""
    figure, axes = style.panels(2 * len(quantities), columns=2, height=1.6, sharex=True)
    for left, right, (name, draws) in zip(axes[::2], axes[1::2], quantities.items(), strict=True):
        values = draws.values
        left.plot(values.T, linewidth=0.4, alpha=0.7)
        left.set_title(name)
        ends = np.linspace(values.shape[1] / 20, values.shape[1], 20).astype(int).clip(4)
        right.plot(
            ends, [chain_statistics.rhat(values[:, :n]).item() for n in ends], color=style.INK
        )
        right.set_ylabel("R-hat")
        style.reference_line(right, MAX_RHAT)
    figure.supxlabel("Draw, after warm-up")
    return figure


@style.styled
def rank_histograms(ranks: pd.DataFrame, highest: int, bins: int = 10) -> Figure:
    """Plot a histogram of each column of ranks, over the band that holds 99% of uniform bars."""
    figure, axes = style.panels(ranks.shape[1], columns=4, height=1.6, sharex=True, sharey=True)
    for panel, (name, values) in zip(axes, ranks.items(), strict=True):
        panel.axhspan(
            *binom.interval(0.99, len(ranks), 1 / bins), color=style.GREY, alpha=0.25, lw=0
        )
        panel.hist(values, np.linspace(0, highest + 1, bins + 1).tolist(), rwidth=0.85)
        panel.set_title(str(name))
    figure.supxlabel("Rank of the true value among the posterior draws")
    figure.supylabel("Simulated tables")
    return figure
