"""Assembles executed chapters and prose pages, and builds them with Jupyter Book."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import yaml

from oncotrend.atomic import replacing_file, replacing_folder
from oncotrend.compendium import markup, scorecard
from oncotrend.compendium.chapters import CHAPTERS, Chapter
from oncotrend.errors import BuildError
from oncotrend.locations import ASSETS, tree_checksum
from oncotrend.tables.labels import listing

_SCORECARD_SLOT = "<!-- scorecard -->"
_CHECK = re.compile(" (?=Holds: |Does not hold: )")


def executed_path(edition: Path, chapter: Chapter) -> Path:
    return edition / "notebooks" / f"{chapter.name}.ipynb"


def collect_scorecard(edition: Path) -> None:
    """Join the chapters' scorecards into `results/scorecard.csv`."""
    paths = [edition / "results" / chapter.name / "scorecard.csv" for chapter in CHAPTERS]
    parts = [pd.read_csv(path) for path in paths if path.exists()]
    rows = pd.concat(parts) if parts else pd.DataFrame(columns=scorecard.COLUMNS)
    with replacing_file(edition / "results" / "scorecard.csv") as scratch:
        rows.to_csv(scratch, index=False, lineterminator="\n")


def _scorecard_markdown(edition: Path) -> str:
    rows = pd.read_csv(edition / "results" / "scorecard.csv").reindex(columns=scorecard.COLUMNS)
    rows["engine"] = rows["engine"].fillna("not recorded")  # a chapter that an older version built
    counts = listing(f"{n} *{word}*" for word, n in rows["verdict"].value_counts().items())
    parts = [f"This build scores {len(rows)} tables and figures: {counts}."] if len(rows) else []
    for chapter in CHAPTERS:
        lines = [
            f'<dt><a href="../notebooks/{chapter.name}.html#{row.item}">'
            f"{scorecard.item_title(row.item)}</a> {markup.badge(row.verdict)} "
            f"<small>{row.data} data; engine: {row.engine}</small></dt>"
            + "".join(f"<dd>{markup.escape(check)}</dd>" for check in _CHECK.split(row.detail))
            for row in rows[rows["chapter"] == chapter.name].sort_values("item").itertuples()
        ]
        if lines:
            parts += [f"## {chapter.title}", f'<dl class="ot-scorecard">{"".join(lines)}</dl>']
    return "\n\n".join(parts)


def _gather(edition: Path, source: Path, banner: str) -> None:
    for name in ("book", "docs", "stan"):
        shutil.copytree(ASSETS / name, source / name, ignore=shutil.ignore_patterns("frozen"))
    shutil.copyfile(ASSETS / "_toc.yml", source / "_toc.yml")
    config = yaml.safe_load((ASSETS / "_config.yml").read_text("utf-8"))
    config["sphinx"]["config"]["html_theme_options"]["announcement"] = banner
    (source / "_config.yml").write_text(yaml.safe_dump(config), "utf-8")
    (source / "notebooks").mkdir()
    for chapter in CHAPTERS:
        page = executed_path(source, chapter)
        if executed_path(edition, chapter).exists():
            shutil.copyfile(executed_path(edition, chapter), page)
        else:
            absent = (
                f"This build left the chapter out. Add it with `oncotrend build {chapter.name}`."
            )
            page.with_suffix(".md").write_text(f"# {chapter.title}\n\n{absent}\n", "utf-8")
    page = source / "book" / "scorecard.md"
    text = page.read_text("utf-8").replace(_SCORECARD_SLOT, _scorecard_markdown(edition))
    page.write_text(text, "utf-8")


def _jupyter_book(source: Path) -> Path:
    launch = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    options = ["build", str(source), "--warningiserror", "--nitpick", "--keep-going", "--quiet"]
    done = subprocess.run([*launch, *options], capture_output=True, text=True, check=False)
    if done.returncode:
        log = re.sub(r"\x1b\[[0-9;]*m", "", done.stderr).replace(f"{source}/", "").splitlines()
        causes = [line for line in log if re.search("WARNING|ERROR|CRITICAL", line)] or log[-15:]
        raise BuildError("\n".join(["Jupyter Book could not build the site:", *causes]))
    return source / "_build" / "html"


def assemble(edition: Path, out: Path, banner: str = "") -> Path:
    """Build `out/html` from the executed chapters in `edition`, unless it is already current."""
    html = out / "html"
    with tempfile.TemporaryDirectory() as temporary:
        source = Path(temporary).resolve() / "source"
        source.mkdir()
        _gather(edition, source, banner)
        identity, stamp = tree_checksum([source]), html / ".source"
        if not (
            stamp.exists() and stamp.read_text() == identity and (html / "index.html").exists()
        ):
            built = _jupyter_book(source)
            with replacing_folder(html) as scratch:
                shutil.copytree(built, scratch, dirs_exist_ok=True)
                (scratch / stamp.name).write_text(identity)
    return html / "index.html"
