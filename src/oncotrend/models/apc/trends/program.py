"""What `stan/trends.stan` takes, and what it gives back."""

from collections.abc import Mapping

from oncotrend.arrays import Array
from oncotrend.inference.job import Job
from oncotrend.models.apc.stan_data import predicted_totals, table_data, with_population
from oncotrend.models.apc.trends.design import PARTS, Design
from oncotrend.models.apc.trends.spec import Trends
from oncotrend.tables.table import RateTable

_SDS = (*PARTS[1:], "area", "overdispersion")


def trends_job(table: RateTable, model: Trends) -> Job:
    design = Design(table, model)
    found, priors = design.products, list(map(design.prior, _SDS))
    data = {
        **table_data(table, design.lexis),
        "C": len(design.lexis.cohorts),
        "K": found.seen,
        "K_new": found.part.size - found.seen,
        "part": found.part + 1,
        "by_age": found.by_age,
        "by_period": found.by_period,
        "by_cohort": found.by_cohort,
        "usual": [prior.median for prior in priors],
        "doubt": [prior.doubt for prior in priors],
        "flattening": model.flattening,
        "tails": model.tails,
    }
    outputs = {
        "log_rate": (len(table.ages), len(table.periods)),
        "theta_all": found.part.shape,
        "u": (len(table.areas),),
        "sigma": (len(_SDS),),
        "predicted_total": with_population(table).shape,
    }
    past = table.past()
    label = f"until {past.periods[-1].last}"
    return Job("trends", data, outputs, past.deaths.size, from_mode=True, label=label)


def from_stan(
    draws: Mapping[str, Array], table: RateTable, model: Trends
) -> tuple[dict[str, Array], dict[str, Array]]:
    """A fit's variables, and its SDs by name."""
    sd = {name: draws["sigma"][..., k] for k, name in enumerate(_SDS)}
    if len(table.areas) == 1:
        del sd["area"]
    return Design(table, model).variables(draws) | predicted_totals(draws, table), sd
