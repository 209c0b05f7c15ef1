"""Levels and trends that are alike among neighbours (BYM2), with covariates of the areas."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.cache import cached
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.fields import Field, FieldModel, sample_fields
from oncotrend.inference.job import Job
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.priors import Deviation, PCPrior
from oncotrend.inference.runner import Draws, fit_job
from oncotrend.inference.sparse import Icar
from oncotrend.inference.stan import Stan
from oncotrend.models.atlas.fit import (
    DIMS,
    PARAMETERS,
    AtlasFit,
    check_table,
    count_data,
    time_unit,
)
from oncotrend.models.censored import censored_of
from oncotrend.models.engines import Engine, describe_engine
from oncotrend.models.pointwise import with_generated
from oncotrend.models.rate_fit import label_draws
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

# As in the two Stan programs: each SD is exponential with rate 2, and each coefficient has SD 5.
_SD_PRIOR, _VAGUE = PCPrior(1, math.exp(-2)), 5.0
LAPLACE = Laplace(2000, 64)
SAMPLER = Stan(adapt_delta=0.95)


@dataclass(frozen=True)
class AreaModel:
    """A table of observed and expected deaths. Without `neighbours`, the areas are independent.

    `covariates` has a row for each area. An area without data may lack them, and gets the mean.
    """

    table: RateTable
    neighbours: Neighbours | None = None
    covariates: pd.DataFrame | None = None

    @cached_property
    def icar(self) -> Icar:
        if self.neighbours is None:
            size, none = len(self.table.areas), np.zeros(0, dtype=int)
            return Icar(none, none, np.zeros(0), np.ones(size, dtype=bool), np.zeros((0, size)))
        return Icar.of(self.neighbours.matched(self.table.areas).adjacency)

    @property
    def spatial(self) -> bool:
        return bool(self.icar.first.size)

    @cached_property
    def regressors(self) -> tuple[Array, pd.Series]:
        """The covariates with mean 0 and SD 1, and their SDs."""
        given = pd.DataFrame() if self.covariates is None else self.covariates
        rows = given.reindex(self.table.areas).astype(float)
        units = rows.std(ddof=0)
        if constant := units.index[~(units > 0)].tolist():
            raise InputError(f"The covariate {constant[0]} is the same in every area.")
        x = ((rows - rows.mean()) / units).fillna(0).to_numpy()
        if x.size and np.linalg.matrix_rank(x, 1e-6 * np.sqrt(len(x))) < x.shape[1]:
            raise InputError(f"One of the covariates {', '.join(rows)} follows from the others.")
        return x, units

    def job(self) -> Job:
        table, icar, x = self.table.past(), self.icar, self.regressors[0]
        data = count_data(table) | {
            "K": x.shape[1],
            "x": x,
            "E": icar.scale.size,
            "P": len(icar.parts),
        }
        data |= {"first": icar.first + 1, "second": icar.second + 1, "scale": icar.scale}
        data |= {"island": icar.island.astype(int), "parts": icar.parts}
        outputs = dict.fromkeys(("sigma_b", "sigma_c", "rho_b", "rho_c"), ())
        areas = (len(table.areas),)
        sized = {"beta": (2,), "gamma": (x.shape[1],), "b": areas, "c": areas}
        return Job("bym2", data, outputs | sized, table.deaths.size)

    def latent(self) -> FieldModel:
        table = self.table.past()
        data, ones = count_data(table), np.ones((len(table.areas), 1))
        regressors = [np.hstack([ones, self.regressors[0]]), ones][: len(table.periods)]
        fields = [
            Field(Deviation(n, _SD_PRIOR), x, _VAGUE)
            for n, x in zip(PARAMETERS, regressors, strict=False)
        ]
        basis = np.vander(data["t"], len(fields), increasing=True)
        exposure, icar = data["expected"] * data["observed"], self.icar if self.spatial else None
        return FieldModel(data["deaths"], exposure, basis, fields, icar, censored_of(table))


def _by_laplace(model: AreaModel, engine: Laplace) -> tuple[Draws, Diagnostics]:
    """Under the names of `bym2.stan`."""
    found = sample_fields(model.latent(), engine)
    (level, *trend), tuning = found.coefficients, found.hyperparameters
    zero = np.zeros(engine.draws)
    draws = {
        "beta": np.column_stack([level[:, 0], trend[0] if trend else zero]),
        "gamma": level[:, 1:],
        "b": found.values[..., 0] - level[:, :1] - level[:, 1:] @ model.regressors[0].T,
        "c": found.values[..., 1] - trend[0] if trend else np.zeros(found.values.shape[:2]),
    }
    for letter, name in zip("bc", PARAMETERS, strict=True):
        draws[f"sigma_{letter}"] = tuning.get(name, zero)
        draws[f"rho_{letter}"] = tuning.get(f"{name}_mixing", zero)
    return {name: values[None] for name, values in draws.items()}, found.diagnostics


def fit_areas(model: AreaModel, engine: Engine | None = None, cache: bool = True) -> AtlasFit:
    """The fit's `level` includes the covariates' part, and `coefficient` is for one unit of each.

    `mixing` is the spatial share of each variance. With one period, the trends are zero.
    """
    engine, table = engine or LAPLACE, model.table.past()
    check_table(table, periods=1)
    x, sds = model.regressors
    per_year = np.array([1, (len(table.periods) > 1) / time_unit(table)])
    links = np.concatenate([model.icar.first, model.icar.second, x.ravel(), sds])
    settings = {
        "engine": describe_engine(engine),
        "model": {"spatial": "bym2" if model.spatial else "none", "covariates": list(sds.index)},
        "inputs": hashlib.sha256(links.tobytes()).hexdigest(),
    }

    def build(draws: Draws, checks: Diagnostics) -> AtlasFit:
        gamma = draws.get("gamma", np.zeros((*draws["beta"].shape[:2], 0)))
        values = {
            "overall": draws["beta"] * per_year,
            "sd": np.stack([draws["sigma_b"], draws["sigma_c"]], 2) * per_year,
            "level": draws["b"] + gamma @ x.T,
            "trend": draws["c"] * per_year[1],
        }
        if x.size:
            values["coefficient"] = gamma / sds.to_numpy()
        if model.spatial:
            values["mixing"] = np.stack([draws["rho_b"], draws["rho_c"]], 2) * (per_year > 0)
        labels = {"parameter": PARAMETERS, "covariate": np.array(sds.index, dtype=object)}
        posterior = label_draws(values, DIMS, **labels, **table.coords)
        fit = AtlasFit(posterior, table.data, checks.judged_on(values.values()), settings)
        return with_generated(fit, table, draws)

    def compute() -> AtlasFit:
        if isinstance(engine, Stan):
            return fit_job(model.job(), engine, build)
        return build(*_by_laplace(model, engine))

    return cached(AtlasFit, table.data, settings, compute) if cache else compute()
