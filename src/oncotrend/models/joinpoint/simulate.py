"""Simulated series with known joinpoints, and how often each method's intervals hold the truth."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.models.joinpoint.bayes import fit_joinpoint
from oncotrend.models.joinpoint.least_squares import fit_least_squares
from oncotrend.tables.rate_series import RateSeries

Trend = Mapping[int, float]  # the change in % a year, from each of these years on

TRENDS: dict[str, Trend] = {
    "No turn": {1990: -1},
    "One sharp turn": {1990: 2, 2005: -3},
    "One slight turn": {1990: -0.5, 2005: -1.5},
    "A late turn": {1990: -2, 2015: 0.5},
    "A smooth bend": {year: 2 - (year - 1990) / 7 for year in range(1990, 2019)},
}
_DRAWS = 1000


def simulate_series(
    trend: Trend, first_count: float, last_year: int = 2019, seed: int | list[int] = 1
) -> tuple[RateSeries, Array]:
    """Return simulated rates from Poisson counts in 100,000 people, and the true log rates."""
    years = np.arange(min(trend), last_year + 1)
    changes = [trend[max(start for start in trend if start <= year)] for year in years[:-1]]
    truth = np.log(first_count) + np.cumsum([0, *np.log1p(np.array(changes) / 100)])
    counts = np.random.default_rng(seed).poisson(np.exp(truth))
    series = RateSeries.from_arrays(years.tolist(), counts, np.sqrt(counts), label="Simulated rate")
    return series, truth


def _intervals(series: RateSeries, truth: Array, seed: int) -> Iterator[dict[str, object]]:
    """Yield a row for each interval that the two methods give for one series."""
    usual = fit_least_squares(series)
    bayesian = fit_joinpoint(usual, seed=seed, draws=_DRAWS)
    first, last = series.years[[0, -1]]
    methods = [
        ("least-squares", usual, usual.joinpoints),
        ("bayesian", bayesian, bayesian.segment_joinpoints),
    ]
    for method, fit, joinpoints in methods:
        spans = [("segments", span) for span in pairwise([first, *joinpoints, last])]
        spans += [("last ten years", (last - 10, last)), ("last year", (last - 1, last))]
        for quantity, (start, end) in spans:
            at_start, at_end = np.interp([start, end], series.years, truth)
            true_change = 100 * np.expm1((at_end - at_start) / (end - start))
            _, lower, upper = fit.average_change(start, end)  # type: ignore[attr-defined]
            held = lower <= true_change <= upper
            yield {"quantity": quantity, "method": method, "held": held, "width": upper - lower}


def coverage_study(runs: int, first_count: float = 1000, seed: int = 1) -> pd.DataFrame:
    """Return how often the 95% intervals hold the true average change, in %, and their width.

    There is a row for each of `TRENDS`, each method, and each quantity: the change over the
    segments that the method reports, over the last ten years, and over the last year.
    """
    rows = []
    for number, (name, trend) in enumerate(TRENDS.items()):
        for run in range(runs):
            series, truth = simulate_series(trend, first_count, seed=[seed, number, run])
            rows += [{"trend": name} | row for row in _intervals(series, truth, run)]
    groups = pd.DataFrame(rows).groupby(["trend", "quantity", "method"], sort=False)
    scores = {
        "intervals": groups.size(),
        "coverage": 100 * groups["held"].mean(),
        "median_width": groups["width"].median(),
    }
    return pd.DataFrame(scores).reset_index()
