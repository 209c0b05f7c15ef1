"""The tables and figures of Raifu and Arbyn, for any corrected country."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from oncotrend.analyses import reallocation as analysis
from oncotrend.chapters.summaries import comparison
from oncotrend.compendium.page import Page
from oncotrend.datasets.sources import beside_published
from oncotrend.models.reallocation import MODELS, Correction, ExchangeableFit
from oncotrend.plots import reallocation as plots
from oncotrend.studies import raifu

INTERVAL = "{mean:.2f} ({lower:.2f} to {upper:.2f})"


@dataclass(frozen=True)
class Series:
    """Shows one country's results.

    A `prefix` starts their names, and `note` ends their captions. With `printed`, the paper's
    numbers stand beside them.
    """

    page: Page
    correction: Correction
    prefix: str = ""
    note: str = ""
    printed: bool = False

    def _item(self, in_paper: str, for_reader: str) -> str:
        return self.prefix + self.page.item(in_paper, for_reader)

    def _caption(self, text: str) -> str:
        country = f"{self.correction.certified.name}. " * bool(self.prefix)
        return f"{country}{text} {self.note}"

    def windows(self) -> None:
        shares = self.correction.shares
        self.page.made_by("none")
        self.page.figure(
            self._item("figure-1", "windows"),
            plots.imputation_windows(shares),
            self._caption(
                f"Where the shares of {shares.certified.name} come from: each gap is filled from "
                "its source years."
            ),
            alt="A time line of the years under Rule 1, with a row for each gap and its sources.",
        )

    def rates(self) -> pd.DataFrame:
        """Returns the standardised ones."""
        table, asmr = self.correction.table(), analysis.standardised_rates(self.correction)
        self.page.made_by("none")
        self.page.table(
            f"{self.prefix}asmr",
            asmr,
            self._caption(
                "Rates per 100,000 on Segi's standard. The first two count the ages outside the "
                "table as having no deaths; the last is a rate of the table's ages alone."
            ),
            {
                "Period": "{years}",
                "Certified": "{certified:.2f}",
                "Corrected": "{rate:.2f}",
                "Corrected, truncated": "{truncated:.2f}",
            },
        )
        self.page.figure(
            self._item("figure-2a", "rates-by-period"),
            plots.age_specific(table),
            self._caption(
                "Corrected rates of every other age group by period, with the standardised rate."
            ),
            alt="Lines of death rates by period on a log scale, one for each age group shown.",
        )
        self.page.figure(
            self._item("figure-2b", "rates-by-cohort"),
            plots.age_specific(table, by_cohort=True),
            self._caption("The same rates by year of birth."),
            alt="Lines of death rates by year of birth on a log scale, for each age group shown.",
        )
        return asmr

    def models(self, fits: Mapping[str, ExchangeableFit]) -> pd.DataFrame:
        """Returns their criteria."""
        rows = comparison(fits, loo=False)[["model", "dbar", "dhat", "pd", "dic"]]
        columns = {
            "Model": "{model}",
            "Mean deviance": "{dbar:.2f}",
            "Deviance at the mean": "{dhat:.2f}",
            "pD": "{pd:.2f}",
            "DIC": "{dic:.2f}",
        }
        if self.printed:
            rows = beside_published(rows, "raifu-table-2", ["model"])
            columns |= {
                "Published pD": "{published_pd:.2f}",
                "Published DIC": "{published_dic:.2f}",
            }
        self.page.made_by(*fits.values())
        caption = self._caption("Fit of the five models. A lower DIC is better.")
        self.page.table(self._item("table-2", "comparison"), rows, caption, columns)
        for name, fit in fits.items():
            self.page.made_by(fit)
            self.page.figure(
                self._item(raifu.FIGURE_3[name], f"fitted-{name}"),
                plots.age_specific(fit.table, by_cohort=name == "age-cohort", fit=fit),
                self._caption(f"The {name} model: fitted (lines) and corrected rates (points)."),
                alt=f"Fitted lines of the {name} model through the rates of every other age group.",
            )
        return rows

    def effects(self, full: ExchangeableFit) -> pd.DataFrame:
        """Returns their table."""
        rows = analysis.effects(full)
        columns = {"Effect": "{effect}", "Level": "{level}", "Estimate": INTERVAL}
        if self.printed:
            rows = beside_published(rows, "raifu-table-3", ["effect", "at"])
            columns["Published"] = INTERVAL.replace("{", "{published_")
        self.page.made_by(full)
        self.page.figure(
            self._item("figure-4", "effects"),
            plots.effects({"Full model": full}),
            self._caption(
                "Effects of age, period and cohort, with 95% intervals. The intervals close at the "
                "reference levels."
            ),
            alt="Three panels: rates by age, and rate ratios by period and by year of birth.",
        )
        caption = self._caption(
            "Posterior means and 95% intervals: rates per 100,000 for age, and rate ratios for "
            "period and cohort."
        )
        self.page.table(self._item("table-3", "effects"), rows, caption, columns)
        return rows

    def cells(self) -> None:
        rows = raifu.table_1(self.correction.table())
        rows = rows if self.printed else rows.drop(columns=["published_i", "published_c"])
        grid = rows.assign(
            cell=[f"i={i}, c={c}" for i, c in zip(rows["i"], rows["c"], strict=True)]
        )
        grid = grid.pivot(index=["year_from", "year_to"], columns="age_from", values="cell")
        ends = {f"{a}–{a + 4}": f"{{age{a}}}" for a in grid.columns[[0, 1, 2, -2, -1]]}
        self.page.made_by("none")
        self.page.table(
            f"{self.prefix}table-1",
            rows,
            "The index i and cohort c of each cell, for the youngest and oldest age groups.",
            {"Period": "{years}"} | ends,
            shown=grid.add_prefix("age").reset_index(),
        )

    def everything(self, fits: Mapping[str, ExchangeableFit]) -> None:
        self.windows()
        self.cells()
        self.rates()
        self.models(fits)
        self.effects(fits[MODELS[-1]])
