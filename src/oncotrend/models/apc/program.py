"""What `stan/apc.stan` takes, and what it gives back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from oncotrend.arrays import Array
from oncotrend.inference.job import Job, by_cell
from oncotrend.inference.priors import Deviation, prior_setting
from oncotrend.inference.terms import VAGUE
from oncotrend.models.apc.design import Design
from oncotrend.models.apc.lexis import Lexis
from oncotrend.models.apc.spec import APC
from oncotrend.models.apc.trends.spec import Trends
from oncotrend.models.censored import stan_censored
from oncotrend.tables.table import RateTable

_SYMBOLS = {
    "age": "alpha",
    "period": "beta",
    "cohort": "gamma",
    "area": "u",
    "overdispersion": "epsilon",
}


FORMER_NAMES = {
    "onward": "next_cohort_weight",
    "widest": "widest_interval",
    "hidden": "censored_cell",
    "hidden_exposure": "censored_exposure",
}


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


def apc_job(table: RateTable, model: APC | Trends) -> Job:
    if isinstance(model, Trends):
        from oncotrend.models.apc.trends.program import trends_job  # which builds on this module

        return trends_job(table, model)
    design = Design(table, model)
    lexis, past = design.lexis, table.past()
    sds = {d.name: d for d in design.latent.hyperparameters if isinstance(d, Deviation)}
    walks = [sds[name] for name in model.interactions if name in sds]
    data = {
        **{FORMER_NAMES.get(name, name): v for name, v in table_data(table, lexis).items()},
        "C": lexis.past_cohorts,
        "C_new": len(lexis.cohorts) - lexis.past_cohorts,
        "age": lexis.ages / lexis.age_step,
        "period": (lexis.periods - lexis.periods[0]) / lexis.period_step,
        "period_years": lexis.period_step,
        "cohort_years": lexis.cohort_step,
        "period_order": model.period or 0,
        "cohort_order": model.cohort or 0,
        "smooth_age": int(model.smooth_age),
        "has_drift": int(model.has_drift),
        "has_areas": int("area" in sds),
        "overdispersed": int(model.overdispersion),
        "I": len(walks),
        "interaction_order": model.interaction_order if walks else 0,
        "damping": model.damping,
        "prior_level": [0, VAGUE**-0.5],
        "prior_slope": VAGUE**-0.5,
        **{f"prior_{symbol}": prior_setting(sds.get(name)) for name, symbol in _SYMBOLS.items()},
        "prior_eta": prior_setting(walks[0] if walks else None),
    }
    outputs = {
        "log_rate": (len(table.ages), len(table.periods)),
        "alpha": (len(table.ages),),
        "period_effect": (len(table.periods),),
        "gamma_all": (len(lexis.cohorts) * bool(model.cohort),),
        "u": (len(table.areas),),
        "predicted_total": (with_population(table).size,),
        "sigma_eta": (len(walks),),
        **{f"sigma_{symbol}": () for name, symbol in _SYMBOLS.items() if name in sds},
    }
    label = f"{model.label}, until {past.periods[-1].last}"
    return Job(
        "apc",
        data,
        outputs,
        past.deaths.size,
        from_mode=True,
        label=label,
        former_names=FORMER_NAMES,
    )


def from_stan(
    draws: Mapping[str, Array], table: RateTable, model: APC
) -> tuple[dict[str, Array], dict[str, Array]]:
    """A fit's variables, and its SDs by name."""
    names = {"age_effect": "alpha", "period_effect": "period_effect", "cohort_effect": "gamma_all"}
    names |= {"surface": "log_rate", "area_effect": "u"}
    values = {ours: draws[its] for ours, its in names.items() if its in draws}
    values |= predicted_totals(draws, table)
    sd = {name: draws[f"sigma_{s}"] for name, s in _SYMBOLS.items() if f"sigma_{s}" in draws}
    if "sigma_eta" in draws:
        sd |= dict(zip(model.interactions, np.moveaxis(draws["sigma_eta"], -1, 0), strict=True))
    order = ["age", "period", "cohort", *model.interactions, "area", "overdispersion"]
    return values, {name: sd[name] for name in order if name in sd}
