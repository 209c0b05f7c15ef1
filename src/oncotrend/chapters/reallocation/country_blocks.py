"""The tables and figures that Raifu and Arbyn give, as blocks for any corrected country."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import pandas as pd

from oncotrend.chapters.reallocation.results import Results
from oncotrend.chapters.sentences import column_digits
from oncotrend.datasets.printed import beside_published
from oncotrend.models.reallocation import MODELS
from oncotrend.report.blocks import Block, Figure, Table
from oncotrend.report.markup import estimate, observed_estimate

INTERVAL = "{mean:.2f} ({lower:.2f} to {upper:.2f})"
FIGURE_3 = dict(zip(MODELS, (f"figure-3{letter}" for letter in "abcde"), strict=True))
CIRCULAR = "The counts are simulated from the paper's Table 3, so any agreement is circular."


@dataclass(frozen=True)
class CountryBlocks:
    """Makes the blocks of one country's results.

    A `prefix` starts their names, and puts the country's name in their captions. A `note` ends
    the captions. With `printed`, the paper's numbers stand beside the computed ones.
    """

    results: Results
    prefix: str = ""
    note: str = ""
    printed: bool = False

    @classmethod
    def of(cls, results: Results) -> Self:
        """Return the blocks of a page's main country."""
        is_simulated = results.provenance[0].kind == "stand-in"
        return cls(results, note=CIRCULAR if is_simulated else "", printed=results.is_publication)

    def _name(self, in_paper: str, for_user: str) -> str:
        return self.prefix + self.results.item_name(in_paper, for_user)

    def _caption(self, text: str) -> str:
        if self.prefix:
            text = f"{self.results.table.country.name}. {text}"
        return f"{text} {self.note}"

    @property
    def _digits(self) -> int:
        """The decimals of a standardised rate."""
        rates = self.results.asmr
        return column_digits([*rates["certified"], *rates["rate"]], 2)

    @property
    def comparison_rows(self) -> pd.DataFrame:
        if self.printed:
            return beside_published(self.results.comparison, "raifu-table-2", ["model"])
        return self.results.comparison

    @property
    def effect_rows(self) -> pd.DataFrame:
        if self.printed:
            return beside_published(self.results.effects, "raifu-table-3", ["effect", "at"])
        return self.results.effects

    def windows(self) -> Iterator[Block]:
        name = self.results.correction.shares.certified.name
        yield Figure(
            self._name("figure-1", "windows"),
            self.results.plot_windows(),
            self._caption(
                f"Where the shares of {name} come from: each gap is filled from its source years."
            ),
            alt="A time line of the years under Rule 1, with a row for each gap and its sources.",
        )

    def rates(self) -> Iterator[Block]:
        yield Table(
            f"{self.prefix}asmr",
            self.results.asmr,
            self._caption(
                "Rates per 100,000 on Segi's standard. The first two count the ages outside the "
                "table as having no deaths; the last is a rate of the table's ages alone. "
                "Brackets hold 95% gamma intervals."
            ),
            {
                "Period": "{years}",
                "Certified": observed_estimate(self._digits, "certified"),
                "Corrected": f"{{rate:.{self._digits}f}}",
                "Corrected, truncated": f"{{truncated:.{self._digits}f}}",
            },
        )
        yield Figure(
            self._name("figure-2a", "rates-by-period"),
            self.results.plot_rates_by_period(),
            self._caption(
                "Corrected rates of every other age group by period, with the standardised rate."
            ),
            alt="Lines of death rates by period on a log scale, one for each age group shown.",
        )
        yield Figure(
            self._name("figure-2b", "rates-by-cohort"),
            self.results.plot_rates_by_cohort(),
            self._caption("The same rates by year of birth."),
            alt="Lines of death rates by year of birth on a log scale, for each age group shown.",
        )

    def models(self) -> Iterator[Block]:
        fits = self.results.fits
        caption = "Fit of the five models. A lower DIC is better."
        columns = {
            "Model": "{model}",
            "Mean deviance": "{dbar:.2f}",
            "Deviance at the mean": "{dhat:.2f}",
            "pD": "{pd:.2f}",
            "DIC": "{dic:.2f}",
        }
        if self.printed:
            caption += " Published values are in brackets."
            for heading, template in list(columns.items())[1:]:
                columns[heading] = f"{template} [{template.replace('{', '{published_')}]"
        yield Table(
            self._name("table-2", "comparison"),
            self.comparison_rows,
            self._caption(caption),
            columns,
            made_by=list(fits.values()),
        )
        for name, fit in fits.items():
            yield Figure(
                self._name(FIGURE_3[name], f"fitted-{name}"),
                self.results.plot_fitted(name),
                self._caption(f"The {name} model: fitted (lines) and corrected rates (points)."),
                alt=f"Fitted lines of the {name} model through the rates of every other age group.",
                made_by=[fit],
            )

    def effects(self) -> Iterator[Block]:
        yield Figure(
            self._name("figure-4", "effects"),
            self.results.plot_effects(),
            self._caption(
                "Effects of age, period and cohort, with 95% intervals. The intervals close at the "
                "reference levels."
            ),
            alt="Three panels: rates by age, and rate ratios by period and by year of birth.",
            made_by=[self.results.fit],
        )
        digits = 2 if self.printed else column_digits(self.results.effects["mean"], 2)
        estimates = INTERVAL.replace(".2f", f".{digits}f")
        columns = {"Effect": "{effect}", "Level": "{level}", "Estimate": estimates}
        if self.printed:
            columns["Published"] = INTERVAL.replace("{", "{published_")
        yield Table(
            self._name("table-3", "effects"),
            self.effect_rows,
            self._caption(
                "Posterior means and 95% intervals: rates per 100,000 for age, and rate ratios for "
                "period and cohort."
            ),
            columns,
            made_by=[self.results.fit],
        )

    def uncertainty(self) -> Iterator[Block]:
        yield Table(
            f"{self.prefix}uncertainty",
            self.results.uncertainty,
            "Standardised rates with 95% intervals, then the average width of the intervals as a "
            "multiple of the plug-in one.",
            {
                "Fit": "{fit}",
                "First period": estimate(self._digits, "first_"),
                "Last period": estimate(self._digits, "last_"),
                "Rates": "{width_rate:.2f}",
                "Period effects": "{width_period:.2f}",
                "Cohort effects": "{width_cohort:.2f}",
            },
            made_by=[self.results.fit, self.results.joint_fit],
        )
