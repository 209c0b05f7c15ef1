"""Etxeberria et al.: forecasts of prostate cancer. Their tables, held against a run."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from oncotrend.analyses.forecast import factors, last_period, risks_and_counts
from oncotrend.datasets.sources import beside_published
from oncotrend.measures.backtest import summarise_backtest
from oncotrend.models.forecast import MODELS, ForecastFit
from oncotrend.report.checks import Check, on_page, span, within

ORIGINS = {"full": list(range(1992, 2008)), "quick": [1995, 2005]}
LUGO, MALAGA, VALLADOLID = "27", "29", "47"
SHOWN = (LUGO, MALAGA, VALLADOLID, "28", "08", "31")
SWAPPED = ["25", "26"]  # Lleida and La Rioja: each has the other's risk in the printed table
_DROPPED_YEARS = (2006, 2007)
_LAST_DIGIT = 0.01
_KNOTS = "The paper placed its knots otherwise at the earlier origins; it does not say how."
_OUTLINE = (
    "Our model is not quite the paper's, which gives it in outline, and refers to a work of 2014 "
    "that we could not obtain."
)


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
    kept = ours[~ours["province"].isin(SWAPPED)]
    risks, counts = (gaps.filter(like=what).max() for what in ("risk", "count"))
    allowed = _LAST_DIGIT * ours["expected"].mean()
    rounded = np.isclose(kept["risk"].round(2), kept["published_risk"]).sum()
    moved = ours["province"].isin([*SWAPPED, LUGO])
    data, printed = (
        np.r_[ours[c][~moved], np.sort(ours[c][moved])] for c in ("observed", "published_observed")
    )
    return [
        Check(
            "as published, the risks and their limits agree on average, though not one by one",
            risks <= _LAST_DIGIT,
            f"a mean distance of {risks:.3f}; only {rounded} of {len(kept)} risks round to the "
            f"printed value, and one is {gaps['largest']:.3f} away; Lleida and La Rioja, whose "
            "printed risks are swapped, are left out",
            published=f"{len(ours)} risks, {span(ours['published_risk'], '.2f')}, with limits",
            tolerance=f"{_LAST_DIGIT} on average",
            reason="the last printed digit",
            kind="numbers",
        ),
        Check(
            "so do the counts and their limits",
            counts <= allowed,
            f"a mean distance of {counts:.1f} deaths",
            published=f"{len(ours)} counts, {span(ours['published_count'], '.0f')}, with limits",
            tolerance=f"{allowed:.1f} on average",
            reason="the last digit of a risk, times the mean expected count",
            kind="numbers",
        ),
        within(
            "the counts of 2008 are the data's, with Lleida's, La Rioja's and Lugo's in any order",
            data,
            printed,
            0,
            "these are counts",
            ".0f",
        ),
    ]


def _coverages(forecasts: pd.DataFrame) -> pd.DataFrame:
    """`borderline` is the % of counts within one digit of a risk, about 1%, of a limit."""
    rows, parts = forecasts[forecasts["year_to"] >= 1995], []
    for years, kept in (("paper", rows[~rows["year_to"].isin(_DROPPED_YEARS)]), ("all", rows)):
        scores = summarise_backtest(kept)
        for level in (95, 99):
            gaps = kept[[f"lower_{level}", f"upper_{level}"]].sub(kept["observed"], axis=0).abs()
            near = gaps.min(axis=1) <= _LAST_DIGIT * kept["median"]
            share = near.groupby([kept["model"], kept["horizon"]], sort=False).mean()
            own = {"coverage": scores[f"coverage_{level}"], "borderline": 100 * share.to_numpy()}
            parts.append(scores.assign(level=level, years=years, **own))
    columns = ["model", "horizon", "level", "coverage", "forecasts", "years", "borderline"]
    return pd.concat(parts, ignore_index=True)[columns]


def table_2(forecasts: pd.DataFrame, as_published: pd.DataFrame | None = None) -> pd.DataFrame:
    """Coverage over 1995–2008: in the `paper`'s years, which leave out 2006–07, and in `all`.

    `as_published` are that variant's forecasts, under the name anova.
    """
    rows, keys = (
        _coverages(forecasts[forecasts["model"].isin(MODELS)]),
        ["model", "horizon", "level"],
    )
    if as_published is not None:
        own = _coverages(as_published).set_index([*keys, "years"])[["coverage", "borderline"]]
        rows = rows.join(own.add_prefix("as_published_"), on=[*keys, "years"])
    return beside_published(rows, "etxeberria-table-2", keys)


def check_table_2(rows: pd.DataFrame) -> list[Check]:
    """Both programs forecast the same counts, so only borderline ones may fall differently."""
    paper, checks = rows[rows["years"] == "paper"], []
    cases = [(model, own, "") for model, own in paper.groupby("model", sort=False)]
    if "as_published_coverage" in paper:
        cases.append(("anova", paper[paper["model"] == "anova"], "as_published_"))
    for model, own, prefix in cases:
        check = within(
            f"the six coverages of {model}" + ", as published" * bool(prefix),
            own[f"{prefix}coverage"],
            own["published_coverage"],
            own[f"{prefix}borderline"] + 0.01,
            "the share of counts within 1% of a limit, which is how well Table 1 agrees",
        )
        checks.append(check.because(_KNOTS if model == "anova" else _OUTLINE))
    return checks


def check_figure_1(fit: ForecastFit) -> list[Check]:
    parts = factors(fit, centred=False).sel(period=slice(2008, None))
    own, risk = parts["interaction"], fit.intervals()["risk"].sel(period=slice(2008, None))
    lugo, two = own.sel(area=LUGO).values, {"area": [MALAGA, VALLADOLID]}
    common, paths = parts["time"].isel(area=0).values, risk.sel(two).values
    cause = "How a risk splits into these parts depends on where the columns have their zero."
    return on_page(
        "Section 3",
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
            "their risks fall all the same, from 2008 to 2011",
            bool((paths[:, -1] < paths[:, 0]).all()),
            " and ".join(f"{path[0]:.3f} to {path[-1]:.3f}" for path in paths),
        ),
    )
