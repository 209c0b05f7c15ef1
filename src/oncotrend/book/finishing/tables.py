"""Gives all tables of a page one look, and offers each table of results as CSV."""

import copy
import re
from decimal import Decimal
from pathlib import Path

import pandas as pd
from bs4 import Tag

from oncotrend.book.finishing import downloads
from oncotrend.book.finishing.page import BuiltPage, element
from oncotrend.report.markup import MISSING
from oncotrend.report.text import one_line
from oncotrend.tables.export import csv_file

_NUMBER = re.compile(r"[-−+]?(\d{1,3}(,\d{3})+|[1-9]\d*|0)(\.\d+)?(e[-+]\d+)?")


def _repeat_row_labels(table: Tag) -> None:
    """Give each row all its labels. pandas lets one label span several rows."""
    rows = table.select("tbody tr")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row.select("th")):
            for later_row in rows[number + 1 : number + int(str(cell.attrs.pop("rowspan", 1)))]:
                later_cells = later_row.select("th, td")
                later_cells[column].insert_before(copy.copy(cell))


def restyle(page: BuiltPage) -> None:
    """Put pandas' tables and those of the prose into the scrolling frame that the others have."""
    for table in page.article.select("table.dataframe"):
        for style in table.find_previous_siblings("style"):
            style.decompose()
        table.attrs = {"class": "ot-frame"}
        _repeat_row_labels(table)
        table.wrap(element('<div class="ot-scroll" tabindex="0"></div>'))
    for frame in page.article.select(".pst-scrollable-table-container"):
        frame["class"] = "pst-scrollable-table-container ot-scroll"
        frame.select("table")[0]["class"] = "ot-prose"


def _texts(row: Tag) -> list[str]:
    """Return the text in each column of a row. A cell that spans several is repeated."""
    texts = []
    for cell in row.select("th, td"):
        texts += [one_line(cell.get_text())] * int(str(cell.get("colspan", "1")))
    return texts


def _value(text: str) -> str | Decimal:
    """Return a cell as a number with the digits shown, if it is nothing but a number."""
    if _NUMBER.fullmatch(text):
        return Decimal(text.replace(",", "").replace("−", "-"))
    return "" if text == MISSING else text


def shown_rows(table: Tag) -> pd.DataFrame:
    """Return a table as the page shows it. Several rows of headings are joined into one."""
    headings = zip(*map(_texts, table.select("thead tr")), strict=True)
    names = [" ".join(filter(None, parts)) for parts in headings]
    rows = [list(map(_value, _texts(row))) for row in table.select("tbody tr")]
    return pd.DataFrame(rows, columns=names or None, dtype=object)


def offer_csv(page: BuiltPage, results: Path) -> None:
    """Link each table that a cell shows to its file in `results`, or else to the rows shown."""
    chapter = Path(page.name).name
    for number, table in enumerate(page.article.select(".cell_output .ot-scroll table"), start=1):
        figure = table.find_parent("figure", class_="ot-table")
        name = f"{figure['id']}.csv" if figure else f"shown-{number}.csv"
        if figure and (results / chapter / name).is_file():
            content = (results / chapter / name).read_bytes()
            text = "Download this table (CSV)"
        else:
            content = csv_file(shown_rows(table)).encode()
            text = "Download the rows shown (CSV)"
        path = downloads.write(page.site, f"{chapter}/{name}", content)
        link = downloads.link(page, path, f"{chapter}-{name}", text)
        offer = element(f'<p class="ot-download">{link}</p>')
        if figure:
            figure.append(offer)
        else:
            table.find_parents(class_="ot-scroll")[0].insert_after(offer)
