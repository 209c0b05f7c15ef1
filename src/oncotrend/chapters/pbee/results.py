"""The analysis of the chapter `pbee`: rate ratios from samples and their populations' totals."""

from functools import cached_property

import pandas as pd
from matplotlib.figure import Figure

from oncotrend.chapters.pbee import answer, tables
from oncotrend.chapters.pbee.options import Options
from oncotrend.chapters.results import ChapterResults
from oncotrend.inference.stan import Stan
from oncotrend.models.pbee import METHODS, fit_bayesian
from oncotrend.models.pbee.bayes import SAMPLER, SurveyFit
from oncotrend.models.pbee.equations import WITHOUT_OUTCOMES
from oncotrend.plots.intervals import compare_intervals
from oncotrend.plots.pbee import data_structure
from oncotrend.report.blocks import Answer
from oncotrend.report.engines import how_fitted
from oncotrend.tables.survey import Survey
from oncotrend.wording import Prose, cited, paragraph

_MOST_DRAWN = 4  # covariates in the figure


class Results(ChapterResults[Survey, Options]):
    """Rate ratios from samples and totals, as `oncotrend.analyse("pbee", …)` returns them.

    Each table is named after its file in a report, and is made when first asked for. Intervals
    are 95%.

    Examples
    --------
    Without data, the chapter simulates a survey.

    >>> import oncotrend
    >>> results = oncotrend.analyse("pbee", engine="equations")
    >>> list(results.rate_ratios["method"].unique())
    ['IRM', 'ARM', 'PBEE', 'ERM']
    >>> figure = results.plot_rate_ratios()
    """

    # The engines

    @property
    def uses_equations(self) -> bool:
        return self.options.engine != "stan"

    @property
    def uses_stan(self) -> bool:
        return self.options.engine != "equations"

    @property
    def sampler(self) -> Stan:
        """Stan's settings."""
        return self.options.choice.main_sampler(SAMPLER)

    @cached_property
    def fit(self) -> SurveyFit | None:
        """Posterior draws of the Stan model; None with the engine `equations`."""
        if not self.uses_stan:
            return None
        return fit_bayesian(self.table, self.sampler)

    @property
    def main_fit(self) -> SurveyFit | None:
        return self.fit

    # Tables

    @cached_property
    def variances(self) -> pd.DataFrame:
        """Each covariate's variance within populations and between them."""
        return tables.variances(self.table)

    @cached_property
    def rate_ratios(self) -> pd.DataFrame:
        """Each covariate's rate ratio by each method. `failure` says why any is missing."""
        methods: tuple[str, ...] = ()
        if self.uses_equations:
            methods = METHODS if self.table.has_outcomes else WITHOUT_OUTCOMES
        return tables.rate_ratios(self.table, self.options.working_variance, self.fit, methods)

    # Figures

    def plot_design(self) -> Figure:
        """Draw a diagram of the populations and their samples."""
        return data_structure(self.words)

    def plot_rate_ratios(self) -> Figure:
        """Draw the rate ratios of the first four covariates, by each method."""
        rows = self.rate_ratios.rename(columns={"rate_ratio": "median"}).set_index("method")
        names = self.table.covariates[:_MOST_DRAWN]
        by_covariate = {name: rows[rows["covariate"] == name] for name in names}
        return compare_intervals(by_covariate, "Rate ratio", row_height=0.5)

    # Text

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful about the estimates that the answer quotes, in sentences."""
        return tuple(answer.warnings(self.table, self.rate_ratios, self.fit))

    def short_answer(self) -> Answer:
        return answer.answer(self.table, self.rate_ratios, self.fit, self.words)

    def cited_methods(self) -> Prose:
        sentence = cited(
            "Rate ratios were estimated from the samples and the population totals", "martinez2007"
        )
        if self.uses_equations:
            sentence += (
                f" by estimating equations ({self.options.working_variance} working variance) with "
                "sandwich standard errors"
            )
        if self.fit is not None:
            if self.uses_equations:
                sentence += ", and"
            sentence += " by a gamma-frailty model, fitted by " + how_fitted(self.fit)
        sentences: list[Prose | str] = [sentence + "."]
        if not self.table.has_outcomes:
            sentences.append("The samples gave covariates only, and no outcomes.")
        if self.table.weights is not None:
            sentences.append(
                "Survey weights were scaled within each population, and entered every sum over a "
                "sample. Strata and clusters within a population were not allowed for."
            )
        if self.table.weights is not None and self.fit is not None:
            sentences.append(
                "In the gamma-frailty model, each sample counted for its effective size."
            )
        return paragraph(*sentences, "Intervals are 95%.")
