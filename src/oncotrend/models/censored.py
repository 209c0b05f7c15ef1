"""A table's censored counts, as the models take them and as descriptions fill them in."""

from typing import Any

import numpy as np

from oncotrend.inference.censoring import Censored
from oncotrend.tables.table import DIMS, RateTable

_ROUNDS = 200


def censored_of(table: RateTable) -> Censored | None:
    """On the flat grid of (area, age, period)."""
    if not table.censored.any():
        return None
    data = table.data.transpose(*DIMS, ...)
    most, exposure = data["at_most"].values, data.get("part_exposure", table.person_years).values
    there = np.isfinite(most)
    at = np.ravel_multi_index(np.nonzero(there)[:3], most.shape[:3])
    return Censored(at, exposure[there], data["at_least"].values[there], most[there])


def stan_censored(table: RateTable) -> dict[str, Any]:
    """The data of the programs that take censored counts."""
    none = np.zeros(0, dtype=int)
    found = (censored_of(table) or Censored(none, none, none, none)).in_stan_order(
        table.deaths.shape
    )
    return {
        "M": len(found),
        "widest": int((found.most - found.least).max(initial=0)),
        "hidden": found.at,
        "hidden_exposure": found.exposure.astype(float),
        "at_least": found.least.astype(float),
        "at_most": found.most.astype(float),
    }


def completed(table: RateTable) -> RateTable:
    """With each censored count at its expected value, for crude and reference rates.

    Leaving such cells out would keep only the larger counts. The expectation is that of a model
    with a factor for each area, age and period, fitted by EM.
    """
    if not (censored := censored_of(table)):
        return table
    shape, seen = table.deaths.shape, table.observed.values
    exact = np.where(seen, table.deaths.values, 0)
    exposure = np.where(seen, table.person_years.values, 0)
    exposure = exposure + censored.on_grid(censored.exposure, shape)
    counts = exact + censored.on_grid((censored.least + censored.most) / 2, shape)
    rate = np.full(shape, counts.sum() / exposure.sum())
    for _ in range(_ROUNDS):
        for others in ((1, 2), (0, 2), (0, 1)):
            found, fitted = (v.sum(others, keepdims=True) for v in (counts, rate * exposure))
            rate = rate * (found + 1e-6) / (fitted + 1e-6)
        before, counts = (
            counts,
            exact + censored.on_grid(censored.expected(np.log(rate).ravel()), shape),
        )
        if np.abs(counts - before).max() < 1e-4:
            break
    hidden = table.censored.values
    deaths = np.where(hidden, counts, table.deaths.values)
    people = np.where(hidden, exposure, table.person_years.values)
    return RateTable.from_arrays(deaths, people, table.ages, table.periods, table.areas)


def censoring_method(table: RateTable) -> str:
    """A sentence for the methods of a model that takes censored counts; empty if there are none."""
    if not (censored := censored_of(table)):
        return ""
    return (
        f"The {len(censored):,} suppressed counts entered the likelihood as interval-censored. "
        "Observed rates take each at its expected value within its bounds."
    )
