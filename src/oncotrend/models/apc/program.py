"""What `stan/apc.stan` takes, and what it gives back."""

from collections.abc import Mapping
from os import PathLike

import numpy as np

from oncotrend.arrays import Array
from oncotrend.inference.priors import Deviation, prior_setting
from oncotrend.inference.stan.job import Job
from oncotrend.inference.terms import VAGUE
from oncotrend.models.apc.design import Design
from oncotrend.models.apc.plain import as_general, plain_job, plain_order, same_model
from oncotrend.models.apc.spec import APC
from oncotrend.models.apc.stan_data import (
    FORMER_NAMES,
    predicted_totals,
    table_data,
    with_population,
)
from oncotrend.models.apc.trends.program import is_plain_program, trends_job
from oncotrend.models.apc.trends.spec import Trends
from oncotrend.tables.table import RateTable

_SYMBOLS = {
    "age": "alpha",
    "period": "beta",
    "cohort": "gamma",
    "area": "u",
    "overdispersion": "epsilon",
}


def apc_job(
    table: RateTable, model: APC | Trends, program: str | PathLike[str] | None = None
) -> Job:
    """Return the model's Stan program with the table's data. `program` is any edited copy."""
    if program and plain_order(program):
        return plain_job(table, same_model(model, program))
    if isinstance(model, Trends):
        return trends_job(table, model, is_plain_program(program))
    design = Design(table, model)
    lexis = design.lexis
    past = table.past()
    sds = {d.name: d for d in design.latent.hyperparameters if isinstance(d, Deviation)}
    walks = [sds[name] for name in model.interactions if name in sds]
    data = {
        **table_data(table, lexis),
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
        "gamma_all": (len(lexis.cohorts) if model.cohort else 0,),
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
        years=table.period_years,
    )


def from_stan(
    draws: Mapping[str, Array], table: RateTable, model: APC
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return a fit's variables, and its SDs by name."""
    if "u" not in draws:
        draws = as_general(draws, table)
    names = {"age_effect": "alpha", "period_effect": "period_effect", "cohort_effect": "gamma_all"}
    names |= {"surface": "log_rate", "area_effect": "u"}
    values = {name: draws[symbol] for name, symbol in names.items() if symbol in draws}
    values |= predicted_totals(draws, table)
    sd = {name: draws[f"sigma_{s}"] for name, s in _SYMBOLS.items() if f"sigma_{s}" in draws}
    if "sigma_eta" in draws:
        sd |= dict(zip(model.interactions, np.moveaxis(draws["sigma_eta"], -1, 0), strict=True))
    order = ["age", "period", "cohort", *model.interactions, "area", "overdispersion"]
    return values, {name: sd[name] for name in order if name in sd}
