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
        f"All the deaths put the SD at {sd_from_all:.2f}. With few, the SMRs vary hardly more than "
        "Poisson counts would, and the likelihood is wide: it is above a fifth of its peak from "
        f"{plausible.min():.2f} to {plausible.max():.2f}. Empirical Bayes takes the peak, "
        f"{peak:.2f}, as if it were known. Where that is zero it collapses: all areas get one "
        "risk, with no uncertainty. The posterior keeps the whole range, with a 95% interval of "
        f"{lower:.2f} to {upper:.2f}. Against the typical area, its intervals for the risks are "
        f"{tables.mean_width(tables.areas(stan), 'risk'):.2f} wide on average, and those of "
        f"empirical Bayes {tables.mean_width(tables.areas(empirical_bayes), 'risk'):.2f}."
    )
    yield Figure(
        "collapse",
        spread_of_levels(likelihood, peak, draws, sd_from_all),
        "What the thinned counts say about the SD of the areas' levels.",
        alt="A wide likelihood curve over a histogram of posterior draws, with its peak marked.",
        made_by=[empirical_bayes, stan],
    )
