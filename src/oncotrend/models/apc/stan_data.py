"""The data and the predicted totals that the age-period-cohort Stan programs have in common."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from oncotrend.arrays import Array
from oncotrend.inference.stan.job import by_cell
from oncotrend.models.apc.lexis import Lexis
from oncotrend.models.censored import stan_censored
from oncotrend.tables.table import RateTable


def with_population(table: RateTable) -> Array:
    """Positions of the periods whose person-years are all known."""
    return np.flatnonzero(table.person_years.notnull().all(["area", "age"]))


def table_data(table: RateTable, lexis: Lexis) -> dict[str, Any]:
    """The counts and their layout, as both age-period-cohort programs take them."""
    past, births = table.past(), lexis.periods[:, None] - lexis.ages
    cohort, onward = np.divmod(np.round((births - births.min()) / lexis.cohort_step, 9).ravel(), 1)
    return {
        "S": len(table.areas),
        "A": len(table.ages),
        "P": lexis.past_periods,
        "H": len(lexis.periods) - lexis.past_periods,
        "deaths": by_cell(past.deaths.where(past.observed, 0).values),
        "observed": by_cell(past.observed.values.astype(int)),
        "person_years": by_cell(table.person_years.fillna(0).values),
        **stan_censored(past),
        "c": cohort.astype(int) + 1,
        "onward": onward,
        "Q": with_population(table).size,
        "with_population": with_population(table) + 1,
    }


def predicted_totals(draws: Mapping[str, Array], table: RateTable) -> dict[str, Array]:
    """Stan's, if it gave any, with NaN in the periods without a population."""
    if "predicted_total" not in draws:
        return {}
    totals = np.full((*draws["predicted_total"].shape[:2], len(table.periods)), np.nan)
    totals[..., with_population(table)] = draws["predicted_total"]
    return {"predicted_total": totals}
