"""The second part of the chapter's results: each table, under the name of its file."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from oncotrend.chapters.apc import (
    decomposition,
    odd_years,
    scenarios,
    summary_tables,
    tables,
    targets,
)
from oncotrend.chapters.apc.fitted import FittedModel
from oncotrend.chapters.apc.options import EFFECT_OPTIONS
from oncotrend.chapters.apc.prevention import COLUMNS, Prevention, intervention
from oncotrend.chapters.apc.rivals import Rivals
from oncotrend.chapters.sentences import backtest_record
from oncotrend.errors import InputError
from oncotrend.measures import departures
from oncotrend.measures.backtest import summarise_backtest
from oncotrend.measures.prevention import with_intervention
from oncotrend.measures.scenarios import scenario
from oncotrend.models.apc import APCFit


class ResultTables(FittedModel):
    """The tables that follow from the fit, and from its rivals."""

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
