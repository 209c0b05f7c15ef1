"""The analysis of the chapter `forecast`: the risks of small areas, a few years ahead."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd
from matplotlib.figure import Figure

from oncotrend.chapters.areas.expected import Expected, for_forecast
from oncotrend.chapters.areas.results import AreaResults
from oncotrend.chapters.areas.series import time_series
from oncotrend.chapters.areas.sizes import by_size
from oncotrend.chapters.forecast import rivals, tables
from oncotrend.chapters.forecast.answer import answer, warnings
from oncotrend.chapters.forecast.options import DEFAULT_HORIZON, Options
from oncotrend.chapters.forecast.publication import study
from oncotrend.chapters.horizon import to_horizon
from oncotrend.chapters.results import StratumResults, TimeSeries
from oncotrend.chapters.sentences import backtest_record
from oncotrend.errors import InputError
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.pql import PQL
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.measures.backtest import Method, backtest, rolling_origins, summarise_backtest
from oncotrend.measures.risks import risks_and_counts
from oncotrend.measures.summary import long_form
from oncotrend.measures.totals import observed_rates
from oncotrend.models.forecast import MODELS, ForecastFit, fit_forecast
from oncotrend.models.forecast.bayes import SAMPLER
from oncotrend.models.forecast.fit import forecast_job
from oncotrend.plots import forecast as plots
from oncotrend.plots.backtest import pit_histograms
from oncotrend.plots.intervals import compare_intervals
from oncotrend.plots.maps import choropleths, ratio_classes
from oncotrend.report.blocks import Answer
from oncotrend.report.engines import how_fitted
from oncotrend.tables.table import RateTable
from oncotrend.wording import Prose, cited, paragraph

_QUICK_SAMPLER = replace(SAMPLER, chains=2, draws=1400)  # fewer chains take less warm-up
_FEWEST_PERIODS = 8  # before the first origin of a back-test
_MOST_ORIGINS = {"quick": 3, "full": 12}
_ANSWER_METHODS = ("anova", "no-change")


class Results(AreaResults[RateTable, Options], StratumResults):
    """Forecasts of each area's relative risk and count, by the ANOVA-type P-spline model.

    Each table is named after its file in a report, and is made when first asked for. Intervals
    are 95%, and risks are against the expected counts.

    Examples
    --------
    >>> from oncotrend.chapters.inputs import TableSource
    >>> from oncotrend.learn.example import example_region
    >>> table, neighbours = example_region()
    >>> results = Results(table, Options(horizon=2), TableSource(neighbours=neighbours))
    >>> int(results.risks["year_to"].max())
    2021
    >>> figure = results.plot_forecast_maps()
    """

    # The table and its fits

    @cached_property
    def expected(self) -> Expected:
        """The expected counts, and how they were found."""
        return for_forecast(self.table, self.source.expected, self.words)

    @cached_property
    def modelled_table(self) -> RateTable:
        """The observed and expected counts, out to the horizon."""
        table = self.table if self.is_publication else self.expected.table
        return to_horizon(table, self.options.horizon, DEFAULT_HORIZON)

    @cached_property
    def reference_rate(self) -> float | None:
        """The crude rate per 100,000 of all areas and years; None if only expected counts exist.

        A risk times this is a rate, which is indirectly standardised if the table has ages.
        """
        if self.source.expected:
            return None
        return observed_rates(self.table, age="all", period="all").item()

    @property
    def by_stan(self) -> bool:
        """Whether Stan makes the main fit."""
        return self.options.engine == "stan"

    @property
    def compares_engines(self) -> bool:
        """Whether the page sets Stan's fit beside PQL's."""
        return self.options.engine is None and self._is_thorough

    @property
    def _is_thorough(self) -> bool:
        return self.is_publication or self.options.profile == "full"

    @property
    def sampler(self) -> Stan:
        """Stan's settings, with any edited program."""
        settings = SAMPLER if self.options.profile == "full" else _QUICK_SAMPLER
        return self.options.choice.main_sampler(settings)

    @cached_property
    def pql_fit(self) -> ForecastFit:
        """The fit by penalised quasi-likelihood."""
        pql = PQL(seed=self.options.seed)
        return fit_forecast(self.modelled_table, self.neighbours, engine=pql, cache=False)

    @cached_property
    def stan_fit(self) -> ForecastFit:
        """The fit by Stan."""
        return fit_forecast(self.modelled_table, self.neighbours, engine=self.sampler)

    @property
    def fit(self) -> ForecastFit:
        """Joint draws of the log risks, past and forecast, from the chosen engine."""
        return self.stan_fit if self.by_stan else self.pql_fit

    @property
    def main_fit(self) -> ForecastFit:
        return self.fit

    @property
    def job(self) -> Job:
        return forecast_job(self.modelled_table, self.neighbours)

    # Tables

    @cached_property
    def risks(self) -> pd.DataFrame:
        """The risk and the count of each area and period, and the rate if there is a population."""
        return tables.with_rates(long_form(risks_and_counts(self.fit)), self.reference_rate)

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """Each area's last observed count, and its risk, count and any rate at the horizon.

        The columns `relative_…` hold its risk against that of all areas in the same period.
        """
        rows = tables.last_period(self.fit).join(tables.against_region(self.fit))
        return tables.with_rates(rows, self.reference_rate).reset_index()

    @cached_property
    def engines(self) -> pd.DataFrame:
        """Each area's risk at the horizon, from PQL and from Stan. It needs both fits."""
        return tables.engines(self.pql_fit, self.stan_fit)

    # The back-test

    @cached_property
    def origins(self) -> list[int]:
        """The years from which the back-test forecasts."""
        profile = self.options.profile
        if self.is_publication:
            possible = rolling_origins(self.table, _FEWEST_PERIODS, len(self.table.periods))
            return [year for year in study.ORIGINS[profile] if year in possible]
        return rolling_origins(self.table, _FEWEST_PERIODS, _MOST_ORIGINS[profile])

    @property
    def backtest_models(self) -> Sequence[str]:
        """The models that the profile asks for. A very large table may still lack some."""
        return MODELS if self._is_thorough else rivals.quick_models(self.table)

    @cached_property
    def backtest_diagnostics(self) -> dict[str, Diagnostics]:
        """The diagnostics of the back-test's fits by Stan. Running the back-test fills it."""
        return {}

    @property
    def _backtests_by_stan(self) -> bool:
        return self.by_stan and not self.is_publication

    @cached_property
    def _methods(self) -> dict[str, Method]:
        seed = self.options.seed
        methods = rivals.methods(self.table, self.neighbours, seed, self.backtest_models)
        if self._backtests_by_stan:  # the other models have no Stan program
            diagnostics = self.backtest_diagnostics
            methods["anova"] = rivals.stan_method(self.neighbours, self.sampler, diagnostics)
        return methods

    def _forecasts_by(self, methods: Mapping[str, Method], workers: int) -> pd.DataFrame:
        if not self.origins:
            return pd.DataFrame()
        horizon = self.options.horizon
        if horizon is None:
            table = self.modelled_table
            horizon = int(table.periods[-1].stop - table.past().periods[-1].stop)
        seed = self.options.seed
        return backtest(self.table, methods, self.origins, max(horizon, 1), seed, workers)

    @cached_property
    def _answer_forecasts(self) -> pd.DataFrame:
        """The part of the back-test that the answer needs."""
        methods = {name: self._methods[name] for name in _ANSWER_METHODS}
        # Stan reports its progress and its diagnostics to this process.
        return self._forecasts_by(methods, workers=1 if self._backtests_by_stan else -1)

    @cached_property
    def backtest_forecasts(self) -> pd.DataFrame:
        """Each forecast of the back-test. It has no rows if the table is too short."""
        others = {k: method for k, method in self._methods.items() if k not in _ANSWER_METHODS}
        parts = [self._forecasts_by(others, workers=-1), self._answer_forecasts]
        return pd.concat(parts, ignore_index=True)

    def backtest(self) -> pd.DataFrame:
        """Refit from earlier dates, and return the forecasts' scores by model and horizon."""
        if self.backtest_forecasts.empty:
            raise InputError("The table has too few periods for a back-test.")
        return summarise_backtest(self.backtest_forecasts)

    def backtest_record(self) -> tuple[str, list[str]]:
        return backtest_record(self._answer_forecasts, "anova", "an area", True, self.words)

    # Figures

    @cached_property
    def shown_areas(self) -> dict[str, str]:
        """The six areas that figures show one by one, under their names."""
        if self.is_publication and set(study.SHOWN) <= set(self.table.areas):
            areas = list(study.SHOWN)
        else:
            areas = by_size(self.table, 6)
        return {self.neighbours.name(area): area for area in areas}

    def plot_components(self) -> Figure:
        """Draw the risk of six areas over time, with the three factors whose product it is."""
        return plots.components(self.fit, self.shown_areas, words=self.words)

    def plot_forecast_maps(self) -> Figure:
        """Map the forecast risk against all areas', and its change since the last counts."""
        last = self.modelled_table.past().periods[-1]
        final = self.modelled_table.periods[-1]
        risks = risks_and_counts(self.fit)["risk"]
        forecast = risks.isel(period=-1).to_series()
        change = forecast / risks.sel(period=last.first).to_series()
        relative = self.forecast.set_index("area")["relative_median"]
        maps = {
            f"Risk in {final}, against all areas in {final}": relative,
            f"Risk in {final}, against its own in {last}": change,
        }
        return choropleths(self.basemap, maps, ratio_classes(relative))

    def plot_engines(self) -> Figure:
        """Draw the forecast risks of six areas, from PQL and from Stan."""
        shown = self.shown_areas
        intervals = {
            str(engine): rows.set_index("area").loc[list(shown.values())].set_axis(list(shown))
            for engine, rows in self.engines.groupby("engine")
        }
        return compare_intervals(intervals, f"Relative risk in {self.modelled_table.periods[-1]}")

    def plot_pit(self) -> Figure:
        """Draw where the observed counts fell in the back-test's forecasts."""
        self.backtest()  # refuses a table that is too short
        return pit_histograms(self.backtest_forecasts)

    # Text

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful about the data or the fit, in sentences."""
        return tuple(warnings(self.fit))

    def short_answer(self) -> Answer:
        return answer(
            self.fit, self.area_label, self.words, self.reference_rate, self.expected.caveat
        )

    def cited_methods(self) -> Prose:
        model = (
            "Relative risks were smoothed and forecast by an "
            + cited("ANOVA-type P-spline model", "etxeberria")
            + " in longitude, latitude and time, fitted by "
        )
        sentences: list[Prose | str] = [self.expected.method]
        if self.by_stan:
            sentences.append(model + how_fitted(self.fit) + ".")
            sentences.append("Intervals are central 95% posterior intervals.")
        else:
            sentences.append(model + "penalised quasi-likelihood with REML.")
            sentences.append(
                "The 95% intervals use a mean squared error that allows for estimating the "
                "smoothing parameters."
            )
        if self.reference_rate is not None:
            sentences.append("A rate is a risk times the crude rate of all areas and years.")
        if self.compares_engines:
            fitting = how_fitted(self.stan_fit)
            sentences.append("For comparison it was also fitted by " + fitting + ".")
        return paragraph(*sentences)

    # As one of many strata

    def stratum_tables(self) -> dict[str, pd.DataFrame]:
        return {"risks": self.risks}

    def time_series(self) -> TimeSeries:
        return time_series(self.fit, relative=True, seed=self.options.seed)
