"""Reports on a phone, on paper, and for a screen reader. The counts are simulated."""

import re

import numpy as np
import page_checks
import pandas as pd
import pytest
from page_checks import PAPER, PHONE
from support import simulated
from twelve_areas import counts, grid

import oncotrend
from oncotrend.batch.run import run_strata

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("report pages")]

SITES = ("Trachea, bronchus and lung", "Liver and intrahepatic bile ducts", "Stomach")


def apc_report(folder):
    rows = simulated(ages=8, periods=3)[0].to_frame()
    return oncotrend.analyse("apc", rows, horizon=10).report(folder)


def map_report(folder):
    grid().to_file(folder / "map.gpkg")
    rows = counts(risk=np.linspace(0.5, 1.5, 12)).rename(columns={"deaths": "cases"})
    rows.to_csv(folder / "cases.csv", index=False)
    results = oncotrend.analyse("atlas", folder / "cases.csv", map_file=folder / "map.gpkg")
    return results.report(folder / "out")


def overview(folder):
    rows = simulated(ages=4, periods=4)[0].to_frame()
    rng = np.random.default_rng(1)
    strata = [
        rows.assign(site=site, sex=sex, deaths=rng.poisson(size * rows["deaths"]))
        for size, site in enumerate(SITES, start=1)
        for sex in ("male", "female")
    ]
    given = {"data": pd.concat(strata), "horizon": 10}
    run_strata("apc", given, ["site", "sex"], folder, workers=1)
    return folder / "report.html"


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    makers = {"apc": apc_report, "map": map_report, "overview": overview}
    paths = {name: make(tmp_path_factory.mktemp(name)) for name, make in makers.items()}
    return paths | {"stratum": paths["overview"].parent / "results" / "pages" / "1.html"}


@pytest.fixture
def opened(browser, reports):
    """Opens a report from disk, on a phone."""
    page = browser.new_page(viewport=PHONE, offline=True)

    def open_report(name):
        page.goto(reports[name].as_uri())
        return page

    yield open_report
    page.close()


def legend_pixels(page, report):
    """Return the size on the page of the text of each figure's legend, or else of its ticks.

    The figure's SVG file gives its width and its font sizes, in points.
    """
    sizes = {}
    for figure in page.locator("figure:has(img)").all():
        name = figure.get_attribute("id")
        svg = (report.parent / "results" / f"{name}.svg").read_text("utf-8")
        points = float(re.search(r'viewBox="0 0 ([\d.]+)', svg)[1])
        texts = svg.partition('id="legend_1"')[2] or svg.partition('id="xtick_1"')[2]
        if size := re.search(r"<text[^>]*font(?:-size)?: ([\d.]+)px", texts):
            scale = figure.locator("img").evaluate(
                """image => Math.min(
                    image.width / image.naturalWidth, image.height / image.naturalHeight
                ) * image.naturalWidth"""
            )
            sizes[name] = float(size[1]) * scale / points
    return sizes


@pytest.mark.parametrize(
    ("name", "first"), [("apc", "projection"), ("map", "risk-maps"), ("overview", "strata-rates")]
)
def test_figures_are_legible_on_a_phone_and_on_paper(opened, reports, name, first):
    page = opened(name)
    sizes = legend_pixels(page, reports[name])
    assert first in sizes
    assert min(sizes.values()) >= 9, sizes
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    assert page.locator(".ot-answer .ot-wide").count() == 0  # the first figure is seen whole
    page.add_style_tag(
        content="@media screen { img { width: 200px !important; min-width: 0 !important } }"
    )
    assert max(legend_pixels(page, reports[name]).values()) < 9  # so the measure can fail

    page.set_viewport_size(PAPER)
    page.emulate_media(media="print")
    sizes = legend_pixels(page, reports[name])
    assert min(sizes.values()) * 72 / 96 >= 7.5, sizes  # points


@pytest.mark.parametrize("name", ["apc", "map", "overview", "stratum"])
def test_a_report_is_accessible_and_prints_whole(opened, name):
    page = opened(name)
    assert page_checks.lost_in_print(page) == []
    page_checks.unfold(page)
    assert page_checks.axe_violations(page) == []
    assert page_checks.low_contrast(page) == []
    assert page_checks.repeated_ids(page) == []
    assert page_checks.lost_first_columns(page) == []
    assert page_checks.too_wide_for_paper(page) == []
    assert page.locator("th:not([scope]), .ot-scroll:not([aria-label])").count() == 0


def test_the_answer_fits_the_first_sheet(opened):
    for name in ("apc", "map"):
        page = opened(name)
        last_cell = page.locator("#answer td").last.inner_text()
        assert "".join(last_cell.split()) in page_checks.printed_sheets(page)[0]


def test_a_report_on_cases_names_its_engine_and_its_files_once(opened):
    text = opened("map").locator("main").text_content()
    assert text.count("Engine:") == 1
    assert "Data: yours" not in text and "cases.csv was read" in text
    assert ", SIR " in text
    assert not re.search("death|, SMR ", text.partition("[1] ")[0], re.IGNORECASE)


def test_the_overview_keeps_its_order_on_return_from_a_stratum(opened):
    page = opened("overview")
    names = page.locator("#overview td:first-child")
    unsorted = names.all_inner_texts()
    for _ in range(2):
        page.get_by_role("button", name="Rate, observed").click()
    order = names.all_inner_texts()
    assert order != unsorted
    for go_back in (page.go_back, page.get_by_role("link", name="All strata").click):
        page.locator("#overview a").first.click()
        assert page.locator("h1").inner_text() == order[0]
        go_back()
        page.wait_for_url(re.compile(r"report\.html"))
        assert names.all_inner_texts() == order
        assert page.locator("th[aria-sort=descending]").inner_text() == "Rate, observed"
