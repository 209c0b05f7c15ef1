"""What is kept of one stratum's fit, for its own page and for the overview of all."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.analyses.series import Summary
from oncotrend.arrays import Array
from oncotrend.batch import sums as across
from oncotrend.chapters.apc import answer as answers
from oncotrend.chapters.apc import tables as apc
from oncotrend.compendium import answers_areas as areas
from oncotrend.compendium.answers import Answer
from oncotrend.compendium.wording import Wording
from oncotrend.measures.standardise import Standard, standardise
from oncotrend.measures.totals import PER, observed_deaths, observed_rates, predicted_deaths, rates
from oncotrend.models.apc import APCFit, Nordpred
from oncotrend.models.atlas import AtlasFit
from oncotrend.models.forecast import ForecastFit
from oncotrend.report import markup
from oncotrend.report.curves import curve_figure, curve_svg

_UNTESTED = "Run this stratum alone, with --select, for a back-test and all the figures."


def _kept(draws: xr.DataArray) -> Array:
    flat = draws.values.reshape(-1, draws.sizes["period"])
    return flat[np.arange(across.DRAWS) * len(flat) // across.DRAWS].astype("float32")


def _of_apc(fit: APCFit, summary: Summary, standard: Standard) -> tuple[Answer, list[tuple]]:
    tables = summary.tables
    periods = answers.by_period(tables["summary"], fit, answers.spread_periods(fit))
    change = markup.estimate(2) if tables["drift"]["lower"].notna().all() else "{median:.2f}"
    drifts = {"Drift": "{measure}", "Ages": "{ages}", "Change, % a year": change}
    parts = tables["summary"], tables["aapc"], tables["change"]
    return answers.answer(fit, standard, *parts, warnings=summary.warnings), [
        ("summary", "Counts, and rates per 100,000.", periods, answers.period_columns(periods)),
        ("drift", "Net and local drifts.", tables["drift"], drifts),
    ]


def digest(
    summary: Summary, words: Wording, standard: Standard, seed: int
) -> tuple[dict[str, Any], dict[str, Array]]:
    """Texts and headline numbers, ready for JSON; and draws of counts and rates by period."""
    fit, more, headline = summary.fit, list[tuple](), dict[str, Any]()
    assert fit is not None  # each of `SUMMARIES` gives its fit
    table, last = fit.table, fit.table.past_periods - 1
    if isinstance(fit, APCFit):
        answer, more = _of_apc(fit, summary, standard)
        label, rate = "Standardised rate per 100,000", standardise(rates(fit), standard)
        curve = summary.tables["standardised"]
        recent = summary.tables["aapc"].set_index("span").loc["recent"]
        headline = recent[["median", "lower", "upper"]].add_prefix("trend_").to_dict()
    else:
        name = summary.neighbours.label if summary.neighbours else str
        if isinstance(fit, AtlasFit):
            answer = areas.of_atlas(fit, summary.tables["areas"].set_index("area"), name)
        elif isinstance(fit, ForecastFit):
            answer = areas.of_forecast(fit, name)
        else:
            answer = areas.of_age_space_time(fit, name)
        relative = summary.relative or isinstance(fit, AtlasFit | ForecastFit)
        label, unit = ("Observed over expected", PER) if relative else ("Crude rate per 100,000", 1)
        held = table.person_years.notnull().any(["age", "period"])  # a map may have more areas
        fit = replace(fit, posterior=fit.posterior.sel(area=held), data=fit.data.sel(area=held))
        table = fit.table
        rate = rates(fit, age="all") / unit
        curve = apc.beside(observed_rates(table, age="all") / unit, rate)
    answer, observed = answer.worded(words), observed_deaths(fit.table).values
    headline = {
        "period": str(table.periods[last]),
        "count": observed[last],
        "rate": curve["observed"][last],
        **headline,
    }
    if last < len(table.periods) - 1:
        headline["projected_period"] = str(table.periods[-1])
        headline |= curve.iloc[-1][["median", "lower", "upper"]].add_prefix("projected_").to_dict()
    tables = [
        markup.captioned_table(item, text, rows, {words(k): v for k, v in columns.items()})
        for item, text, rows, columns in more
    ]
    texts = {
        "headline": headline,
        "warnings": answer.warnings,
        "label": label,
        "small": curve_svg(curve, label, small=True),
        "page": "".join(
            [
                answer.statements(),
                curve_figure(curve, label),
                *(tables or [answer.table()]),
                f"<p>{_UNTESTED}</p>",
            ]
        ),
    }
    if isinstance(fit, APCFit) and isinstance(fit.model, Nordpred):
        return texts, {}  # it has no draws
    periods, counts = np.array(table.periods), fit.posterior.get("predicted_total")
    counts = predicted_deaths(fit, seed=seed) if counts is None else counts
    return texts, {
        "periods": periods,
        "observed": observed,
        "counts": _kept(counts),
        "rates": _kept(rate),
    }


def labelled(draws: dict[str, Array], name: str) -> pd.DataFrame:
    """One array of `digest`, with a column for each period."""
    periods = pd.MultiIndex.from_arrays(draws["periods"].T, names=["year_from", "year_to"])
    return pd.DataFrame(np.atleast_2d(draws[name]).astype(float), columns=periods)
