"""What `stan/trends.stan` takes, and what it gives back."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.stan.job import Job, by_cell
from oncotrend.inference.stan.programs import declared_data
from oncotrend.models.apc.stan_data import (
    FORMER_NAMES,
    predicted_totals,
    table_data,
    with_population,
)
from oncotrend.models.apc.trends.design import Design
from oncotrend.models.apc.trends.odd_years import KNOWN_STEP_SD
from oncotrend.models.apc.trends.products import PARTS, YEARLY_PARTS, Products
from oncotrend.models.apc.trends.spec import Trends
from oncotrend.tables.table import RateTable

_PROCESSES = tuple(name for name in PARTS if name not in YEARLY_PARTS)
_SDS = (*_PROCESSES[1:], *YEARLY_PARTS, "area", "area_slope", "area_age", "overdispersion")
# A program without odd years has shapes for the yearly parts too, and a level for each area.
_PLAIN_SDS = (*PARTS[1:], "area", "overdispersion")
_FORMER_NAMES = {
    **FORMER_NAMES,
    "usual": "prior_median",
    "doubt": "prior_log_sd",
    **dict.fromkeys(["theta", "theta_raw", "stretch"], ""),
}


def is_plain_program(path: str | PathLike[str] | None) -> bool:
    """Return whether an edited program descends from the `trends.stan` without odd years."""
    return path is not None and path != "" and "part" in declared_data(Path(path))


def model_of_program(model: Trends, path: str | PathLike[str] | None) -> Trends:
    """Return the model without the parts that an edited program lacks."""
    if not path or not is_plain_program(path):
        return model
    if model.steps:
        raise InputError(
            f"{Path(path).name} has no known steps. Make your edits in the model.stan of a "
            "new report, or leave steps out."
        )
    return model.without_robust_parts()


def _shape_data(design: Design, shapes: Products, sds: tuple[str, ...]) -> dict[str, Any]:
    # An SD of zero has no coefficients, so any prior serves.
    priors = [design.prior(name if getattr(design.model, name) else "area") for name in sds]
    return {
        "C": len(design.lexis.cohorts),
        "K": shapes.seen,
        "K_new": shapes.part.size - shapes.seen,
        "by_age": shapes.by_age,
        "by_period": shapes.by_period,
        "by_cohort": shapes.by_cohort,
        "prior_median": [prior.median for prior in priors],
        "prior_log_sd": [prior.log_sd for prior in priors],
        "flattening": design.model.flattening,
        "tails": design.model.tails,
    }


def _robust_data(design: Design) -> dict[str, Any]:
    model = design.model
    shapes = design.products.where(~design.products.belongs_to(*YEARLY_PARTS))
    return {
        "year": design.lexis.periods,
        "period_width": design.lexis.period_step,
        "observed": by_cell(np.isfinite(design.counts).astype(int)),
        **_shape_data(design, shapes, _SDS),
        "process": [_PROCESSES.index(PARTS[part]) + 1 for part in shapes.part],
        "G": design.area_seen,
        "G_new": design.area_by_period.shape[1] - design.area_seen,
        "B": design.area_by_age.shape[1],
        "area_by_period": design.area_by_period,
        "area_by_age": design.area_by_age,
        "age_share": design.age_shares,
        "odd_probability": design.odd_priors.probability.T,
        "after_shock": design.odd_priors.after_shock,
        "odd_mean": design.odd_priors.mean.T,
        "odd_sd": design.odd_priors.sd.T,
        "slip_probability": model.slip_probability,
        "L": len(model.steps),
        "after_known_step": design.known_steps,
        "known_step_sd": KNOWN_STEP_SD,
        "steep_rise": model.steep_rise,
        "steep_fall": model.steep_fall,
        "steep_fading": model.steep_fading,
    }


def trends_job(table: RateTable, model: Trends, plain: bool = False) -> Job:
    """Return the program with the table's data, or with those for an `is_plain_program`."""
    design = Design(table, model)
    areas, ages, periods = table.deaths.shape
    data = table_data(table, design.lexis)
    outputs: dict[str, tuple[int, ...]] = {
        "log_rate": (ages, periods),
        "u": (areas,),
        "predicted_total": with_population(table).shape,
    }
    if plain:
        data |= _shape_data(design, design.products, _PLAIN_SDS)
        data["part"] = design.products.part + 1
    else:
        data |= _robust_data(design)
        outputs |= dict.fromkeys(["shock", "odd_shock", "odd_step"], (periods,))
        outputs["known_step"] = (len(model.steps),)
        if design.area_seen:
            outputs["area_period"] = (areas, periods)
        if design.area_by_age.size:
            outputs["area_age"] = (areas, ages)
    outputs["theta_all"] = (data["K"] + data["K_new"],)
    outputs["sigma"] = (len(data["prior_median"]),)
    past = table.past()
    label = f"until {past.periods[-1].last}"
    cells = past.deaths.size
    return Job(
        "trends",
        data,
        outputs,
        cells,
        from_mode=True,
        label=label,
        former_names=_FORMER_NAMES,
        years=table.period_years,
    )


def from_stan(
    draws: Mapping[str, Array], table: RateTable, model: Trends
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return a fit's variables, and its SDs by name."""
    design = Design(table, model)
    names = _SDS if "odd_step" in draws else _PLAIN_SDS
    sds = {
        prior.name: draws["sigma"][..., names.index(prior.name)]
        for prior in design.latent.hyperparameters
    }
    return design.variables(draws) | predicted_totals(draws, table), sds
