"""What the solution of the chapter's first exercise shows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.chapters.atlas import tables
from oncotrend.models.atlas import AtlasFit
from oncotrend.models.atlas.fit import profile_likelihood
from oncotrend.plots.atlas import spread_of_levels
from oncotrend.report.blocks import Block, Figure, Text


def _level_sds(fit: AtlasFit) -> Array:
    return fit.posterior["sd"].sel(parameter="level").values.ravel()


def thinned_counts(whole: AtlasFit, empirical_bayes: AtlasFit, stan: AtlasFit) -> Iterator[Block]:
    """Compare two fits of thinned counts with each other, and with the fit of the `whole` table."""
    sd_from_all = float(np.median(_level_sds(whole)))
    peak = _level_sds(empirical_bayes)[0]
    draws = _level_sds(stan)
    lower, upper = np.quantile(draws, [0.025, 0.975])
    grid = np.linspace(0, draws.max(), 25)
    likelihood = pd.Series(np.exp(profile_likelihood(stan.table, grid)), grid)
    plausible = grid[likelihood > 0.2]
    yield Text(
        f"With all the deaths, the SD of the levels is estimated as {sd_from_all:.2f}. With the "
        "reduced counts, the likelihood is above a fifth of its peak for SDs from "
        f"{plausible.min():.2f} to {plausible.max():.2f}. Empirical Bayes uses only the peak, "
        f"{peak:.2f}. The full posterior has a 95% interval of {lower:.2f} to {upper:.2f}. For an "
        "area's risk relative to the typical area, the mean width of the 95% intervals is "
        f"{tables.mean_width(tables.areas(stan), 'risk'):.2f} with the full posterior, and "
        f"{tables.mean_width(tables.areas(empirical_bayes), 'risk'):.2f} with empirical Bayes."
    )
    yield Figure(
        "collapse",
        spread_of_levels(likelihood, peak, draws, sd_from_all),
        "The likelihood and the posterior of the SD of the areas' levels, from the reduced counts.",
        alt="A wide likelihood curve over a histogram of posterior draws, with its peak marked.",
        made_by=[empirical_bayes, stan],
    )
