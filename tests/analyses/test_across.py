"""Totals and ratios over strata, and the pages of a run on many."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from support import simulated

from oncotrend.analyses import across
from oncotrend.compendium.strata import run_strata
from oncotrend.errors import InputError
from oncotrend.tables.table import RateTable


def same_draws():
    """As strata that share a seed give them."""
    draws = 100 + 10 * np.random.default_rng(1).standard_normal((4000, 2))
    return pd.DataFrame(draws, columns=pd.Index([2000, 2001], name="year_from"))


def test_a_total_of_independent_strata_widens_as_a_square_root():
    strata = [(pd.Series([90, 110], same_draws().columns), same_draws()) for _ in range(16)]
    row = across.total(strata, 1).iloc[0]
    assert (row["observed"], row["median"]) == (1440, pytest.approx(1600, abs=5))
    assert row["upper"] - row["lower"] == pytest.approx(3.92 * 10 * 4, rel=0.06)
    assert row["upper_together"] - row["lower_together"] == pytest.approx(3.92 * 10 * 16, rel=0.06)


def test_a_ratio_has_the_doubt_of_both_sides():
    row = across.ratio(2 * same_draws(), same_draws(), 1).iloc[0]
    assert row["median"] == pytest.approx(2, abs=0.02)
    assert np.log(row["upper"] / row["lower"]) == pytest.approx(3.92 * 0.1 * 2**0.5, rel=0.06)


def test_strata_that_hold_others_are_found():
    a, b, c = (simulated(seed=k)[0] for k in range(3))
    nation = RateTable(a.data + b.data + c.data)
    group = RateTable(a.data.assign(deaths=a.deaths + b.deaths))
    for labels, tables, found in (
        (["Male", "Both", "Female"], [a, c, b], [1]),
        (["North", "South", "Kingdom", "East"], [a, b, nation, c], [2]),
        (["Colorectum", "Colon", "Rectum"], [group, a, b], [0]),
        (["Lung", "All cancers", "Colon"], [a, b, c], [1]),
        (["North", "South", "East"], [a, b, c], []),
    ):
        assert across.overlapping(pd.DataFrame({"by": labels}), dict(enumerate(tables))) == found


def test_pairs_by_one_column_or_by_whole_names():
    labels = pd.DataFrame({"place": ["A", "A", "B, C", "B, C"], "sex": ["Male", "Female"] * 2})
    assert across.pairs(labels, ["women", "men"]) == [(1, 0), (3, 2)]
    assert across.pairs(labels, ["B, C,male", "a, Female"]) == [(2, 1)]
    with pytest.raises(InputError, match="no stratum 'D'"):
        across.pairs(labels, ["D", "A"])


@pytest.fixture(scope="module")
def overview(tmp_path_factory):
    rows, rng = (
        simulated(ages=4, periods=5)[0].hide_after(2009).to_frame(),
        np.random.default_rng(3),
    )
    expected = rows["deaths"].fillna(0)
    parts = [
        rows.assign(site=name, deaths=rng.poisson(k * expected) + 0 * rows["deaths"])
        for name, k in (("<i>x</i>", 2), ("y", 1), ("z", 10))
    ]
    parts.append(rows.assign(site="bad", deaths=-1))
    out, given = tmp_path_factory.mktemp("strata"), {"data": pd.concat(parts), "outcome": "cases"}
    run_strata("apc", given, ["site"], out, workers=1, compare=["<i>x</i>", "y"])
    return out


def test_total_ratio_and_pages(overview):
    total, each, ratio = (
        pd.read_csv(overview / "results" / f"{name}.csv")
        for name in ("total", "totals", "rate-ratio")
    )
    sums = each.groupby("year_from")[["observed", "median"]].sum()
    assert total["observed"][:4].tolist() == sums["observed"].tolist()[:4]
    assert total["median"].tolist() == pytest.approx(sums["median"].tolist(), rel=0.02)
    assert total.eval("lower_together < lower < upper < upper_together").all()
    assert ratio.eval("lower < 2 < upper").all() and (ratio["lower"] > 1).all()
    page = (overview / "report.html").read_text()
    assert "Left out, as they failed: bad." in page and "<i>" not in page
    assert page.count('<svg class="ot-curve"') == 4
    assert " cases. The rate was" in (overview / "results" / "pages" / "2.html").read_text()
    sheets = pd.read_excel(overview / "results" / "results.xlsx", None, engine="openpyxl")
    assert sheets["overview"]["flag"].tolist() == ["ok", "ok", "ok", "failed"]


@pytest.mark.skipif(
    not shutil.which("chromium") and os.environ.get("ONCOTREND_TEST_BROWSER") != "required",
    reason="Chromium is not installed",
)
def test_the_overview_sorts_and_leads_to_each_page(overview):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("google-chrome"),
            args=["--disable-background-networking"],
        )
        page = browser.new_page(viewport={"width": 390, "height": 800})
        page.goto((overview / "report.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        for order in (["y", "<i>x</i>", "z", "bad"], ["z", "<i>x</i>", "y", "bad"]):
            page.get_by_role("button", name="Cases").press("Enter")
            assert page.locator("#overview td:first-child").all_inner_texts() == order
        page.locator("#overview a").first.click()
        assert page.locator("h1").inner_text() == "z"
