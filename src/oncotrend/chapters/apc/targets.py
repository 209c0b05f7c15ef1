"""The year in which a target rate is first met, under the projection and each scenario."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from oncotrend.chapters.summaries import stacked
from oncotrend.measures.prevention import chance_met_by
from oncotrend.measures.standardise import Standard, standardise
from oncotrend.measures.summary import long_form
from oncotrend.measures.totals import rates
from oncotrend.models.apc import APCFit
from oncotrend.report.blocks import Table
from oncotrend.tables.bands import Band

COLUMNS = ["scenario", "rate", "year_from", "year_to", "probability", "cumulative"]
_LEVELS = {"median": 0.5, "lower": 0.025, "upper": 0.975}


def target_years(
    fits: Mapping[str, APCFit], rate: float, standard: Standard, first_future: int
) -> pd.DataFrame:
    """Return the `probability` that each projected period is the first to meet a rate.

    `cumulative` is the probability that it has been met by then. The rest is that of a later year.
    """
    parts = {}
    for name, fit in fits.items():
        projected = standardise(rates(fit), standard).isel(period=slice(first_future, None))
        rows = long_form(chance_met_by(projected, rate).to_dataset(name="cumulative"))
        parts[name] = rows.assign(rate=rate, probability=np.diff(rows["cumulative"], prepend=0))
    return stacked(parts, "scenario")[COLUMNS]


def target_summary(years: pd.DataFrame) -> pd.DataFrame:
    """Return each scenario's `probability` of meeting the target, and the year's median and limits.

    A year is the last of its period. It is missing if it lies beyond the horizon.
    """
    rows = []
    for name, own in years.groupby("scenario", sort=False):
        last = own.iloc[-1]
        row = {"scenario": name, "rate": last["rate"], "probability": last["cumulative"]}
        for part, level in _LEVELS.items():
            row[part] = own.loc[own["cumulative"] >= level, "year_to"].min()
        rows.append(row)
    summary = pd.DataFrame(rows, columns=["scenario", "rate", "probability", *_LEVELS])
    return summary.astype(dict.fromkeys(_LEVELS, "Int64"))


def _period(year: int | None, periods: list[Band]) -> str:
    if pd.isna(year):
        return f"after {periods[-1].last}"
    return str(next(period for period in periods if period.last == year))


def _probability(value: float) -> str:
    if value < 0.01:
        return "under 0.01"
    if value > 0.99:
        return "over 0.99"
    return f"{value:.2f}"


def _chance(row: pd.Series, periods: list[Band]) -> str:
    text = _probability(row["probability"])
    if pd.isna(row["median"]):
        return text
    median, lower, upper = (_period(row[part], periods) for part in _LEVELS)
    return f"{text}, and the median date is {median} (95% interval {lower} to {upper})"


def sentence(summary: pd.DataFrame, standardised: pd.DataFrame, periods: list[Band]) -> str:
    """Say when the target is met. `standardised` has the rates up to the last observed period."""
    if summary.empty:
        return ""
    rows = summary.set_index("scenario")
    target = rows["rate"].iloc[0]
    if standardised["median"].iloc[-1] <= target:
        last_observed = periods[len(standardised) - 1]
        return f"The fitted rate of {last_observed} already meets the target of {target:g}."
    text = (
        f"The probability that the projected rate is {target:g} or less at some time up to "
        f"{periods[-1].last} is {_chance(rows.loc['projection'], periods)}."
    )
    if "prevention" in rows.index:
        text += f" With your assumed effect it is {_chance(rows.loc['prevention'], periods)}."
    return text


def block(summary: pd.DataFrame, periods: list[Band]) -> Table:
    shown = summary.assign(
        probability=summary["probability"].map(_probability),
        **{part: [_period(year, periods) for year in summary[part]] for part in _LEVELS},
    )
    caption = (
        f"When the standardised rate is first {summary['rate'][0]:g} or less, among the projected "
        f'periods. "After {periods[-1].last}" includes never. A rate that has met the target can '
        "rise above it again."
    )
    columns = {
        "Scenario": "{scenario}",
        f"Probability by {periods[-1].last}": "{probability:>}",
        "Median": "{median:>}",
        "Lower 95% limit": "{lower:>}",
        "Upper 95% limit": "{upper:>}",
    }
    return Table("target-summary", summary, caption, columns, shown=shown)
