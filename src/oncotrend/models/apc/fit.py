"""Fitting an age-period-cohort model with either engine."""

from functools import cached_property

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.cache import cached
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.runner import Draws, fit_job
from oncotrend.models.apc.design import Design
from oncotrend.models.apc.lexis import Lexis
from oncotrend.models.apc.nordpred import Nordpred
from oncotrend.models.apc.program import apc_job, from_stan
from oncotrend.models.apc.projection import project
from oncotrend.models.apc.spec import APC
from oncotrend.models.apc.trends import program as trends
from oncotrend.models.apc.trends.approximation import approximate
from oncotrend.models.apc.trends.spec import Trends
from oncotrend.models.engines import Engine, describe_engine, sample
from oncotrend.models.pointwise import with_generated
from oncotrend.models.rate_fit import RateFit, label_draws
from oncotrend.tables.table import RateTable

_DIMS = {
    "surface": ("age", "period"),
    "age_effect": ("age",),
    "period_effect": ("period",),
    "cohort_effect": ("cohort",),
    "area_effect": ("area",),
    "predicted_total": ("period",),
    "shock": ("period",),
    "odd_shock": ("period",),
    "odd_step": ("period",),
    "known_step": ("step",),
    "area_period": ("area", "period"),
    "area_age": ("area", "age"),
    "sd": ("parameter",),
}


Model = APC | Trends | Nordpred


class APCFit(RateFit):
    """The log rate is `surface` (age, period) plus `area_effect`.

    Those two, and `sd`, are identified. The slopes of `age_effect`, `period_effect` and
    `cohort_effect` are not: report `measures.drift` instead. Stan also gives `predicted_total`,
    the deaths of each period that has a population. `Trends` gives `shock`, the part of the
    surface that lasts for one period only; `odd_shock` and `odd_step`, which are zero in the draws
    that have no large one; `known_step`; and `last_slope`, the smooth trend's last yearly change.
    With several areas, it adds each area's own `area_period` and `area_age` to the log rate.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> fit = example_fit()
    >>> fit.model.label
    'APC-RW2'
    >>> fit.log_rate().dims
    ('chain', 'draw', 'area', 'age', 'period')
    """

    @property
    def model(self) -> Model:
        stored = self.settings["model"]
        if stored.get("name") == Nordpred.label:
            return Nordpred()
        return Trends.from_dict(stored) if "name" in stored else APC.from_dict(stored)

    @cached_property
    def past_lexis(self) -> Lexis:
        """The ages, periods and cohorts of the periods that have counts."""
        return Lexis(self.table.past())

    def log_rate_of(self, areas: Array) -> Array:
        variables = self.posterior.variables
        levels = variables["area_effect"].values[..., areas, None, None]
        log_rate = variables["surface"].values[:, :, None] + levels
        if "area_period" in variables:
            log_rate += variables["area_period"].values[:, :, areas, None, :]
        if "area_age" in variables:
            log_rate += variables["area_age"].values[:, :, areas, :, None]
        return log_rate


def fit_apc(
    table: RateTable, model: Model | None = None, engine: Engine | None = None, cache: bool = True
) -> APCFit:
    """Fit the periods that have deaths, and project those that follow them in the table.

    Parameters
    ----------
    table : RateTable
        Its `extend` adds the periods to project.
    model : APC, Trends or Nordpred, optional
        By default `APC()`.
    engine : Laplace or Stan, optional
        By default `Laplace()`.
    cache : bool
        Reuse a stored fit of the same data and settings, and store a new one.

    Returns
    -------
    APCFit

    Examples
    --------
    >>> from oncotrend.datasets.denmark import load_denmark
    >>> table = load_denmark("lung")[0].extend(10)
    >>> fit = fit_apc(table, APC(damping=0.97), Laplace(draws=200, points=32))
    >>> fit.posterior.sizes["period"] - table.past_periods
    2
    """
    model = model or APC()
    engine = engine or Laplace()
    if isinstance(model, Trends) and isinstance(engine, Stan):
        model = trends.model_of_program(model, engine.program)
    settings = {"model": model.to_dict(), "engine": describe_engine(engine)}
    if isinstance(model, Nordpred) and isinstance(engine, Stan):
        raise InputError("Nordpred's method is not Bayesian, so Stan cannot fit it.")

    def build(values: Draws, sd: Draws, checks: Diagnostics) -> APCFit:
        if sd:
            values["sd"] = np.stack([*sd.values()], -1)
        labels = {"parameter": [*sd], "cohort": Lexis(table).cohorts}
        if isinstance(model, Trends):
            labels["step"] = list(model.steps)
        posterior = label_draws(values, _DIMS, **labels, **table.coords)
        identified = [values["surface"], values["area_effect"], *sd.values()]
        return APCFit(posterior, table.data, checks.judged_on(identified), settings)

    def by_stan(model: APC | Trends, stan: Stan) -> APCFit:
        def from_draws(draws: Draws, checks: Diagnostics) -> APCFit:
            if isinstance(model, Trends):
                values, sd = trends.from_stan(draws, table, model)
            else:
                values, sd = from_stan(draws, table, model)
            return with_generated(build(values, sd, checks), table.past(), draws)

        return fit_job(apc_job(table, model, stan.program), stan, from_draws)

    def compute() -> APCFit:
        if isinstance(model, Nordpred):
            values, settings["chosen"] = model.variables(table, engine.draws)
            return build(values, {}, Diagnostics("equations"))
        if isinstance(engine, Stan):
            return by_stan(model, engine)
        if isinstance(model, Trends):
            return build(*approximate(table, model, engine))
        rng = np.random.default_rng([engine.seed, 1])
        design = Design(table, model)
        draws = sample("apc", design.latent, engine)
        effects, sd = design.effects(draws.coefficients), draws.hyperparameters
        values = project(effects, sd, design.lexis, model, rng)
        no_effect = np.zeros((*values["surface"].shape[:2], len(table.areas)))
        values["area_effect"] = effects.get("area", no_effect)
        return build(values, sd, draws.diagnostics)

    return cached(APCFit, table.data, dict(settings), compute) if cache else compute()
