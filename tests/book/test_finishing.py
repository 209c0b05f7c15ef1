"""What is added to the built pages: downloads, programs, ids and the texts for searching."""

import webbrowser

import pandas as pd
import pytest
from typer.testing import CliRunner

from oncotrend import cli
from oncotrend.book import build, frozen
from oncotrend.book.finishing import programs, search, steps, tables
from oncotrend.book.finishing.page import BuiltPage
from oncotrend.chapters.catalogue import CHAPTERS
from oncotrend.chapters.dependencies import dependencies
from oncotrend.inference.stan.edited import check_compiles
from oncotrend.report.markup import captioned_table


def small_page(site, body):
    (site / "notebooks").mkdir()
    html = f'<article><section id="rates"><div class="cell_output">{body}</div></section></article>'
    (site / "notebooks" / "tiny.html").write_text(html, "utf-8")
    return BuiltPage(site, "notebooks/tiny")


def offered(page):
    links = page.html.select("a[download]")
    return [(page.path.parent / link["href"]).read_text("utf-8") for link in links]


def test_a_table_without_a_file_offers_only_the_rows_shown(tmp_path):
    rows = pd.DataFrame({"area": ["=1+1", "007"], "change": [-1234.56, None], "deaths": [3, 4]})
    columns = {"Area": "{area}", "Change": "{change:,.1f}"}
    both = "".join(captioned_table(name, "Rates", rows, columns) for name in ("kept", "not-kept"))
    (tmp_path / "results" / "tiny").mkdir(parents=True)
    (tmp_path / "results" / "tiny" / "kept.csv").write_text("the file\n")
    page = small_page(tmp_path, both)
    tables.offer_csv(page, tmp_path / "results")
    assert offered(page) == ["the file\n", "Area,Change\n'=1+1,-1234.6\n007,\n"]


def test_a_pandas_table_keeps_each_value_under_its_labels(tmp_path):
    index = pd.MultiIndex.from_product([["f", "m"], ["a", "b"], [40, 50]], names=list("xyz"))
    columns = pd.MultiIndex.from_product([["rate"], ["low", "high"]])
    frame = pd.DataFrame([[k, k + 0.5] for k in range(8)], index, columns)
    page = small_page(tmp_path, frame.to_html())
    tables.restyle(page)
    tables.offer_csv(page, tmp_path)
    lines = [",".join(map(str, (*labels, k, k + 0.5))) for k, labels in enumerate(index)]
    assert offered(page)[0].splitlines() == ["x,y,z,rate low,rate high", *lines]


def test_a_section_keeps_its_id_and_figures_get_others(tmp_path):
    figures = [f'<figure class="ot-{k}" id="rates"></figure>' for k in ("table", "figure", "table")]
    page = small_page(tmp_path, "".join(figures))
    steps.separate_ids(page)
    ids = [tag["id"] for tag in page.html.select("[id]")]
    assert ids == ["rates", "rates-table", "rates-figure", "rates-table-table"]


def test_search_quotes_formulas_as_text_or_not_at_all(tmp_path):
    formulas = [rf'<span class="math">\({latex}\)</span>' for latex in (r"\sigma&lt;2", "x^2")]
    page = small_page(tmp_path, f"<p>If {formulas[0]}, <em>take</em> {formulas[1]}.</p>")
    assert search.paragraphs(page) == [("rates", "If σ<2, take [formula].")]


@pytest.mark.parametrize("command", ["read", "build"])
def test_the_book_is_opened_only_on_request(command, tmp_path, monkeypatch):
    first_page, opened = tmp_path / "my book" / "index.html", []
    monkeypatch.setattr(frozen, "read", lambda *_: first_page)
    monkeypatch.setattr(build, "build", lambda *_: first_page)
    monkeypatch.setattr(webbrowser, "open", opened.append)  # which reports no success
    assert CliRunner().invoke(cli.app, [command]).output.strip() == str(first_page)
    assert opened == []
    assert "No web browser" in CliRunner().invoke(cli.app, [command, "--open"]).output
    assert opened == [first_page.as_uri()]


@pytest.mark.browser
def test_every_program_is_offered_in_one_piece_that_compiles(site):
    page = BuiltPage(site, programs.INDEX)
    files = [page.path.parent / link["href"] for link in page.html.select("a[download$='.stan']")]
    assert len(set(files)) == len(programs.names()) > 30
    for path in files:
        assert "#include" not in path.read_text("utf-8")
        check_compiles(path)


@pytest.mark.browser
@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda chapter: chapter.name)
def test_a_chapter_offers_its_tables_and_its_programs(site, chapter):
    page = BuiltPage(site, f"notebooks/{chapter.name}")
    csv_links = page.html.select("a[download$='.csv']")
    assert len(csv_links) == len(page.html.select(".cell_output table"))
    links = [link["href"] for link in page.html.select("a[download$='.stan']")]
    assert links
    twins = [path for path in dependencies(chapter) if path.parent.name == "fast"]
    for twin in twins:
        assert f"../_downloads/stan/fast/{twin.name}" in links
        assert twin.read_text("utf-8") in [pre.text for pre in page.html.select("details pre")]
