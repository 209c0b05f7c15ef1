"""The build's machinery, on small notebooks of its own."""

import shutil
import signal
import subprocess
import sys
import time

import nbformat
import pandas as pd
import pytest
from support import oncotrend

from oncotrend.atomic import replacing_folder
from oncotrend.book import build, site
from oncotrend.chapters import catalogue as chapters
from oncotrend.chapters.catalogue import Chapter
from oncotrend.errors import BuildError
from oncotrend.locations import ASSETS
from oncotrend.report import markup
from oncotrend.report.scorecard import Check, item_title, verdict
from oncotrend.report.text import plain
from oncotrend.tables.export import csv_text

WRITE = "from pathlib import Path\n(Path(results) / 'out.txt').write_text(profile);"


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    """Writes the notebook of a chapter called tiny."""
    monkeypatch.setattr(chapters, "ASSETS", tmp_path)
    (tmp_path / "notebooks").mkdir()

    def write(*sources):
        first = nbformat.v4.new_code_cell("profile = seed = results = None")
        first.metadata.tags = ["parameters"]
        notebook = nbformat.v4.new_notebook(cells=[first, *map(nbformat.v4.new_code_cell, sources)])
        notebook.metadata.language_info = {"name": "python"}
        nbformat.write(notebook, tmp_path / "notebooks" / "tiny.ipynb")
        return Chapter("tiny", "Tiny")

    return write


def test_only_changes_rerun_and_a_failure_keeps_the_old_results(tiny, tmp_path):
    out, said = tmp_path / "out", []
    for profile in ("quick", "quick", "full"):
        build.run_chapter(
            tiny(WRITE) if not said else Chapter("tiny", ""), profile, out, said.append
        )
    assert [line for line in said if "done" not in line] == [
        "tiny: running",
        "tiny: up to date",
        "tiny: running",
    ]
    assert str(tmp_path) not in (out / "notebooks" / "tiny.ipynb").read_text()
    with pytest.raises(BuildError, match=r"Chapter tiny failed.*ZeroDivisionError"):
        build.run_chapter(tiny(WRITE, "1 / 0"), "quick", out, said.append)
    assert [path.name for path in (out / "results").iterdir()] == ["tiny"]
    assert (out / "results" / "tiny" / "out.txt").read_text() == "full"


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_interrupted_chapter_leaves_no_result_and_is_redone(tiny, tmp_path, how):
    started, out = tmp_path / "started", tmp_path / "out"
    pause = f"import time\nflag = Path({str(started)!r})\nif not flag.exists():\n"
    chapter = tiny(WRITE, pause + "    flag.touch()\n    time.sleep(8)")
    script = (
        "import sys; from pathlib import Path; from oncotrend.book import build;"
        "from oncotrend.chapters import catalogue as chapters;"
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "chapters.ASSETS = root = Path(sys.argv[1]);"
        "build.run_chapters([chapters.Chapter('tiny', '')], 'quick', root / 'out', print)"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path]) as process:
        while not started.exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(how)
    assert process.returncode != 0
    assert not (out / "results" / "tiny").exists()
    build.run_chapter(chapter, "quick", out, print)
    assert [p.name for p in (out / "results").rglob("*")] == ["tiny", "out.txt"]


def test_a_failure_stops_the_chapter_beside_it_and_is_the_one_reported(tiny, tmp_path):
    tiny("1 / 0").notebook.rename(tmp_path / "notebooks" / "bad.ipynb")
    endless = tiny(WRITE, "import time\nwhile True: time.sleep(1)")
    with pytest.raises(BuildError, match=r"Chapter bad failed.*ZeroDivisionError"):
        build.run_chapters([Chapter("bad", ""), endless], "quick", tmp_path / "out", print)
    assert list((tmp_path / "out" / "results").iterdir()) == []


def test_folder_swap_cut_short_is_put_right(tmp_path):
    (tmp_path / ".site.previous").mkdir()
    (tmp_path / ".site.previous" / "page").touch()
    with pytest.raises(KeyError), replacing_folder(tmp_path / "site"):
        raise KeyError
    assert [p.name for p in tmp_path.rglob("*")] == ["site", "page"]


@pytest.mark.book
def test_a_warning_fails_the_site(tmp_path, monkeypatch):
    for name in ("book", "docs", "stan"):
        shutil.copytree(ASSETS / name, tmp_path / name)
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(ASSETS / name, tmp_path)
    with (tmp_path / "book" / "index.md").open("a") as page:
        page.write("\n[lost](nowhere.md)\n")
    monkeypatch.setattr(site, "ASSETS", tmp_path)
    site.collect_scorecard(tmp_path / "out")
    with pytest.raises(BuildError, match="nowhere"):
        site.assemble(tmp_path / "out", tmp_path / "out")
    assert not (tmp_path / "out" / "html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nope"], "No chapter 'nope'"),
        (["--profile", "slow"], "quick or full"),
        ([], "not oncotrend's"),
    ],
)
def test_bad_commands_get_a_message(tmp_path, arguments, message):
    (tmp_path / "thesis.txt").touch()
    done = oncotrend("build", *arguments, "--out", tmp_path)
    assert done.returncode == 1
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert [p.name for p in tmp_path.iterdir()] == ["thesis.txt"]


def test_verdicts():
    good, bad = Check("a", True, ""), Check("b", False, "")
    assert verdict("original", [good]) == "reproduced"
    assert verdict("substitute", [good]) == "consistent"
    assert verdict("original", [good, bad]) == verdict("substitute", [bad]) == "differs"
    assert verdict("stand-in", [good]) == verdict("original", []) == "illustrated"
    assert list(map(item_title, ["table-s3", "figure-8-2", "table-3-changes", "drift"])) == [
        "Table S3",
        "Figure 8.2",
        "Table 3, changes",
        "",
    ]


def test_labels_stay_text():
    frame = pd.DataFrame({"area": ["=1+1", "<b>$x$</b>"], "change": [-1.5, float("nan")]})
    assert csv_text(frame).splitlines()[1] == "'=1+1,-1.5"
    page = markup.table_html(frame, {"Area": "{area}", "Change": "{change:.1f}"})
    assert "<b>" not in page
    assert "$x$" not in page
    assert "nan" not in page
    assert not set(plain("*a* [b](c) <d> $e$ `f` {g}")) & set("*[]()<>$`{}")
