"""A table's censored counts, as the models take them and as descriptions fill them in."""

from typing import Any

import numpy as np

from oncotrend.inference.censoring import Censored
from oncotrend.tables.table import DIMS, RateTable

_ROUNDS = 200


def censored_of(table: RateTable) -> Censored | None:
    """Return the censored counts on the flat grid of (area, age, period), or None if none is."""
    if "at_most" not in table.data or not table.censored.any():
        return None
    data = table.data.transpose(*DIMS, ...)
    at_most = data["at_most"].values
    exposure = data.get("part_exposure", table.person_years).values
    is_censored = np.isfinite(at_most)
    cell = np.ravel_multi_index(np.nonzero(is_censored)[:3], at_most.shape[:3])
    at_least = data["at_least"].values
    return Censored(cell, exposure[is_censored], at_least[is_censored], at_most[is_censored])


def stan_censored(table: RateTable) -> dict[str, Any]:
    """Return the data of the programs that take censored counts."""
    empty = np.zeros(0, dtype=int)
    censored = censored_of(table) or Censored(empty, empty, empty, empty)
    censored = censored.in_stan_order(table.deaths.shape)
    return {
        "M": len(censored),
        "widest": int((censored.at_most - censored.at_least).max(initial=0)),
        "hidden": censored.cell,
        "hidden_exposure": censored.exposure.astype(float),
        "at_least": censored.at_least.astype(float),
        "at_most": censored.at_most.astype(float),
    }


def completed(table: RateTable) -> RateTable:
    """Return the table with each censored count at its expected value, for crude rates.

    Leaving such cells out would keep only the larger counts. The expectation is that of a model
    with a factor for each area, age and period, fitted by EM.
    """
    censored = censored_of(table)
    if not censored:
        return table
    shape = table.deaths.shape
    is_exact = table.observed.values
    exact_counts = np.where(is_exact, table.deaths.values, 0)
    exposure = np.where(is_exact, table.person_years.values, 0)
    exposure = exposure + censored.on_grid(censored.exposure, shape)
    counts = exact_counts + censored.on_grid((censored.at_least + censored.at_most) / 2, shape)
    rate = np.full(shape, counts.sum() / exposure.sum())
    for _ in range(_ROUNDS):
        for other_axes in ((1, 2), (0, 2), (0, 1)):
            margin = counts.sum(other_axes, keepdims=True)
            fitted_margin = (rate * exposure).sum(other_axes, keepdims=True)
            rate = rate * (margin + 1e-6) / (fitted_margin + 1e-6)
        previous_counts = counts
        counts = exact_counts + censored.on_grid(censored.expected(np.log(rate).ravel()), shape)
        if np.abs(counts - previous_counts).max() < 1e-4:
            break
    is_censored = table.censored.values
    deaths = np.where(is_censored, counts, table.deaths.values)
    person_years = np.where(is_censored, exposure, table.person_years.values)
    return RateTable.from_arrays(deaths, person_years, table.ages, table.periods, table.areas)


def censoring_method(table: RateTable) -> str:
    """Return the methods' sentence on censored counts, which is empty if there are none."""
    censored = censored_of(table)
    if not censored:
        return ""
    return (
        f"The {len(censored):,} suppressed counts entered the likelihood as interval-censored. "
        "Observed rates take each at its expected value within its bounds."
    )
