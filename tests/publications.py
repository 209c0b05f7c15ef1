"""The tables and figures of the five publications, listed from the publications themselves."""

import html as entities
import re

import pandas as pd

ITEMS = {
    "apc": "table-1 table-2 table-3 table-s1 table-s2 table-s3 table-s4 "
    "figure-1 figure-2 figure-3 figure-s1",
    "reallocation": "table-1 table-2 table-3 figure-1 figure-2a figure-2b figure-3a figure-3b "
    "figure-3c figure-3d figure-3e figure-4",
    "age-space-time": "table-1 table-2 table-3 table-4 figure-1 figure-2 figure-3 figure-4 "
    "figure-5 figure-6 figure-7",
    "forecast": "table-1 table-2 table-2-rivals figure-1",
    "pbee": "table-8-1 table-8-2 table-8-3 figure-8-1 figure-8-2 figure-8-3",
}
STAN = {  # the others are sweeps, frequentist by design, or rest on no fit
    "apc": "table-1 table-2 table-3 table-s3 figure-1",
    "reallocation": "table-2 table-3 figure-3a figure-3b figure-3c figure-3d figure-3e figure-4",
    "age-space-time": "figure-3 figure-4 figure-5 figure-6 figure-7",
    "forecast": "table-1",
}


def _plain_numbers(text):
    """The numbers of a text, without signs or separators."""
    return set(re.findall(r"\d+(?:\.\d+)?", re.sub(r"(?<=\d),(?=\d{3})", "", text)))


def assert_checked_numbers_stand_in_their_tables(checks, page):
    """Each number that a check quotes, ours or printed, is in a cell of the table it checks."""
    of_tables = checks[(checks["kind"] == "numbers") & checks["item"].str.startswith("table")]
    for check in of_tables.itertuples():
        if furthest := re.search(r"the furthest is (\S+ for [\d,.]+)", check.ours):
            quoted = furthest[1]
        elif re.fullmatch(r"[\d,.]+( and [\d,.]+)*", check.ours):
            quoted = f"{check.ours} {check.published}"
        else:  # it summarises many numbers
            continue
        table = re.search(f'id="{check.item}".*?</figcaption>(.*?)</figure>', page, re.DOTALL)[1]
        cells = entities.unescape(re.sub("<[^>]*>", " ", table))
        assert _plain_numbers(quoted) <= _plain_numbers(cells), (check.item, check.claim)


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
        assert_checked_numbers_stand_in_their_tables(checks[checks["chapter"] == chapter], page)
        captions = re.findall("<figcaption>(.*?)</figcaption>", page)
        assert any("Engine: " in caption for caption in captions)
        for item in items.split():
            suffix = "csv" if item.startswith("table") else "png"
            assert (results / chapter / f"{item}.{suffix}").exists()
            assert f'id="{item}"' in page
