"""The answer of a joinpoint report, and its warnings."""

from typing import Any

import numpy as np
import pandas as pd

from oncotrend.chapters.joinpoint.tables import BAYESIAN, LEAST_SQUARES
from oncotrend.chapters.sentences import observed_with_interval, rate_digits, with_interval
from oncotrend.models.joinpoint import LeastSquaresFit
from oncotrend.models.joinpoint.design import is_weighted
from oncotrend.tables.labels import listing
from oncotrend.tables.rate_series import RateSeries
from oncotrend.wording import Words

METHOD_NAMES = {LEAST_SQUARES: "Least squares", BAYESIAN: "Bayesian"}
CHANGE = "{estimate:.2f} ({lower:.2f} to {upper:.2f})"
SPAN_COLUMNS = {
    "Method": "{method}",
    "From": "{year_from:d}",
    "To": "{year_to:d}",
    "Change, % a year": CHANGE,
}
_FEW_COUNTS = 10  # a period
_TOO_SMOOTH = 0.4  # the scatter about the trend, over the standard errors
_CORRELATED = 0.3  # of successive residuals
_OUTLYING = 4  # SDs of the other residuals
_ENOUGH_RATES = 10  # to judge the residuals by


def with_method_names(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(method=rows["method"].map(METHOD_NAMES))


def change_text(row: Any, unit: str = "% a year") -> str:
    """Return `-1.2% a year (95% interval -1.5 to -0.9)`."""
    limits = {"median": row["estimate"], "lower": row["lower"], "upper": row["upper"]}
    is_small = max(abs(row["lower"]), abs(row["upper"])) < 1
    return with_interval(limits, "+.2f" if is_small else "+.1f", unit)


def _observed_rate(row: pd.Series) -> str:
    return observed_with_interval(row, f",.{rate_digits(row['observed'])}f")


def both_ends(rates: pd.DataFrame, series: RateSeries, what: str) -> str:
    """Describe the first and the last observed rate. `what` is the sentence's subject."""
    first, last = np.flatnonzero(rates["observed"].notna())[[0, -1]]
    return (
        f"{what} was {_observed_rate(rates.iloc[first])} in {series.periods[first]}, and "
        f"{_observed_rate(rates.iloc[last])} in {series.periods[last]}."
    )


def _joinpoints(number: int) -> str:
    return {0: "no joinpoint", 1: "one joinpoint"}.get(number, f"{number} joinpoints")


def least_squares_trend(usual: LeastSquaresFit, segments: pd.DataFrame) -> str:
    last = segments[segments["method"] == LEAST_SQUARES].iloc[-1]
    periods = [usual.series.periods[position] for position in usual.design.positions]
    if usual.model.joinpoints is None:
        text = f"Least squares finds {_joinpoints(len(usual.places))}"
    else:
        text = f"As asked, least squares fits {_joinpoints(len(usual.places))}"
    if usual.places:
        text += f", in {listing(str(periods[place]) for place in usual.places)}"
    start = periods[usual.places[-1]] if usual.places else periods[0]
    return f"{text}, and a change of {change_text(last)} from {start} on."


def turning(numbers: pd.DataFrame, turns: pd.DataFrame, series: RateSeries) -> str:
    """Describe how sure the Bayesian method is that the trend turned, and when it did."""
    if numbers["joinpoints"].max() == 0:
        return ""
    likeliest = turns["probability"].argmax()
    when = (
        f"The likeliest time for a turn is {series.periods[likeliest]}, with a probability of "
        f"{probability_text(turns['probability'][likeliest])}."
    )
    if len(numbers) == 1:
        return when
    turned = 1 - numbers["probability"][0]
    text = (
        f"The Bayesian probability that the trend turned is {probability_text(turned)}, against "
        f"{1 - numbers['prior'][0]:.2f} before the data."
    )
    return f"{text} {when}" if turned > 0.5 else text


def probability_text(probability: float) -> str:
    if probability > 0.99:
        return "over 0.99"
    if probability < 0.01:
        return "under 0.01"
    return f"{probability:.2f}"


def averages(aapc: pd.DataFrame) -> str:
    by_span = aapc[aapc["method"] == BAYESIAN]
    whole, recent = by_span.iloc[0], by_span.iloc[1]
    text = (
        f"Allowing for any turns, the rate changed on average by {change_text(whole)} from "
        f"{whole['year_from']} to {whole['year_to']}"
    )
    if recent["year_from"] == whole["year_from"]:
        return f"{text}."
    return f"{text}, and by {change_text(recent)} from {recent['year_from']} on."


def straight_line(eapc: pd.DataFrame) -> str:
    whole = eapc.iloc[0]
    return f"One straight line through all years gives an EAPC of {change_text(whole)}."


def known_steps(steps: pd.DataFrame) -> list[str]:
    return [
        f"The level changed by {change_text(row, '%')} in {row['year']}. The yearly changes are "
        "without this step."
        for _, row in steps[steps["method"] == BAYESIAN].iterrows()
    ]


def _periods(series: RateSeries, mask: np.ndarray) -> str:
    return listing([str(series.periods[position]) for position in np.flatnonzero(mask)], 6)


def data_warnings(series: RateSeries, fitted: RateSeries, words: Words) -> list[str]:
    """Return warnings about the rates. `fitted` is the series as it is fitted."""
    warnings = []
    counts = series.data["count"].values
    if np.isnan(series.rate).any():
        reason = "" if np.isnan(counts).all() else ", as some age group has no count"
        warnings.append(f"There is no rate for {_periods(series, np.isnan(series.rate))}{reason}.")
    if (fitted.rate == 0).any():
        warnings.append(
            f"The rate of {_periods(series, fitted.rate == 0)} is zero, which has no logarithm, "
            "and was left out. The trend is then too high."
        )
    if (counts == 0).any():
        warnings.append(
            f"There were no {words.counts} in {_periods(series, counts == 0)}. Zero has no "
            "logarithm, so half a count was fitted."
        )
    if not np.isnan(counts).all() and np.nanmedian(counts) < _FEW_COUNTS:
        warnings.append(
            f"With about {np.nanmedian(counts):.0f} {words.counts} a period, a regression of log "
            "rates is rough. The chapter apc models the counts themselves."
        )
    if not is_weighted(fitted) and (fitted.standard_error > 0).any():
        lacking = (fitted.rate > 0) & ~(fitted.standard_error > 0)
        warnings.append(
            f"There is no standard error for {_periods(series, lacking)}, so all rates were given "
            "the same weight."
        )
    return warnings


def residual_warnings(usual: LeastSquaresFit) -> list[str]:
    """Return warnings about what the residuals show."""
    residuals = usual.residuals
    series = usual.series
    if len(residuals) < _ENOUGH_RATES:
        return []
    warnings = []
    if is_weighted(series) and usual.dispersion < _TOO_SMOOTH:
        warnings.append(
            "The rates are much smoother than their errors allow, as a model's estimates are. "
            "The intervals reflect only their scatter about the trend, and not the doubt about "
            "the rates themselves, so they are too narrow."
        )
    elif residuals[1:] @ residuals[:-1] > _CORRELATED * (residuals @ residuals) > 1e-12:
        warnings.append(
            "Successive rates tend to lie on the same side of the trend. Both methods take them "
            "as independent, so the intervals may be too narrow."
        )
    furthest = np.abs(residuals).argmax()
    others_sd = np.sqrt(np.sum(np.delete(residuals, furthest) ** 2) / (usual.freedom - 1 or 1))
    if abs(residuals[furthest]) > _OUTLYING * max(others_sd, usual.dispersion / 10):
        period = series.periods[usual.design.positions[furthest]]
        warnings.append(
            f"The rate of {period} is far from the trend. If it is incomplete or exceptional, set "
            f"leave_out to {period}."
        )
    return warnings
