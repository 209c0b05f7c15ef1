"""Scores of projections in periods of five years, and their summary over many series."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.measures.backtest import crps

FORECAST = ["set", "series", "ahead"]  # the columns that identify a forecast


def score_period(draws: Array, observed: Array, unchanged: float) -> dict[str, float]:
    """Return the scores of draws (draw, age) of one period's counts.

    Totals are given as multiples of `unchanged`, the total at unchanged rates.
    One draw stands for a method without intervals.
    """
    totals = draws.sum(axis=1) + 0.5
    truth = observed.sum() + 0.5
    scores = {
        "happened": truth / unchanged,
        "median": np.median(totals) / unchanged,
        "age_error": np.abs(np.median(draws, axis=0) - observed).sum() / observed.sum(),
    }
    if len(draws) == 1:
        return scores
    lower, upper = np.quantile(totals, [0.025, 0.975]) / unchanged
    pit = (totals < truth).mean() + (totals == truth).mean() / 2
    log_crps = float(crps(np.log(totals), np.log(truth)))
    return scores | {"lower": lower, "upper": upper, "pit": pit, "crps": log_crps}


def summarise_scores(scores: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Return each method's error in % and relative to Nordpred's, its wins and its coverage.

    `wins` is the % of series with a lower error than Nordpred's by age, and `total_wins` the same
    for the total. Without a column `happened`, totals are multiples of the observed ones.
    """
    rows = scores.assign(error=np.abs(np.log(scores["median"] / scores.get("happened", 1))))
    nordpred = rows[rows["method"] == "nordpred"].set_index(FORECAST)[["error", "age_error"]]
    rows = rows.join(nordpred.add_suffix("_nordpred"), on=FORECAST)
    errors = ["error", "error_nordpred", "age_error", "age_error_nordpred"]

    def summary(part: pd.DataFrame) -> pd.Series:
        series = part.groupby("series")[errors].mean()
        distance_from_median = (part["pit"].dropna() - 0.5).abs()
        return pd.Series(
            {
                "series": len(series),
                "error": 100 * part["error"].mean(),
                "error_ratio": part["error"].mean() / part["error_nordpred"].mean(),
                "age_error_ratio": part["age_error"].mean() / part["age_error_nordpred"].mean(),
                "wins": 100 * (series["age_error"] < series["age_error_nordpred"]).mean(),
                "total_wins": 100 * (series["error"] < series["error_nordpred"]).mean(),
                "crps": 100 * part["crps"].mean(),
                "in_80": 100 * (distance_from_median <= 0.4).mean(),
                "in_95": 100 * (distance_from_median <= 0.475).mean(),
                "widest_tenth": (part["upper"] / part["lower"]).quantile(0.9),
            }
        )

    return rows.groupby([*by, "method"], sort=False).apply(summary).reset_index()
