"""The answer of an age-period-cohort report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from oncotrend.chapters.sentences import observed_with_interval, rate_digits, with_interval
from oncotrend.measures.standardise import Standard, standard_title
from oncotrend.models.apc import APCFit
from oncotrend.report.blocks import Answer
from oncotrend.report.markup import estimate, observed_estimate
from oncotrend.tables.bands import Band, widths
from oncotrend.wording import DEATHS, Words

FEW = 20  # counts a year
_LARGE_SHOCK = 0.03  # on the log scale


def _measure(summary: pd.DataFrame, name: str) -> pd.DataFrame:
    return summary[summary["measure"] == name].reset_index(drop=True)


def _kind_of_period(count: float, is_past: bool) -> str:
    if pd.notna(count):
        return "observed"
    return "fitted" if is_past else "projected"


def _cell(row: dict[Any, Any], kind: str, digits: int) -> str | None:
    if kind == "observed" and pd.notna(row["observed"]):
        if pd.notna(row.get("observed_lower")):
            return observed_estimate(digits).format(**row)
        return f"{row['observed']:,.{digits}f}"
    if pd.notna(row["lower"]):
        return estimate(digits).format(**row)
    if pd.notna(row["median"]):
        return f"{row['median']:,.{digits}f}"
    return None


def by_period(summary: pd.DataFrame, fit: APCFit, positions: Sequence[int]) -> pd.DataFrame:
    """Return chosen periods of the summary, with each measure as text in a column."""
    counts = _measure(summary, "count")
    periods = counts[["year_from", "year_to"]].iloc[list(positions)]
    observed = counts["observed"].to_numpy()
    kinds = [_kind_of_period(observed[p], p < fit.table.past_periods) for p in positions]
    texts: dict[str, Sequence[str | None]] = {"kind": kinds}
    records = summary.to_dict("records")
    for name in sorted(set(summary["measure"])):
        rows = [row for row in records if row["measure"] == name]
        least = np.fmin.reduce([row["median"] for row in rows])
        digits = 0 if name == "count" else rate_digits(least)
        texts[name] = [
            _cell(rows[p], kind, digits) for p, kind in zip(positions, kinds, strict=True)
        ]
    return periods.join(pd.DataFrame(texts, periods.index, dtype="str"))


def period_columns(rows: pd.DataFrame, words: Words = DEATHS) -> dict[str, str]:
    """Return the headings and templates for the rows of `by_period`."""
    headings = {
        "count": words.Counts,
        "crude-rate": "Crude rate",
        "standardised-rate": "Standardised rate",
        "cumulative-risk": "Cumulative risk, %",
    }
    measures = {heading: f"{{{name}:>}}" for name, heading in headings.items() if name in rows}
    return {"Period": "{years}", "": "{kind}", **measures}


def spread_periods(fit: APCFit, most: int = 16) -> list[int]:
    """Return every period or every few, counted from the last observed one, and both ends."""
    count = len(fit.table.periods)
    last_observed = fit.table.past_periods - 1
    step = next((step for step in (1, 2, 5, 10) if count <= step * most), 20)
    return sorted({0, *range(last_observed % step, count, step), count - 1})


def _latest(count: pd.Series, rate: pd.Series, period: Band, standard: str, words: Words) -> str:
    form = f",.{rate_digits(rate['median'])}f"
    if pd.isna(count["observed"]):
        return (
            f"Not all counts of {period} are known. The model puts them at "
            f"{with_interval(count, ',.0f', f' {words.counts}')}, and the rate at "
            f"{with_interval(rate, form, ' per 100,000')}, standardised to {standard}."
        )
    return (
        f"In {period} there were {count['observed']:,.0f} {words.counts}. The rate was "
        f"{observed_with_interval(rate, form, ' per 100,000')}, standardised to {standard}."
    )


def _position(fit: APCFit, period: str) -> int:
    return list(map(str, fit.table.periods)).index(period)


def _trend(row: pd.Series, rates: pd.DataFrame, fit: APCFit) -> str:
    """Describe the recent trend, with the observed rates if they went the other way."""
    subject = f"From {row['from']} to {row['to']} the smoothed trend"
    change = with_interval(row, "+.1f", "% a year")
    if pd.isna(row["lower"]):
        return f"From {row['from']} to {row['to']} the fitted rate changed by {change}."
    if row["lower"] <= 0 <= row["upper"]:
        return f"{subject} of the rate had no clear direction: {change}."
    text = f"{subject} of the rate {'rose' if row['median'] > 0 else 'fell'}: {change}."
    first, last = (rates["observed"][_position(fit, row[end])] for end in ("from", "to"))
    if (last - first) * row["median"] < 0:
        form = f",.{rate_digits(min(first, last))}f"
        text += (
            f" The observed rates at those two ends were {first:{form}} and {last:{form}}, but "
            "they also hold chance and one-year shocks."
        )
    return text


def _projection(counts: pd.DataFrame, rate: pd.Series, fit: APCFit, words: Words) -> str:
    """Describe the last period. `counts` are those of the periods after the data."""
    periods = fit.table.periods
    if counts.empty:
        return ""
    rate_text = with_interval(rate, f",.{rate_digits(rate['median'])}f", " per 100,000")
    text = f"For {periods[-1]} the projected rate is {rate_text}"
    known = counts.dropna(subset="median")
    if known.empty:
        return f"{text}. A count would need the future population, which was not given."
    count_text = with_interval(known.iloc[-1], ",.0f", f" {words.counts}")
    if known.index[-1] == len(periods) - 1:
        return f"{text}, with {count_text}."
    last_known = periods[known.index[-1]]
    return f"{text}. The population is given up to {last_known}, when there will be {count_text}."


def _reasons(change: pd.DataFrame, rates: pd.DataFrame, fit: APCFit, words: Words) -> str:
    if change.empty:
        return ""
    medians = change.set_index("component")["median"]
    part = {name: f"{value:+.0f}" if round(value) else "0" for name, value in medians.items()}
    text = (
        f"From {change['from'][0]} to {change['to'][0]} the expected {words.counts} a year change "
        f"by {part['net']}%. In percentage points, the population's ageing accounts for about "
        f"{part['structure']}, its size for {part['size']}, and the risk itself for "
        f"{part['risk']}, by Bashir and Estève's method."
    )
    first, last = (rates["median"][_position(fit, change[end][0])] for end in ("from", "to"))
    start = _position(fit, change["from"][0])
    if "shock" in fit.posterior and abs(fit.posterior["shock"][..., start].median()) > _LARGE_SHOCK:
        text += f" The risk's part includes the end of the shock of {change['from'][0]}."
    if round(medians["risk"]) * (last - first) < 0:
        text += (
            f" The standardised rate {'rises' if last > first else 'falls'} over those years all "
            "the same. The trends differ by age, and it weights the ages as the standard "
            "population does, while this split weights them as your population does."
        )
    return text


def thin_data_warnings(totals: pd.DataFrame, fit: APCFit, words: Words = DEATHS) -> list[str]:
    """Return warnings if the counts are small, or the past is shorter than the projection."""
    years = widths(fit.table.periods)
    past = fit.table.past_periods
    warnings = []
    yearly_count = totals["median"][past - 1] / years[past - 1]
    if yearly_count < FEW:
        warnings.append(
            f"With about {yearly_count:.0f} {words.counts} a year, the trends by age and cohort "
            "rest on the model's priors as much as on the data."
        )
    years_observed = years[:past].sum()
    years_ahead = years[past:].sum()
    if years_ahead > years_observed:
        warnings.append(
            f"The projection runs {years_ahead:.0f} years on from only {years_observed:.0f} of "
            "data."
        )
    return warnings


def _key_periods(summary: pd.DataFrame, fit: APCFit, recent_start: str) -> pd.DataFrame:
    """Return the ends of the recent trend, and the middle and the end of the projection."""
    start = _position(fit, recent_start)
    last_observed = fit.table.past_periods - 1
    end = len(fit.table.periods) - 1
    halfway = (last_observed + end + 1) // 2
    rows = by_period(summary, fit, sorted({start, last_observed, halfway, end}))
    rows = rows.drop(columns=["crude-rate", "cumulative-risk"], errors="ignore")
    return rows.dropna(axis=1, how="all")


def answer(
    fit: APCFit,
    standard: Standard,
    summary: pd.DataFrame,
    aapc: pd.DataFrame,
    change: pd.DataFrame,
    warnings: Sequence[str] = (),
    words: Words = DEATHS,
    first_future: int | None = None,
) -> Answer:
    """Write the answer from the result tables of the same names.

    `first_future` is the position of the first period after the data, if their last years were
    left out.
    """
    table = fit.table
    last = table.past_periods - 1
    counts = _measure(summary, "count")
    rates = _measure(summary, "standardised-rate")
    recent = aapc[aapc["span"] == "recent"].iloc[0]
    standard_name = standard_title(standard, table.ages)
    sentences = [
        _latest(counts.iloc[last], rates.iloc[last], table.periods[last], standard_name, words),
        _trend(recent, rates, fit),
        _projection(counts.iloc[first_future or table.past_periods :], rates.iloc[-1], fit, words),
        _reasons(change, rates, fit, words),
    ]
    rows = _key_periods(summary, fit, recent["from"])
    caption = "Rates are per 100,000 person-years. Brackets hold 95% intervals."
    return Answer(sentences, warnings, "projection", rows, caption, period_columns(rows, words))
