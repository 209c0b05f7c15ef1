"""The analysis of the chapter `reallocation`: one country's deaths, corrected and modelled."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from oncotrend.chapters.reallocation import answer, tables
from oncotrend.chapters.reallocation.data import Countries
from oncotrend.chapters.reallocation.options import Options
from oncotrend.chapters.results import ChapterResults
from oncotrend.chapters.summaries import comparison
from oncotrend.errors import InputError
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.programs import declared_data
from oncotrend.measures.exchangeable import effect_draws
from oncotrend.models.reallocation import (
    MODELS,
    Correction,
    ExchangeableFit,
    Rules,
    fit_exchangeable,
    fit_with_uncertainty,
    reallocate,
    with_transfer,
)
from oncotrend.models.reallocation.fit import FULL_MODEL, JOINT_COUNTS, JOINT_SAMPLER, SAMPLER
from oncotrend.plots import reallocation as plots
from oncotrend.plots.chains import traces
from oncotrend.report.blocks import Answer
from oncotrend.report.engines import how_fitted
from oncotrend.tables.certified import Certified
from oncotrend.tables.spans import parse_span
from oncotrend.tables.table import RateTable
from oncotrend.wording import Prose, cited, paragraph

TOO_FEW_GOOD_YEARS = "There are too few good years to hide any."


class Results(ChapterResults[Countries, Options]):
    """A reallocation, as `oncotrend.analyse("reallocation", …)` returns it.

    Each table is named after its file in a report, and is made when first asked for. `corrected`,
    `asmr`, `hidden_years` and `rule_2_errors` need no fit. Intervals are 95%, and rates are per
    100,000 person-years.

    Examples
    --------
    >>> from oncotrend.datasets.uterus import NETHERLANDS, simulate_certified
    >>> simulated = Countries(simulate_certified(NETHERLANDS, None))
    >>> results = Results(simulated, Options(ages="30-79"))
    >>> bool((results.asmr["rate"] > results.asmr["certified"]).all())
    True
    >>> figure = results.plot_correction()
    """

    # The correction

    @cached_property
    def rules(self) -> Rules:
        """The rules that the options ask for."""
        options = self.options
        ages = parse_span(options.ages, "ages")
        return Rules(
            threshold=options.threshold, ages=ages, reading=options.rule_2, bounded=options.bounded
        )

    @cached_property
    def correction(self) -> Correction:
        """The corrected deaths by age and year, with the shares behind them."""
        return reallocate(self.table.country, self.table.template, self.rules)

    @cached_property
    def modelled_table(self) -> RateTable:
        """The corrected deaths as they are fitted, in periods as wide as the age groups."""
        return self.correction.table()

    @property
    def countries(self) -> list[Certified]:
        """The country, and then any template."""
        if self.table.template is None:
            return [self.table.country]
        return [self.table.country, self.table.template]

    @property
    def test_country(self) -> Certified:
        """The country on which Rule 2 is tested."""
        return self.table.test_country or self.table.template or self.table.country

    # The fits

    @cached_property
    def edits_joint_model(self) -> bool:
        """Whether `stan_file` is a copy of the joint model's program, and not of the full one's."""
        if not self.options.stan_file:
            return False
        return not declared_data(Path(self.options.stan_file)).isdisjoint(JOINT_COUNTS)

    @property
    def sampler(self) -> Stan:
        """Stan's settings for the full model."""
        settings = self.options.choice.main_sampler(SAMPLER)
        if self.edits_joint_model:
            return replace(settings, program=None, data=None)
        return settings

    @property
    def joint_sampler(self) -> Stan:
        """Stan's settings for the joint model."""
        settings = self.options.choice.sampler(JOINT_SAMPLER)
        settings = replace(settings, pointwise=self.options.pointwise)
        if self.is_publication and self.options.profile == "quick":
            settings = replace(settings, chains=2, draws=2000)  # fewer chains take less warm-up
        if self.edits_joint_model:
            settings = replace(
                settings, program=self.options.stan_file, data=self.options.stan_data
            )
        return settings

    @cached_property
    def fit(self) -> ExchangeableFit:
        """The full age-period-cohort model, which takes the corrected deaths as counted."""
        return fit_exchangeable(self.modelled_table, FULL_MODEL, self.sampler)

    @cached_property
    def fits(self) -> dict[str, ExchangeableFit]:
        """The five models by name, from the simplest to the full one."""
        settings = self.options.choice.sampler(SAMPLER)
        fits = {name: fit_exchangeable(self.modelled_table, name, settings) for name in MODELS[:-1]}
        return fits | {FULL_MODEL: self.fit}

    @cached_property
    def joint_fit(self) -> ExchangeableFit:
        """The full model, with the target's share estimated at the same time."""
        return fit_with_uncertainty(self.correction, self.joint_sampler)

    @cached_property
    def uncertainty_fits(self) -> dict[str, ExchangeableFit]:
        """The full fit, the joint fit, and the joint fit widened by `transfer_sd`, by label."""
        sd = self.options.transfer_sd
        widened = with_transfer(self.joint_fit, sd, self.options.seed)
        return {"Plug-in": self.fit, "Joint": self.joint_fit, f"Joint, transfer SD {sd:g}": widened}

    @property
    def main_fit(self) -> ExchangeableFit:
        return self.joint_fit if self.edits_joint_model else self.fit

    @property
    def main_fit_name(self) -> str:
        return "joint-fit" if self.edits_joint_model else "fit"

    # Tables

    @cached_property
    def corrected(self) -> pd.DataFrame:
        """The group's deaths, and the target's as certified and as corrected, by age and year."""
        return tables.corrected_deaths(self.correction)

    @cached_property
    def asmr(self) -> pd.DataFrame:
        """Each period's rate on Segi's standard, as corrected and as certified."""
        return tables.standardised_rates(self.correction)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """The deviances and the DIC of the five models."""
        return comparison(self.fits, loo=False)[["model", "dbar", "dhat", "pd", "dic"]]

    @cached_property
    def effects(self) -> pd.DataFrame:
        """The full model's rates by age, and its rate ratios by period and cohort."""
        return tables.effects(self.fit)

    @cached_property
    def trend_split(self) -> pd.DataFrame:
        """The likelihood and the prior as the linear trend moves between periods and cohorts."""
        return tables.trend_splits(self.fit)

    @cached_property
    def uncertainty(self) -> pd.DataFrame:
        """The first and last standardised rate, and the intervals' widths, by each kind of fit."""
        return tables.interval_widths(self.uncertainty_fits)

    @cached_property
    def hidden_years(self) -> pd.DataFrame:
        """Each good year's deaths by Rule 1 and by Rule 2. It has no rows if they are too few."""
        return tables.hidden_years(self.test_country, self.rules)

    @cached_property
    def rule_2_errors(self) -> pd.DataFrame:
        """How far each reading of Rule 2 is from Rule 1 in those years."""
        return tables.hidden_years_summary(self.hidden_years)

    # Figures

    def plot_certification(self) -> Figure:
        """Draw the share of each year's deaths that are ill-defined."""
        return plots.certification(self.countries, self.options.threshold)

    def plot_windows(self) -> Figure:
        """Draw the years under Rule 1, and the source years of each gap."""
        return plots.imputation_windows(self.correction.shares)

    def plot_correction(self) -> Figure:
        """Draw the standardised rate as certified and as corrected, and that of the whole group."""
        return plots.before_and_after(self.correction)

    def plot_rates_by_period(self) -> Figure:
        """Draw the corrected rates of every other age group, by period."""
        return plots.age_specific(self.modelled_table)

    def plot_rates_by_cohort(self) -> Figure:
        """Draw the same rates by year of birth."""
        return plots.age_specific(self.modelled_table, by_cohort=True)

    def plot_fitted(self, model: str = FULL_MODEL) -> Figure:
        """Draw one of the five models' fitted rates, through the corrected ones."""
        if model not in MODELS:
            raise InputError(f"No model {model!r}; choose {', '.join(MODELS)}.")
        fit = self.fit if model == FULL_MODEL else self.fits[model]
        return plots.age_specific(fit.table, by_cohort=model == "age-cohort", fit=fit)

    def plot_effects(self) -> Figure:
        """Draw the full model's effects of age, period and cohort."""
        return plots.effects({"Full model": self.fit})

    def plot_convergence(self) -> Figure:
        """Draw the chains of the last age, period and cohort effect."""
        effects = effect_draws(self.fit).items()
        return traces({f"Last {name} effect": draws.isel({name: -1}) for name, draws in effects})

    def plot_trend_split(self) -> Figure:
        """Draw what changes as the linear trend moves between periods and cohorts."""
        return plots.trend_splits(self.fit, self.trend_split)

    def plot_uncertainty(self) -> Figure:
        """Draw the effects' intervals with and without the uncertainty of the correction."""
        return plots.effects(self.uncertainty_fits)

    def plot_hidden_years(self) -> Figure:
        """Draw the good years' deaths by Rule 1 and by Rule 2."""
        if self.hidden_years.empty:
            raise InputError(TOO_FEW_GOOD_YEARS)
        return plots.hidden_years(self.hidden_years)

    # Text

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful about the correction, the full fit or the joint fit, in sentences."""
        return tuple(answer.warnings(self.corrected, self.joint_fit, self.fit))

    def short_answer(self) -> Answer:
        return answer.answer(
            self.corrected, self.asmr, self.uncertainty, self.warnings, self.options.bounded
        )

    def cited_methods(self) -> Prose:
        bounds = ""
        if self.options.bounded:
            bounds = "No well-defined cause was left with fewer deaths than were certified to it."
        return paragraph(
            cited("Ill-defined deaths were reallocated", "loos"),
            f"in proportion to the well-defined ones in years with under "
            f"{self.options.threshold:.0%} of them, and by regression on the logit scale in the "
            "others.",
            bounds,
            "Age-period-cohort models with exchangeable effects were fitted to the corrected "
            "counts, the full one by",
            how_fitted(self.fit) + ", and jointly with the shares by",
            how_fitted(self.joint_fit) + ".",
            cited("Certified rates have gamma intervals", "fay") + ".",
            "Other intervals are central 95% posterior intervals.",
        )
