"""The frozen edition: a full build kept in the repository, so that the book reads at once."""

import json
import shutil
import subprocess
from collections.abc import Collection
from pathlib import Path
from typing import Any

from oncotrend import __version__
from oncotrend.atomic import replacing_folder
from oncotrend.book import site
from oncotrend.book.build import RECORD_FORMAT, Report, code_checksum, record_of, run_chapters
from oncotrend.book.frozen_figures import with_links
from oncotrend.chapters.catalogue import CHAPTERS, Chapter, find_chapter
from oncotrend.datasets import sources
from oncotrend.datasets.registry import locate
from oncotrend.errors import BuildError
from oncotrend.locations import ASSETS, PACKAGE
from oncotrend.report.folders import claimed

FROZEN = ASSETS / "book" / "frozen"
LIMIT_BYTES = 15 * 1000**2
_NEEDED = (sources.BREAST, sources.PROSTATE, sources.WHO_POPULATION)
_NOT_KEPT = ("age-space-time/standardised.csv",)  # observed rates of every area and year
_ALSO_KEPT = ("scorecard", "checks", "data", "fitted")


def _edition(folder: Path) -> dict[str, Any]:
    path = folder / "edition.json"
    return json.loads(path.read_text()) if path.exists() else {"chapters": {}}


def _commit() -> str | None:
    """The checkout's commit, with a plus sign if its files, the edition apart, have changed."""

    def git(*arguments: str) -> str:
        command = ["git", "-C", str(ASSETS), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    try:
        changed = git("status", "--porcelain", "--", "src", "stan", "notebooks", "data")
        commit = git("rev-parse", "--short", "HEAD")
    except (OSError, subprocess.CalledProcessError):
        return None
    return f"{commit}+" if changed else commit


def copy_edition(built: Path, target: Path, kept: Collection[str] = ()) -> None:
    """Keep the notebooks and what their pages show: fits and cell tables hold source data.

    The chapters named in `kept` stay as `target` has them.
    """
    records = {}
    commit = _commit()
    with replacing_folder(target) as scratch:
        for chapter in CHAPTERS:
            source = target if chapter.name in kept else built
            executed = site.executed_path(source, chapter)
            results = Path("results", chapter.name)
            if chapter.name in kept:
                records[chapter.name] = _edition(target)["chapters"][chapter.name]
            else:
                stamp = json.loads(executed.with_suffix(".json").read_text())
                records[chapter.name] = stamp | {"commit": commit}
            page = executed.read_text("utf-8")
            files = [
                p
                for p in (source / results).glob("*.*")
                if p.stem in _ALSO_KEPT or f'id=\\"{p.stem}\\"' in page
            ]
            files = [path for path in files if f"{chapter.name}/{path.name}" not in _NOT_KEPT]
            for path in (executed, *files):
                copy = scratch / path.relative_to(source)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
            linked = with_links(page, scratch / results)
            site.executed_path(scratch, chapter).write_text(linked, "utf-8", newline="\n")
        site.collect_scorecard(scratch)
        record = {"format": RECORD_FORMAT, "version": __version__, "commit": commit}
        text = json.dumps(record | {"chapters": records}, indent=1)
        (scratch / "edition.json").write_text(text + "\n")
        size = sum(path.stat().st_size for path in scratch.rglob("*") if path.is_file())
        if size > LIMIT_BYTES:
            raise BuildError(
                f"The edition takes {size / 1e6:.0f} MB, and the limit is {LIMIT_BYTES / 1e6:.0f}."
            )


def _unchanged(chapter: Chapter, edition: Path) -> bool:
    """Whether its code and data are those that were frozen. Libraries' versions do not count."""
    then, now = (
        _edition(edition)["chapters"].get(chapter.name, {}),
        record_of(chapter, "full", lambda _: None),
    )
    same = all(then.get(key) == value for key, value in now.items() if key != "versions")
    return same and site.executed_path(edition, chapter).exists()


def freeze(out: Path, report: Report, edition: Path = FROZEN, only: Collection[str] = ()) -> Path:
    """Run the chapters whose own code or data have changed, and put them into the edition.

    If `only` names some, the others stay as they were frozen.
    """
    passed: set[str] = set()
    if only:
        passed = {c.name for c in CHAPTERS} - {find_chapter(name).name for name in only}
    if new := sorted(passed - set(_edition(edition)["chapters"])):
        raise BuildError(f"The edition lacks {', '.join(new)}, so name that too.")
    if ASSETS.is_relative_to(PACKAGE):
        raise BuildError("Freezing changes the repository, so it needs a checkout.")
    if absent := [source.name for source in _NEEDED if not locate(source).path]:
        raise BuildError(f"The frozen edition needs the real data, and lacks {', '.join(absent)}.")
    kept = [
        chapter.name
        for chapter in CHAPTERS
        if chapter.name in passed or _unchanged(chapter, edition)
    ]
    with claimed(out, "book"):
        for name in kept:
            report(f"{name}: {'kept as' if name in passed else 'unchanged since'} it was frozen")
        run_chapters([c for c in CHAPTERS if c.name not in kept], "full", out, report)
        if len(kept) < len(CHAPTERS):
            copy_edition(out, edition, kept)
        site.assemble(edition, out)
    return edition


def outdated(edition: Path) -> list[str]:
    """The chapters whose code has changed since they were frozen."""
    records = _edition(edition)["chapters"]
    return [c.name for c in CHAPTERS if records.get(c.name, {}).get("code") != code_checksum(c)]


def read(out: Path, report: Report, edition: Path = FROZEN) -> Path:
    made = _edition(edition)
    origin = [f"{word} {made[word]}" for word in ("version", "commit") if made.get(word)]
    banner = ", ".join(["Frozen edition: a run of the full profile", *origin]) + "."
    with claimed(out, "book"):
        return site.assemble(edition, out, banner)
