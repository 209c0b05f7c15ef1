"""The result tables of a joinpoint regression. Changes are in %, with 95% intervals."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.measures.summary import interval, long_form
from oncotrend.models.joinpoint import JoinpointFit, LeastSquaresFit
from oncotrend.models.joinpoint.exact import number_prior
from oncotrend.models.joinpoint.least_squares import Change, estimated_annual_change
from oncotrend.tables.rate_series import RateSeries

LEAST_SQUARES = "least-squares"
BAYESIAN = "bayesian"
Span = tuple[str, int, int]  # a name, and the positions of the first and the last period


def _by_method(
    usual: LeastSquaresFit, fit: JoinpointFit
) -> list[tuple[str, LeastSquaresFit | JoinpointFit]]:
    return [(LEAST_SQUARES, usual), (BAYESIAN, fit)]


def _ends(series: RateSeries, first: int, last: int) -> dict[str, int]:
    data = series.data
    return {"year_from": data["period"].values[first], "year_to": data["year_to"].values[last]}


def _change(
    series: RateSeries, fit: LeastSquaresFit | JoinpointFit, first: int, last: int
) -> dict[str, float]:
    change = fit.average_change(series.years[first], series.years[last])
    return {**_ends(series, first, last), **change._asdict()}


def segments(usual: LeastSquaresFit, fit: JoinpointFit) -> pd.DataFrame:
    """Return the annual percent change in each of the two methods' segments."""
    series = usual.series
    first, last = usual.design.positions[[0, -1]]
    joinpoints = {LEAST_SQUARES: usual.joinpoints, BAYESIAN: fit.segment_joinpoints}
    rows = []
    for method, its_fit in _by_method(usual, fit):
        bounds = [first, *np.searchsorted(series.years, joinpoints[method]), last]
        rows += [{"method": method, **_change(series, its_fit, *ends)} for ends in pairwise(bounds)]
    return pd.DataFrame(rows)


def aapc(usual: LeastSquaresFit, fit: JoinpointFit, spans: Sequence[Span]) -> pd.DataFrame:
    """Return each method's average annual percent change over each span."""
    return pd.DataFrame(
        {"method": method, "span": name, **_change(usual.series, its_fit, first, last)}
        for name, first, last in spans
        for method, its_fit in _by_method(usual, fit)
    )


def eapc(usual: LeastSquaresFit, spans: Sequence[Span]) -> pd.DataFrame:
    """Return the estimated annual percent change over each span."""
    series = usual.series
    rows = []
    for name, first, last in spans:
        change = estimated_annual_change(usual.design, series.years[first], series.years[last])
        rows.append({**_ends(series, first, last), **change._asdict(), "span": name})
    return pd.DataFrame(rows)


def yearly_change(fit: JoinpointFit) -> pd.DataFrame:
    """Return the Bayesian change from each period to the next, and the chance that it is a fall."""
    series = fit.table
    slopes = np.diff(fit.posterior["trend"].values) / np.diff(series.years)
    limits = 100 * np.expm1(np.quantile(slopes, [0.5, 0.025, 0.975], axis=(0, 1)))
    columns = {
        "year_from": series.data["period"].values[:-1],
        "year_to": series.data["year_to"].values[1:],
        **dict(zip(Change._fields, limits, strict=True)),
        "p_falling": (slopes < 0).mean(axis=(0, 1)),
    }
    return pd.DataFrame(columns)


def rates(series: RateSeries, usual: LeastSquaresFit, fit: JoinpointFit) -> pd.DataFrame:
    """Return each period's rate: observed, by the Bayesian average, and by least squares."""
    data = series.data
    columns = {
        "observed": data["rate"],
        **interval(xr.apply_ufunc(np.exp, fit.posterior["log_rate"])),
        "observed_lower": data["lower"],
        "observed_upper": data["upper"],
        "standard_error": data["standard_error"],
        "count": data["count"],
        "least_squares": ("period", usual.fitted),
    }
    return long_form(xr.Dataset(columns))


def turns(fit: JoinpointFit) -> pd.DataFrame:
    """Return the probability of a joinpoint in each period, and of one in each direction."""
    change = fit.posterior["change"]
    has_turn = {"probability": change != 0, "p_upward": change > 0, "p_downward": change < 0}
    return long_form(xr.Dataset(has_turn).mean(["chain", "draw"]))


def joinpoints(fit: JoinpointFit) -> pd.DataFrame:
    """Return the years of the Bayesian segments' joinpoints.

    Their intervals hold if the number of joinpoints is the most probable one.
    """
    years = fit.table.years[fit.likeliest_sets]
    rows = [
        (number, year, *np.quantile(years[:, number - 1], [0.025, 0.975], method="nearest"))
        for number, year in enumerate(fit.segment_joinpoints, start=1)
    ]
    return pd.DataFrame(rows, columns=["joinpoint", "year", "lower", "upper"])


def number_of_joinpoints(usual: LeastSquaresFit, fit: JoinpointFit) -> pd.DataFrame:
    """Return, for each number, its best years, their criteria, and the number's probability."""
    rows = usual.criteria.copy()
    years = usual.design.years
    best_years = [", ".join(f"{years[p]:g}" for p in places) for places in rows.pop("places")]
    rows.insert(1, "best_years", best_years)
    drawn = fit.posterior["joinpoints"].values
    return rows.assign(
        chosen=rows["joinpoints"] == len(usual.places),
        prior=number_prior(usual.model.numbers(len(usual.design))),
        probability=[(drawn == number).mean() for number in rows["joinpoints"]],
    )


def steps(usual: LeastSquaresFit, fit: JoinpointFit) -> pd.DataFrame:
    """Return each method's estimate of the change of level at each known step."""
    rows = [
        (method, year, *size)
        for method, its_fit in _by_method(usual, fit)
        for year, size in zip(usual.model.steps, its_fit.step_sizes, strict=True)
    ]
    return pd.DataFrame(rows, columns=["method", "year", *Change._fields])
