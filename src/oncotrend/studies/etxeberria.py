"""Etxeberria et al.: forecasts of prostate cancer. Their tables, held against a run."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from oncotrend.analyses.forecast import factors, last_period, risks_and_counts
from oncotrend.compendium.scorecard import Check
from oncotrend.datasets.sources import beside_published
from oncotrend.measures.backtest import summarise_backtest
from oncotrend.models.forecast import MODELS, ForecastFit

ORIGINS = {"full": list(range(1992, 2008)), "quick": [1995, 2005]}
LUGO, MALAGA, VALLADOLID = "27", "29", "47"
SHOWN = (LUGO, MALAGA, VALLADOLID, "28", "08", "31")
SWAPPED = ["25", "26"]  # Lleida and La Rioja: each has the other's risk in the printed table
_DROPPED_YEARS = (2006, 2007)
_LAST_DIGIT = 0.01


def table_1(fits: Mapping[str, ForecastFit]) -> pd.DataFrame:
    parts = {variant: last_period(fit) for variant, fit in fits.items()}
    rows = pd.concat(parts, names=["variant", "province"]).reset_index()
    return beside_published(rows, "etxeberria-table-1", ["province"])


def fitted(fits: Mapping[str, ForecastFit]) -> pd.DataFrame:
    parts = {variant: risks_and_counts(fit)["risk"].to_series() for variant, fit in fits.items()}
    return pd.concat(parts, names=["variant", "province", "year"]).reset_index()


def distances(rows: pd.DataFrame) -> pd.DataFrame:
    """Each variant's mean absolute difference from Table 1, the two swapped rows apart."""
    kept = rows[~rows["province"].isin(SWAPPED)]
    columns = [f"{what}{end}" for what in ("risk", "count") for end in ("", "_lower", "_upper")]
    gaps = pd.DataFrame({c: (kept[c] - kept[f"published_{c}"]).abs() for c in columns})
    by_variant = gaps.groupby(kept["variant"])
    return by_variant.mean().assign(largest=by_variant["risk"].max())


def check_table_1(rows: pd.DataFrame) -> list[Check]:
    gaps, ours = distances(rows).loc["as_published"], rows[rows["variant"] == "as_published"]
    risks, counts = (gaps.filter(like=what).max() for what in ("risk", "count"))
    allowed = _LAST_DIGIT * ours["expected"].mean()
    same = ours["observed"] == ours["published_observed"]
    return [
        Check(
            "as published, the risks and their limits agree to the last printed digit on average",
            risks <= _LAST_DIGIT,
            f"{risks:.3f} against {_LAST_DIGIT}; one risk is {gaps['largest']:.3f} away, and "
            "Lleida and La Rioja, whose printed risks are swapped, are left out",
        ),
        Check(
            "so do the counts and their limits",
            counts <= allowed,
            f"{counts:.1f} deaths against {allowed:.1f}",
        ),
        Check(
            "the counts of 2008 are the data's",
            sorted(ours["observed"]) == sorted(ours["published_observed"]),
            f"{same.sum()} in place, and {(~same).sum()} in each other's rows",
        ),
    ]


def table_2(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Coverage over 1995–2008: in the `paper`'s years, which leave out 2006–07, and in `all`."""
    rows = forecasts[forecasts["model"].isin(MODELS) & (forecasts["year_to"] >= 1995)]
    parts = []
    for years, kept in (("paper", rows[~rows["year_to"].isin(_DROPPED_YEARS)]), ("all", rows)):
        scores = summarise_backtest(kept)
        parts += [
            scores[["model", "horizon", "forecasts"]].assign(
                level=level, coverage=scores[f"coverage_{level}"], years=years
            )
            for level in (95, 99)
        ]
    table = pd.concat(parts, ignore_index=True)[
        ["model", "horizon", "level", "coverage", "forecasts", "years"]
    ]
    return beside_published(table, "etxeberria-table-2", ["model", "horizon", "level"])


def check_table_2(rows: pd.DataFrame) -> list[Check]:
    """Coverages agree if they are within three binomial standard errors."""
    paper = rows[rows["years"] == "paper"]
    share = paper["published_coverage"] / 100
    gap = (paper["coverage"] - paper["published_coverage"]).abs()
    close = gap <= 300 * np.sqrt(share * (1 - share) / paper["forecasts"])
    own = paper["model"] == "anova"
    headline = paper[own & (paper["horizon"] == 3)]["coverage"]
    return [
        Check(
            "the ANOVA model's coverages are the published ones",
            bool(close[own].all()),
            "{:.2f} and {:.2f} at three years; ".format(*headline)
            + f"{close[own].sum()} of {own.sum()} within three standard errors, "
            + f"the furthest by {gap[own].max():.1f} points",
            "The paper does not say how it placed the knots at the earlier origins.",
        ),
        Check(
            "so are the seven other models'",
            bool(close[~own].all()),
            f"{close[~own].sum()} of {(~own).sum()}; outside are cells of "
            f"{', '.join(paper['model'][~own & ~close].unique()) or 'none'}",
            "The paper defines these models only in outline, so ours need not be the same.",
        ),
    ]


def check_figure_1(fit: ForecastFit) -> list[Check]:
    parts = factors(fit, centred=False).sel(period=slice(2008, None))
    own, risk = parts["interaction"], fit.intervals()["risk"].sel(period=slice(2008, None))
    lugo, two = own.sel(area=LUGO).values, {"area": [MALAGA, VALLADOLID]}
    common = parts["time"].isel(area=0).values
    cause = "How a risk splits into these parts depends on where the columns have their zero."
    return [
        Check(
            "the common trend is below 1 in the forecast",
            common.max() < 1,
            f"{common[-1]:.2f} in 2011",
            cause,
        ),
        Check(
            "Lugo's own trend is above 1, and falling at the end",
            lugo.min() > 1 and lugo[-1] < lugo[0],
            f"{lugo[0]:.2f} to {lugo[-1]:.2f}",
            cause,
        ),
        Check(
            "in Málaga and Valladolid the own trend raises the forecast risk",
            own.sel(two).min().item() > 1,
            "by {:.2f} and {:.2f} times in 2011".format(*own.sel(two).values[:, -1]),
            cause,
        ),
        Check(
            "their risks fall all the same, in every year from 2008",
            risk.sel(two).diff("period").max().item() < 0,
            "; ".join(", ".join(f"{r:.3f}" for r in path) for path in risk.sel(two).values),
            "The turn is within our distance from the printed forecasts, whose cause is unknown.",
        ),
    ]
