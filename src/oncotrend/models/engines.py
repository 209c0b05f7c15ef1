"""Hands a table and its terms to either engine."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from oncotrend.errors import InputError
from oncotrend.inference.censoring import Censored
from oncotrend.inference.laplace import Laplace, LatentDraws, sample_laplace
from oncotrend.inference.laplace.latent import LatentModel
from oncotrend.inference.pql import PQL
from oncotrend.inference.priors import Deviation, Prior, Proportion
from oncotrend.inference.stan import Stan, backend_version, run
from oncotrend.inference.stan.backends import Request
from oncotrend.inference.stan.pilot import pilot_data
from oncotrend.inference.stan.programs import program_text
from oncotrend.inference.terms import Term
from oncotrend.locations import PACKAGE
from oncotrend.tables.table import RateTable

Engine = Laplace | Stan


def describe_engine(engine: Engine | PQL) -> dict[str, Any]:
    """The engine's part of a fit's settings."""
    if not isinstance(engine, Stan):
        return {"name": type(engine).__name__.lower(), **asdict(engine)}
    described = {"name": backend_version(), **asdict(engine)}
    del described["progress"]
    if engine.program:  # its name and content count, and its folder does not
        path = Path(engine.program)
        digest = hashlib.sha256(program_text(path).encode()).hexdigest()
        described["program"] = {"file": path.name, "sha256": digest}
    return described


def require_deaths(table: RateTable) -> None:
    if not table.deaths.sum() > 0:
        what = "no exact count above zero" if table.censored.any() else "no deaths"
        raise InputError(f"The table has {what}, so there is no rate to estimate.")


def latent_model(
    table: RateTable,
    terms: Sequence[Term],
    overdispersion: Prior | None = None,
    censored: Censored | None = None,
) -> LatentModel:
    """Areas are the groups. Within an area, the cells run through the periods of each age."""
    return LatentModel(
        table.deaths.where(table.observed).values.reshape(len(table.areas), -1),
        table.person_years.values.reshape(len(table.areas), -1),
        terms,
        Deviation("overdispersion", overdispersion) if overdispersion else None,
        censored,
    )


def _stan_data(model: LatentModel) -> dict[str, Any]:
    (areas, cells), (shared, *tied) = model.counts.shape, model.layout.panels
    contrasts = tied[0].across if tied else np.zeros((areas, 0))
    own = np.zeros((cells, 0)) if model.layout.block_basis is None else model.layout.block_basis
    names = [h.name for h in model.hyperparameters if isinstance(h, Deviation)]
    mixed = [h.name for h in model.hyperparameters if isinstance(h, Proportion)]
    return pilot_data(model) | {
        "space_sd": names.index(mixed[0].removesuffix("_mixing")) + 1 if mixed else 0,
        "S": areas,
        "C": cells,
        "deaths": model.counts,
        "person_years": model.exposure,
        "overdispersed": int(model.overdispersion is not None),
        "P": shared.basis.shape[1],
        "basis": shared.basis,
        "R": contrasts.shape[1],
        "area_basis": contrasts,
        "L": own.shape[1],
        "local_basis": own,
    }


def sample(program: str, model: LatentModel, engine: Engine) -> LatentDraws:
    """Draws of any latent model, by nested Laplace or by Stan. Messages call it `program`."""
    if isinstance(engine, Laplace):
        return sample_laplace(model, engine)
    deviations = [h.name for h in model.hyperparameters if isinstance(h, Deviation)]
    proportions = [h.name for h in model.hyperparameters if isinstance(h, Proportion)]
    keep = ["coefficients", *["log_sd"] * bool(deviations), *["mixing"] * bool(proportions)]
    text = program_text(PACKAGE / "inference" / "stan" / "latent.stan")
    sampled, diagnostics = run(Request("latent", text, _stan_data(model), keep, engine), program)
    draws = sampled.variables
    found = {name: np.exp(draws["log_sd"][..., k]) for k, name in enumerate(deviations)}
    if proportions:
        found |= dict.fromkeys(proportions, draws["mixing"])
    return LatentDraws(model.layout.split(draws["coefficients"]), found, diagnostics)
