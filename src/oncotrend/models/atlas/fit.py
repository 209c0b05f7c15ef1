"""A Poisson model with a random level and a random trend for each area."""

from dataclasses import asdict
from typing import Any

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.cache import cached
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.inference.stan.runner import Draws, fit_job
from oncotrend.models.atlas.empirical_bayes import (
    EmpiricalBayes,
    MarginalLikelihood,
    empirical_bayes_draws,
)
from oncotrend.models.censored import censored_of, stan_censored
from oncotrend.models.engines import describe_engine, require_deaths
from oncotrend.models.pointwise import with_generated
from oncotrend.models.rate_fit import RateFit, label_draws
from oncotrend.tables.bands import midpoints
from oncotrend.tables.table import RateTable

DIMS = {
    "level": ("area",),
    "trend": ("area",),
    "overall": ("parameter",),
    "sd": ("parameter",),
    "mixing": ("parameter",),
    "coefficient": ("covariate",),
}
PARAMETERS = ["level", "trend"]
FORMER_NAMES = {  # of variables in the released programs
    "widest": "widest_interval",
    "hidden": "censored_cell",
    "hidden_exposure": "censored_exposure",
}
FEWEST_AREAS = 5


class AtlasFit(RateFit):
    """Draws of each area's level and trend.

    An area's log risk is the `overall` level plus its own `level`, and changes each year by the
    `overall` trend plus its own `trend`. Years are counted from the middle of the table.

    Examples
    --------
    >>> from oncotrend.learn.example import example_areas
    >>> fit = fit_atlas(example_areas(), cache=False)
    >>> fit.posterior["level"].dims
    ('chain', 'draw', 'area')
    """

    def log_rate_of(self, areas: Array) -> Array:
        overall = self.posterior["overall"].values
        level = self.posterior["level"].values[..., areas] + overall[..., [0]]
        trend = self.posterior["trend"].values[..., areas] + overall[..., [1]]
        log_risk = level[..., None] + trend[..., None] * _years_from_middle(self.table)
        return log_risk[..., None, :]  # with one age group


def _years_from_middle(table: RateTable) -> Array:
    years = midpoints(table.periods)
    return years - years.mean()


def _likelihood_of(table: RateTable) -> MarginalLikelihood:
    deaths = table.deaths.where(table.observed, 0).values[:, 0]
    expected = table.person_years.where(table.observed, 0).values[:, 0]
    design = np.vander(_years_from_middle(table) / time_unit(table), 2, increasing=True)
    return MarginalLikelihood(deaths, expected, design, censored_of(table))


def profile_likelihood(table: RateTable, level_sds: Array) -> Array:
    """Return the profile log likelihood at each SD of the levels, less its maximum."""
    likelihood = _likelihood_of(table.past())
    profile = np.array([likelihood(likelihood.maximum(sd)) for sd in level_sds])
    return profile - likelihood(likelihood.maximum())


def time_unit(table: RateTable) -> float:
    """Return the programs' unit of time in years: the SD of the periods' midpoints, or 1."""
    return float(_years_from_middle(table).std()) or 1.0


def check_table(table: RateTable, periods: int) -> None:
    """Raise `InputError` unless the table suits an atlas, and has at least so many periods."""
    require_deaths(table)
    if len(table.ages) > 1:
        raise InputError("An atlas takes expected deaths: use measures.expected.indirect(table).")
    if len(table.areas) < FEWEST_AREAS:
        raise InputError(
            f"An atlas needs at least {FEWEST_AREAS} areas, and the table has {len(table.areas)}. "
            "If a column names them, say so with --column area=NAME."
        )
    if len(table.periods) < periods:
        raise InputError("The thesis's model of levels and trends needs at least 2 periods.")


def count_data(table: RateTable) -> dict[str, Any]:
    """Return the data that `atlas.stan` and `bym2.stan` share."""
    return {
        "S": len(table.areas),
        "T": len(table.periods),
        "deaths": table.deaths.where(table.observed, 0).values[:, 0],
        "observed": table.observed.values[:, 0].astype(int),
        "expected": table.person_years.fillna(0).values[:, 0],
        **{FORMER_NAMES.get(name, name): value for name, value in stan_censored(table).items()},
        "t": _years_from_middle(table) / time_unit(table),
    }


def atlas_job(table: RateTable) -> Job:
    """Return `atlas.stan` with its data."""
    table = table.past()
    by_area = (len(table.areas),)
    outputs = {"beta": (2,), "b": by_area, "c": by_area, "sigma_b": (), "sigma_c": ()}
    return Job(
        "atlas",
        count_data(table),
        outputs,
        table.deaths.size,
        former_names=FORMER_NAMES,
        years=table.period_years,
    )


def fit_atlas(
    table: RateTable, engine: EmpiricalBayes | Stan | None = None, cache: bool = True
) -> AtlasFit:
    """Fit the thesis's model, in which the areas' levels and trends are independent.

    Parameters
    ----------
    table : RateTable
        One age group, with expected counts in place of person-years, as `indirect` gives.
    engine : EmpiricalBayes or Stan, optional
        By default empirical Bayes.
    cache : bool
        Whether to keep the fit in the user's cache, and to take it from there.

    Returns
    -------
    AtlasFit

    Examples
    --------
    >>> from oncotrend.learn.example import example_areas
    >>> fit = fit_atlas(example_areas(), cache=False)
    >>> fit.posterior["level"].median(["chain", "draw"]).idxmax().item()
    'F'
    """
    engine = engine or EmpiricalBayes()
    require_deaths(table)
    table = table.past()
    check_table(table, periods=2)
    if isinstance(engine, Stan):
        settings = {"engine": describe_engine(engine)}
    else:
        settings = {"engine": {"name": "empirical-bayes", **asdict(engine)}}
    units = np.array([1, time_unit(table)])  # of a level and of a trend

    def build(draws: Draws, diagnostics: Diagnostics) -> AtlasFit:
        values = {
            "overall": draws["beta"] / units,
            "sd": np.stack([draws["sigma_b"], draws["sigma_c"]], 2) / units,
            "level": draws["b"],
            "trend": draws["c"] / units[1],
        }
        posterior = label_draws(values, DIMS, parameter=PARAMETERS, **table.coords)
        fit = AtlasFit(posterior, table.data, diagnostics.judged_on(values.values()), settings)
        return with_generated(fit, table, draws)

    def compute() -> AtlasFit:
        if isinstance(engine, Stan):
            return fit_job(atlas_job(table), engine, build)
        draws = empirical_bayes_draws(_likelihood_of(table), engine)
        return build(draws, Diagnostics("empirical-bayes"))

    return cached(AtlasFit, table.data, settings, compute) if cache else compute()
