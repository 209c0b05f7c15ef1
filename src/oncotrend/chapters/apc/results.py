"""The analysis of the chapter `apc`: one table, projected."""

from dataclasses import replace
from functools import cached_property

import pandas as pd
from matplotlib.figure import Figure

from oncotrend.chapters.apc import (
    answer,
    decomposition,
    methods,
    odd_years,
    tables,
    targets,
)
from oncotrend.chapters.apc.choices import (
    ladder_names,
)
from oncotrend.chapters.apc.result_tables import ResultTables
from oncotrend.chapters.results import TimeSeries
from oncotrend.chapters.sentences import fit_warnings, observed_limits_method
from oncotrend.errors import InputError
from oncotrend.measures.odd_years import as_years
from oncotrend.measures.standardise import standardise
from oncotrend.measures.totals import observed_deaths, rates
from oncotrend.models.apc import Trends
from oncotrend.models.censored import censoring_method
from oncotrend.plots import rates as plots
from oncotrend.plots.backtest import pit_histograms
from oncotrend.plots.targets import chance_by_year
from oncotrend.report.blocks import Answer, Block, Table
from oncotrend.report.markup import estimate
from oncotrend.wording import Prose, paragraph


class Results(ResultTables):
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
