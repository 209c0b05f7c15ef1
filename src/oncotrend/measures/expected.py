"""Indirect standardisation: the deaths expected in each area at reference rates."""

import xarray as xr

from oncotrend.measures.totals import PER, observed_rates
from oncotrend.tables.bands import Band
from oncotrend.tables.table import DIMS, RateTable


def indirect(table: RateTable, reference: xr.DataArray | None = None) -> RateTable:
    """Return a table of one age group, whose exposure is expected deaths and rate the SMR.

    `reference` is a rate per person-year for each age; by default the table's own, over all its
    counts. Where some ages lack a count, both sums leave those ages out. Censored counts are
    kept apart, each with its own expected deaths.
    """
    if reference is None:
        reference = (observed_rates(table, period="all") / PER).fillna(0)
    expected = table.person_years * reference
    has_count = table.observed.any("age")
    at_observed_ages = expected.where(table.observed).sum("age")
    exposure = at_observed_ages.where(has_count, expected.sum("age", skipna=False))
    deaths = table.deaths.sum("age").where(has_count)
    ages = [Band(table.ages[0].first, table.ages[-1].last)]
    summed = RateTable.from_arrays(
        deaths.values[:, None], exposure.values[:, None], ages, table.periods, table.areas
    )
    if not table.bounds:
        return summed
    parts = table.data[["at_least", "at_most"]].assign(part_exposure=expected)
    parts = parts.where(table.censored & (expected > 0)).transpose("area", "period", "age")
    dims = (*DIMS, "part")
    return RateTable(summed.data.assign({n: (dims, v.values[:, None]) for n, v in parts.items()}))
