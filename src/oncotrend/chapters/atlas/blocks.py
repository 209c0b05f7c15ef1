"""The maps and tables of an atlas's page, with their captions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from oncotrend.chapters.areas.answer import Namer
from oncotrend.chapters.areas.sections import hover_block
from oncotrend.chapters.atlas import figures, tables
from oncotrend.chapters.sections import diagnostics_note
from oncotrend.chapters.sentences import column_digits
from oncotrend.models.atlas import AtlasFit
from oncotrend.plots.atlas import shrinkage
from oncotrend.plots.maps import Basemap, ratio_classes
from oncotrend.report.blocks import Block, Drawing, Figure, Table, Text
from oncotrend.report.engines import TITLES, engine_of
from oncotrend.report.markup import estimate, observed_estimate
from oncotrend.report.text import minus_signs
from oncotrend.tables.labels import listing
from oncotrend.wording import DEATHS, Words

_RISK = {"Relative risk": estimate(2, "risk_")}
_TREND = {"Trend, % a year": estimate(1, "trend_")}


def reference_rate_table(rates: pd.DataFrame) -> Table:
    columns = {"Stratum": "{stratum}"} if "stratum" in rates else {}
    digits = column_digits(rates["pooled"])
    columns |= {"Ages": "{ages}", "Pooled": f"{{pooled:,.{digits}f}}"}
    made_by = []
    if rates["gee"].notna().any():
        columns["GEE"] = f"{{gee:,.{digits}f}}"
        made_by.append("equations")
    caption = "Reference rates per 100,000 person-years."
    return Table("reference-rates", rates, caption, columns, made_by=made_by)


@dataclass(frozen=True)
class FitBlocks:
    """Makes the blocks that show one fit.

    `rows` are its `tables.named_areas`, and `reference` is what a relative risk of 1 means.
    """

    fit: AtlasFit
    rows: pd.DataFrame
    basemap: Basemap
    label: Namer
    reference: str
    words: Words = DEATHS

    @property
    def _has_trends(self) -> bool:
        return len(self.fit.table.periods) > 1

    def risks(self) -> Iterator[Block]:
        words = self.words
        caption = (
            f"{words.measure.capitalize()} against {self.reference}, before and after smoothing."
        )
        if not self.rows["has_data"].all():
            caption += (
                " An area with no data on the left has only the model's estimate on the right."
            )
        yield Figure(
            "risk-maps",
            figures.risk_maps(self.basemap, self.rows, words),
            caption,
            alt="Two maps of rate ratios, raw and smoothed.",
            made_by=[self.fit],
        )
        yield self._hover_map()
        yield Figure(
            "shrinkage",
            shrinkage(self.rows, words=words),
            f"The fewer {words.counts} an area expects, the further smoothing can move it from its "
            f"{words.ratio}.",
            alt=f"{words.ratio}s and fitted risks against expected {words.counts}.",
            made_by=[self.fit],
        )

    def _hover_map(self) -> Drawing:
        rows = self.rows.assign(
            label=self.rows.index.map(self.label),
            remark=np.where(self.rows["has_data"], "", ", estimated without data"),
        )
        counts = "{observed:,.0f}, expected {expected:,.1f}, " + self.words.ratio + " {smr:.2f}"
        lines = {"Relative risk": estimate(2, "risk_") + "{remark}", self.words.Counts: counts}
        if self._has_trends:
            lines |= _TREND
        classes = ratio_classes(rows["risk_median"])
        return hover_block(self.basemap, rows, "risk_median", classes, lines, [self.fit])

    def trends(self) -> Iterator[Block]:
        if not self._has_trends:
            return
        overall = tables.overall_trend(self.fit).median().item()
        yield Figure(
            "trend-map",
            figures.trend_map(self.basemap, self.rows, overall),
            minus_signs(f"Each area's trend, less the overall one of {overall:+.1f}% a year."),
            alt="A map of trends, blue where they are better than overall and red where worse.",
            made_by=[self.fit],
        )

    def certainty(self) -> Iterator[Block]:
        yield Figure(
            "probability-maps",
            figures.probability_maps(self.basemap, self.rows),
            "For each area, the posterior probability of the statement above the map.",
            alt="Maps of posterior probabilities.",
            made_by=[self.fit],
        )
        yield self._standing_out()
        draws = min(self.fit.diagnostics.bulk_ess or np.inf, float(np.prod(self.fit.sample_shape)))
        borderline = tables.borderline(self.rows[self.rows["has_data"]], draws)
        if len(borderline):
            yield Text(
                "Within Monte Carlo error of the cut-off, so that another seed or another computer "
                f"may list them or not: {listing(borderline.map(self.label))}."
            )
        if not self.rows["has_data"].all():
            yield Table(
                "without-data",
                tables.without_data(self.rows, self.label),
                "Areas without data. Their estimates come from the model alone.",
                {"Area": "{label}"} | _RISK,
                made_by=[self.fit],
            )

    def _standing_out(self) -> Table:
        rows = tables.standing_out_by_name(self.rows)
        caption = (
            f"The {len(rows):,} of {self.rows['has_data'].sum():,} areas whose 95% interval "
            "excludes a relative risk of 1"
        )
        columns = {
            "Area": "{label}",
            "Stands out": "{stands_out}",
            self.words.Counts: "{observed:,.0f}",
            "Expected": "{expected:,.1f}",
            self.words.ratio: observed_estimate(2, "smr", "smr"),
            **_RISK,
        }
        if self._has_trends:
            caption += ", or the overall trend"
            columns |= _TREND
        shown = rows.assign(label=rows["area"].map(self.label))
        return Table("standing-out", rows, f"{caption}.", columns, shown=shown, made_by=[self.fit])

    def parameters(self) -> Iterator[Block]:
        log_ratios = tables.covariate_effects(self.fit)
        if len(log_ratios):
            ratios = log_ratios.map(np.exp).add_prefix("ratio_")
            yield Table(
                "covariates",
                log_ratios.reset_index(),
                "The effect of one unit of each covariate, with 95% intervals. These compare "
                "areas, and need not hold for people.",
                {
                    "Covariate": "{covariate}",
                    "Log rate ratio": "{median:.3g} ({lower:.3g} to {upper:.3g})",
                    "Rate ratio": "{ratio_median:.4g} ({ratio_lower:.4g} to {ratio_upper:.4g})",
                },
                shown=log_ratios.join(ratios).reset_index(),
                made_by=[self.fit],
            )
        yield Table(
            "spreads",
            tables.spreads(self.fit),
            "How much the areas vary, on the log scale, with 95% intervals.",
            {"Of": "{parameter}", "Measure": "{measure}", "Estimate": estimate(3)},
            made_by=[self.fit],
        )
        engine = TITLES[engine_of(self.fit)]
        yield diagnostics_note({engine[0].upper() + engine[1:]: self.fit})
