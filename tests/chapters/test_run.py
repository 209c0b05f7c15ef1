"""Each chapter's notebook on a user's files, through the command line."""

import html
import os
import re

import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest
from small_tables import FORMULA, MARKUP, certified_rows, grid_map, survey_frames
from support import oncotrend, simulated

import oncotrend as api
from oncotrend.chapters.catalogue import find_chapter
from oncotrend.datasets import uterus
from oncotrend.errors import InputError
from oncotrend.models.apc import APCFit
from oncotrend.tables.export import csv_text
from oncotrend.tables.reading import Options, Reader
from oncotrend.tables.reading.certified import read_certified
from oncotrend.tables.reading.survey import read_survey


def report(chapter, rows, folder, *options):
    rows.to_csv(folder / "my {deaths}.csv", index=False)
    done = oncotrend("run", chapter, folder / "my {deaths}.csv", "--out", folder / "out", *options)
    assert done.returncode == 0, done.stderr
    page = re.sub(r'"data:image/png[^"]+"', '""', (folder / "out" / "report.html").read_text())
    assert not re.search(
        r"Spain|Spanish|Belgi|Swed|Norw|Catal|<script|(src|href)=\"[^\"]|\{cite|\bnan\b", page
    )
    assert re.search(r"my \{deaths\}\.csv: SHA-256 [0-9a-f]{64}", page)
    assert "<math" in page
    answer = page.partition("<main>")[2].partition("</section>")[0]
    assert [answer.count(tag) for tag in ("<ul", "<img", "<table", "<h2")] == [1, 1, 1, 0]
    assert "<p>[1] " in page and (folder / "out/results/results.xlsx").exists()
    assert {"model.stan", "data.json"} <= {p.name for p in (folder / "out/results/stan").iterdir()}
    assert ("Stan: " in done.stderr) == ("NUTS sampler" in page)  # progress, only while sampling
    assert "Stan: " not in (folder / "out" / "notebook.ipynb").read_text().replace(">Stan: ", "")
    assert "Warning" not in (folder / "out" / "notebook.ipynb").read_text()
    return page, folder / "out" / "results"


def test_apc_report_and_a_failed_rerun_that_leaves_it_whole(tmp_path):
    table = simulated(periods=6)[0]
    page, results = report(
        "apc", table.hide_after(2014).to_frame(), tmp_path, "--horizon", 10, "-p", "seed", 7
    )
    totals, drift = (pd.read_csv(results / f"{name}.csv") for name in ("totals", "drift"))
    assert list(totals) == ["year_from", "year_to", "observed", "median", "lower", "upper"]
    assert totals["observed"].sum() == table.deaths[..., :5].sum()
    assert totals["median"].notna().tolist() == [True] * 7  # the last from a projected population
    assert (results / "future-population.csv").exists()
    assert "Random seed: 7" in page
    assert drift["measure"].tolist() == ["net"] + ["local"] * 8
    assert APCFit.load(results / "fit.nc").settings["engine"]["seed"] == 7
    same = api.project(table.hide_after(2014).to_frame(), horizon=10, seed=7)
    assert same.drift["median"].to_numpy() == pytest.approx(drift["median"], abs=1e-5)

    before = {path: path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()}
    failed = oncotrend(
        "run",
        "apc",
        tmp_path / "my {deaths}.csv",
        "--out",
        tmp_path / "out",
        "-p",
        "standard",
        "mars",
    )
    assert failed.returncode == 1
    assert "mars" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert {
        path: path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()
    } == before


def engines_of(page):
    return set(re.findall(r"Engine: ([^<]*)\.</figcaption>", page))


@pytest.mark.parametrize(
    "past", [pytest.param(3, marks=pytest.mark.book), pytest.param(4, marks=pytest.mark.slow)]
)  # 4 has a back-test
def test_apc_report_from_stan_and_from_an_edited_program(tmp_path, past):
    rows = simulated(ages=5, periods=past + 1)[0].hide_after(1989 + 5 * past).to_frame()
    page, results = report("apc", rows, tmp_path, "-p", "engine", "Stan", "-p", "pointwise", "true")
    assert (engines_of(page), "Laplace" in page) == ({"Stan"}, False)
    assert all(
        (results / f"{name}.png").exists() for name in ("ranks", "pairs", "predictive", "loo")
    )
    assert APCFit.load(results / "fit.nc").log_likelihood.sizes["cell"] == 5 * past
    assert ("APC-RW2 until 2004" in page) == (past == 4)  # the back-test's diagnostics
    before = pd.read_csv(results / "totals.csv")["median"]

    text = (results / "stan" / "model.stan").read_text()
    text = text.replace("predicted_total[q] = ", "predicted_total[q] = 2 * ")
    (mine := tmp_path / "my *own*.stan").write_text(text)
    page, results = report("apc", rows, tmp_path, "-p", "stan_file", mine)
    assert "Engine: Stan with my *own*.stan" in html.unescape(page)
    assert pd.read_csv(results / "totals.csv")["median"].tolist() == pytest.approx(
        2 * before, rel=0.03
    )
    assert (results / "stan" / "model.stan").read_text() == text
    assert APCFit.load(results / "fit.nc").log_likelihood is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "total"),
    [
        ("nci/Holford1983Biometrics.csv", 40_462),
        ("nordpred/colon-men-Norway.txt --population nordpred/men-Norway.txt", 22_734),
        ("wonder/A2a_all_cancer_deaths_1999_2020.csv --select sex=Female", 6_036_363),
    ],
)
def test_real_files_of_other_tools_give_a_report(tmp_path, arguments, total):
    if not (folder := os.environ.get("ONCOTREND_TEST_INPUTS")):
        pytest.skip("ONCOTREND_TEST_INPUTS is not set")
    done = oncotrend("run", "apc", *arguments.split(), "--out", tmp_path / "out", cwd=folder)
    assert done.returncode == 0, done.stderr
    assert pd.read_csv(tmp_path / "out" / "results" / "totals.csv")["observed"].sum() == total
    assert "take care" not in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.book
def test_plain_papermill(tmp_path):
    simulated(periods=3)[0].to_frame().to_csv(tmp_path / "my.csv", index=False)
    parameters = {"data": str(tmp_path / "my.csv"), "results": str(tmp_path / "results")}
    papermill.execute_notebook(
        find_chapter("apc").notebook, tmp_path / "out.ipynb", parameters, progress_bar=False
    )
    assert len(pd.read_csv(tmp_path / "results" / "totals.csv")) == 5
    assert not (tmp_path / "results" / "scorecard.csv").exists()


def test_a_report_from_a_dataframe_leaves_a_notebook_that_runs_again(tmp_path):
    rows = simulated(ages=3, periods=3)[0].to_frame()
    report = api.run("apc", rows, tmp_path / "out")
    before = (report.parent / "results" / "totals.csv").read_text()
    notebook = nbformat.read(report.with_name("notebook.ipynb"), 4)
    variables = {}
    for cell in notebook.cells:
        if {"parameters", "injected-parameters"} & set(cell.metadata.tags):
            exec(cell.source, variables)
    again = api.project(variables["data"], seed=variables["seed"])
    assert csv_text(again.totals) == before


@pytest.mark.parametrize(
    ("chapter", "engine", "named"),
    [
        ("age-space-time", None, {"nested Laplace"}),
        ("forecast", None, {"PQL"}),
        ("atlas", None, {"nested Laplace", "estimating equations"}),
        pytest.param("atlas", "stan", {"Stan", "estimating equations"}, marks=pytest.mark.slow),
        pytest.param(
            "atlas",
            "empirical-bayes",
            {"empirical Bayes", "estimating equations"},
            marks=pytest.mark.slow,
        ),
        pytest.param("age-space-time", "stan", {"Stan"}, marks=pytest.mark.slow),
        pytest.param("forecast", "stan", {"Stan", "Stan and PQL"}, marks=pytest.mark.slow),
    ],
)
def test_mapped_chapters_keep_labels_as_text(tmp_path, chapter, engine, named):
    table = simulated(
        ages=3, periods=10, width=1, areas=9, period_sd=0.005, cohort_sd=0.002, area_sd=0.4
    )[0]
    names = [MARKUP, FORMULA, *table.areas[2:]]
    grid_map(names, tmp_path / "map.gpkg")
    rows = table.to_frame().replace({"area": dict(zip(table.areas, names, strict=True))})
    chosen = ["-p", "engine", engine] if engine else []
    page, results = report(chapter, rows, tmp_path, "--map", tmp_path / "map.gpkg", *chosen)
    assert engines_of(page) == named
    name = {"age-space-time": "rates", "forecast": "risks", "atlas": "areas"}[chapter]
    assert {MARKUP, f"'{FORMULA}"} < set(pd.read_csv(results / f"{name}.csv")["area"])


def test_reallocation_from_a_table_of_causes(tmp_path):
    rows = certified_rows()
    country, template, _ = read_certified(Reader(rows), "A", "B", ["uterus", "cervix", "corpus"])
    truth = uterus.simulate_certified(uterus.NETHERLANDS, None)
    for part in ("total", "target", "other"):
        np.testing.assert_array_equal(getattr(template, part), getattr(truth, part)[:, :24])
    _, results = report(
        "reallocation",
        rows,
        tmp_path,
        "-p",
        "country",
        "A",
        "-p",
        "template",
        "B",
        "-p",
        "ages",
        "40-64",
    )
    assert (
        pd.read_csv(results / "corrected.csv")["total"].sum()
        == country.at_ages((40, 64)).total.sum()
    )


def test_pbee_from_two_tables(tmp_path):
    people, totals, truth = survey_frames()
    options = Options.of(columns="area=town")
    survey, _ = read_survey(people, totals, options)
    assert survey.sums(survey.z[0]) == pytest.approx(truth.sums(truth.z[0]))
    with pytest.raises(
        InputError, match=r"totals, row 5: Population 3 has \d+ deaths in its sample"
    ):
        read_survey(
            people, totals.assign(deaths=totals["deaths"].where(totals["town"] != 3, 0)), options
        )
    totals.to_csv(tmp_path / "totals.csv", index=False)
    _, results = report("pbee", people, tmp_path, "--population", tmp_path / "totals.csv")
    ratios = pd.read_csv(results / "rate-ratios.csv")
    assert set(ratios["covariate"]) == {MARKUP, "smoker: yes against no"}
    assert ratios.eval("lower < rate_ratio < upper").sum() == 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["apc", "-p", "colour", "red"], "no parameter 'colour'"),
        (["apc", "-p", "seed", "x"], "whole number"),
        (["apc", "--horizon", "1000"], "from 0 to 60"),
        (["apc", "--scheduler", "tcp://127.0.0.1:1"], "needs --by"),
        (["apc", "-p", "engine", "inla"], "is laplace or stan, not 'inla'"),
        (["apc", "-p", "stan_file", "none.stan"], "none.stan: no such file"),
        (["apc", "-p", "stan_file", __file__], "test_run.py, line 1: Stan cannot compile"),
        (["apc", "-p", "stan_file", "x", "-p", "engine", "laplace"], "needs the engine stan"),
        (["apc", "-p", "pointwise", "maybe"], "true or false"),
        (["apc", "-p", "reading", "abc"], "reading takes options by name"),
        (["atlas"], "at least 5 areas"),
    ],
)
def test_bad_options_leave_no_folder(tmp_path, arguments, message):
    simulated()[0].to_frame().to_csv(tmp_path / "my.csv", index=False)
    done = oncotrend(
        "run", arguments[0], tmp_path / "my.csv", *arguments[1:], "--out", tmp_path / "out"
    )
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert message in done.stderr
    assert not (tmp_path / "out").exists()
