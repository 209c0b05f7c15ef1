"""The analysis of the chapter `apc`: one table, projected."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oncotrend.chapters.apc import (
    answer,
    decomposition,
    methods,
    odd_years,
    scenarios,
    summary_tables,
    tables,
    targets,
)
from oncotrend.chapters.apc.choices import (
    Engines,
    chosen_model,
    default_model,
    ladder_names,
    with_steps,
)
from oncotrend.chapters.apc.options import EFFECT_OPTIONS, Options
from oncotrend.chapters.apc.population import Population
from oncotrend.chapters.apc.prevention import COLUMNS, Prevention, intervention
from oncotrend.chapters.apc.rivals import Rivals
from oncotrend.chapters.horizon import to_horizon
from oncotrend.chapters.results import ChapterResults, StratumResults, TimeSeries
from oncotrend.chapters.sentences import backtest_record, fit_warnings, observed_limits_method
from oncotrend.errors import InputError
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.measures import departures
from oncotrend.measures.backtest import summarise_backtest
from oncotrend.measures.estimable import References
from oncotrend.measures.odd_years import as_years, step_years, without_years
from oncotrend.measures.prevention import with_intervention
from oncotrend.measures.scenarios import scenario
from oncotrend.measures.standardise import Standard, find_standard, standardise
from oncotrend.measures.totals import observed_deaths, rates
from oncotrend.models.apc import APC, APCFit, Nordpred, Trends, fit_apc
from oncotrend.models.apc.fit import Model
from oncotrend.models.apc.plain import plain_order
from oncotrend.models.apc.program import apc_job
from oncotrend.models.apc.trends.program import model_of_program
from oncotrend.models.censored import censoring_method
from oncotrend.models.population.future import FuturePopulation
from oncotrend.plots import rates as plots
from oncotrend.plots.backtest import pit_histograms
from oncotrend.plots.targets import chance_by_year
from oncotrend.report.blocks import Answer, Block, Table
from oncotrend.report.markup import estimate
from oncotrend.tables.table import RateTable
from oncotrend.wording import Prose, paragraph

DEFAULT_HORIZON = 10
NEEDS_POPULATION = (
    "This chapter gives rates, so it needs a population, and the table has expected counts. Add "
    "the population, or take atlas or forecast, which give relative risks."
)


class Results(ChapterResults[RateTable, Options], StratumResults):
    """An age-period-cohort projection, as `oncotrend.project` returns it.

    Each table is named after its file in a report, and is made when first asked for. Intervals
    are 95%, rates are per 100,000 person-years, and drifts are in % a year.

    Examples
    --------
    >>> import oncotrend
    >>> from oncotrend.locations import ASSETS
    >>> results = oncotrend.project(ASSETS / "data" / "denmark-lung.csv", years="1943-1992")
    >>> list(results.aapc["span"])
    ['observed', 'recent', 'projected']
    >>> figure = results.plot_projection()
    """

    # The model and its fit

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

    # Tables

    @cached_property
    def totals(self) -> pd.DataFrame:
        """Each period's count, observed and predicted."""
        return tables.totals(self.count_fit, self.options.seed)

    @cached_property
    def future_population(self) -> pd.DataFrame:
        """The person-years of each cell after the counts, and where they came from."""
        return self.population.rows(self.table.past_periods)

    @cached_property
    def odd_years(self) -> pd.DataFrame:
        """The years that were taken for a shock or a step, and the known steps, with sizes in %."""
        return departures.odd_years(self.fit)

    @cached_property
    def slips(self) -> pd.DataFrame:
        """The single counts that were taken to be wrong."""
        return departures.slips(self.fit)

    @cached_property
    def totals_check(self) -> pd.DataFrame:
        """The last fitted totals beside the observed ones, and whether they agree."""
        return odd_years.totals_check(self.fit, self.totals, self.slips)

    @cached_property
    def standardised(self) -> pd.DataFrame:
        """Each period's standardised rate, observed and fitted."""
        return tables.standardised(self.fit, self.standard)

    @cached_property
    def rates(self) -> pd.DataFrame:
        """The rate of each age group and period, observed and fitted."""
        return tables.age_specific(self.fit)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Counts, crude and standardised rates, and the cumulative risk, by period."""
        return summary_tables.summary(self.fit, self.standard, self.totals, self.person_years)

    @cached_property
    def aapc(self) -> pd.DataFrame:
        """The average annual percent change of the standardised rate."""
        return summary_tables.trends(self.fit, self.standard, self.options.trend_years)

    @cached_property
    def change(self) -> pd.DataFrame:
        """The change in the count, split into risk, age structure and population size."""
        return tables.change(self.count_fit, self.table.past_periods, self.person_years)

    @cached_property
    def decomposition(self) -> pd.DataFrame:
        """That split by two methods, over the past, the projection and any `change_years`."""
        table = self.count_fit.table
        spans = decomposition.usual_spans(table, self.table.past_periods)
        spans += decomposition.asked_spans(table, self.options.change_years)
        return decomposition.decomposition(self.count_fit, self.person_years, spans)

    def decompose(self, first_year: int, last_year: int) -> pd.DataFrame:
        """Return the rows of `decomposition` between any two years, past or projected."""
        span = decomposition.span_between(self.count_fit.table, first_year, last_year)
        return decomposition.decomposition(self.count_fit, self.person_years, [span])

    @cached_property
    def drift(self) -> pd.DataFrame:
        """The net drift, and each age group's local drift."""
        return tables.drifts(self.fit)

    @cached_property
    def curvatures(self) -> pd.DataFrame:
        """Each effect's departure from its straight line."""
        return tables.curvature_table(self.effects_fit)

    @cached_property
    def estimable(self) -> pd.DataFrame:
        """The age curves, and the period and cohort rate ratios."""
        return summary_tables.estimable_table(self.effects_fit, self.references)

    @cached_property
    def statements(self) -> pd.DataFrame:
        """Whether there is a drift, a period effect and a cohort effect."""
        return summary_tables.statements(self.effects_fit)

    @cached_property
    def futures(self) -> dict[str, APCFit]:
        """The fits of the projection and of each scenario, by name."""
        fits = scenarios.futures(self.fit, self.options.yearly_change)
        if self.prevention:
            effect = self.prevention.intervention
            fits["prevention"] = with_intervention(self.fit, effect, self.options.seed)
        return fits

    @cached_property
    def prevention(self) -> Prevention | None:
        """The what-if that `rate_ratio` asks for, if it is given."""
        effect = intervention(self.options, self.table)
        if effect is None:
            return None
        first_future = self.table.past_periods
        return Prevention(effect, self.count_fit, first_future, self.options.seed, self.words)

    @property
    def avoided(self) -> pd.DataFrame:
        """The expected count that `rate_ratio` avoids. Without that option it has no rows."""
        return self.prevention.avoided if self.prevention else pd.DataFrame(columns=COLUMNS)

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """The standardised rate and the count under each scenario."""
        return scenarios.scenarios(self.futures, self.standard, self.options.seed, self.future)

    @cached_property
    def target(self) -> pd.DataFrame:
        """The probability of meeting `target_rate`. It has no row if there is no target."""
        if self.options.target_rate is None:
            return pd.DataFrame(columns=["rate", "year", "probability"])
        rate, year = self.options.target_rate, self.options.target_year
        return scenarios.target(self.fit, rate, year, self.standard)

    @cached_property
    def target_years(self) -> pd.DataFrame:
        """For each scenario, the probability that each period is the first to meet the target."""
        if self.target.empty:
            return pd.DataFrame(columns=targets.COLUMNS)
        rate = self.target["rate"].item()
        return targets.target_years(self.futures, rate, self.standard, self.table.past_periods)

    @cached_property
    def target_summary(self) -> pd.DataFrame:
        """For each scenario, the median and limits of the year in which the target is first met."""
        return targets.target_summary(self.target_years)

    def what_if(self, **options: Any) -> Self:
        """Return the results with other options for prevention or a target, without a new fit.

        Parameters
        ----------
        **options
            `rate_ratio` and those that say how it applies, `yearly_change`, `target_rate` or
            `target_year`. The others keep their values.

        Examples
        --------
        >>> import oncotrend
        >>> from oncotrend.locations import ASSETS
        >>> results = oncotrend.project(ASSETS / "data" / "denmark-lung.csv", years="1943-1992")
        >>> results.what_if(rate_ratio=0.8, effect_from=1998).avoided["percent_median"].round()
        0     0.0
        1    20.0
        Name: percent_median, dtype: float64
        """
        allowed = ("rate_ratio", *EFFECT_OPTIONS, "yearly_change", "target_rate", "target_year")
        for name in options:
            if name not in allowed:
                raise InputError(f"what_if takes {', '.join(allowed)}, and not {name}.")
        other = type(self)(self.table, replace(self.options, **options), self.source)
        vars(other)["fit"] = self.fit
        return other

    def scenario(self, trend: str | float) -> Self:
        """Return the results with the recent trend "continued", "stopped", or at a % a year."""
        other = replace(self)
        vars(other)["fit"] = scenario(self.fit, trend)
        return other

    def chance_of_target(self, rate: float, year: int) -> float:
        """Return the probability that in `year` the standardised rate is `rate` or less."""
        return scenarios.target(self.fit, rate, year, self.standard)["probability"].item()

    # Other models, and the past

    @cached_property
    def rivals(self) -> Rivals:
        return Rivals(self.modelled_table, self.model, self.label, self.engines)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Information criteria of the random-walk models and the chosen one."""
        return self.rivals.criteria(self.fit)

    @cached_property
    def backtest_forecasts(self) -> pd.DataFrame:
        """Each forecast of the back-test. It has no rows if the table is too short."""
        return self.rivals.forecasts()

    def backtest(self) -> pd.DataFrame:
        """Refit from earlier dates, and return the forecasts' scores by model and horizon."""
        if self.backtest_forecasts.empty:
            raise InputError("The table has too few periods for a back-test.")
        return summarise_backtest(self.backtest_forecasts)

    def backtest_record(self) -> tuple[str, list[str]]:
        forecasts = self.rivals.chosen_backtest.forecasts
        return backtest_record(
            forecasts, self.label, "an age group", self.has_intervals, self.words
        )

    # Figures

    @property
    def marked_years(self) -> dict[int, str]:
        """The years that `plot_projection` rings, each with a word for what it was taken for."""
        return odd_years.marks(self.fit, self.odd_years, self.slips)

    def plot_observed_rates(self) -> Figure:
        """Draw the observed rates of each age group, by period and by year of birth."""
        return plots.observed_by_period_and_cohort(self.modelled_table, self.words)

    def plot_projection(self) -> Figure:
        """Draw the standardised rate: observed, fitted and projected."""
        return plots.standardised_fan(self.fit, self.standard, self.words, self.marked_years)

    def plot_projection_by_age(self) -> Figure:
        """Draw the same for each age group."""
        return plots.age_specific_fans(self.fit, words=self.words)

    def plot_scenario_rates(self) -> Figure:
        """Draw the standardised rate under each scenario."""
        return plots.scenario_lines(self.futures, self.standard, self.words)

    def plot_target_years(self) -> Figure:
        """Draw the probability that the target has been met by each year, under each scenario."""
        if self.target_years.empty:
            raise InputError("This figure needs a target_rate, and a horizon above zero.")
        return chance_by_year(self.target_years)

    def plot_estimable(self) -> Figure:
        """Draw the four estimable functions."""
        return plots.estimable_functions(self.effects_fit, self.references, self.words)

    def plot_effects(self) -> Figure:
        """Draw the local drifts and the curvatures."""
        return plots.drifts_and_curvatures(self.effects_fit)

    def plot_pit(self) -> Figure:
        """Draw where the observed counts fell in the back-test's forecasts."""
        self.backtest()  # refuses a table that is too short
        return pit_histograms(self.backtest_forecasts.dropna(subset="pit"))

    # Text

    @property
    def left_out(self) -> str:
        """A sentence on the years that were left out; empty if there are none."""
        years = ", ".join(map(str, as_years(self.options.leave_out)))
        return f"The counts of {years} were treated as unobserved." if years else ""

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful about the data or the fit, in sentences."""
        thin_data = answer.thin_data_warnings(self.totals, self.fit, self.words)
        misfit = odd_years.totals_warnings(self.totals_check, self.words)
        on_prevention = self.prevention.warnings if self.prevention else []
        return (*self.data_warnings, *misfit, *fit_warnings(self.fit), *thin_data, *on_prevention)

    @cached_property
    def data_warnings(self) -> list[str]:
        """Those of the warnings that `oncotrend.project` also raises as Python warnings."""
        odd = odd_years.data_warnings(self.fit, self.odd_years, self.slips, self.words)
        return odd + self.population.warnings

    def short_answer(self) -> Answer:
        warnings = list(self.warnings)
        if self.left_out:
            warnings.insert(len(self.data_warnings), self.left_out)
        result_tables = self.summary, self.aapc, self.change
        short = answer.answer(
            self.fit, self.standard, *result_tables, warnings, self.words, self.table.past_periods
        )
        on_steps = odd_years.known_step_sentences(self.odd_years)
        on_population = [self.population.alignment, self.population.sentence(self.has_intervals)]
        sentences = [*short.sentences, *on_steps, *on_population, *self._what_ifs()]
        return replace(short, sentences=sentences)

    def _what_ifs(self) -> list[str]:
        """Return the answer's sentences on prevention and on the target."""
        sentences = [self.prevention.sentence()] if self.prevention else []
        if self.options.target_rate is not None:
            past_rates = self.standardised[: self.table.past_periods]
            periods = self.modelled_table.periods
            sentences.append(targets.sentence(self.target_summary, past_rates, periods))
        return sentences

    def cited_methods(self) -> Prose:
        effects_model = self.model.label
        if not self.has_intervals:
            effects_model = ladder_names(self.modelled_table)[-1]
        references = self.references
        return paragraph(
            methods.model_description(self.fit, self.words),
            methods.fitting_description(self.fit),
            censoring_method(self.modelled_table),
            self.left_out,
            self.population.methods(self.has_intervals),
            self.prevention.methods() if self.prevention else "",
            methods.standard_description(self.standard, self.table.ages),
            observed_limits_method(),
            methods.measures_description(
                effects_model, references.period, references.cohort, self.words, self.has_intervals
            ),
        )

    # As one of many strata

    def stratum_tables(self) -> dict[str, pd.DataFrame]:
        names = ["totals", "drift", "standardised", "summary", "aapc", "change", "decomposition"]
        if self.has_intervals:
            names.append("estimable")
        if self.future.filled.any() or self.population.is_aligned:
            names.append("future-population")
        if self.options.yearly_change is not None or self.prevention:
            names.append("scenarios")
        if self.prevention:
            names.append("avoided")
        if self.options.target_rate is not None:
            names += ["target", "target-years", "target-summary"]
        if isinstance(self.model, Trends):
            names += ["odd-years", "slips"]
        return {name: getattr(self, name.replace("-", "_")) for name in names}

    def time_series(self) -> TimeSeries:
        recent = self.aapc.set_index("span").loc["recent"]
        count_draws = rate_draws = None
        if self.has_intervals:
            count_draws = tables.total_draws(self.count_fit, self.options.seed)
            rate_draws = standardise(rates(self.fit), self.standard)
        return TimeSeries(
            "Standardised rate per 100,000",
            self.standardised,
            observed_deaths(self.modelled_table),
            count_draws,
            rate_draws,
            recent[["median", "lower", "upper"]].to_dict(),
        )

    def stratum_blocks(self) -> list[Block]:
        periods = answer.by_period(self.summary, self.fit, answer.spread_periods(self.fit))
        period_columns = answer.period_columns(periods, self.words)
        change = estimate(2) if self.has_intervals else "{median:.2f}"
        drift_columns = {"Drift": "{measure}", "Ages": "{ages}", "Change, % a year": change}
        blocks: list[Block] = [
            Table(
                "summary", periods, "Counts, and rates per 100,000 (95% intervals).", period_columns
            ),
            Table("drift", self.drift, "Net and local drifts.", drift_columns),
        ]
        if len(self.decomposition):
            blocks.append(decomposition.block(self.decomposition, self.has_intervals, self.words))
        if self.prevention and (avoided := self.prevention.table()):
            blocks.append(avoided)
        if len(self.target_years):
            blocks.append(targets.block(self.target_summary, self.modelled_table.periods))
        return blocks
