"""What a reader's report says, shows and leaves behind, and how a run ends."""

import ast
import os
import re
import signal
import subprocess
import sys
import warnings
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
from support import COMMAND, oncotrend, simulated

from oncotrend.locations import PACKAGE
from oncotrend.plots.fonts import cover_scripts
from oncotrend.plots.intervals import compare_intervals
from oncotrend.report import images, methods
from oncotrend.report import progress as steps
from oncotrend.report.blocks import Figure
from oncotrend.report.curves import curve_svg
from oncotrend.report.workbook import workbook
from oncotrend.tables.reading import Reader
from oncotrend.wording import cited

ROWS = simulated(ages=3, periods=3)[0].to_frame()


@pytest.mark.parametrize(
    ("name", "columns", "labels", "title"),
    [
        ("a.csv", {}, {}, "Mortality"),
        ("a.csv", {"deaths": "count"}, {}, ""),
        ("a.csv", {"deaths": "Casos"}, {"sex": "Mujeres"}, "Incidence, females"),
        ("incidence_men.csv", {"deaths": "count"}, {}, "Incidence, males"),
        ("a.csv", {"deaths": "cases"}, {"type": "Mortality"}, "Mortality"),
        (
            "a.csv",
            {"deaths": "val"},
            {"measure": "Incidence", "location": "Peru", "cause": "Stomach cancer", "sex": "Both"},
            "Stomach cancer: incidence, both sexes, Peru",
        ),
    ],
)
def test_titles_come_from_the_data(save, name, columns, labels, title):
    subject = Reader(save(ROWS.rename(columns=columns).assign(**labels), name)).read().subject
    assert subject.title == title
    assert subject.counting("Incidence").counts == "cases"


def test_an_incidence_report_opens_with_its_answer(tmp_path, save):
    table = simulated(ages=6, periods=8)[0].hide_after(2019)
    rows = table.to_frame().rename(columns={"deaths": "cases"}).assign(site="=胃癌<b>")
    save("age,weight\n0-49,3\n50+,1\n", "w.csv")
    options = ["-p", "standard", "w.csv", "-p", "reference_period", 1991, "--out", "out"]
    done = oncotrend("run", "apc", save(rows, "a.csv"), *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    lines = done.stderr.splitlines()
    assert len(lines) > 5
    assert all(re.fullmatch(r"apc: [\w ,]+ \(\d+%, about \d+ \w+ left\)", line) for line in lines)
    page, results = (tmp_path / "out" / "report.html").read_text(), tmp_path / "out" / "results"
    body = re.sub(r'data:image[^"]+', "", page.partition("<main>")[2])
    assert body.startswith("<h1>=胃癌&lt;b&gt;: incidence</h1>")
    assert not re.search("death|mortality", body.partition("<p>[1] ")[0], re.IGNORECASE)
    answer = body.partition("</section>")[0]
    last = (
        pd.read_csv(results / "summary.csv").set_index(["measure", "year_from"]).xs(2025, level=1)
    )
    for text in (
        f"In 2015–2019 there were {table.deaths[..., 5].sum().item():,.0f} cases",
        "the weights in w.csv, truncated to ages 40–69",
        f"with {last['median']['count']:,.0f} cases (95% interval {last['lower']['count']:,.0f} to",
        "ageing",
        "own past",
    ):
        assert text in answer
    assert (answer.count("<img"), answer.count("<table")) == (1, 1)
    assert body.count('id="projection"') == 1
    assert body.index("A back-test") < body.index("<h2>The model") < body.index("Rosenberg PS")
    estimable = pd.read_csv(results / "estimable.csv")
    assert list(estimable) == ["measure", "at", "median", "lower", "upper"]
    assert estimable.query("measure == 'period-rr' and at == 1992.5")["upper"].item() == 1
    assert {p.stem for p in results.glob("*.svg")} == {p.stem for p in results.glob("*.png")}
    assert "Standardised cases per 100,000" in (results / "projection.svg").read_text()
    sheets = pd.read_excel(results / "results.xlsx", None, engine="openpyxl")
    assert set(sheets) == {"notes", *(path.stem for path in results.glob("*.csv"))}
    pd.testing.assert_frame_equal(sheets["estimable"], estimable, rtol=1e-6)
    assert {"Title", "Answer", "How the data were read", "Methods"} < set(sheets["notes"]["topic"])


def test_a_workbook_keeps_text_as_text(save):
    texts = ["=SUM(1)", "007", "1-4", "http://x", "@a", "é\x0b"]
    rows = pd.DataFrame({"=A1": texts, "n": [1.5, None, float("inf"), 2, 3, 4]})
    book = openpyxl.load_workbook(save(workbook({"t": rows}, [("a", "=1")]), "r.xlsx"))
    labels, numbers = book["t"].columns
    assert [cell.value for cell in labels[:6]] == ["=A1", *texts[:5]]
    assert {cell.data_type for cell in (*labels, book["notes"]["B2"])} == {"s"}
    assert [cell.value for cell in numbers[1:4]] == [1.5, None, "inf"]


def test_labels_in_east_asian_scripts_are_drawn(tmp_path):
    rows = pd.DataFrame({"median": 1, "lower": 0, "upper": 2}, ["北京市", "とうきょう", "서울"])
    figure = compare_intervals({"臺灣": rows}, "Αθήνα")
    with warnings.catch_warnings(action="error"):  # matplotlib warns of each box that it draws
        figure.savefig(tmp_path / "a.png")
    assert "北京市" in images.svg(figure).decode()
    assert cover_scripts(figure) == ""
    figure.suptitle("\U00018b00")  # of the Khitan small script
    assert cover_scripts(figure) == "\U00018b00"


def test_references_are_numbered_as_they_come():
    prose = cited("On a standard", "segi") + cited(", by a method", "moller") + cited(".", "segi")
    text, first, second = methods.with_references(prose)
    assert text == "On a standard [1], by a method [2]."
    assert first.startswith("[1] Segi M. ")
    assert second.startswith("[2] Møller B, ") and second.endswith("2003;22:2751–2766.")


def test_each_work_that_is_cited_is_in_the_bibliography_in_full():
    keys = set()
    for path in (PACKAGE / "chapters").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "cited":
                keys.add(getattr(node.args[1], "value", None))
    keys = {key for key in keys if isinstance(key, str)}
    assert {"moller", "clegg"} < keys
    assert [key for key in keys if "None" in methods.reference(key)] == []


def test_a_control_character_in_a_label_leaves_the_svg_valid():
    rows = pd.DataFrame({"median": 1, "lower": 0, "upper": 2}, ["a\x01b", "c\x0bd"])
    with warnings.catch_warnings(action="ignore"):
        svg = Figure("a", compare_intervals({"x": rows}, "y"), "", alt="").svg
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    curve = rows.assign(observed=1, year_from=[2000, 2001], year_to=[2000, 2001])
    assert ElementTree.fromstring(curve_svg(curve, "a\x01b")).tag == "svg"


def test_the_time_left_follows_the_pace(monkeypatch):
    clock, said = [0.0], []
    monkeypatch.setattr(steps.time, "monotonic", lambda: clock[0])
    progress = steps.Steps("apc", 38, said.append)
    progress.begin("one", 8)
    clock[0] = 18  # twice as slow as usual
    progress.begin("two", 30)
    assert said == ["apc: one (0%, about 38 s left)", "apc: two (23%, about 60 s left)"]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no process groups")
@pytest.mark.parametrize(
    ("number", "after", "options"),
    [
        (signal.SIGINT, "drawing the data", ["--select", "site=0"]),
        (signal.SIGTERM, "reading the data", ["--select", "site=0"]),
        (signal.SIGINT, "fitted 3 ", ["--by", "site"]),
    ],
)
def test_a_signal_ends_a_run_quietly(tmp_path, save, number, after, options):
    rows = (simulated(12, 30, 1, seed=k)[0].to_frame().assign(site=k) for k in range(12))
    command = [*COMMAND, "run", "apc", save(pd.concat(rows)), "--out", tmp_path / "out", *options]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        assert any(after in line for line in run.stderr)
        os.killpg(run.pid, number)
        rest = run.stderr.readlines()  # ends only when no child holds the pipe
    assert [line for line in rest if not line.startswith("apc: ")] == [
        "Stopped. Earlier results are as they were.\n"
    ]
    assert run.returncode == 130
    assert not (tmp_path / "out" / "report.html").exists()
