"""Fitting an age-space-time model with either engine."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import chain
from typing import TypeVar

import numpy as np
from joblib import Parallel, delayed

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.cache import cached
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.runner import Draws, fit_job
from oncotrend.inference.stan import Stan
from oncotrend.inference.terms import Term, leroux
from oncotrend.models.age_space_time.program import from_stan, spline_job
from oncotrend.models.age_space_time.spec import Splines
from oncotrend.models.engines import Engine, describe_engine, latent_model, require_deaths, sample
from oncotrend.models.pointwise import with_generated
from oncotrend.models.rate_fit import RateFit, label_draws
from oncotrend.tables.bands import midpoints
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

# So many cells inform the hyperparameters that their posterior is nearly Gaussian.
LAPLACE = Laplace(draws=1000, points=32)
# R-hat is held to 1.01 in the worst of thousands of cells, which takes long chains.
SAMPLER = Stan(warmup=200, draws=1300, adapt_delta=0.85)
MAX_AREAS = 2000
_DIMS = {
    "surface": ("age", "period"),
    "area_effect": ("area",),
    "local": ("area", "column"),
    "sd": ("parameter",),
}
T = TypeVar("T")


class SplineFit(RateFit):
    """The log rate is `surface`, plus `area_effect`, plus each area's `local` splines.

    The terms overlap, so read `measures.patterns` and not the terms themselves.
    """

    @property
    def model(self) -> Splines:
        return Splines.from_dict(self.settings["model"])

    def log_rate_of(self, areas: Array) -> Array:
        levels = self.posterior["area_effect"].values[..., areas, None, None]
        log_rate = self.posterior["surface"].values[:, :, None] + levels
        if "local" in self.posterior:
            own = self.posterior["local"].values[:, :, areas]
            log_rate += np.tensordot(own, self.data["local_basis"].values, (-1, -1))
        return log_rate


def _by_laplace(
    table: RateTable, adjacency: Array, model: Splines, engine: Laplace
) -> tuple[Draws, Draws, Array, Diagnostics]:
    """The effects, the SDs by name, the basis (age, period, column) of `local`, and the checks."""
    grid = len(table.ages), len(table.periods)
    cells = grid[0] * grid[1]
    terms = [Term("level", np.ones((cells, 1))), *model.terms(grid[0], midpoints(table.periods))]
    terms.append(space := leroux("space", adjacency.astype(float), cells, model.prior))
    latent = latent_model(table, terms, model.prior if model.overdispersion else None)
    draws = sample("age_space_time", latent, engine)
    coefficients, sd = draws.coefficients, dict(draws.hyperparameters)
    shared = [t for t in latent.layout.terms if t is not space and t.across == "shared"]
    own = [t for t in latent.layout.terms if t is not space and t.across == "separate"]
    surface = sum(coefficients[t.name][:, :, 0] @ t.basis.T for t in shared)
    values = {
        "surface": np.reshape(surface, (*coefficients["level"].shape[:2], *grid)),
        "area_effect": coefficients["space"][..., 0] @ np.transpose(space.across),
        "mixing": sd.pop("space_mixing"),
    }
    basis = np.empty((*grid, 0))
    if own:
        values["local"] = np.concatenate([coefficients.pop(t.name) for t in own], axis=-1)
        basis = np.hstack([t.basis for t in own]).reshape(*grid, -1)
    return values, sd, basis, draws.diagnostics


def fit_splines(
    table: RateTable,
    neighbours: Neighbours,
    model: Splines | None = None,
    engine: Engine | None = None,
    cache: bool = True,
) -> SplineFit:
    """Smooth the rates of the periods up to the last with deaths."""
    model, engine = model or Splines(), engine or LAPLACE
    require_deaths(table)
    table = table.past()
    if not 3 <= len(table.areas) <= MAX_AREAS:
        raise InputError(f"These models take 3 to {MAX_AREAS:,} areas, not {len(table.areas):,}.")
    adjacency = neighbours.matched(table.areas).adjacency
    data = table.data.assign(adjacency=(("area", "neighbour"), adjacency))
    settings = {"model": model.to_dict(), "engine": describe_engine(engine)}

    def build(values: Draws, sd: Draws, basis: Array, checks: Diagnostics) -> SplineFit:
        values["sd"], stored = np.stack([*sd.values()], -1), data
        if "local" in values:
            stored = data.assign(local_basis=(("age", "period", "column"), basis))
        posterior = label_draws(values, _DIMS, parameter=[*sd], **table.coords)
        fit = SplineFit(posterior, stored, checks, settings)
        reported = chain([values["sd"], values["mixing"]], (rates for _, rates in fit.chunks()))
        return replace(fit, diagnostics=checks.judged_on(reported))

    def compute() -> SplineFit:
        if isinstance(engine, Laplace):
            return build(*_by_laplace(table, adjacency, model, engine))
        job = spline_job(table, neighbours, model)

        def from_draws(draws: Draws, checks: Diagnostics) -> SplineFit:
            return with_generated(build(*from_stan(draws, job, table, model), checks), table, draws)

        return fit_job(job, engine, from_draws)

    return cached(SplineFit, data, settings, compute) if cache else compute()


def fit_all(
    table: RateTable,
    neighbours: Neighbours,
    models: Mapping[str, Splines],
    summary: Callable[[SplineFit], T],
    engine: Engine | None = None,
) -> dict[str, T]:
    """A summary of each model's fit, on all cores. The fits themselves stay in the cache."""

    def job(model: Splines) -> T:
        return summary(fit_splines(table, neighbours, model, engine))

    # The slowest first, so that no core is left with one of them at the end.
    names = sorted(models, key=lambda name: "area_surface" not in models[name].smooths)
    workers = 1 if isinstance(engine, Stan) else -1  # Stan's chains take the cores themselves
    done = Parallel(n_jobs=workers, batch_size=1)(delayed(job)(models[name]) for name in names)
    return {name: done[names.index(name)] for name in models}
