"""The whole book, built once without a network, on the simulated stand-ins."""

import json
import os
import re
from collections import Counter
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
import stanli
from publications import assert_every_item_is_shown
from support import oncotrend

from oncotrend.chapters.catalogue import CHAPTERS
from oncotrend.inference.stan.programs import blocks
from oncotrend.plots.overlaps import LOG_VARIABLE

pytestmark = [pytest.mark.book, pytest.mark.xdist_group("book")]

LISTED = {  # where a chapter lists another program than the one of its name
    "apc": "apc_rw2",
    "age-space-time": "short/age_space_time",
    "forecast": "short/forecast",
}


@pytest.fixture(scope="module")
def label_log(tmp_path_factory):
    return tmp_path_factory.mktemp("labels") / "labels.jsonl"


@pytest.fixture(scope="module")
def book(tmp_path_factory, label_log):
    out = tmp_path_factory.mktemp("book")
    checking_labels = {
        LOG_VARIABLE: str(label_log),
        "PYTHONSTARTUP": str(Path(__file__).with_name("log_inline_figures.py")),
    }
    done = oncotrend("build", "--out", out, env=os.environ | checking_labels)
    assert done.returncode == 0, done.stderr
    return out


def test_no_figure_has_labels_that_overlap_or_are_cut_off(book, label_log):
    checked = [json.loads(line) for line in label_log.read_text("utf-8").splitlines()]
    assert [figure for figure in checked if figure["problems"]] == []
    drawn = Counter(path.stem for path in book.glob("results/*/*.png"))
    notebooks = [path.read_text("utf-8") for path in book.glob("notebooks/*.ipynb")]
    drawn["inline"] = sum(notebook.count('"image/png": "') for notebook in notebooks)
    assert len(notebooks) == len(CHAPTERS)
    assert drawn - Counter(figure["figure"] for figure in checked) == {}  # none was missed


def test_every_item_has_a_score_a_file_and_a_place(book):
    assert_every_item_is_shown(book / "results", book / "html")


def test_stand_ins_are_announced_and_never_more_than_illustrated(book):
    scores = (
        pd.read_csv(book / "results" / "scorecard.csv").set_index(["chapter", "item"]).sort_index()
    )
    # These describe models or simulations, and need no data.
    definitions = [("age-space-time", "table-2"), ("age-space-time", "table-3")]
    definitions.append(("reallocation", "table-1"))
    assert set(scores.loc[definitions, "basis"]) == {"definition"}
    scores = scores.drop(definitions).drop("pbee")
    assert set(zip(scores["data"], scores["verdict"], strict=True)) == {("stand-in", "illustrated")}
    page = (book / "html" / "notebooks" / "apc.html").read_text()
    assert page.index("The answer.</strong> On simulated data") < page.index("a simulated stand-in")
    assert page.index("a simulated stand-in") < page.index('<section id="the-data"')


def test_apc_table_2(book):
    rows = pd.read_csv(book / "results" / "apc" / "table-2.csv").set_index("model")
    assert {"dic", "pd", "observed", "median", "sd", "sd_independent", "lower", "upper"} <= set(
        rows
    )
    assert len(rows) == 6
    assert (rows["sd"] > 4 * rows["sd_independent"]).filter(like="P").all()
    assert (rows["sd"] < 0.5 * (rows["upper"] - rows["lower"])).all()  # not ruled by one wild draw


def test_what_happened(book):
    rows = pd.read_csv(book / "results" / "apc" / "what-happened.csv")
    assert list(rows) == ["model", "draws", "observed", "median", "lower", "upper"]
    assert (len(rows.dropna()), rows["observed"].nunique()) == (13, 1)


def test_reallocation_results(book):
    page = (book / "html" / "notebooks" / "reallocation.html").read_text()
    captions = re.findall(r"<figcaption><strong>(?:Table [23]|Figure).*?</figcaption>", page)
    assert ["circular" in caption for caption in captions] == [True] * 11
    folder = book / "results" / "reallocation"
    rows = pd.read_csv(folder / "table-2.csv").set_index("model")
    assert list(rows.index) == ["age", "age-drift", "age-period", "age-cohort", "age-period-cohort"]
    assert rows["dic"].to_numpy() == pytest.approx(rows["dhat"] + 2 * rows["pd"])
    assert pd.read_csv(folder / "asmr.csv")["period"].iloc[-1] == "1994-1997"


def test_age_space_time_results(book):
    folder = book / "results" / "age-space-time"
    rows, sds = (pd.read_csv(folder / f"{name}.csv") for name in ("table-4", "hyperparameters"))
    assert len(rows) == sds["model"].nunique() == 14
    assert rows[["dic", "dic_c", "waic", "ls"]].gt(0).all(axis=None)
    assert list(sds) == ["model", "parameter", "median", "lower", "upper"]


def test_forecast_results(book):
    first, second, fitted = (
        pd.read_csv(book / "results" / "forecast" / f"{name}.csv")
        for name in ("table-1", "table-2", "fitted")
    )
    assert first.groupby("variant")["province"].nunique().to_dict() == {
        "as_published": 50,
        "equations": 50,
        "stan": 50,
    }
    assert first.eval("count_lower < count < count_upper and risk_lower < risk < risk_upper").all()
    assert len(second) == 8 * 3 * 2 * 2
    assert {"model", "horizon", "level", "coverage", "forecasts", "years"} <= set(second)
    assert list(fitted) == ["variant", "province", "year", "risk"]


def test_pbee_results(book):
    rows = pd.read_csv(book / "results" / "pbee" / "table-8-2.csv")
    assert len(rows) == 2 * 4 * 7 * 3
    assert {"working_variance", "populations", "sample", "ratio", "method"} <= set(rows)
    assert rows[["bias_pct", "bias_mcse", "coverage"]].notna().all(axis=None)
    assert rows.eval("0 < converged <= runs").all()
    four = pd.read_csv(book / "results" / "pbee" / "against-stan.csv")
    assert four["method"].value_counts().to_dict() == dict.fromkeys(
        ["IRM", "ARM", "PBEE", "Stan"], 12
    )


@pytest.mark.parametrize("name", [chapter.name for chapter in CHAPTERS if not chapter.lesson])
def test_a_chapter_shows_its_program_and_leaves_one_that_runs(book, name):
    folder = book / "results" / name / "stan"
    model = stanli.Model(
        stan_code=(folder / "model.stan").read_text(),
        data=json.loads((folder / "data.json").read_text()),
    )
    assert np.isfinite(model.log_prob_grad(np.zeros(model.n_unconstrained))[0])
    cells = nbformat.read(book / "notebooks" / f"{name}.ipynb", 4).cells
    listings = [cell for cell in cells if "stan_listing(" in cell.source]
    assert not any("hide-output" in cell.metadata.tags for cell in listings)
    shown = "".join(o.data["text/markdown"] for cell in listings for o in cell.outputs)
    listed = LISTED.get(name, name)
    assert all(block in shown for block in blocks(listed).values())


def test_no_page_reports_a_doubtful_fit(book):
    pages = (book / "notebooks").glob("*.ipynb")
    assert [path.stem for path in pages if "Diagnostics: take care" in path.read_text()] == [
        "lesson-first-model"  # which shows a failure on purpose
    ]


def test_pages_have_no_stray_output_and_need_no_network(book):
    for path in (book / "notebooks").glob("*.ipynb"):
        outputs = [o for cell in nbformat.read(path, 4).cells for o in cell.get("outputs", [])]
        assert [o for o in outputs if o.get("name") == "stderr"] == [], path.name
    for path in (book / "html").rglob("*.html"):
        assert not re.search(r'<(script|link|img)[^>]+(src|href)="(https?:)?//', path.read_text())


def test_unchanged_book_is_not_run_again(book):
    built = (book / "html" / "index.html").stat().st_mtime_ns
    assert oncotrend("build", "--out", book).stderr.count("up to date") == len(CHAPTERS)
    assert (book / "html" / "index.html").stat().st_mtime_ns == built
