"""The maps and tables of an atlas's page."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from oncotrend.analyses import atlas
from oncotrend.chapters import engines
from oncotrend.chapters.areas.expected import Expected
from oncotrend.compendium.mapping import save_for_gis, show_hover_map
from oncotrend.compendium.page import Page
from oncotrend.measures.drift import percent_change
from oncotrend.models.atlas import AtlasFit
from oncotrend.plots.atlas import shrinkage
from oncotrend.plots.maps import PROBABILITIES, Basemap, Classes, choropleths, ratio_classes
from oncotrend.report.markup import estimate
from oncotrend.report.text import minus_signs
from oncotrend.tables.neighbours import Neighbours

_TRENDS = Classes("Points of % a year", (-1, -0.5, -0.2, 0.2, 0.5, 1))
_COUNTS = {"Deaths": "{observed:,.0f}", "Expected": "{expected:,.1f}", "SMR": "{smr:.2f}"}
_RISK, _TREND = {"Relative risk": estimate(2, "risk_")}, {"Trend, % a year": estimate(1, "trend_")}


def reference_rates(page: Page, expected: Expected) -> None:
    if (rates := expected.rates) is None:
        return
    columns = {"Stratum": "{stratum}"} if "stratum" in rates else {}
    columns |= {"Ages": "{ages}", "Pooled": "{pooled:,.1f}"}
    by_gee = rates["gee"].notna().any()
    page.made_by("equations" if by_gee else "none")
    caption = "Reference rates per 100,000 person-years."
    page.table(
        "reference-rates", rates, caption, columns | ({"GEE": "{gee:,.1f}"} if by_gee else {})
    )


def _risk_maps(page: Page, rows: pd.DataFrame, basemap: Basemap, reference: str) -> None:
    classes, empty = ratio_classes(rows["risk_median"]), int((~rows["has_data"]).sum())
    maps = {"Raw SMR": rows["smr"], "Smoothed relative risk": rows["risk_median"]}
    page.figure(
        "risk-maps",
        choropleths(basemap, maps, classes),
        f"Mortality against {reference}, before and after smoothing."
        + " An area with no data on the left has only the model's estimate on the right."
        * bool(empty),
        alt="Two maps of rate ratios, raw and smoothed.",
    )
    lines = {"Relative risk": _RISK["Relative risk"] + "{mark}"}
    lines["Deaths"] = "{observed:,.0f}, expected {expected:,.1f}, SMR {smr:.2f}"
    lines |= _TREND if rows["trend_median"].notna().any() else {}
    marked = rows.assign(mark=np.where(rows["has_data"], "", ", estimated without data"))
    show_hover_map(page, basemap, marked, "risk_median", classes, lines)
    page.figure(
        "shrinkage",
        shrinkage(rows),
        "The fewer deaths an area expects, the further smoothing can move it from its SMR.",
        alt="SMRs and fitted risks against expected deaths.",
    )


def _certainty(page: Page, fit: AtlasFit, rows: pd.DataFrame, basemap: Basemap) -> None:
    chances, trends = {"Relative risk above 1": rows["p_high"]}, len(fit.table.periods) > 1
    if trends:
        drift = percent_change(fit.posterior["overall"].sel(parameter="trend")).median().item()
        chances["Trend worse than the overall"] = rows["p_rising"]
        page.figure(
            "trend-map",
            choropleths(
                basemap, {"Trend against the overall one": rows["trend_median"] - drift}, _TRENDS
            ),
            minus_signs(f"Each area's trend, less the overall one of {drift:+.1f}% a year."),
            alt="A map of trends, blue where they are better than overall and red where worse.",
        )
    page.figure(
        "probability-maps",
        choropleths(basemap, chances, PROBABILITIES),
        "How sure the estimates are.",
        alt="Maps of posterior probabilities.",
    )
    own = rows[rows["has_data"]]
    flagged = atlas.standing_out(own).reset_index()
    saved = flagged.assign(name=flagged.get("name", flagged["area"])).drop(columns="label")
    page.table(
        "standing-out",
        saved[["area", "name", *saved.columns.drop(["area", "name"])]],
        f"The {len(flagged):,} of {len(own):,} areas whose 95% interval excludes a relative risk "
        f"of 1{', or the overall trend' * trends}.",
        {"Area": "{label}", "Stands out": "{stands_out}"}
        | _COUNTS
        | _RISK
        | (_TREND if trends else {}),
        shown=flagged,
    )


def results(
    page: Page,
    fit: AtlasFit,
    tables: Mapping[str, pd.DataFrame],
    basemap: Basemap,
    neighbours: Neighbours | None,
    reference: str,
) -> None:
    """Save and show `analyses.atlas.tables`. `reference` is what a relative risk of 1 means."""
    for name, frame in tables.items():
        page.save(name, frame.reset_index())
    rows = tables["areas"]
    save_for_gis(page, neighbours, rows)
    rows = rows.assign(label=rows.index.map(neighbours.label if neighbours else str))
    page.made_by(fit)
    _risk_maps(page, rows, basemap, reference)
    _certainty(page, fit, rows, basemap)
    if not rows["has_data"].all():
        empty = rows[~rows["has_data"]].reset_index()
        caption = "Areas without data. Their estimates come from the model alone."
        page.table("without-data", empty, caption, {"Area": "{label}"} | _RISK)
    if "covariates" in tables:
        logs = tables["covariates"]
        page.table(
            "covariates",
            logs.reset_index(),
            "The effect of one unit of each covariate, with 95% intervals. These compare areas, "
            "and need not hold for people.",
            {
                "Covariate": "{covariate}",
                "Log rate ratio": "{median:.3g} ({lower:.3g} to {upper:.3g})",
                "Rate ratio": "{ratio_median:.4g} ({ratio_lower:.4g} to {ratio_upper:.4g})",
            },
            shown=logs.join(logs.map(np.exp).add_prefix("ratio_")).reset_index(),
        )
    page.table(
        "spreads",
        atlas.spreads(fit),
        "How much the areas vary, on the log scale, with 95% intervals.",
        {"Of": "{parameter}", "Measure": "{measure}", "Estimate": estimate(3)},
    )
    title = engines.TITLES[engines.engine_of(fit)]
    page.diagnostics({title[0].upper() + title[1:]: fit})
