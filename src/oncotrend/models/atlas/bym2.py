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
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.laplace.field_model import Field, FieldModel
from oncotrend.inference.laplace.fields import sample_fields
from oncotrend.inference.laplace.sparse import Icar
from oncotrend.inference.priors import Deviation, PCPrior
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.inference.stan.runner import Draws, fit_job
from oncotrend.models.atlas.fit import (
    DIMS,
    FORMER_NAMES,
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
_SD_PRIOR = PCPrior(1, math.exp(-2))
_COEFFICIENT_SD = 5.0
_FORMER_NAMES = FORMER_NAMES | {"own_b": "unstructured_b", "own_c": "unstructured_c"}
LAPLACE = Laplace(2000, 64)
SAMPLER = Stan(adapt_delta=0.95)


@dataclass(frozen=True)
class AreaModel:
    """The counts of small areas, with their neighbours and covariates.

    Attributes
    ----------
    table : RateTable
        One age group, with expected counts in place of person-years, as `indirect` gives.
    neighbours : Neighbours, optional
        Without them, the areas are independent.
    covariates : DataFrame, optional
        A row for each area. An area without data may lack them, and gets the mean.

    Examples
    --------
    >>> from oncotrend.learn.example import example_areas
    >>> AreaModel(example_areas()).spatial
    False
    """

    table: RateTable
    neighbours: Neighbours | None = None
    covariates: pd.DataFrame | None = None

    @cached_property
    def icar(self) -> Icar:
        """The intrinsic autoregression. Without neighbours, every area is an island."""
        if self.neighbours is None:
            areas = len(self.table.areas)
            no_pairs = np.zeros(0, dtype=int)
            islands = np.ones(areas, dtype=bool)
            return Icar(no_pairs, no_pairs, np.zeros(0), islands, np.zeros((0, areas)))
        return Icar.of(self.neighbours.matched(self.table.areas).adjacency)

    @property
    def spatial(self) -> bool:
        """Whether any two areas are neighbours."""
        return bool(self.icar.first.size)

    @cached_property
    def regressors(self) -> tuple[Array, pd.Series]:
        """The covariates with mean 0 and SD 1, and their SDs."""
        given = pd.DataFrame() if self.covariates is None else self.covariates
        rows = given.reindex(self.table.areas).astype(float)
        sds = rows.std(ddof=0)
        if constant := sds.index[~(sds > 0)].tolist():
            raise InputError(f"The covariate {constant[0]} is the same in every area.")
        x = ((rows - rows.mean()) / sds).fillna(0).to_numpy()
        if x.size and np.linalg.matrix_rank(x, 1e-6 * np.sqrt(len(x))) < x.shape[1]:
            raise InputError(f"One of the covariates {', '.join(rows)} follows from the others.")
        return x, sds

    def job(self) -> Job:
        """Return `bym2.stan` with its data."""
        table = self.table.past()
        icar = self.icar
        x, _ = self.regressors
        data = count_data(table) | {
            "K": x.shape[1],
            "x": x,
            "E": icar.scale.size,
            "P": len(icar.parts),
            "first": icar.first + 1,
            "second": icar.second + 1,
            "scale": icar.scale,
            "island": icar.island.astype(int),
            "parts": icar.parts,
        }
        by_area = (len(table.areas),)
        scalars = dict.fromkeys(("sigma_b", "sigma_c", "rho_b", "rho_c"), ())
        vectors = {"beta": (2,), "gamma": (x.shape[1],), "b": by_area, "c": by_area}
        return Job(
            "bym2",
            data,
            scalars | vectors,
            table.deaths.size,
            former_names=_FORMER_NAMES,
            years=table.period_years,
        )

    def latent(self) -> FieldModel:
        """Return the same model for nested Laplace."""
        table = self.table.past()
        data = count_data(table)
        x, _ = self.regressors
        intercept = np.ones((len(table.areas), 1))
        fields = [Field(Deviation("level", _SD_PRIOR), np.hstack([intercept, x]), _COEFFICIENT_SD)]
        if len(table.periods) > 1:
            fields.append(Field(Deviation("trend", _SD_PRIOR), intercept, _COEFFICIENT_SD))
        basis = np.vander(data["t"], len(fields), increasing=True)
        exposure = data["expected"] * data["observed"]
        icar = self.icar if self.spatial else None
        return FieldModel(data["deaths"], exposure, basis, fields, icar, censored_of(table))


def _by_laplace(model: AreaModel, engine: Laplace) -> tuple[Draws, Diagnostics]:
    """Return one chain of draws under the names of `bym2.stan`, and its diagnostics."""
    sample = sample_fields(model.latent(), engine)
    x, _ = model.regressors
    intercept, gamma = sample.coefficients[0][:, :1], sample.coefficients[0][:, 1:]
    if len(sample.coefficients) > 1:
        slope = sample.coefficients[1]
        trends = sample.values[..., 1] - slope
    else:
        slope = np.zeros_like(intercept)
        trends = np.zeros(sample.values.shape[:2])
    zero = np.zeros(engine.draws)
    draws = {
        "beta": np.hstack([intercept, slope]),
        "gamma": gamma,
        "b": sample.values[..., 0] - intercept - gamma @ x.T,
        "c": trends,
        "sigma_b": sample.hyperparameters["level"],
        "sigma_c": sample.hyperparameters.get("trend", zero),
        "rho_b": sample.hyperparameters.get("level_mixing", zero),
        "rho_c": sample.hyperparameters.get("trend_mixing", zero),
    }
    return {name: values[None] for name, values in draws.items()}, sample.diagnostics


def fit_areas(model: AreaModel, engine: Engine | None = None, cache: bool = True) -> AtlasFit:
    """Fit each area's level and trend, with BYM2 effects if the model has neighbours.

    Parameters
    ----------
    model : AreaModel
        The table, with any neighbours and covariates.
    engine : Laplace or Stan, optional
        By default nested Laplace.
    cache : bool
        Whether to keep the fit in the user's cache, and to take it from there.

    Returns
    -------
    AtlasFit
        Its `level` includes the covariates' part, `coefficient` is for one unit of each, and
        `mixing` is the spatial share of each variance. With one period, the trends are zero.

    Examples
    --------
    >>> from oncotrend.learn.example import example_areas
    >>> table = example_areas()
    >>> points = np.array([[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]])
    >>> model = AreaModel(table, Neighbours.from_centroids(table.areas, points))
    >>> "mixing" in fit_areas(model, cache=False).posterior
    True
    """
    engine = engine or LAPLACE
    table = model.table.past()
    check_table(table, periods=1)
    x, sds = model.regressors
    # Factors for a level and a trend. With one period, Stan's trends only follow their priors.
    is_in_model = np.array([1, 1] if len(table.periods) > 1 else [1, 0])
    per_year = is_in_model / np.array([1, time_unit(table)])
    inputs = np.concatenate([model.icar.first, model.icar.second, x.ravel(), sds])
    settings = {
        "engine": describe_engine(engine),
        "model": {"spatial": "bym2" if model.spatial else "none", "covariates": list(sds.index)},
        "inputs": hashlib.sha256(inputs.tobytes()).hexdigest(),
    }

    def build(draws: Draws, diagnostics: Diagnostics) -> AtlasFit:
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
            values["mixing"] = np.stack([draws["rho_b"], draws["rho_c"]], 2) * is_in_model
        labels = {"parameter": PARAMETERS, "covariate": np.array(sds.index, dtype=object)}
        posterior = label_draws(values, DIMS, **labels, **table.coords)
        fit = AtlasFit(posterior, table.data, diagnostics.judged_on(values.values()), settings)
        return with_generated(fit, table, draws)

    def compute() -> AtlasFit:
        if isinstance(engine, Stan):
            return fit_job(model.job(), engine, build)
        return build(*_by_laplace(model, engine))

    return cached(AtlasFit, table.data, settings, compute) if cache else compute()
