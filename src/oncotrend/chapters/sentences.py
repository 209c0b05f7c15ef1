"""Sentences and warnings that several chapters write."""

import math
import re
from typing import Any

import pandas as pd

from oncotrend.inference.fit import Fit
from oncotrend.measures.backtest import summarise_backtest
from oncotrend.tables.bands import UNDATED
from oncotrend.tables.labels import listing
from oncotrend.tables.table import RateTable
from oncotrend.wording import DEATHS, Prose, Words, cited, paragraph

FEW_HELD = 85  # the % of counts inside their 95% intervals, under which a back-test warns
_MANY_GAPS = 0.05  # as a share of the cells


def _number(value: float, form: str) -> str:
    """Format a number. One that rounds to zero has no sign."""
    text = f"{value:{form}}"
    if re.fullmatch(r"[+-][0.]+", text):
        return text[1:]
    return text


def with_interval(row: Any, form: str, unit: str = "", prefix: str = "") -> str:
    """Return `12.3 per 100,000 (95% interval 11.0 to 13.9)`, or only the median if it has none."""
    median, lower, upper = (row[f"{prefix}{part}"] for part in ("median", "lower", "upper"))
    text = f"{_number(median, form)}{unit}"
    if pd.isna(lower):
        return text
    return f"{text} (95% interval {_number(lower, form)} to {_number(upper, form)})"


def observed_with_interval(row: Any, form: str, unit: str = "") -> str:
    """Return the same for a row's `observed` rate and its own limits."""
    limits = {part: row.get(f"observed_{part}") for part in ("lower", "upper")}
    return with_interval({"median": row["observed"], **limits}, form, unit)


def rate_digits(rate: float) -> int:
    """Return the number of decimals that give a rate at least two significant digits."""
    if 0 < rate < 0.01:
        return 1 - math.floor(math.log10(rate))
    if rate < 0.2:
        return 3
    if rate < 3:
        return 2
    return 1


def column_digits(rates: Any, at_least: int = 1) -> int:
    """Return the `rate_digits` of the smallest rate above zero, for a column of a table."""
    smallest = min((float(rate) for rate in rates if rate > 0), default=math.inf)
    return max(rate_digits(smallest), at_least)


def in_years(count: int) -> str:
    return "1 year" if count == 1 else f"{count} years"


def observed_limits_method(crude: bool = True, standardised: bool = True) -> Prose:
    """Name the intervals of the observed rates, for a paragraph of methods."""
    sentences: list[Prose | str] = []
    if crude:
        sentences.append("Observed crude and age-specific rates have exact Poisson intervals.")
    if standardised:
        sentences.append(cited("Observed standardised rates have gamma intervals", "fay") + ".")
    return paragraph(*sentences)


def describe(table: RateTable, words: Words = DEATHS) -> str:
    """Return a sentence on a table's size, and on any gaps in it."""
    past = table.past()
    parts = []
    if len(table.areas) > 1:
        parts.append(f"{len(table.areas):,} areas")
    if len(table.ages) > 1:
        parts.append(f"{len(table.ages)} age groups from {table.ages[0]} to {table.ages[-1]}")
    if len(past.periods) > 1:
        parts.append(f"{len(past.periods)} periods from {past.periods[0]} to {past.periods[-1]}")
    elif past.periods[0] == UNDATED:
        parts.append("one period")
    else:
        parts.append(f"one period, {past.periods[0]}")
    text = f"The table holds {past.deaths.sum().item():,.0f} {words.counts} in {listing(parts)}."
    censored = int(past.censored.sum())
    missing = int(past.deaths.isnull().sum()) - censored
    if missing:
        text += f" {missing:,} cells have no count; the model leaves them out."
    if censored:
        text += f" {censored:,} cells have only bounds on a count, and are not in that sum."
    return text


def fit_warnings(fit: Fit, name: str = "The fit") -> list[str]:
    """Return warnings about a fit's failed checks, and about gaps in its counts."""
    warnings = [f"{name} is in doubt: {problem}." for problem in fit.diagnostics.problems]
    if "deaths" in fit.data and "period" in fit.data.dims:
        past = RateTable(fit.data).past()
        gaps = int((past.deaths.isnull() & (past.person_years > 0)).sum())
        if gaps > _MANY_GAPS * past.deaths.size:
            warnings.append(f"{gaps:,} of the {past.deaths.size:,} cells have no exact count.")
    return warnings


def backtest_record(
    rows: pd.DataFrame | None, model: str, unit: str, bands: bool, words: Words = DEATHS
) -> tuple[str, list[str]]:
    """Return a sentence on how a method did on the file's own past, and any warnings.

    `rows` are a back-test's forecasts, `unit` is what each was for, such as "an age group", and
    `bands` says whether the method has intervals.
    """
    if rows is None or rows.empty or model not in set(rows["model"]):
        return "", ["The table is too short to test the method on its own past."]
    scores = summarise_backtest(rows, ["model"]).set_index("model")
    error = scores.loc[model, "error_pct"]
    coverage = scores.loc[model, "coverage_95"]
    naive_error = scores.loc["no-change", "error_pct"]
    sentence = (
        f"Tested on this file's own past, from {listing(sorted(set(rows['origin'])), 4)} and up to "
        f"{in_years(rows['horizon'].max())} ahead, the method's errors, taken for {unit} at a "
        f"time and added up, came to {error:.0f}% of the observed {words.counts}"
    )
    if bands:
        sentence += f". Its 95% intervals held {coverage:.0f}% of those counts"
    sentence += f". For keeping the last rates, the errors came to {naive_error:.0f}%."
    warnings = []
    if bands and coverage < FEW_HELD:
        warnings.append("On this file's past the intervals were too narrow, and they may be again.")
    if error > 1.05 * naive_error:
        warnings.append("On this file's past, keeping the last rates did better than the method.")
    return sentence, warnings
