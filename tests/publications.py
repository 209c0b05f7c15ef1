"""The tables and figures of the five publications, listed from the publications themselves."""

import re

import pandas as pd

ITEMS = {
    "apc": "table-1 table-2 table-3 table-s1 table-s2 table-s3 table-s4 "
    "figure-1 figure-2 figure-3 figure-s1",
    "reallocation": "table-1 table-2 table-3 figure-1 figure-2a figure-2b figure-3a figure-3b "
    "figure-3c figure-3d figure-3e figure-4",
    "age-space-time": "table-1 table-2 table-3 table-4 figure-1 figure-2 figure-3 figure-4 "
    "figure-5 figure-6 figure-7",
    "forecast": "table-1 table-2 figure-1",
    "pbee": "table-8-1 table-8-2 table-8-3 figure-8-1 figure-8-2 figure-8-3",
}
STAN = {  # the others are sweeps, frequentist by design, or rest on no fit
    "apc": "table-1 table-2 table-3 table-s3 figure-1",
    "reallocation": "table-2 table-3 figure-3a figure-3b figure-3c figure-3d figure-3e figure-4",
    "age-space-time": "figure-3 figure-4 figure-5 figure-6 figure-7",
    "forecast": "table-1",
}


def assert_every_item_is_shown(results, html):
    scores = pd.read_csv(results / "scorecard.csv")
    assert list(scores) == ["chapter", "item", "data", "verdict", "detail", "engine", "basis"]
    assert set("+".join(scores["engine"]).split("+")) == {
        "stan",
        "laplace",
        "pql",
        "equations",
        "none",
    }
    by_stan = scores[scores["engine"].str.contains("stan")].groupby("chapter")["item"].agg(set)
    assert by_stan.to_dict() == {chapter: set(items.split()) for chapter, items in STAN.items()}
    checks = pd.read_csv(results / "checks.csv")
    assert checks.loc[:, :"kind"].notna().all(axis=None)
    failed = checks[checks["result"] == "fails"]
    assert failed["cause_status"].isin(["tested", "conjecture", "unknown"]).all()
    differs = scores[scores["verdict"] == "differs"]
    assert set(failed["chapter"] + failed["item"]) == set(differs["chapter"] + differs["item"])
    card = (html / "book" / "scorecard.html").read_text()
    assert card.count('class="ot-tile ') == len(scores)
    assert card.count('<dd class="ot-') == len(checks)
    for chapter, items in ITEMS.items():
        assert sorted(scores.loc[scores["chapter"] == chapter, "item"]) == sorted(items.split())
        page = (html / "notebooks" / f"{chapter}.html").read_text()
        captions = re.findall("<figcaption>(.*?)</figcaption>", page)
        assert any("Engine: " in caption for caption in captions)
        for item in items.split():
            suffix = "csv" if item.startswith("table") else "png"
            assert (results / chapter / f"{item}.{suffix}").exists()
            assert f'id="{item}"' in page
