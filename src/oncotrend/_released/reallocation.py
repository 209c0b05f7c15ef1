"""What older copies of the notebook `reallocation` call."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from oncotrend._released.answers import Answer
from oncotrend._released.page import Page
from oncotrend.chapters.inputs import TableSource
from oncotrend.chapters.reallocation import answer
from oncotrend.chapters.reallocation.country_blocks import CountryBlocks
from oncotrend.chapters.reallocation.data import Countries
from oncotrend.chapters.reallocation.options import Options
from oncotrend.chapters.reallocation.publication.sections import cell_indices
from oncotrend.chapters.reallocation.results import Results
from oncotrend.datasets.provenance import Provenance
from oncotrend.inference.fit import Fit
from oncotrend.models.reallocation import Correction, ExchangeableFit
from oncotrend.models.reallocation.fit import FULL_MODEL


def of_reallocation(
    cells: pd.DataFrame, rates: pd.DataFrame, widths: pd.DataFrame, joint: Fit
) -> Answer:
    return Answer.of(answer.answer(cells, rates, widths, answer.warnings(cells, joint)))


@dataclass(frozen=True)
class Series:
    """Shows one country's results on a page, from fits that the notebook has made."""

    page: Page
    correction: Correction
    prefix: str = ""
    note: str = ""
    printed: bool = False

    def _blocks(self, **already_made: object) -> CountryBlocks:
        """`already_made` take the place of the results' lazy attributes of those names."""
        source = TableSource()
        if self.page.item("publication", "user") == "publication":
            source = TableSource([Provenance("original", "")])
        results = Results(Countries(self.correction.certified), Options(), source)
        vars(results).update(already_made, correction=self.correction)
        return CountryBlocks(results, self.prefix, self.note, self.printed)

    def windows(self) -> None:
        self.page.made_by("none")
        self.page.show(self._blocks().windows())

    def rates(self) -> pd.DataFrame:
        blocks = self._blocks()
        self.page.made_by("none")
        self.page.show(blocks.rates())
        return blocks.results.asmr

    def models(self, fits: Mapping[str, ExchangeableFit]) -> pd.DataFrame:
        blocks = self._blocks(fits=fits, fit=fits.get(FULL_MODEL))
        self.page.made_by(*fits.values())
        self.page.show(blocks.models())
        return blocks.comparison_rows

    def effects(self, full: ExchangeableFit) -> pd.DataFrame:
        blocks = self._blocks(fit=full)
        self.page.made_by(full)
        self.page.show(blocks.effects())
        return blocks.effect_rows

    def cells(self) -> None:
        self.page.made_by("none")
        self.page.show([cell_indices(self._blocks())])

    def everything(self, fits: Mapping[str, ExchangeableFit]) -> None:
        self.windows()
        self.cells()
        self.rates()
        self.models(fits)
        self.effects(fits[FULL_MODEL])
