"""The data and the predicted totals that the age-period-cohort Stan programs have in common."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from oncotrend.arrays import Array
from oncotrend.inference.stan.job import by_cell
from oncotrend.models.apc.lexis import Lexis
from oncotrend.models.censored import stan_censored
from oncotrend.tables.table import RateTable

FORMER_NAMES = {
    "onward": "next_cohort_weight",
    "widest": "widest_interval",
    "hidden": "censored_cell",
    "hidden_exposure": "censored_exposure",
}


def with_population(table: RateTable) -> Array:
    """Return the positions of the periods whose person-years are all known."""
    return np.flatnonzero(np.isfinite(table.person_years.values).all(axis=(0, 1)))


def table_data(table: RateTable, lexis: Lexis) -> dict[str, Any]:
    """Return the counts and their layout, as both age-period-cohort programs take them."""
    past = table.past()
    births = lexis.periods[:, None] - lexis.ages
    cohort_position = np.round((births - births.min()) / lexis.cohort_step, 9).ravel()
    cohort, next_cohort_weight = np.divmod(cohort_position, 1)
    is_observed = past.observed.values
    periods_with_population = with_population(table)
    return {
        "S": len(table.areas),
        "A": len(table.ages),
        "P": lexis.past_periods,
        "H": len(lexis.periods) - lexis.past_periods,
        "deaths": by_cell(np.where(is_observed, past.deaths.values, 0)),
        "observed": by_cell(is_observed.astype(int)),
        "person_years": by_cell(np.nan_to_num(table.person_years.values)),
        **{FORMER_NAMES.get(name, name): value for name, value in stan_censored(past).items()},
        "c": cohort.astype(int) + 1,
        "next_cohort_weight": next_cohort_weight,
        "Q": periods_with_population.size,
        "with_population": periods_with_population + 1,
    }


def predicted_totals(draws: Mapping[str, Array], table: RateTable) -> dict[str, Array]:
    """Return Stan's predicted totals, if it gave any, with NaN in periods without a population."""
    if "predicted_total" not in draws:
        return {}
    totals = np.full((*draws["predicted_total"].shape[:2], len(table.periods)), np.nan)
    totals[..., with_population(table)] = draws["predicted_total"]
    return {"predicted_total": totals}
