"""What the plain programs `stan/apc_rw1.stan` and `stan/apc_rw2.stan` take, and give back."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.priors import Deviation, PCPrior, prior_setting
from oncotrend.inference.stan.job import Job
from oncotrend.inference.stan.programs import declared_data
from oncotrend.models.apc.design import MAX_COEFFICIENTS, Design
from oncotrend.models.apc.lexis import Lexis
from oncotrend.models.apc.spec import APC
from oncotrend.models.apc.stan_data import with_population
from oncotrend.tables.table import RateTable

_SYMBOLS = {"age": "alpha", "period": "beta", "cohort": "gamma", "overdispersion": "epsilon"}
_SECOND_ORDER_DATA = {"damping", "period_years", "cohort_years"}


def plain_order(program: str | PathLike[str] | None) -> int | None:
    """Return 1 or 2 if a program takes the data of that plain program, and otherwise None."""
    if not program:
        return None
    declared = declared_data(Path(program))
    if "S" in declared or not {"cohort", "a", "p"} <= declared:
        return None
    return 2 if declared & _SECOND_ORDER_DATA else 1


def same_model(model: object, program: str | PathLike[str]) -> APC:
    """Return the model, or raise `InputError` if a copy of a plain program cannot fit it."""
    order = plain_order(program)
    if (
        isinstance(model, APC)
        and model.period == model.cohort == order
        and model.overdispersion
        and model.smooth_age
        and not model.interactions
        and isinstance(model.prior, PCPrior)
        and isinstance(model.period_prior or model.prior, PCPrior)
    ):
        return model
    raise InputError(
        f"{Path(program).name} takes the data of apc_rw{order}.stan, which fits only "
        f"APC-RW{order} with overdispersion and PC priors. For another model, edit the "
        "results/stan/model.stan of that model's report."
    )


def unmet_need(table: RateTable) -> str | None:
    """Return what the plain programs need and this table lacks, or None if it suits them."""
    lexis = Lexis(table)
    counts = table.deaths.values[table.observed.values]
    if len(table.areas) > 1:
        return "a single area"
    if min(len(table.ages), table.past_periods) < 3:
        return "at least three age groups and three periods"
    if len(table.ages) + table.past_periods + lexis.past_cohorts >= MAX_COEFFICIENTS:
        return "fewer age groups and periods"
    if table.censored.any():
        return "counts that are not suppressed"
    if (counts != np.round(counts)).any():
        return "whole counts"
    if not np.allclose(np.diff(lexis.ages), lexis.age_step):
        return "age groups of one width"
    if not np.allclose(np.diff(lexis.periods), lexis.period_step):
        return "periods of one width"
    if not np.allclose(lexis.cohort_shares.max(axis=-1), 1):
        return "one of the widths of age groups and periods to be a multiple of the other"
    return None


def prior_rates(table: RateTable, model: APC) -> dict[str, float]:
    """Return the rates of the exponential priors that the model's PC priors are on this table."""
    hyperparameters = Design(table, model).latent.hyperparameters
    sds = {sd.name: sd for sd in hyperparameters if isinstance(sd, Deviation)}
    return {f"rate_{symbol}": prior_setting(sds[name])[1] for name, symbol in _SYMBOLS.items()}


def plain_job(table: RateTable, model: APC) -> Job:
    """Return the plain program of `APC-RW1` or `APC-RW2` with the table's data."""
    name = f"apc_rw{model.period}"
    if need := unmet_need(table):
        raise InputError(
            f"{name}.stan and its copies need {need}. Select or group the rows so, or edit the "
            "general program, results/stan/model.stan, which takes any table."
        )
    lexis = Lexis(table)
    past = table.past()
    ages, periods = np.nonzero(past.observed.values[0])
    data: dict[str, Any] = {
        "A": len(table.ages),
        "P": lexis.past_periods,
        "C": lexis.past_cohorts,
        "H": len(table.periods) - lexis.past_periods,
        "C_new": len(lexis.cohorts) - lexis.past_cohorts,
        "cohort": lexis.cohort_shares.argmax(axis=-1) + 1,
        "person_years": np.nan_to_num(table.person_years.values[0]),
        "N": ages.size,
        "a": ages + 1,
        "p": periods + 1,
        "deaths": past.deaths.values[0, ages, periods].astype(int),
        **prior_rates(table, model),
    }
    if model.period == 2:
        data["period_years"] = lexis.period_step
        data["cohort_years"] = lexis.cohort_step
        data["damping"] = model.damping
    outputs = {
        "log_rate": (len(table.ages), len(table.periods)),
        "alpha": (len(table.ages),),
        "period_effect": (len(table.periods),),
        "gamma_all": (len(lexis.cohorts),),
        "predicted_total": (len(table.periods),),
        **{f"sigma_{symbol}": () for symbol in _SYMBOLS.values()},
    }
    label = f"until {past.periods[-1].last}"
    return Job(name, data, outputs, cells=0, label=label, years=table.period_years)


def as_general(draws: Mapping[str, Array], table: RateTable) -> dict[str, Array]:
    """Return a plain program's draws as `apc.stan` gives them."""
    totals = draws["predicted_total"]
    no_area_effect = np.zeros((*totals.shape[:2], 1))
    return {**draws, "u": no_area_effect, "predicted_total": totals[..., with_population(table)]}
