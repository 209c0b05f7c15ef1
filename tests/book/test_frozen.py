"""The frozen edition, and what its pages hold."""

import json
import re
import shutil

import nbformat
import pandas as pd
import pytest
from publications import assert_every_item_is_shown
from support import oncotrend

from oncotrend.book import build, frozen
from oncotrend.book.frozen_figures import with_figures, with_links
from oncotrend.chapters.catalogue import CHAPTERS
from oncotrend.chapters.dependencies import dependencies
from oncotrend.locations import ASSETS, tree_checksum
from oncotrend.report import scorecard

pytestmark = pytest.mark.xdist_group("frozen")


def test_every_item_has_a_score_a_file_and_a_place(site):
    assert_every_item_is_shown(frozen.FROZEN / "results", site)


def test_it_is_small_and_holds_no_source_data_or_paths():
    files = [path for path in frozen.FROZEN.rglob("*") if path.is_file()]
    assert sum(path.stat().st_size for path in files) <= frozen.LIMIT_BYTES
    assert {path.suffix for path in files} == {".csv", ".ipynb", ".json", ".png"}
    for path in (path for path in files if path.suffix != ".png"):
        text = re.sub(r"[A-Za-z0-9+/]{200,}", "", path.read_text("utf-8"))  # less the images
        assert not re.search(r"(?<![\w.])/(home|root|tmp|usr|work|Users)/|site-packages", text), (
            path
        )
        if path.suffix == ".csv":  # margins are summaries; counts by cell would be a copy
            columns = set(pd.read_csv(path))
            counted = columns & {"deaths", "observed", "population", "person_years"}
            axes = columns & {"area", "province", "age_from", "year", "year_from"}
            assert not counted or len(axes) < 2, path


def test_a_figure_is_stored_once_and_comes_back_whole():
    notebook = frozen.FROZEN / "notebooks" / "atlas.ipynb"
    whole = with_figures(notebook)
    assert "../results/" not in whole
    assert len(whole) > 3 * notebook.stat().st_size
    assert with_links(whole, frozen.FROZEN / "results" / "atlas") == notebook.read_text("utf-8")


def test_the_readme_counts_the_verdicts_as_the_scorecard_does():
    scores = pd.read_csv(frozen.FROZEN / "results" / "scorecard.csv")
    lines = (ASSETS / "README.md").read_text("utf-8").splitlines()
    for chapter, rows in scores.groupby("chapter"):
        (line,) = (line for line in lines if line.startswith(f"| `{chapter}`"))
        labels = list(map(scorecard.label, rows["verdict"], rows["basis"]))
        counts = [int(cell.strip() or 0) for cell in line.split("|")[-7:-1]]
        assert counts == list(map(labels.count, scorecard.LABELS))


def test_it_records_a_full_run():
    made = json.loads((frozen.FROZEN / "edition.json").read_text())
    records = made["chapters"]
    assert made["version"]
    assert re.fullmatch("[0-9a-f]{7,}", made["commit"])
    assert list(records) == [chapter.name for chapter in CHAPTERS]
    assert all(r["profile"] == "full" and r["seed"] and r["versions"] for r in records.values())
    assert re.fullmatch("[0-9a-f]{64}", records["forecast"]["data"]["ProstH.txt"])


def test_its_fits_converged_and_its_simulations_are_long_enough():
    pages = (frozen.FROZEN / "notebooks").glob("*.ipynb")
    doubtful = [path.stem for path in pages if "Diagnostics: take care" in path.read_text("utf-8")]
    assert doubtful == ["lesson-first-model"]  # which shows a failure on purpose
    ranks = pd.read_csv(frozen.FROZEN / "results" / "apc" / "calibration.csv")
    assert (len(ranks), ranks["converged"].all()) == (200, True)
    rows = pd.read_csv(frozen.FROZEN / "results" / "pbee" / "against-stan.csv")
    assert rows.query("method == 'Stan'")["runs"].tolist() == [100] * 12


def test_the_site_names_its_origin_and_does_not_mind_newer_code(tmp_path, monkeypatch):
    monkeypatch.setattr(frozen.site, "assemble", lambda edition, out, banner: banner)
    made = {"version": "0.0.7", "commit": "abc1234", "chapters": {"atlas": {"code": "0"}}}
    (tmp_path / "edition.json").write_text(json.dumps(made))
    said = []
    banner = frozen.read(tmp_path / "out", said.append, tmp_path)
    assert (banner.endswith("version 0.0.7, commit abc1234."), said) == (True, [])


def test_freezing_runs_only_the_chapters_that_changed(tmp_path, monkeypatch):
    edition, ran = shutil.copytree(frozen.FROZEN, tmp_path / "edition"), []
    made = json.loads((edition / "edition.json").read_text())
    now = {c.name: frozen.record_of(c, "full", lambda _: None) for c in CHAPTERS}
    made["chapters"] = {
        name: record | {"versions": {}, "commit": "old"} for name, record in now.items()
    }
    made["chapters"]["atlas"]["code"] = "0"
    made["chapters"]["forecast"]["data"] = {}
    (edition / "edition.json").write_text(json.dumps(made))

    monkeypatch.setattr(frozen, "record_of", lambda chapter, *_: now[chapter.name])

    def run(chapter, profile, out, report):
        ran.append(chapter.name)
        shutil.copytree(frozen.FROZEN, out, dirs_exist_ok=True)
        (out / "notebooks" / f"{chapter.name}.json").write_text(json.dumps(now[chapter.name]))

    monkeypatch.setattr(build, "run_chapter", run)
    monkeypatch.setattr(build, "AT_ONCE", 1)
    monkeypatch.setattr(frozen, "_NEEDED", ())
    monkeypatch.setattr(frozen.site, "assemble", lambda *_: None)
    for _ in range(2):
        frozen.freeze(tmp_path / "out", print, edition)
    assert ran == ["forecast", "atlas"]
    records = json.loads((edition / "edition.json").read_text())["chapters"]
    assert [name for name, record in records.items() if record["commit"] != "old"] == ran
    for part in ("notebooks", "results"):
        assert tree_checksum([edition / part]) == tree_checksum([frozen.FROZEN / part])


def test_a_chapter_depends_on_its_own_files_only():
    files = {c.name: {f"{p.parent.name}/{p.name}" for p in dependencies(c)} for c in CHAPTERS}
    own = {"apc/fit.py", "stan/apc.stan", "functions/walks.stan", "published/cleries-table-s1.csv"}
    assert own | {"data/standard-populations.csv", "notebooks/apc.ipynb"} <= files["apc"]
    assert {"fast/forecast.stan", "functions/sweep.stan", "stan/forecast.stan"} <= files["forecast"]
    assert {"lessons/rates.stan", "data/denmark-lung.csv"} <= files["lesson-rates"]
    assert not own & files["lesson-rates"]
    assert "apc/results.py" in files["accuracy"]  # which `oncotrend.project` imports by its name
    assert not {"stan/pbee.stan", "pbee/results.py", "fast/forecast.stan"} & files["apc"]
    assert not {"oncotrend/cli.py", "book/site.py"} & set.union(*files.values())


def test_freezing_refuses_stand_ins(tmp_path):
    done = oncotrend("freeze", "--out", tmp_path)
    assert done.returncode == 1
    assert "needs the real data" in done.stderr


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda chapter: chapter.name)
def test_a_chapter_teaches(site, chapter):
    page = (site / "notebooks" / f"{chapter.name}.html").read_text("utf-8")
    for part in ("Frozen edition", "you can</strong>", 'class="math', "Exercises", "the solution"):
        assert part in page
    assert "parameters {" in re.sub("<[^>]+>", "", page)  # a Stan program
    assert f"_sources/notebooks/{chapter.name}.ipynb" in page
    cells = nbformat.read(site / "_sources" / "notebooks" / f"{chapter.name}.ipynb", 4).cells
    assert all(cell.execution_count for cell in cells if cell.cell_type == "code")
    assert "stderr" not in {o.get("name") for cell in cells for o in cell.get("outputs", [])}
    assert [cell.cell_type for cell in cells[:2]] == ["markdown"] * 2  # the question comes first
    assert ("The answer." if "lesson" not in chapter.name else "_static/students/") in page
    out_of_view = {"remove-input", "remove-cell", "hide-input", "hide-cell"}
    code = [cell for cell in cells if cell.cell_type == "code"]
    shown = [cell.source for cell in code if out_of_view.isdisjoint(cell.metadata.get("tags", []))]
    with_page = [source for source in shown if re.search(r"\bpage\b", source)]
    # Only a chapter's set-up shows the page, so that no name in view is defined out of sight.
    assert ["page = Page(" in source for source in with_page] == ([] if chapter.lesson else [True])
