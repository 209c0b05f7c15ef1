"""The first part of the chapter's results: the model, the population and the fit."""

from dataclasses import replace
from functools import cached_property

import xarray as xr

from oncotrend.chapters.apc.choices import (
    Engines,
    chosen_model,
    default_model,
    ladder_names,
    with_steps,
)
from oncotrend.chapters.apc.options import Options
from oncotrend.chapters.apc.population import Population
from oncotrend.chapters.horizon import to_horizon
from oncotrend.chapters.results import ChapterResults, StratumResults
from oncotrend.errors import InputError
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.measures.estimable import References
from oncotrend.measures.odd_years import step_years, without_years
from oncotrend.measures.standardise import Standard, find_standard
from oncotrend.models.apc import APC, APCFit, Nordpred, Trends, fit_apc
from oncotrend.models.apc.fit import Model
from oncotrend.models.apc.plain import plain_order
from oncotrend.models.apc.program import apc_job
from oncotrend.models.apc.trends.program import model_of_program
from oncotrend.models.population.future import FuturePopulation
from oncotrend.tables.table import RateTable

DEFAULT_HORIZON = 10
NEEDS_POPULATION = (
    "This chapter gives rates, so it needs a population, and the table has expected counts. Add "
    "the population, or take atlas or forecast, which give relative risks."
)


class FittedModel(ChapterResults[RateTable, Options], StratumResults):
    """The model that the options ask for, fitted to the table."""

    @cached_property
    def model(self) -> Model:
        """The model that the options ask for."""
        name = self.options.model
        if name is None and self.is_publication and not plain_order(self.options.stan_file):
            name = "APC-RW2"
        options = self.options
        outcome = self.source.subject.counting(options.outcome).outcome
        model = chosen_model(name, options.damping, options.stan_file, outcome)
        if options.steps:
            model = with_steps(model, step_years(self.modelled_table, options.steps))
        if isinstance(model, Trends):
            return model_of_program(model, options.stan_file)
        return model

    @property
    def label(self) -> str:
        """The model's name in comparisons."""
        if self.options.stan_file:
            return f"{self.model.label}, edited"
        if isinstance(self.options.model, APC):
            return f"{self.model.label}, as given"
        return self.model.label

    @property
    def has_intervals(self) -> bool:
        return not isinstance(self.model, Nordpred)

    @property
    def engines(self) -> Engines:
        return Engines(self.options, self.is_publication)

    @cached_property
    def standard(self) -> Standard:
        """The standard population."""
        return find_standard(self.options.standard)

    @cached_property
    def population(self) -> Population:
        """The population out to the horizon: given, aligned or projected."""
        if self.source.expected:
            raise InputError(NEEDS_POPULATION)
        extended = to_horizon(self.table, self.options.horizon, DEFAULT_HORIZON)
        return Population(extended, self.options.future_population, self.options.align_population)

    @cached_property
    def modelled_table(self) -> RateTable:
        """The table as it is fitted: out to the horizon, and without any years left out."""
        return without_years(self.population.known, self.options.leave_out)

    @cached_property
    def fit(self) -> APCFit:
        """Joint posterior draws of the rates, past and projected."""
        engine = self.engines.main(self.model)
        return fit_apc(self.modelled_table, self.model, engine, cache=isinstance(engine, Stan))

    @cached_property
    def count_fit(self) -> APCFit:
        """The fit to take counts from. It holds any projected population, and that one's error."""
        return self.future.for_counts(self.fit, self.options.seed)

    @cached_property
    def future(self) -> FuturePopulation:
        """The future population as the counts take it: without error, for Nordpred's method."""
        future = self.population.future
        if self.has_intervals:
            return future
        return replace(future, log_sd=0 * future.log_sd)

    @cached_property
    def person_years(self) -> xr.DataArray:
        """The person-years by age and period. They are draws if some were projected."""
        return self.future.person_years(self.fit.sample_shape, self.options.seed)

    @property
    def main_fit(self) -> APCFit:
        return self.fit

    @cached_property
    def effects_fit(self) -> APCFit:
        """The fit behind the effects of age, period and cohort.

        Nordpred's method gives them no intervals, so the fullest random-walk model stands in.
        """
        if self.has_intervals:
            return self.fit
        fullest = default_model(ladder_names(self.modelled_table)[-1])
        return fit_apc(self.modelled_table, fullest, self.engines.laplace, cache=False)

    @cached_property
    def references(self) -> References:
        """The age, period and cohort to which the estimable functions refer."""
        options = self.options
        chosen = options.reference_age, options.reference_period, options.reference_cohort
        return References.of(self.modelled_table, *chosen)

    @property
    def job(self) -> Job | None:
        if isinstance(self.model, Nordpred):
            return None
        return apc_job(self.modelled_table, self.model, self.options.stan_file)
