"""Assembles executed chapters and prose pages, and builds them with Jupyter Book."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from oncotrend.atomic import replacing_folder
from oncotrend.book import notebook_pages, scorecard_page, students
from oncotrend.book.finishing import programs, steps
from oncotrend.book.frozen_figures import with_figures
from oncotrend.book.scripts import copy_scripts
from oncotrend.chapters.catalogue import CHAPTERS, Chapter
from oncotrend.errors import BuildError
from oncotrend.locations import ASSETS, tree_checksum

_PICTURE = "frozen/results/apc/forecast-and-outcome.png"
_BANNER = "The results in this book are already computed. You need not run anything to read it."
collect_scorecard = scorecard_page.collect


def executed_path(edition: Path, chapter: Chapter) -> Path:
    return edition / "notebooks" / f"{chapter.name}.ipynb"


def page_names() -> list[str]:
    """Return the book's pages in their order, as paths without a suffix."""
    contents = yaml.safe_load((ASSETS / "_toc.yml").read_text("utf-8"))
    entries = (entry for part in contents["parts"] for entry in part["chapters"])
    return [contents["root"], *(entry["file"] for entry in entries)]


def _fill(page: Path, slots: dict[str, str]) -> None:
    text = page.read_text("utf-8")
    for slot, content in slots.items():
        text = text.replace(slot, content)
    page.write_text(text, "utf-8")


def _gather(edition: Path, source: Path, banner: str) -> None:
    for name in ("book", "docs", "stan"):
        shutil.copytree(ASSETS / name, source / name, ignore=shutil.ignore_patterns("frozen"))
    shutil.copyfile(ASSETS / "_toc.yml", source / "_toc.yml")
    config = yaml.safe_load((ASSETS / "_config.yml").read_text("utf-8"))
    if banner:
        theme = config["sphinx"]["config"]["html_theme_options"]
        theme.update(announcement=_BANNER, extra_footer=f"<p>{banner}</p>")
    (source / "_config.yml").write_text(yaml.safe_dump(config), "utf-8")
    (source / "notebooks").mkdir()
    copy_scripts(static := source / "book" / "_static")
    students.copy_lessons(static / "students", False, print)
    # The home page's picture is the frozen edition's, so that it shows real data in every build.
    shutil.copyfile(ASSETS / "book" / _PICTURE, source / "book" / "forecast-and-outcome.png")
    for chapter in CHAPTERS:
        page = executed_path(source, chapter)
        if executed_path(edition, chapter).exists():
            page.write_text(with_figures(executed_path(edition, chapter)), "utf-8")
            if chapter in students.LESSONS:
                notebook_pages.offer_download(page, chapter)
        else:
            absent = (
                f"This build left the chapter out. Add it with `oncotrend build {chapter.name}`."
            )
            page.with_suffix(".md").write_text(f"# {chapter.title}\n\n{absent}\n", "utf-8")
    _fill(source / "book" / "scorecard.md", scorecard_page.parts(edition))
    _fill(source / f"{programs.INDEX}.md", {"<!-- programs -->": programs.index_markdown()})


def _jupyter_book(source: Path) -> Path:
    launch = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    options = ["build", str(source), "--warningiserror", "--nitpick", "--keep-going", "--quiet"]
    process = subprocess.run([*launch, *options], capture_output=True, text=True, check=False)
    if process.returncode:
        log = re.sub(r"\x1b\[[0-9;]*m", "", process.stderr).replace(f"{source}/", "").splitlines()
        causes = [line for line in log if re.search("WARNING|ERROR|CRITICAL", line)] or log[-15:]
        raise BuildError("\n".join(["Jupyter Book could not build the site:", *causes]))
    return source / "_build" / "html"


def assemble(edition: Path, out: Path, banner: str = "") -> Path:
    """Build `out/html` from the executed chapters in `edition`, unless it is already current.

    `banner` names an edition that was run beforehand. Each page then says so in plain words at its
    top, and has the name at its foot.
    """
    html = out / "html"
    with tempfile.TemporaryDirectory() as temporary:
        source = Path(temporary).resolve() / "source"
        source.mkdir()
        _gather(edition, source, banner)
        tables = sorted((edition / "results").glob("*/*.csv"))
        identity = tree_checksum([source, *tables, Path(steps.__file__).parent])
        stamp = html / ".source"
        if not (
            stamp.exists() and stamp.read_text() == identity and (html / "index.html").exists()
        ):
            built = _jupyter_book(source)
            steps.finish(built, page_names(), edition / "results")
            with replacing_folder(html) as scratch:
                shutil.copytree(built, scratch, dirs_exist_ok=True)
                (scratch / stamp.name).write_text(identity)
    return html / "index.html"
