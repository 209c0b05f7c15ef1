"""The atlas as older notebooks put it together."""

from collections.abc import Mapping
from typing import Self

import pandas as pd

from oncotrend._released.answers import Answer
from oncotrend._released.mapping import save_for_gis
from oncotrend._released.page import Page
from oncotrend.chapters.areas.answer import Namer
from oncotrend.chapters.areas.expected import Expected
from oncotrend.chapters.atlas import methods
from oncotrend.chapters.atlas.answer import answer
from oncotrend.chapters.atlas.blocks import FitBlocks, reference_rate_table
from oncotrend.chapters.atlas.choices import ChosenModel
from oncotrend.chapters.atlas.options import Options
from oncotrend.chapters.atlas.tables import covariate_effects, empirical_bayes_areas, named_areas
from oncotrend.models.atlas import AtlasFit
from oncotrend.plots.maps import Basemap
from oncotrend.tables.neighbours import Neighbours
from oncotrend.wording import Words


class Atlas(ChosenModel):
    @classmethod
    def of(
        cls,
        expected: Expected,
        neighbours: Neighbours | None,
        spatial: str | None = None,
        covariates: pd.DataFrame | None = None,
        engine: str | None = None,
        stan_file: str | None = None,
    ) -> Self:
        checked = Options(spatial=spatial).spatial
        return super().of(expected, neighbours, checked, covariates, engine, stan_file)

    def described(self, fitting: str) -> str:
        has_priors = fitting != "empirical Bayes"
        return str(methods.description(self.model, self.expected, fitting, has_priors))


def tables(fit: AtlasFit, neighbours: Neighbours | None, seed: int) -> dict[str, pd.DataFrame]:
    rows = named_areas(fit, neighbours)
    by_name = {
        "areas": rows,
        "covariates": covariate_effects(fit),
        "areas-empirical-bayes": empirical_bayes_areas(fit, rows, seed),
    }
    return {name: table for name, table in by_name.items() if table is not None and len(table)}


def reference_rates(page: Page, expected: Expected) -> None:
    if expected.rates is not None:
        page.made_by("none")
        page.show([reference_rate_table(expected.rates)])


def results(
    page: Page,
    fit: AtlasFit,
    tables: Mapping[str, pd.DataFrame],
    basemap: Basemap,
    neighbours: Neighbours | None,
    reference: str,
) -> None:
    for name, rows in tables.items():
        page.save(name, rows.reset_index())
    save_for_gis(page, neighbours, tables["areas"])
    page.made_by(fit)
    label = neighbours.label if neighbours else str
    words = Words(page.worded("deaths"))
    blocks = FitBlocks(fit, tables["areas"], basemap, label, page.worded(reference), words)
    for block in (*blocks.risks(), *blocks.trends(), *blocks.certainty(), *blocks.parameters()):
        page._show(block)  # it is in the user's words already


def of_atlas(
    fit: AtlasFit,
    rows: pd.DataFrame,
    name: Namer = str,
    reference: str = "the expected deaths",
    covariates: pd.DataFrame | None = None,
) -> Answer:
    return Answer.of(answer(fit, rows, name, reference, covariates))
