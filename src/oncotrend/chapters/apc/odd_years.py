"""What a report says of shocks, steps, slips and steep trends, and of its last fitted totals."""

from typing import Any

import numpy as np
import pandas as pd

from oncotrend.measures.departures import is_pandemic, last_totals, zero_periods
from oncotrend.measures.odd_years import last_year_departure, odd_last_year
from oncotrend.models.apc import APCFit, Nordpred, Trends
from oncotrend.tables.bands import Band, make_band
from oncotrend.tables.empty_periods import describe_empty
from oncotrend.tables.labels import listing
from oncotrend.wording import Words

_MOST_SENTENCES = 4  # on odd years, and again on slips; the others are only listed
_SURE = 0.9
_FAR_STEEPER = 1.2  # times the model's limit
_LINE_YEARS = 9  # those that `last_year_departure` looks at


def _is_robust(fit: APCFit) -> bool:
    return "odd_step" in fit.posterior and bool(getattr(fit.model, "shock_probability", 0))


def _period(row: Any) -> Band:
    return Band(int(row.year_from), int(row.year_to))


def _probability(value: float) -> str:
    return "probability over 0.99" if value > 0.99 else f"probability {value:.2f}"


def _size(row: Any) -> str:
    """Return a size without its sign, and with a place for what it is measured from."""
    smallest, largest = sorted([abs(row.lower), abs(row.upper)])
    return f"{abs(row.median):,.0f}%{{}} (95% interval {smallest:,.0f} to {largest:,.0f})"


def _step_sentence(row: Any) -> str:
    verb = "took" if row.probability >= _SURE else "may have taken"
    direction = "up" if row.median > 0 else "down"
    return (
        f"In {_period(row)} the rate {verb} a lasting step {direction} "
        f"({_probability(row.probability)}), of {_size(row).format('')}. A step moves the level of "
        "the projection and not its slope, but a past trend across that year includes it. If you "
        f"know its cause, set steps to {row.year_from}."
    )


def _odd_year_sentence(row: Any, last: Band) -> str:
    if row.kind == "step":
        return _step_sentence(row)
    period = _period(row)
    shock = "a one-year shock" if period.first == period.last else "a shock of one period"
    verb = "is" if row.probability >= _SURE else "may be"
    side = " above the trend" if row.median > 0 else " below the trend"
    text = f"The rate of {period} {verb} {_size(row).format(side)}."
    if row.kind == "undecided":
        shock_probability = row.probability - row.step_probability
        text += (
            f" The data cannot tell whether that is {shock} ({_probability(shock_probability)}) or "
            f"a lasting step ({row.step_probability:.2f}), and the intervals allow for both."
        )
        if period == last:
            text += (
                f" If the counts are incomplete, set leave_out to {period}; if the change will "
                f"last, set steps to {period.first}."
            )
        return text
    text += f" It was taken for {shock} ({_probability(row.probability)}), which sets no trend."
    if period == last and is_pandemic(period) and row.median < 0:
        text += (
            " No later count shows a recovery: the model expects one, as after the pandemic's dip "
            f"elsewhere. If the change will last, set steps to {period.first}."
        )
    return text


def _odd_year_warnings(odd_years: pd.DataFrame, last: Band) -> list[str]:
    rows = [row for row in odd_years.itertuples() if row.kind != "known step"][::-1]
    warnings = [_odd_year_sentence(row, last) for row in rows[:_MOST_SENTENCES]]
    earlier = [f"{_period(row)} ({row.median:+,.0f}%)" for row in rows[_MOST_SENTENCES:]]
    if earlier:
        warnings.append(f"The model also found shocks or steps in {listing(earlier[::-1], 30)}.")
    return warnings


def _slip_warnings(slips: pd.DataFrame, has_areas: bool, words: Words) -> list[str]:
    warnings = []
    for row in slips.head(_MOST_SENTENCES).itertuples():
        ages = make_band(row.age_from, np.nan if pd.isna(row.age_to) else row.age_to)
        place = f" in area {row.area}" if has_areas else ""
        warnings.append(
            f"In {_period(row)} there are {row.observed:,.0f} {words.counts} at ages {ages}"
            f"{place}, where about {row.expected:,.0f} were to be expected. That count was taken "
            "for a slip, and does not enter the fit. Please check it."
        )
    if len(slips) > _MOST_SENTENCES:
        years = sorted(set(slips["year_from"][_MOST_SENTENCES:]))
        warnings.append(
            f"In all, {len(slips):,} counts were taken for slips; the others are in "
            f"{listing(years)}. slips.csv lists them."
        )
    return warnings


def _zero_warnings(fit: APCFit) -> list[str]:
    table = fit.table
    is_zero = zero_periods(table)
    if not is_zero.any():
        return []
    text = describe_empty(is_zero, table.areas, table.periods)
    if _is_robust(fit):
        return [f"{text} They were treated as unobserved."]
    return [f"{text} This model takes them as true. If they are missing, name them in leave_out."]


def _last_year_warnings(fit: APCFit, odd_years: pd.DataFrame, slips: pd.DataFrame) -> list[str]:
    """Return a warning if the last year is off the line, and nothing else accounts for that."""
    if not _is_robust(fit):
        warning = odd_last_year(fit.table)
        return [warning] if warning else []
    past = fit.table.past_periods
    last = fit.table.periods[past - 1]
    named_years = [*odd_years["year_to"], *slips["year_to"]]
    if max(named_years, default=0) > last.first - _LINE_YEARS:
        return []
    if zero_periods(fit.table)[:, max(past - _LINE_YEARS, 0) : past].any():
        return []
    departure = last_year_departure(fit.table)
    if not departure:
        return []
    return [
        f"{departure}. The model did not take it for a shock, so it moves the projection. If it is "
        f"incomplete or exceptional, set leave_out to {last}."
    ]


def _steep_warnings(fit: APCFit) -> list[str]:
    model = fit.model
    has_future = fit.table.past_periods < len(fit.table.periods)
    if not (isinstance(model, Trends) and model.steep_fading and has_future):
        return []
    slope = float(np.median(fit.posterior["last_slope"]))
    if -model.steep_fall <= slope / _FAR_STEEPER <= model.steep_rise:
        return []
    return [
        f"At the end of the data the trend {'rises' if slope > 0 else 'falls'} by "
        f"{abs(np.expm1(slope)):.0%} a year. Cancer rates seldom keep that up: the usual causes "
        "are a wave of screening and a change of coding. The projection lets it fade within a few "
        "years, and the rate may well turn back."
    ]


def data_warnings(
    fit: APCFit, odd_years: pd.DataFrame, slips: pd.DataFrame, words: Words
) -> list[str]:
    """Return sentences on what is odd in the counts, and on what the model did about it."""
    last = fit.table.periods[fit.table.past_periods - 1]
    return [
        *_odd_year_warnings(odd_years, last),
        *_zero_warnings(fit),
        *_slip_warnings(slips, len(fit.table.areas) > 1, words),
        *_last_year_warnings(fit, odd_years, slips),
        *_steep_warnings(fit),
    ]


def known_step_sentences(odd_years: pd.DataFrame) -> list[str]:
    """Return a sentence with the size of each step that the user named."""
    return [
        f"The known step in {row.year_from} changed the rate by {row.median:+.1f}% (95% interval "
        f"{row.lower:+.1f} to {row.upper:+.1f}). A trend across that year includes it."
        for row in odd_years[odd_years["kind"] == "known step"].itertuples()
    ]


def marks(fit: APCFit, odd_years: pd.DataFrame, slips: pd.DataFrame) -> dict[int, str]:
    """Return a word for each year that the projection's figure should point out."""
    labels = dict.fromkeys(slips["year_from"], "slip")
    for position in np.flatnonzero(zero_periods(fit.table).any(axis=0)):
        labels[fit.table.periods[position].first] = "zeros"
    kinds = odd_years["kind"].replace("undecided", "shock or step")
    return labels | dict(zip(odd_years["year_from"], kinds, strict=True))


def totals_check(fit: APCFit, totals: pd.DataFrame, slips: pd.DataFrame) -> pd.DataFrame:
    """Compare the last fitted totals with the observed, but for those with counts left out."""
    is_left_out = totals["year_from"].isin(slips["year_from"]).to_numpy()
    if _is_robust(fit):
        is_left_out = is_left_out | zero_periods(fit.table).any(axis=0)
    pooled_years = 5 if isinstance(fit.model, Nordpred) else 0
    return last_totals(totals[~is_left_out], pooled_years)


def _comparison(row: Any, words: Words) -> str:
    return (
        f"For {_period(row)} the model fits {row.median:,.0f} {words.counts}, and "
        f"{row.observed:,.0f} were observed."
    )


def totals_warnings(check: pd.DataFrame, words: Words) -> list[str]:
    """Return a warning if a row of `totals_check` is off by more than chance."""
    missed = list(check[~check["agrees"]].itertuples())
    if not missed:
        return []
    return [
        f"{_comparison(missed[-1], words)} The model does not follow these data, so its projection "
        "may start from the wrong level."
    ]


def totals_sentence(check: pd.DataFrame, words: Words) -> str:
    """Return the outcome of `totals_check`."""
    if check.empty:
        return "No period has all its counts, so the fitted totals could not be checked."
    if not check["agrees"].all():
        return totals_warnings(check, words)[0]
    span = Band(int(check["year_from"].min()), int(check["year_to"].max()))
    return (
        f"{_comparison(list(check.itertuples())[-1], words)} In {span} the two differ by less than "
        f"3%, or by no more than chance."
    )
