"""A small fit, on which to try the measures and the plots."""

import functools

from oncotrend.inference.laplace import Laplace
from oncotrend.locations import ASSETS
from oncotrend.models.apc import APC, APCFit, fit_apc
from oncotrend.tables.reading import read_table


@functools.cache
def example_fit() -> APCFit:
    """Return a quick fit of Danish men's lung cancer in 1943–1982, projected to 1992.

    It has too few draws for a report. The table's `deaths` are new cases. Every call
    returns the same object.

    Returns
    -------
    APCFit

    Examples
    --------
    >>> fit = example_fit()
    >>> fit.table.past_periods, len(fit.table.periods)
    (8, 10)
    """
    table = read_table(ASSETS / "data" / "denmark-lung.csv", years="1943-1992").hide_after(1982)
    return fit_apc(table, APC(), Laplace(draws=200, points=32), cache=False)
