"""The pages of a run on many strata."""

import numpy as np
import pandas as pd
import pytest
from support import simulated

from oncotrend.batch.run import run_strata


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


def test_the_overview_sorts_and_leads_to_each_page(overview, browser):
    page = browser.new_page(viewport={"width": 390, "height": 800}, offline=True)
    page.goto((overview / "report.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    for order in (["y", "<i>x</i>", "z", "bad"], ["z", "<i>x</i>", "y", "bad"]):
        page.get_by_role("button", name="Cases, observed").press("Enter")
        assert page.locator("#overview td:first-child").all_inner_texts() == order
    page.locator("#overview a").first.click()
    assert page.locator("h1").inner_text() == "z"
