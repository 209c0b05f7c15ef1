"""The paper's two tables, with our values beside the printed ones."""

from collections.abc import Mapping

import pandas as pd

from oncotrend.chapters.forecast.publication.study import (
    DROPPED_YEARS,
    FIRST_TESTED_YEAR,
    LAST_DIGIT,
    SWAPPED,
)
from oncotrend.chapters.forecast.tables import last_period
from oncotrend.datasets.printed import beside_published
from oncotrend.measures.backtest import summarise_backtest
from oncotrend.measures.risks import risks_and_counts
from oncotrend.models.forecast import MODELS, ForecastFit


def table_1(fits: Mapping[str, ForecastFit]) -> pd.DataFrame:
    """Return the forecasts for 2011, by variant of the model and province."""
    parts = {variant: last_period(fit) for variant, fit in fits.items()}
    rows = pd.concat(parts, names=["variant", "province"]).reset_index()
    return beside_published(rows, "etxeberria-table-1", ["province"])


def fitted(fits: Mapping[str, ForecastFit]) -> pd.DataFrame:
    """Return the risks of all years, by variant of the model and province."""
    parts = {variant: risks_and_counts(fit)["risk"].to_series() for variant, fit in fits.items()}
    return pd.concat(parts, names=["variant", "province", "year"]).reset_index()


def distances(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each variant's mean absolute difference from Table 1, without the swapped rows."""
    kept = rows[~rows["province"].isin(SWAPPED)]
    columns = ["risk", "risk_lower", "risk_upper", "count", "count_lower", "count_upper"]
    gaps = pd.DataFrame({name: (kept[name] - kept[f"published_{name}"]).abs() for name in columns})
    by_variant = gaps.groupby(kept["variant"])
    return by_variant.mean().assign(largest=by_variant["risk"].max())


def _borderline_pct(forecasts: pd.DataFrame, level: int) -> pd.Series:
    """Return the % of counts within about 1% of a limit, by model and horizon."""
    limits = forecasts[[f"lower_{level}", f"upper_{level}"]]
    distance = limits.sub(forecasts["observed"], axis=0).abs().min(axis=1)
    is_near = distance <= LAST_DIGIT * forecasts["median"]
    return 100 * is_near.groupby([forecasts["model"], forecasts["horizon"]], sort=False).mean()


def _coverages(forecasts: pd.DataFrame) -> pd.DataFrame:
    all_years = forecasts[forecasts["year_to"] >= FIRST_TESTED_YEAR]
    paper_years = all_years[~all_years["year_to"].isin(DROPPED_YEARS)]
    parts = []
    for years, rows in (("paper", paper_years), ("all", all_years)):
        scores = summarise_backtest(rows)
        for level in (95, 99):
            part = scores.assign(
                level=level,
                years=years,
                coverage=scores[f"coverage_{level}"],
                borderline=_borderline_pct(rows, level).to_numpy(),
            )
            parts.append(part)
    columns = ["model", "horizon", "level", "coverage", "forecasts", "years", "borderline"]
    return pd.concat(parts, ignore_index=True)[columns]


def table_2(forecasts: pd.DataFrame, as_published: pd.DataFrame | None = None) -> pd.DataFrame:
    """Return the coverages: in the `paper`'s years, which leave out 2006–07, and in `all`.

    `as_published` are the forecasts of that variant, under the name anova.
    """
    rows = _coverages(forecasts[forecasts["model"].isin(MODELS)])
    keys = ["model", "horizon", "level"]
    if as_published is not None:
        variant = _coverages(as_published).set_index([*keys, "years"])[["coverage", "borderline"]]
        rows = rows.join(variant.add_prefix("as_published_"), on=[*keys, "years"])
    return beside_published(rows, "etxeberria-table-2", keys)
