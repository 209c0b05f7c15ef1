"""The analysis of the chapter `age-space-time`: one table of areas, ages and years, smoothed."""

from dataclasses import replace
from functools import cached_property

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oncotrend.chapters.age_space_time import methods, tables
from oncotrend.chapters.age_space_time.answer import answer
from oncotrend.chapters.age_space_time.options import Options
from oncotrend.chapters.age_space_time.publication import study
from oncotrend.chapters.age_space_time.rivals import Comparison, compare, distinct
from oncotrend.chapters.areas.expected import NO_AGES
from oncotrend.chapters.areas.results import AreaResults
from oncotrend.chapters.areas.series import time_series
from oncotrend.chapters.areas.sizes import by_size
from oncotrend.chapters.results import StratumResults, TimeSeries
from oncotrend.chapters.sentences import fit_warnings
from oncotrend.errors import InputError
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.priors import FlatPrior
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.measures.agreement import agreement
from oncotrend.measures.cells import cell_rates, residuals
from oncotrend.measures.criteria import Criteria, criteria
from oncotrend.measures.observed import crude_with_limits
from oncotrend.measures.patterns import patterns
from oncotrend.measures.standardise import find_standard, standard_title
from oncotrend.measures.summary import long_form, summarise
from oncotrend.measures.totals import PER, observed_rates
from oncotrend.models.age_space_time import MODEL_NAMES, SplineFit, Splines, fit_splines
from oncotrend.models.age_space_time.fit import LAPLACE, SAMPLER
from oncotrend.models.age_space_time.program import spline_job
from oncotrend.models.age_space_time.spec import WIDE_PRIOR
from oncotrend.models.engines import Engine, require_deaths
from oncotrend.plots import age_space_time as plots
from oncotrend.plots.maps import PROBABILITIES, choropleths
from oncotrend.report.blocks import Answer
from oncotrend.tables.table import RateTable
from oncotrend.wording import Prose, paragraph

_QUICK_SAMPLER = replace(SAMPLER, chains=2, draws=1700)  # fewer chains take less warm-up
_MORE_AGE_SPLINES = 12
_SPARSE = 0.5  # the mean count of a cell, under which the quick profile compares few models
_SIMPLE_MODELS = ("M1", "M5-SI")  # shared curves, and a shared surface


class Results(AreaResults[RateTable, Options], StratumResults):
    """Rates smoothed over age, space and time.

    Each table is named after its file in a report, and is made when first asked for. Intervals
    are 95%. Rates are per 100,000 person-years, or relative risks if the table has expected
    counts. `refit_rates`, `standardised`, `probabilities` and `answer` come from `flexible_fit`,
    and the rest from `fit`.

    Examples
    --------
    >>> from oncotrend.chapters.inputs import TableSource
    >>> from oncotrend.learn.example import example_region
    >>> table, neighbours = example_region()
    >>> results = Results(table, Options(model="M1"), TableSource(neighbours=neighbours))
    >>> list(results.probabilities)
    ['area', 'above_national', 'falling']
    >>> figure = results.plot_fitted_rates()
    """

    # The table and the models

    @cached_property
    def modelled_table(self) -> RateTable:
        """The table up to its last counts."""
        require_deaths(self.table)
        find_standard(self.options.standard)  # a wrong one is refused before any fit
        return self.table.past()

    @property
    def has_ages(self) -> bool:
        return len(self.modelled_table.ages) > 1

    @property
    def has_periods(self) -> bool:
        return len(self.modelled_table.periods) > 1

    @property
    def model_name(self) -> str | None:
        """One of `MODEL_NAMES`, or None for a model that was given as an object."""
        return self.options.model if isinstance(self.options.model, str) else None

    @property
    def label(self) -> str:
        """What the page calls the chosen model."""
        return self.model_name or "your model"

    @cached_property
    def model(self) -> Splines:
        """The model that the options ask for."""
        if self.model_name is None:
            return self.options.model
        prior = FlatPrior() if self.is_publication else WIDE_PRIOR
        return Splines.named(self.model_name, order=self.options.order, prior=prior)

    @property
    def compares_few_models(self) -> bool:
        """Whether the counts are so sparse that the quick profile leaves most models out."""
        if self.is_publication or self.options.profile == "full":
            return False
        is_sparse = self.modelled_table.deaths.mean().item() < _SPARSE
        return is_sparse and self.has_ages and self.has_periods

    @cached_property
    def compared_models(self) -> dict[str, Splines]:
        """Those of the fourteen models that differ for this table, and any model object."""
        settings = {"order": self.model.order, "prior": self.model.prior}
        names = list(MODEL_NAMES)
        if self.compares_few_models:
            names = [name for name in names if name in (*_SIMPLE_MODELS, self.model_name)]
        named = {name: Splines.named(name, **settings) for name in names}
        models = distinct(self.modelled_table, named)
        if self.model_name is None:
            models[self.label] = self.model
        return models

    # Engines and fits

    @property
    def laplace(self) -> Laplace:
        return replace(LAPLACE, seed=self.options.seed)

    @property
    def _stan_settings(self) -> Stan:
        return SAMPLER if self.options.profile == "full" else _QUICK_SAMPLER

    @property
    def sampler(self) -> Stan:
        """Stan's settings for the chosen model, with any edited program."""
        return self.options.choice.main_sampler(self._stan_settings)

    @property
    def by_stan(self) -> bool:
        """Whether Stan fits the chosen model."""
        return self.options.choice.wants_stan(by_default=self.is_publication)

    @property
    def _engine_of_other_models(self) -> Engine:
        if self.options.engine == "stan":
            return self.options.choice.sampler(self._stan_settings)
        return self.laplace

    @cached_property
    def stan_fit(self) -> SplineFit:
        """The chosen model, fitted by Stan."""
        return fit_splines(self.modelled_table, self.neighbours, self.model, self.sampler)

    @cached_property
    def fit(self) -> SplineFit:
        """Joint posterior draws under the chosen model."""
        if self.by_stan:
            return self.stan_fit
        # A comparison has left this fit in the cache. Otherwise it is not worth the space there.
        cache = "rivals" in vars(self)
        return fit_splines(self.modelled_table, self.neighbours, self.model, self.laplace, cache)

    @property
    def main_fit(self) -> SplineFit:
        return self.fit

    @property
    def is_refitted(self) -> bool:
        """Whether `flexible_fit` is another fit. One count an area cannot show overdispersion."""
        return self.has_ages or self.has_periods

    @cached_property
    def flexible_fit(self) -> SplineFit:
        """The chosen model with more splines over age, and with overdispersion."""
        if not self.is_refitted:
            return self.fit
        age_splines = max(_MORE_AGE_SPLINES, self.model.age_splines)
        model = replace(self.model, age_splines=age_splines, overdispersion=True, prior=WIDE_PRIOR)
        engine = self._engine_of_other_models
        return fit_splines(self.modelled_table, self.neighbours, model, engine)

    @cached_property
    def rivals(self) -> Comparison:
        """The criteria, SDs, diagnostics and residuals of the `compared_models`."""
        engine = self._engine_of_other_models
        return compare(self.modelled_table, self.neighbours, self.compared_models, engine)

    @property
    def compares_engines(self) -> bool:
        """Whether the page checks nested Laplace against Stan."""
        is_thorough = self.is_publication or self.options.profile == "full"
        return self.options.engine is None and is_thorough

    @cached_property
    def engine_gaps(self) -> xr.Dataset:
        """The largest `shift` and `spread` of a cell's log rate, between Laplace and Stan."""
        laplace = self.laplace
        if self.options.profile == "full":
            laplace = replace(laplace, draws=6000, points=64)
        laplace_fit = fit_splines(self.modelled_table, self.neighbours, self.model, laplace)
        return abs(agreement(laplace_fit, self.stan_fit, robust=False)).max()

    @property
    def job(self) -> Job:
        return spline_job(self.modelled_table, self.neighbours, self.model)

    # Summaries of the fit, as arrays

    @property
    def _rate_unit(self) -> float:
        """What to divide a rate per 100,000 by. With expected counts it is a relative risk."""
        return PER if self.source.expected else 1

    @cached_property
    def cell_rates(self) -> xr.Dataset:
        return cell_rates(self.fit) / self._rate_unit

    @cached_property
    def pattern_arrays(self) -> dict[str, xr.Dataset]:
        return patterns(self.fit)

    @cached_property
    def criteria(self) -> Criteria:
        return criteria(self.fit)

    @cached_property
    def age_ratios(self) -> tuple[xr.DataArray, xr.DataArray]:
        """Observed over fitted counts by age group, under `fit` and under `flexible_fit`."""
        return tables.observed_over_fitted(self.fit), tables.observed_over_fitted(self.flexible_fit)

    # Tables

    @cached_property
    def rates(self) -> pd.DataFrame:
        """The rate of each area, age group and period, fitted and observed."""
        observed = crude_with_limits(self.fit.table, area="each") / self._rate_unit
        return long_form(self.cell_rates.assign(observed))

    @cached_property
    def refit_rates(self) -> pd.DataFrame:
        """The same from `flexible_fit`, which follows age better and allows for overdispersion."""
        observed = crude_with_limits(self.modelled_table, area="each")
        return long_form(cell_rates(self.flexible_fit).assign(observed) / self._rate_unit)

    @property
    def can_standardise(self) -> bool:
        return self.has_ages and not self.source.expected

    @cached_property
    def standardised(self) -> pd.DataFrame:
        """The age-standardised rate of each area and period; no rows without ages and people."""
        if not self.can_standardise:
            columns = ["area", "year_from", "year_to", "observed", "median", "lower", "upper"]
            return pd.DataFrame(columns=columns)
        return tables.standardised_rates(self.flexible_fit, self.options.standard)

    @cached_property
    def patterns(self) -> pd.DataFrame:
        """The patterns of space, time and age and their interactions, on the log scale."""
        return tables.pattern_table(self.pattern_arrays)

    @cached_property
    def probabilities(self) -> pd.DataFrame:
        """The chance that each area's latest rate is above the overall one, and has fallen."""
        return tables.probabilities(self.flexible_fit).reset_index()

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Information criteria of the `compared_models`."""
        terms = [" + ".join(model.smooths) for model in self.compared_models.values()]
        return self.rivals.criteria.assign(terms=terms)

    @cached_property
    def hyperparameters(self) -> pd.DataFrame:
        """The standard deviations of the `compared_models`. The chosen model's come last."""
        compared = self.rivals.hyperparameters
        chosen = summarise(self.fit.posterior["sd"]).assign(model=self.label)
        return pd.concat([compared[compared["model"] != self.label], chosen], ignore_index=True)

    # Figures

    @cached_property
    def shown_areas(self) -> list[str]:
        """The three areas that figures show one by one, the largest first."""
        if self.is_publication and set(study.SHOWN.values()) <= set(self.table.areas):
            return list(study.SHOWN.values())
        return by_size(self.modelled_table, 3)

    @property
    def mapped_ages(self) -> list[int]:
        """The positions of a younger and an older age group."""
        ages = len(self.modelled_table.ages)
        return sorted({ages // 4, 5 * ages // 6})

    def _require(self, ages: bool = False, periods: bool = False) -> None:
        if ages and not self.has_ages:
            raise InputError("This figure needs several age groups, and the table has one.")
        if periods and not self.has_periods:
            raise InputError("This figure needs several periods, and the table has one.")

    def _plot_trends(self, places: dict[str, xr.DataArray | xr.Dataset]) -> Figure:
        self._require(periods=True)
        label = "Observed over expected" if self.source.expected else self.words.rate_label
        return plots.trends_by_age(self.modelled_table, places, label)

    def plot_observed_rates(self) -> Figure:
        """Draw the observed rates of each age group, over all areas together."""
        observed = observed_rates(self.modelled_table) / self._rate_unit
        return self._plot_trends({"All areas": observed})

    def plot_observed_rates_in_two_areas(self) -> Figure:
        """Draw the same for a large area and a small one."""
        observed = observed_rates(self.modelled_table, area="each") / self._rate_unit
        areas = self.shown_areas[0], self.shown_areas[-1]
        return self._plot_trends({self.neighbours.name(a): observed.sel(area=a) for a in areas})

    def plot_residuals(self) -> Figure:
        """Draw the residuals against the fitted counts."""
        return plots.residual_plots(residuals(self.fit), self.words)

    def plot_main_patterns(self) -> Figure:
        """Draw the patterns of space, time and age."""
        return plots.main_patterns(self.modelled_table, self.basemap, self.pattern_arrays)

    def plot_space_by_age(self) -> Figure:
        """Draw how each age group's map departs from the overall one."""
        self._require(ages=True)
        pattern = self.pattern_arrays["space_age"]
        return plots.space_by_age(self.modelled_table, self.basemap, pattern)

    def plot_time_by_age(self) -> Figure:
        """Draw how each age group's trend departs from the overall one."""
        self._require(ages=True, periods=True)
        return plots.time_by_age(self.modelled_table, self.pattern_arrays["time_age"])

    def plot_fitted_rates(self) -> Figure:
        """Draw the fitted rates of each age group, in three areas of different size."""
        name = self.neighbours.name
        return self._plot_trends({name(a): self.cell_rates.sel(area=a) for a in self.shown_areas})

    def plot_maps_over_time(self) -> Figure:
        """Draw maps of the fitted rates over time, for a younger and an older age group."""
        medians = self._rate_unit * self.cell_rates["median"]
        draw = plots.maps_of_every_period if self.is_publication else plots.maps_over_time
        return draw(self.modelled_table, self.basemap, medians, self.mapped_ages)

    def plot_age_basis(self) -> Figure:
        """Draw observed over fitted counts by age group, under `fit` and `flexible_fit`."""
        self._require(ages=True)
        chosen, flexible = self.age_ratios
        ratios = {"The chosen model": chosen, "More splines, overdispersed": flexible}
        return plots.age_misfit(self.modelled_table, ratios, self.words)

    def plot_probabilities(self) -> Figure:
        """Draw maps of the chance that a rate is above the overall one, and has not fallen."""
        table = self.modelled_table
        chances = self.probabilities.set_index("area")
        if self.has_periods:
            then = table.periods[tables.recent_start(table)]
            now = table.periods[-1]
            maps = {
                f"Above the overall rate in {now}": chances["above_national"],
                f"No lower in {now} than in {then}": 1 - chances["falling"],
            }
        else:
            maps = {"Above the overall rate": chances["above_national"]}
        return choropleths(self.basemap, maps, PROBABILITIES)

    # Text

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful about the data or the chosen model's fit, in sentences."""
        return tuple(fit_warnings(self.fit))

    def short_answer(self) -> Answer:
        short = answer(self.fit, self.area_label, self.words)
        if not self.is_refitted:
            return short
        caveat = (
            f"These numbers come from {self.label}. The whole report takes them from a refit that "
            "allows for overdispersion, so its numbers can differ."
        )
        return replace(short, sentences=[*short.sentences, caveat])

    def full_answer(self) -> Answer:
        full = answer(self.flexible_fit, self.area_label, self.words)
        sentences = list(full.sentences)
        if not self.has_ages and not self.source.expected:
            sentences.append(NO_AGES)
        if self.is_refitted:
            sentences.append(
                f"These numbers come from a more flexible refit of {self.label}. Its rates are in "
                f"refit-rates.csv; those in rates.csv are {self.label}'s own."
            )
        warnings = list(dict.fromkeys([*self.warnings, *full.warnings]))
        return replace(full, sentences=sentences, warnings=warnings)

    def _methods(self, refit: Prose | str) -> Prose:
        offset = ""
        if self.source.expected:
            offset = f"The file's expected {self.words.counts} were the offset."
        model = methods.model_description(self.fit, self.model_name, self.words)
        return paragraph(model, offset, refit, methods.INTERVALS)

    def short_methods(self) -> Prose:
        return self._methods(refit="")

    def cited_methods(self) -> Prose:
        if not self.is_refitted:
            return self.short_methods()
        refit = methods.refit_description(self.flexible_fit)
        if self.can_standardise:
            title = standard_title(self.options.standard, self.modelled_table.ages)
            refit += f" Its rates were standardised to {title}."
        return self._methods(refit)

    # As one of many strata

    def stratum_tables(self) -> dict[str, pd.DataFrame]:
        return {"rates": self.rates}

    def time_series(self) -> TimeSeries:
        return time_series(self.fit, self.source.expected, self.options.seed)
