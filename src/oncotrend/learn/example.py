"""A small fit and small tables, on which to try the models, the measures and the plots."""

import functools
from typing import TYPE_CHECKING

import numpy as np

from oncotrend.inference.laplace import Laplace
from oncotrend.locations import ASSETS
from oncotrend.models.apc import APC, APCFit, fit_apc
from oncotrend.models.apc.simulate import simulate_apc
from oncotrend.tables.bands import Band, regular_bands
from oncotrend.tables.reading import read_table
from oncotrend.tables.table import RateTable

if TYPE_CHECKING:
    from oncotrend.tables.neighbours import Neighbours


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


def example_areas() -> RateTable:
    """Return simulated counts of six areas over four years, with their expected counts.

    Each area expects 100 a year. The risk is twice as high in area F.

    Returns
    -------
    RateTable

    Examples
    --------
    >>> example_areas().areas
    ['A', 'B', 'C', 'D', 'E', 'F']
    """
    expected = np.full((6, 1, 4), 100.0)
    risks = np.array([1, 1, 1, 1, 1, 2])
    counts = np.random.default_rng(1).poisson(expected * risks[:, None, None])
    years = regular_bands(2011, 1, 4)
    return RateTable.from_arrays(counts, expected, [Band(0, None)], years, list("ABCDEF"))


def example_region() -> tuple[RateTable, "Neighbours"]:
    """Return simulated deaths in 8 areas, 4 age groups and the years 2010–2019, with their map.

    Returns
    -------
    table : RateTable
    neighbours : Neighbours
        From simulated coordinates.

    Examples
    --------
    >>> table, neighbours = example_region()
    >>> table.deaths.shape
    (8, 4, 10)
    """
    from oncotrend.tables.neighbours import Neighbours  # the map libraries are slow to import

    table, _ = simulate_apc(regular_bands(60, 5, 4), regular_bands(2010, 1, 10), areas=8)
    centroids = np.random.default_rng(1).uniform(size=(8, 2))
    return table, Neighbours.from_centroids(table.areas, centroids)
