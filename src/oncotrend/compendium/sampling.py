"""The part of a page that shows whether a fit by Stan can be trusted."""

import numpy as np
import xarray as xr

from oncotrend.compendium.page import Page
from oncotrend.inference.runner import FEW_CELLS
from oncotrend.models.pointwise import with_pointwise
from oncotrend.models.rate_fit import RateFit
from oncotrend.plots import checks

_MOST = 4  # quantities in a pairs plot


def show_chains(page: Page, fit: RateFit) -> None:
    """Rank and pairs plots of the standard deviations, which are the slowest to mix."""
    if "sd" not in fit.posterior:
        return
    logs = xr.apply_ufunc(np.log10, fit.posterior["sd"])
    quantities = {
        f"log SD, {str(name).replace('_', ' ')}": logs.sel(parameter=name)
        for name in logs["parameter"].values
    }
    page.made_by(fit)
    page.figure(
        "ranks",
        checks.ranks(quantities),
        "The ranks of each chain's draws among those of all chains. No chain stands apart if all "
        "have found the same distribution.",
        alt="For each standard deviation, the distribution of ranks in each chain.",
    )
    if len(quantities) > 1:
        page.figure(
            "pairs",
            checks.pairs(fit, dict(list(quantities.items())[:_MOST])),
            "Joint draws of standard deviations, as logarithms to base 10. Divergent steps, of "
            f"which there were {fit.diagnostics.divergences}, are marked in another colour.",
            alt="Scatter plots of the draws, for each pair of standard deviations.",
        )


def show_cells(page: Page, fit: RateFit, seed: int) -> None:
    """Predictive and leave-one-out plots, unless they would take gigabytes unasked."""
    if fit.log_likelihood is None and fit.table.past().deaths.size > FEW_CELLS:
        page.say(f"With over {FEW_CELLS:,} cells, the plots of each cell's fit need `pointwise`.")
        return
    fit = with_pointwise(fit, seed)
    page.made_by(fit)
    page.figure(
        "predictive",
        checks.predictive(fit, seed),
        "The share of cells with at most so many deaths: as observed (dark), and in 50 tables "
        "replicated from the fit. The observed line should run among the others.",
        alt="Cumulative distributions of the counts, observed and replicated.",
    )
    page.figure(
        "loo",
        checks.pareto_shapes(fit),
        "Leave-one-out cross-validation, cell by cell. Above the line, a cell sways the fit too "
        "much for its score to be trusted.",
        alt="The Pareto shape of each cell, with a line at 0.7.",
    )
