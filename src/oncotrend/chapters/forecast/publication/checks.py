"""The paper's numbers and statements, held against a run."""

from dataclasses import replace

import numpy as np
import pandas as pd

from oncotrend.chapters.forecast.publication.study import (
    LAST_DIGIT,
    LUGO,
    MALAGA,
    SWAPPED,
    VALLADOLID,
)
from oncotrend.chapters.forecast.publication.tables import distances
from oncotrend.measures.risks import factors
from oncotrend.models.forecast import ForecastFit
from oncotrend.report.checks import Check, on_page, span, within

_FORECAST = (
    "Our forecasts differ slightly from the paper's (Table 1), which moves a few counts into or "
    "out of their intervals."
)
_OUTLINE = (
    "Our model differs from the paper's. The paper describes it only briefly, and refers to an "
    "article of 2014 that we could not obtain."
)


def _counts_of_2008(rows: pd.DataFrame, column: str) -> np.ndarray:
    """Return the counts, with those of the three provinces that the paper permutes sorted."""
    is_permuted = rows["province"].isin([*SWAPPED, LUGO])
    return np.concatenate([rows[column][~is_permuted], np.sort(rows[column][is_permuted])])


def check_table_1(rows: pd.DataFrame) -> list[Check]:
    gaps = distances(rows).loc["as_published"]
    risk_gap = gaps.filter(like="risk").max()
    count_gap = gaps.filter(like="count").max()
    ours = rows[rows["variant"] == "as_published"]
    kept = ours[~ours["province"].isin(SWAPPED)]
    count_tolerance = LAST_DIGIT * ours["expected"].mean()
    same_when_rounded = np.isclose(kept["risk"].round(2), kept["published_risk"]).sum()
    return [
        Check(
            "as published, the risks and their limits agree on average, though not one by one",
            risk_gap <= LAST_DIGIT,
            f"a mean distance of {risk_gap:.3f}; only {same_when_rounded} of {len(kept)} risks "
            f"round to the printed value, and one is {gaps['largest']:.3f} away; Lleida and La "
            "Rioja, whose printed risks are swapped, are left out",
            published=f"{len(ours)} risks, {span(ours['published_risk'], '.2f')}, with limits",
            tolerance=f"{LAST_DIGIT} on average",
            reason="the last printed digit",
            kind="numbers",
        ),
        Check(
            "as published, the counts and their limits agree on average",
            count_gap <= count_tolerance,
            f"a mean distance of {count_gap:.1f} deaths",
            published=f"{len(ours)} counts, {span(ours['published_count'], '.0f')}, with limits",
            tolerance=f"{count_tolerance:.1f} on average",
            reason="the last digit of a risk, times the mean expected count",
            kind="numbers",
        ),
        within(
            "the printed counts of 2008 equal the data, if those of Lleida, La Rioja and Lugo may "
            "be in any order",
            _counts_of_2008(ours, "observed"),
            _counts_of_2008(ours, "published_observed"),
            0,
            "these are counts",
            ".0f",
        ),
    ]


def _check_coverages(name: str, rows: pd.DataFrame, prefix: str = "") -> Check:
    return within(
        f"the six coverages of {name}",
        rows[f"{prefix}coverage"],
        rows["published_coverage"],
        rows[f"{prefix}borderline"] + 0.01,
        "the share of counts within 1% of a limit, which is how well Table 1 agrees",
        labels=rows["horizon"].astype(str) + " ahead, " + rows["level"].astype(str) + "%",
    )


def check_anova(rows: pd.DataFrame) -> list[Check]:
    """Check the coverages of the paper's own model, as its program has it.

    We forecast the same counts, so only borderline ones may differ.
    """
    anova = rows.query("years == 'paper' and model == 'anova'")
    if "as_published_coverage" not in anova:
        return [_check_coverages("anova", anova)]
    check = _check_coverages("anova, as published", anova, "as_published_")
    gaps = (anova["as_published_coverage"] - anova["published_coverage"]).abs()
    evidence = f"{check.evidence}; the largest gap is {gaps.max():.2f} points"
    return on_page("Table 2", replace(check, evidence=evidence).because(_FORECAST))


def check_rivals(rows: pd.DataFrame) -> list[Check]:
    """Check the coverages of the models that the paper gives only in outline."""
    by_model = rows.query("years == 'paper' and model != 'anova'").groupby("model", sort=False)
    checks = [_check_coverages(str(name), part).because(_OUTLINE) for name, part in by_model]
    return on_page("Table 2", *checks)


def check_table_2(rows: pd.DataFrame) -> list[Check]:
    """Check the coverages of all the models."""
    return check_rivals(rows) + check_anova(rows)


def check_figure_1(fit: ForecastFit) -> list[Check]:
    from_2008 = slice(2008, None)
    parts = factors(fit, centred=False).sel(period=from_2008)
    common_trend = parts["time"].isel(area=0).values
    lugo_trend = parts["interaction"].sel(area=LUGO).values
    other_trends = parts["interaction"].sel(area=[MALAGA, VALLADOLID]).values
    other_risks = fit.intervals()["risk"].sel(area=[MALAGA, VALLADOLID], period=from_2008).values
    cause = "How a risk splits into its three factors depends on how the terms are centred."
    return on_page(
        "Section 3",
        Check(
            "the common trend is below 1 in the forecast",
            common_trend.max() < 1,
            f"{common_trend[-1]:.2f} in 2011",
            cause,
        ),
        Check(
            "Lugo's own trend is above 1, and falling at the end",
            lugo_trend.min() > 1 and lugo_trend[-1] < lugo_trend[0],
            f"{lugo_trend[0]:.2f} to {lugo_trend[-1]:.2f}",
            cause,
        ),
        Check(
            "in Málaga and Valladolid the own trend raises the forecast risk",
            bool(other_trends.min() > 1),
            "by {:.2f} and {:.2f} times in 2011".format(*other_trends[:, -1]),
            cause,
        ),
        Check(
            "the risks of Málaga and Valladolid still fall from 2008 to 2011",
            bool((other_risks[:, -1] < other_risks[:, 0]).all()),
            " and ".join(f"{risks[0]:.3f} to {risks[-1]:.3f}" for risks in other_risks),
        ),
    )
