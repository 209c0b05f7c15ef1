"""The analysis of the chapter `atlas`: the risk and the trend of each area."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import pandas as pd
from matplotlib.figure import Figure

from oncotrend.chapters.areas import series
from oncotrend.chapters.areas.expected import Expected, as_given, internal
from oncotrend.chapters.areas.results import AreaResults
from oncotrend.chapters.atlas import answer, figures, methods, tables
from oncotrend.chapters.atlas.choices import ChosenModel
from oncotrend.chapters.atlas.data import Tables
from oncotrend.chapters.atlas.options import Options
from oncotrend.chapters.inputs import as_names
from oncotrend.chapters.results import StratumResults, TimeSeries
from oncotrend.chapters.sentences import fit_warnings
from oncotrend.errors import InputError
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.models.atlas import AtlasFit
from oncotrend.plots.atlas import shrinkage
from oncotrend.plots.graph import neighbour_graph
from oncotrend.plots.maps import Basemap
from oncotrend.report.blocks import Answer
from oncotrend.report.engines import engine_of, how_fitted
from oncotrend.tables.labels import listing
from oncotrend.tables.neighbours import Neighbours
from oncotrend.wording import Prose


class Results(AreaResults[Tables, Options], StratumResults):
    """An atlas of small areas, as `oncotrend.analyse("atlas", …)` returns it.

    Each table is named after its file in a report, and is made when first asked for. Intervals
    are 95%, and trends are in % a year. With `standardise_by`, `table` is a dictionary that has a
    table for each value of those columns.

    Examples
    --------
    >>> import oncotrend
    >>> import pandas as pd
    >>> simulated = pd.DataFrame(
    ...     {"area": list("ABCDEF"), "deaths": [98, 104, 95, 101, 99, 190], "expected": 100}
    ... )
    >>> results = oncotrend.analyse("atlas", simulated)
    >>> results.standing_out[["area", "stands_out"]].values.tolist()
    [['F', 'high']]
    >>> figure = results.plot_risk_maps()
    """

    # The model and its fit

    @cached_property
    def expected(self) -> Expected:
        """The observed and the expected counts of the table's areas."""
        columns = as_names(self.options.standardise_by)
        if isinstance(self.table, Mapping):
            groups, over = self.table, listing(columns or ["stratum"])
        elif columns:
            raise InputError("standardise_by names columns, so it needs a file or a DataFrame.")
        else:
            groups, over = {"": self.table}, ""
        if self.source.expected:
            return as_given(groups, over, self.words)
        return internal(groups, over, words=self.words)

    @cached_property
    def chosen(self) -> ChosenModel:
        """The model that the options ask for, with its data."""
        options = self.options
        if as_names(options.covariates) and self.source.covariates is None:
            raise InputError(
                "covariates names columns, so it needs a file or a DataFrame with rows by area."
            )
        spatial = options.spatial
        if spatial is None and self.is_publication:
            spatial = "none"
        return ChosenModel.of(
            self.expected,
            self.neighbours if self.has_neighbours else None,
            spatial,
            self.source.covariates,
            options.engine,
            options.stan_file,
        )

    @property
    def sampler(self) -> Stan:
        """Stan's settings for the main model."""
        return self.options.choice.main_sampler(Stan())

    @cached_property
    def fit(self) -> AtlasFit:
        """Joint posterior draws of each area's level and trend."""
        if self.options.choice.wants_stan(by_default=self.is_publication):
            return self.chosen.fit(self.sampler, self.options.seed)
        return self.chosen.fit(self.options.engine, self.options.seed)

    @property
    def main_fit(self) -> AtlasFit:
        return self.fit

    @cached_property
    def stan_fit(self) -> AtlasFit:
        """The same model by Stan, against which the full profile checks nested Laplace."""
        return self.chosen.fit(self.sampler, self.options.seed)

    @property
    def job(self) -> Job:
        return self.chosen.job()

    @property
    def has_trends(self) -> bool:
        return len(self.chosen.model.table.periods) > 1

    @property
    def mapped_neighbours(self) -> Neighbours | None:
        """The neighbours, with any areas that get an estimate without data; None if unknown."""
        if self.chosen.model.neighbours is not None:
            return self.chosen.model.neighbours
        return self.neighbours if self.has_neighbours else None

    @cached_property
    def basemap(self) -> Basemap:
        """The areas that have an estimate, ready for drawing."""
        neighbours = self.neighbours if self.has_neighbours else None
        return Basemap.of(self.chosen.model.table.areas, neighbours)

    # Tables

    @cached_property
    def by_area(self) -> pd.DataFrame:
        """The table `areas`, indexed by area."""
        return tables.named_areas(self.fit, self.mapped_neighbours)

    @cached_property
    def areas(self) -> pd.DataFrame:
        """Each area's counts, raw ratio, smoothed relative risk and trend.

        `p_high` is the probability that the risk is above 1, and `p_rising` that the trend is
        above the overall one.
        """
        return self.by_area.reset_index()

    @cached_property
    def areas_empirical_bayes(self) -> pd.DataFrame:
        """The same under the thesis's model and method.

        It has no rows with one period, or where that fit would be slow or has no maximum.
        """
        rows = tables.empirical_bayes_areas(self.fit, self.by_area, self.options.seed)
        if rows is None:
            return self.areas.iloc[:0].drop(columns=["has_data", "name"], errors="ignore")
        return rows.reset_index()

    @cached_property
    def standing_out(self) -> pd.DataFrame:
        """The areas with data whose risk or trend is clearly high or low, highest risk first."""
        return tables.standing_out_by_name(self.by_area)

    @cached_property
    def without_data(self) -> pd.DataFrame:
        """The areas whose estimates come from the model alone."""
        return tables.without_data(self.by_area, self.area_label)

    @cached_property
    def covariates(self) -> pd.DataFrame:
        """The log rate ratio for one unit of each covariate."""
        return tables.covariate_effects(self.fit).reset_index()

    @cached_property
    def spreads(self) -> pd.DataFrame:
        """The SDs of the areas' levels and trends, and the share of each that is spatial."""
        return tables.spreads(self.fit)

    @cached_property
    def reference_rates(self) -> pd.DataFrame:
        """The rates per 100,000 behind the expected counts; no rows if there are not several."""
        if self.expected.rates is None:
            return pd.DataFrame(columns=["age_from", "age_to", "pooled", "gee"])
        return self.expected.rates

    # Figures

    def plot_neighbours(self) -> Figure:
        """Draw a line between each pair of neighbours."""
        return neighbour_graph(self.basemap, self.mapped_neighbours or self.neighbours)

    def plot_risk_maps(self) -> Figure:
        """Map the raw ratios beside the smoothed relative risks."""
        return figures.risk_maps(self.basemap, self.by_area, self.words)

    def plot_shrinkage(self) -> Figure:
        """Draw each area's raw ratio and smoothed risk against its expected count."""
        return shrinkage(self.by_area, words=self.words)

    def plot_trend_map(self) -> Figure:
        """Map each area's trend, less the overall one."""
        if not self.has_trends:
            raise InputError("A trend needs at least 2 periods, and the table has 1.")
        overall = tables.overall_trend(self.fit).median().item()
        return figures.trend_map(self.basemap, self.by_area, overall)

    def plot_probability_maps(self) -> Figure:
        """Map the probabilities of a risk above 1, and of a trend worse than the overall one."""
        return figures.probability_maps(self.basemap, self.by_area)

    # Text

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful about the data or the fit, in sentences."""
        return tuple(fit_warnings(self.fit))

    def short_answer(self) -> Answer:
        short = answer.answer(
            self.fit,
            self.by_area,
            self.area_label,
            self.expected.reference,
            self.source.covariates,
            self.words,
        )
        if not self.expected.caveat:
            return short
        return replace(short, sentences=[*short.sentences, self.expected.caveat])

    def cited_methods(self) -> Prose:
        has_priors = engine_of(self.fit) != "empirical-bayes"
        fitted_by = how_fitted(self.fit)
        return methods.description(self.chosen.model, self.expected, fitted_by, has_priors)

    # As one of many strata

    def stratum_tables(self) -> dict[str, pd.DataFrame]:
        all_tables = {
            "areas": self.areas,
            "covariates": self.covariates,
            "areas-empirical-bayes": self.areas_empirical_bayes,
        }
        return {name: rows for name, rows in all_tables.items() if len(rows)}

    def time_series(self) -> TimeSeries:
        return series.time_series(self.fit, relative=True, seed=self.options.seed)
