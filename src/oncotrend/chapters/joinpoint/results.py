"""The analysis of the chapter `joinpoint`: the past trend of one series of rates."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oncotrend.chapters.apc.methods import standard_description
from oncotrend.chapters.joinpoint import answer, methods, tables
from oncotrend.chapters.joinpoint.options import Options
from oncotrend.chapters.joinpoint.series import (
    for_fitting,
    standardised_series,
    step_years,
    trend_spans,
)
from oncotrend.chapters.results import ChapterResults, StratumResults, TimeSeries
from oncotrend.chapters.sentences import fit_warnings, observed_limits_method
from oncotrend.errors import InputError
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.measures.odd_years import as_years
from oncotrend.measures.standardise import Standard, find_standard, standard_title
from oncotrend.models.joinpoint import (
    Joinpoint,
    JoinpointFit,
    LeastSquaresFit,
    fit_joinpoint,
    fit_least_squares,
)
from oncotrend.models.joinpoint.bayes import SAMPLER, joinpoint_job
from oncotrend.plots import joinpoint as plots
from oncotrend.report.blocks import Answer
from oncotrend.tables.rate_series import RateSeries
from oncotrend.tables.table import RateTable
from oncotrend.wording import Prose, paragraph

_NEEDS_POPULATION = (
    "This chapter follows a rate, so it needs a population, and the table has expected counts. "
    "Add the population, or name a column of ratios with --column rate=NAME."
)


class Results(ChapterResults[RateTable | RateSeries, Options], StratumResults):
    """A joinpoint regression, as `oncotrend.analyse("joinpoint", …)` returns it.

    Each table is named after its file in a report, and is made when first asked for. Changes are
    in % a year, and intervals are 95%.

    Examples
    --------
    >>> import oncotrend
    >>> from oncotrend.locations import ASSETS
    >>> results = oncotrend.analyse("joinpoint", ASSETS / "data" / "denmark-testis.csv")
    >>> list(results.segments)
    ['method', 'year_from', 'year_to', 'estimate', 'lower', 'upper']
    >>> figure = results.plot_trend()
    """

    # The series and its fits

    @cached_property
    def standard(self) -> Standard:
        """The standard population, for a table of counts."""
        return find_standard(self.options.standard)

    @cached_property
    def series(self) -> RateSeries:
        """The observed rates. Counts are summed over any areas, and standardised."""
        if isinstance(self.table, RateSeries):
            if not (isinstance(self.standard, str) and self.standard == "segi"):
                raise InputError("standard needs counts by age, and these are rates already.")
            return self.table
        if self.source.expected:
            raise InputError(_NEEDS_POPULATION)
        return standardised_series(self.table, self.standard)

    @cached_property
    def least_squares(self) -> LeastSquaresFit:
        """The fit of the usual method."""
        options = self.options
        series = for_fitting(self.series, options.leave_out)
        steps = step_years(series, options.steps)
        model = Joinpoint(options.joinpoints, options.max_joinpoints, options.criterion, steps)
        return fit_least_squares(series, model)

    @property
    def sampler(self) -> Stan:
        """Stan's settings. Pointwise results are worked out from the draws, and not by Stan."""
        return replace(self.options.choice.main_sampler(SAMPLER), pointwise=False)

    @cached_property
    def fit(self) -> JoinpointFit:
        """Posterior draws of the trend, each with its own joinpoints."""
        stan = self.sampler if self.options.engine == "stan" else None
        return fit_joinpoint(self.least_squares, stan, self.options.seed)

    @property
    def main_fit(self) -> JoinpointFit:
        return self.fit

    @property
    def job(self) -> Job:
        return joinpoint_job(self.least_squares)

    # Tables

    @cached_property
    def _spans(self) -> list[tables.Span]:
        return trend_spans(self.least_squares.series, self.options.trend_years)

    @cached_property
    def rates(self) -> pd.DataFrame:
        """Each period's rate: observed with its limits, Bayesian, and by `least_squares`."""
        return tables.rates(self.series, self.least_squares, self.fit)

    @cached_property
    def segments(self) -> pd.DataFrame:
        """The annual percent change in each segment, by each `method`."""
        return tables.segments(self.least_squares, self.fit)

    @cached_property
    def aapc(self) -> pd.DataFrame:
        """The average annual percent change: over all years, the last ten, and `trend_years`."""
        return tables.aapc(self.least_squares, self.fit, self._spans)

    @cached_property
    def eapc(self) -> pd.DataFrame:
        """The change by one unweighted straight line, over the same spans."""
        return tables.eapc(self.least_squares, self._spans)

    @cached_property
    def turns(self) -> pd.DataFrame:
        """The probability of a joinpoint in each period."""
        return tables.turns(self.fit)

    @cached_property
    def joinpoints(self) -> pd.DataFrame:
        """The years between the Bayesian segments, with their intervals."""
        return tables.joinpoints(self.fit)

    @cached_property
    def number_of_joinpoints(self) -> pd.DataFrame:
        """Each number's best years, its criteria and its probability."""
        return tables.number_of_joinpoints(self.least_squares, self.fit)

    @cached_property
    def yearly_change(self) -> pd.DataFrame:
        """The Bayesian change from each period to the next."""
        return tables.yearly_change(self.fit)

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The change of level, in %, at each of the known `steps`."""
        return tables.steps(self.least_squares, self.fit)

    # Figures

    def plot_trend(self) -> Figure:
        """Draw the rates with both methods' trends, and the probability of a turn in each year."""
        return plots.trend(self.series, self.least_squares, self.fit)

    def plot_yearly_change(self) -> Figure:
        """Draw the change in % a year against time, by both methods."""
        usual = self.least_squares
        years = self.series.years
        ends = usual.design.years[[0, *usual.places, -1]]
        segments = self.segments[self.segments["method"] == tables.LEAST_SQUARES]
        return plots.slopes(
            self.yearly_change.assign(start=years[:-1], end=years[1:]),
            segments.assign(start=ends[:-1], end=ends[1:]),
        )

    def plot_residuals(self) -> Figure:
        """Draw each rate's distance from the least-squares trend."""
        return plots.residuals(self.least_squares)

    # Text

    @property
    def outcome_is_assumed(self) -> bool:
        return isinstance(self.table, RateTable) and super().outcome_is_assumed

    @property
    def rate_name(self) -> str:
        """What the rates are, as the subject of a sentence."""
        if isinstance(self.table, RateSeries):
            label = self.table.label
            return "The rate" if label == "Rate" else f'The series "{label}"'
        name = f"The {self.words.rate} per 100,000"
        if len(self.table.ages) == 1:
            return name
        return f"{name}, standardised to {standard_title(self.standard, self.table.ages)},"

    @property
    def left_out(self) -> str:
        """A sentence on the years that were left out; empty if there are none."""
        years = ", ".join(map(str, as_years(self.options.leave_out)))
        return f"The rates of {years} were treated as unobserved." if years else ""

    @cached_property
    def data_warnings(self) -> list[str]:
        return answer.data_warnings(self.series, self.least_squares.series, self.words)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful about the data or the fit, in sentences."""
        from_residuals = answer.residual_warnings(self.least_squares)
        return (*self.data_warnings, *from_residuals, *fit_warnings(self.fit))

    def short_answer(self) -> Answer:
        sentences = [
            answer.both_ends(self.rates, self.series, self.rate_name),
            answer.least_squares_trend(self.least_squares, self.segments),
            answer.turning(self.number_of_joinpoints, self.turns, self.series),
            answer.averages(self.aapc),
            answer.straight_line(self.eapc),
            *answer.known_steps(self.steps),
        ]
        warnings = [warning for warning in (self.left_out, *self.warnings) if warning]
        rows = answer.with_method_names(self.segments)
        caption = "The annual percent change in each segment, with 95% intervals."
        return Answer(sentences, warnings, "trend", rows, caption, answer.SPAN_COLUMNS)

    def _rates_description(self) -> Prose | str:
        if isinstance(self.table, RateSeries):
            return methods.given_rates(self.table)
        is_standardised = len(self.table.ages) > 1
        sentences: list[Prose | str] = []
        if len(self.table.areas) > 1:
            sentences.append(f"The {len(self.table.areas):,} areas were summed.")
        if self.table.censored.any():
            sentences.append("Counts known only by their bounds were taken at their expectation.")
        if is_standardised:
            sentences.append(standard_description(self.standard, self.table.ages))
        sentences.append(observed_limits_method(not is_standardised, is_standardised))
        return paragraph(*sentences)

    def cited_methods(self) -> Prose:
        return paragraph(
            self._rates_description(),
            self.left_out,
            methods.least_squares(self.least_squares),
            methods.bayesian(self.fit, self.options.joinpoints is not None),
        )

    # As one of many strata

    def stratum_tables(self) -> dict[str, pd.DataFrame]:
        names = ["segments", "aapc", "eapc", "rates", "turns", "joinpoints", "number_of_joinpoints"]
        if self.options.steps:
            names.append("steps")
        return {name.replace("_", "-"): getattr(self, name) for name in names}

    def time_series(self) -> TimeSeries:
        recent = self.aapc.set_index(["method", "span"]).loc[(tables.BAYESIAN, "recent")]
        trend = {"median": recent["estimate"], "lower": recent["lower"], "upper": recent["upper"]}
        rate_draws = xr.apply_ufunc(np.exp, self.fit.posterior["log_rate"])
        counts = self.series.data["count"]
        return TimeSeries(self.series.label, self.rates, counts, None, rate_draws, trend)
