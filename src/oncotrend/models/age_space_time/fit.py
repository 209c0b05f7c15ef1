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
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.runner import Draws, fit_job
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
    """A fit of rates by area, age and period, as `fit_splines` returns it.

    The log rate is `surface`, plus `area_effect`, plus each area's `local` splines. These terms
    overlap, so interpret `measures.patterns` and not the terms themselves.

    Examples
    --------
    >>> from oncotrend.learn.example import example_region
    >>> table, neighbours = example_region()
    >>> fit = fit_splines(table, neighbours, Splines.named("M1"), cache=False)
    >>> fit.log_rate(table.areas[:1]).dims
    ('chain', 'draw', 'area', 'age', 'period')
    """

    @property
    def model(self) -> Splines:
        return Splines.from_dict(self.settings["model"])

    def log_rate_of(self, areas: Array) -> Array:
        levels = self.posterior["area_effect"].values[..., areas, None, None]
        log_rate = self.posterior["surface"].values[:, :, None] + levels
        if "local" in self.posterior:
            coefficients = self.posterior["local"].values[:, :, areas]
            log_rate += np.tensordot(coefficients, self.data["local_basis"].values, (-1, -1))
        return log_rate


def _by_laplace(
    table: RateTable, adjacency: Array, model: Splines, engine: Laplace
) -> tuple[Draws, Draws, Array, Diagnostics]:
    """Return the effects, the SDs, the basis (age, period, column) of `local`, and diagnostics."""
    ages = len(table.ages)
    periods = len(table.periods)
    level = Term("level", np.ones((ages * periods, 1)))
    space = leroux("space", adjacency.astype(float), ages * periods, model.prior)
    terms = [level, *model.terms(ages, midpoints(table.periods)), space]
    latent = latent_model(table, terms, model.prior if model.overdispersion else None)
    draws = sample("age_space_time", latent, engine)
    coefficients = draws.coefficients
    sds = dict(draws.hyperparameters)
    other_terms = [term for term in latent.layout.terms if term is not space]
    shared_terms = [term for term in other_terms if term.across == "shared"]
    area_terms = [term for term in other_terms if term.across == "separate"]
    surface = sum(coefficients[term.name][:, :, 0] @ term.basis.T for term in shared_terms)
    effects = {
        "surface": np.reshape(surface, (*coefficients["level"].shape[:2], ages, periods)),
        "area_effect": coefficients["space"][..., 0] @ np.transpose(space.across),
        "mixing": sds.pop("space_mixing"),
    }
    local_basis = np.empty((ages, periods, 0))
    if area_terms:
        # These are the largest draws, and `pop` frees them once they have been copied.
        effects["local"] = np.concatenate([coefficients.pop(t.name) for t in area_terms], axis=-1)
        local_basis = np.hstack([term.basis for term in area_terms]).reshape(ages, periods, -1)
    return effects, sds, local_basis, draws.diagnostics


def fit_splines(
    table: RateTable,
    neighbours: Neighbours,
    model: Splines | None = None,
    engine: Engine | None = None,
    cache: bool = True,
) -> SplineFit:
    """Smooth rates over age, space and time.

    Parameters
    ----------
    table : RateTable
        Counts and person-years in 3 to 2,000 areas. Periods after the last counts are left out.
    neighbours : Neighbours
        The areas' neighbours.
    model : Splines, optional
        By default M9-SI.
    engine : Laplace or Stan, optional
        By default nested Laplace.
    cache : bool
        Whether to keep the fit in the user's cache, and to look for it there.

    Returns
    -------
    SplineFit

    Examples
    --------
    >>> from oncotrend.learn.example import example_region
    >>> table, neighbours = example_region()
    >>> fit = fit_splines(table, neighbours, Splines.named("M1"), cache=False)
    >>> fit.posterior["parameter"].values.tolist()
    ['time', 'age', 'space']
    """
    model = model or Splines()
    engine = engine or LAPLACE
    require_deaths(table)
    table = table.past()
    if not 3 <= len(table.areas) <= MAX_AREAS:
        raise InputError(f"These models take 3 to {MAX_AREAS:,} areas, not {len(table.areas):,}.")
    adjacency = neighbours.matched(table.areas).adjacency
    data = table.data.assign(adjacency=(("area", "neighbour"), adjacency))
    settings = {"model": model.to_dict(), "engine": describe_engine(engine)}

    def build(effects: Draws, sds: Draws, basis: Array, diagnostics: Diagnostics) -> SplineFit:
        draws = {**effects, "sd": np.stack(list(sds.values()), axis=-1)}
        stored = data
        if "local" in draws:
            stored = data.assign(local_basis=(("age", "period", "column"), basis))
        posterior = label_draws(draws, _DIMS, parameter=list(sds), **table.coords)
        fit = SplineFit(posterior, stored, diagnostics, settings)
        reported = chain([draws["sd"], draws["mixing"]], (rates for _, rates in fit.chunks()))
        return replace(fit, diagnostics=diagnostics.judged_on(reported))

    def compute() -> SplineFit:
        if isinstance(engine, Laplace):
            return build(*_by_laplace(table, adjacency, model, engine))
        job = spline_job(table, neighbours, model)

        def from_draws(draws: Draws, diagnostics: Diagnostics) -> SplineFit:
            fit = build(*from_stan(draws, job, table, model), diagnostics)
            return with_generated(fit, table, draws)

        return fit_job(job, engine, from_draws)

    return cached(SplineFit, data, settings, compute) if cache else compute()


def fit_all(
    table: RateTable,
    neighbours: Neighbours,
    models: Mapping[str, Splines],
    summary: Callable[[SplineFit], T],
    engine: Engine | None = None,
) -> dict[str, T]:
    """Fit several models on all cores, and return a summary of each fit.

    Parameters
    ----------
    table, neighbours, engine
        As for `fit_splines`.
    models : mapping of str to Splines
        The models, by name.
    summary : callable
        What to keep of a fit. The fits themselves are large, and stay in the cache.

    Returns
    -------
    dict
        The summaries, under the models' names.

    Examples
    --------
    >>> from oncotrend.learn.example import example_region
    >>> table, neighbours = example_region()
    >>> fit_all(table, neighbours, {"M1": Splines.named("M1")}, lambda fit: fit.model.smooths)
    {'M1': ('time', 'age')}
    """

    def fit_one(name: str) -> T:
        return summary(fit_splines(table, neighbours, models[name], engine))

    # The slowest come first, so that no core is left with one of them at the end.
    names = sorted(models, key=lambda name: "area_surface" not in models[name].smooths)
    workers = 1 if isinstance(engine, Stan) else -1  # Stan's chains take the cores themselves
    summaries = Parallel(n_jobs=workers, batch_size=1)(delayed(fit_one)(name) for name in names)
    return {name: summaries[names.index(name)] for name in models}
