"""The blocks of the chapters with maps, as older notebooks show them."""

from collections.abc import Mapping

import pandas as pd

from oncotrend._released.page import Page
from oncotrend.chapters.areas import sections
from oncotrend.plots.maps import Basemap, Classes
from oncotrend.tables.neighbours import Neighbours


def show_graph(
    page: Page, basemap: Basemap, neighbours: Neighbours | None, used: bool = True
) -> None:
    page.made_by("none")
    page.show(sections.graph_blocks(basemap, neighbours, used))


def show_hover_map(
    page: Page,
    basemap: Basemap,
    rows: pd.DataFrame,
    column: str,
    classes: Classes,
    lines: Mapping[str, str],
) -> None:
    lines = {page.worded(heading): template for heading, template in lines.items()}
    page.show([sections.hover_block(basemap, rows, column, classes, lines)])


def save_for_gis(page: Page, neighbours: Neighbours | None, rows: pd.DataFrame) -> None:
    page.show(sections.gis_blocks(neighbours, rows))
