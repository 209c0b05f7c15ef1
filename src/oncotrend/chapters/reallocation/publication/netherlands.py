"""The paper's tables and figures for its template country, on cervical deaths as certified."""

from collections.abc import Iterator, Mapping

import matplotlib.figure
import numpy as np
import pandas as pd

from oncotrend.chapters.reallocation import tables
from oncotrend.chapters.reallocation.country_blocks import FIGURE_3, INTERVAL
from oncotrend.chapters.reallocation.publication import checks
from oncotrend.chapters.sections import diagnostics_note
from oncotrend.chapters.summaries import comparison
from oncotrend.datasets.printed import beside_published
from oncotrend.datasets.sources import CBS_UTERUS
from oncotrend.inference.stan import Stan
from oncotrend.measures.exchangeable import EFFECTS
from oncotrend.measures.standardise import standardise
from oncotrend.measures.summary import long_form
from oncotrend.measures.totals import observed_rates
from oncotrend.models.reallocation import MODELS, ExchangeableFit, fit_exchangeable
from oncotrend.models.reallocation.fit import FULL_MODEL
from oncotrend.plots import reallocation as plots
from oncotrend.plots import style
from oncotrend.report.blocks import Block, Figure, Saved, Table, Text
from oncotrend.tables.bands import runs_of
from oncotrend.tables.certified import Certified
from oncotrend.tables.labels import listing
from oncotrend.tables.table import RateTable

NOT_AVAILABLE = (
    f"This build has no Dutch results. They need {CBS_UTERUS.name} in the folder that "
    "ONCOTREND_DATA names, and WHO's populations; data/README.md describes both."
)
_PREFIX = "netherlands-"
_PRINTED = "Brackets hold the paper's values for Belgium's corrected deaths."


def certified_table(certified: Certified) -> RateTable:
    """Return the deaths certified to the cervix, at the paper's ages and in five-year periods."""
    deaths = certified.at_ages(checks.AGES)
    first = deaths.years[0]
    last = deaths.years[-1]
    assert deaths.person_years is not None
    years = runs_of(first, last, 1)
    yearly = RateTable.from_arrays(deaths.target, deaths.person_years, deaths.ages, years)
    return yearly.regroup(periods=runs_of(first, last, 5))


def _rates(table: RateTable) -> Iterator[Block]:
    asmr = standardise(observed_rates(table), truncated=False)
    yield Saved(f"{_PREFIX}table-1", checks.table_1(table))
    yield Saved(f"{_PREFIX}asmr", long_form(asmr.to_dataset(name="certified")))
    yield Figure(
        f"{_PREFIX}figure-2a",
        plots.age_specific(table),
        "The Netherlands. Certified rates of every other age group by period. The standardised "
        f"rate goes from {asmr[0].item():.1f} to {asmr[-1].item():.1f} per 100,000. The paper's "
        f"corrected rate for Belgium goes from {checks.ASMR[0]} to {checks.ASMR[1]}.",
        alt="Lines of death rates by period on a log scale, one for each age group shown.",
    )
    yield Figure(
        f"{_PREFIX}figure-2b",
        plots.age_specific(table, by_cohort=True),
        "The Netherlands. The same rates by year of birth.",
        alt="Lines of death rates by year of birth on a log scale, for each age group shown.",
    )


def order_of_models(rows: pd.DataFrame) -> str:
    """Return a sentence on whether the DIC orders the models as the printed one does."""
    ours = rows.sort_values("dic")["model"].tolist()
    printed = rows.sort_values("published_dic")["model"].tolist()
    relation = "the paper's order" if ours == printed else "not the paper's order"
    return (
        "A lower DIC means a better model. From the lowest DIC to the highest, the models are "
        f"{listing(ours)}. This is {relation}."
    )


def _models(fits: Mapping[str, ExchangeableFit]) -> Iterator[Block]:
    headings = {"dbar": "Mean deviance", "dhat": "Deviance at the mean", "pd": "pD", "dic": "DIC"}
    rows = comparison(fits, loo=False)[["model", *headings]]
    rows = beside_published(rows, "raifu-table-2", ["model"])
    columns = {"Model": "{model}"}
    for name, heading in headings.items():
        columns[heading] = f"{{{name}:.1f}} [{{published_{name}:.1f}}]"
    yield Table(
        f"{_PREFIX}table-2",
        rows,
        f"The Netherlands. Fit of the five models. {_PRINTED}",
        columns,
        made_by=list(fits.values()),
    )
    yield Text(order_of_models(rows))
    for name, fit in fits.items():
        yield Figure(
            _PREFIX + FIGURE_3[name],
            plots.age_specific(fit.table, by_cohort=name == "age-cohort", fit=fit),
            f"The Netherlands. The {name} model: fitted (lines) and certified rates (points).",
            alt=f"Fitted lines of the {name} model through the rates of every other age group.",
            made_by=[fit],
        )


@style.styled
def _plot_effects(fit: ExchangeableFit, rows: pd.DataFrame) -> matplotlib.figure.Figure:
    """Draw the Dutch effects, with the printed Belgian ones as points."""
    figure = plots.effects({"The Netherlands, certified": fit})
    for panel, effect in zip(figure.axes, EFFECTS, strict=True):
        printed = rows.loc[rows["effect"] == effect, "published_mean"]
        label = "Belgium, corrected, as printed" if effect == "age" else None
        x = panel.lines[0].get_xdata()
        panel.plot(x, printed, "o", color=style.INK, markersize=3, label=label)
        style.log_scale(panel)
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def cohort_agreement(rows: pd.DataFrame) -> str:
    """Return sentences on how like the printed cohort effects the computed ones are."""
    cohorts = rows[rows["effect"] == "cohort"].set_index("at")
    correlation = np.corrcoef(np.log(cohorts["mean"]), np.log(cohorts["published_mean"]))[0, 1]
    ours, printed = (cohorts.loc[[1929, 1934], name] for name in ("mean", "published_mean"))
    return (
        f"Over the {len(cohorts)} cohorts, the logarithms of the Dutch and the printed Belgian "
        f"rate ratios have a correlation of {correlation:.2f}. Women born around 1929 and 1934 "
        f"have rate ratios of {ours[1929]:.2f} and {ours[1934]:.2f} here, and of "
        f"{printed[1929]:.2f} and {printed[1934]:.2f} in the paper. In both countries the priors "
        "decide how the linear trend is split, so compare the curves' bends and not their slopes."
    )


def _effects(fit: ExchangeableFit) -> Iterator[Block]:
    rows = beside_published(tables.effects(fit), "raifu-table-3", ["effect", "at"])
    yield Figure(
        f"{_PREFIX}figure-4",
        _plot_effects(fit, rows),
        "The Netherlands. Effects of age, period and cohort, with 95% intervals. The points are "
        "the paper's for Belgium.",
        alt="Three panels: rates by age, and rate ratios by period and by year of birth, each "
        "with a band for the Netherlands and points for Belgium.",
        made_by=[fit],
    )
    yield Text(cohort_agreement(rows))
    yield Table(
        f"{_PREFIX}table-3",
        rows,
        "Posterior means and 95% intervals: rates per 100,000 for age, and rate ratios for period "
        "and cohort.",
        {
            "Effect": "{effect}",
            "Level": "{level}",
            "The Netherlands, certified": INTERVAL,
            "Belgium, as printed": INTERVAL.replace("{", "{published_"),
        },
        made_by=[fit],
    )


def blocks(certified: Certified, sampler: Stan) -> Iterator[Block]:
    """Yield all the paper's tables and figures but Figure 1, which describes the correction."""
    table = certified_table(certified)
    fits = {name: fit_exchangeable(table, name, sampler) for name in MODELS}
    yield from _rates(table)
    yield from _models(fits)
    yield from _effects(fits[FULL_MODEL])
    yield diagnostics_note(fits)
