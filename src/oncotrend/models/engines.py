"""Hands a table and its terms to either engine."""

import hashlib
import json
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
from oncotrend.inference.stan.further_data import checked
from oncotrend.inference.stan.pilot import pilot_data
from oncotrend.inference.stan.programs import program_text
from oncotrend.inference.terms import Term
from oncotrend.locations import PACKAGE
from oncotrend.tables.table import RateTable

Engine = Laplace | Stan


def describe_engine(engine: Engine | PQL) -> dict[str, Any]:
    """Return the engine's part of a fit's settings."""
    if not isinstance(engine, Stan):
        return {"name": type(engine).__name__.lower(), **asdict(engine)}
    description = {"name": backend_version(), **asdict(engine)}
    del description["progress"], description["data"]
    if engine.data:
        content = json.dumps(checked(engine.data), sort_keys=True).encode()
        digest = hashlib.sha256(content).hexdigest()
        description["data"] = {"names": [*engine.data], "sha256": digest}
    if engine.program:  # its name and content count, and its folder does not
        path = Path(engine.program)
        digest = hashlib.sha256(program_text(path).encode()).hexdigest()
        description["program"] = {"file": path.name, "sha256": digest}
    return description


def require_deaths(table: RateTable) -> None:
    """Raise `InputError` unless the table has an exact count above zero."""
    if not table.deaths.sum() > 0:
        what = "no exact count above zero" if table.censored.any() else "no deaths"
        raise InputError(f"The table has {what}, so there is no rate to estimate.")


def latent_model(
    table: RateTable,
    terms: Sequence[Term],
    overdispersion: Prior | None = None,
    censored: Censored | None = None,
) -> LatentModel:
    """Return a table's model. Areas are its groups, and periods vary fastest over its cells."""
    return LatentModel(
        table.deaths.where(table.observed).values.reshape(len(table.areas), -1),
        table.person_years.values.reshape(len(table.areas), -1),
        terms,
        Deviation("overdispersion", overdispersion) if overdispersion else None,
        censored,
        len(table.ages),
    )


def _stan_data(model: LatentModel) -> dict[str, Any]:
    areas, cells = model.counts.shape
    shared, *tied = model.layout.panels
    contrasts = tied[0].across if tied else np.zeros((areas, 0))
    local_basis = model.layout.block_basis
    if local_basis is None:
        local_basis = np.zeros((cells, 0))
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
        "L": local_basis.shape[1],
        "local_basis": local_basis,
    }


def sample(program: str, model: LatentModel, engine: Engine) -> LatentDraws:
    """Return draws of any latent model, by either engine. Messages call it `program`."""
    if isinstance(engine, Laplace):
        return sample_laplace(model, engine)
    deviations = [h.name for h in model.hyperparameters if isinstance(h, Deviation)]
    proportions = [h.name for h in model.hyperparameters if isinstance(h, Proportion)]
    keep = ["coefficients"]
    if deviations:
        keep.append("log_sd")
    if proportions:
        keep.append("mixing")
    text = program_text(PACKAGE / "inference" / "stan" / "latent.stan")
    sampled, diagnostics = run(Request("latent", text, _stan_data(model), keep, engine), program)
    draws = sampled.variables
    hyperparameters = {name: np.exp(draws["log_sd"][..., k]) for k, name in enumerate(deviations)}
    if proportions:
        hyperparameters |= dict.fromkeys(proportions, draws["mixing"])
    return LatentDraws(model.layout.split(draws["coefficients"]), hyperparameters, diagnostics)
