"""`oncotrend build`: runs the chapters that are out of date, then assembles the site.

A chapter's record is written last, so an interrupted build redoes only the chapters it was in.
"""

import json
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import nbformat
from joblib import cpu_count

from oncotrend.atomic import replacing_file, replacing_folder
from oncotrend.book import site
from oncotrend.book.execute import execute, stop_kernels
from oncotrend.chapters.catalogue import CHAPTERS, Chapter, find_chapter
from oncotrend.chapters.dependencies import code_checksum as code_checksum
from oncotrend.chapters.options import PROFILES
from oncotrend.datasets.registry import locate
from oncotrend.errors import InputError
from oncotrend.locations import checksum
from oncotrend.report.folders import claimed
from oncotrend.report.versions import versions

SEED = 1
RECORD_FORMAT = 1
AT_ONCE = 2  # chapters; each keeps the cores busy for only part of its time

Report = Callable[[str], None]


def record_of(chapter: Chapter, profile: str, report: Report) -> dict[str, Any]:
    """All that a run of the chapter would depend on."""
    lookups = {source.name: locate(source) for source in chapter.sources}
    for note in dict.fromkeys(lookup.note for lookup in lookups.values() if not lookup.path):
        names = ", ".join(name for name, lookup in lookups.items() if lookup.note == note)
        report(f"{chapter.name}: without {names} ({note}); the page says what it uses instead")
    data = {name: lookup.path and checksum(lookup.path) for name, lookup in lookups.items()}
    return {
        "format": RECORD_FORMAT,
        "profile": profile,
        "seed": SEED,
        "code": code_checksum(chapter),
        "data": data,
        "versions": versions(),
    }


def _for_the_book(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Without papermill's traces, which hold this machine's paths and clock.

    Outputs that ask for another form or place in the book get it.
    """
    notebook.metadata.pop("papermill", None)
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.tags]
    for cell in notebook.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
    for outputs in [cell.get("outputs", []) for cell in notebook.cells]:
        for output in list(outputs):
            about = output.get("metadata", {}).get("oncotrend", {})
            if "in_book" in about:
                output.data, output.metadata = {"text/html": about["in_book"]}, {}
            elif about.get("part") == "opening":  # it goes under the title and the question
                notebook.cells[1].source += f"\n\n**The answer.** {output.data['text/markdown']}"
                outputs.remove(output)
    return notebook


def run_chapter(chapter: Chapter, profile: str, out: Path, report: Report) -> None:
    record = json.dumps(record_of(chapter, profile, report), indent=1)
    results = out / "results" / chapter.name
    executed = site.executed_path(out, chapter)
    stamp = executed.with_suffix(".json")
    if stamp.exists() and stamp.read_text() == record and results.is_dir() and executed.exists():
        report(f"{chapter.name}: up to date")
        return
    report(f"{chapter.name}: running")
    start = time.perf_counter()
    with replacing_folder(results) as scratch, tempfile.TemporaryDirectory() as temporary:
        parameters = {"profile": profile, "seed": SEED, "results": str(scratch)}
        source = nbformat.read(chapter.notebook, 4)
        notebook = execute(chapter.name, source, parameters, Path(temporary) / "executed.ipynb")
        stamp.unlink(missing_ok=True)
        with replacing_file(executed) as path:
            nbformat.write(_for_the_book(notebook), path)
    with replacing_file(stamp) as path:
        path.write_text(record)
    report(f"{chapter.name}: done in {time.perf_counter() - start:.0f} s")


def run_chapters(chapters: Sequence[Chapter], profile: str, out: Path, report: Report) -> None:
    """Side by side. A failure or an interruption stops them all, and keeps those that finished."""
    longest_first = sorted(dict.fromkeys(chapters), key=lambda chapter: chapter.lesson)
    with ThreadPoolExecutor(min(AT_ONCE, cpu_count())) as pool:
        runs = [pool.submit(run_chapter, c, profile, out, report) for c in longest_first]
        try:
            for run in wait(runs, return_when=FIRST_EXCEPTION).done:
                run.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            while any(run.running() for run in runs):
                stop_kernels()
                time.sleep(0.1)


def build(
    names: Sequence[str] = (),
    profile: str = "quick",
    out: str | Path = "_build",
    report: Report = print,
) -> Path:
    """Run the named chapters, or all, and return the book's first page."""
    if profile not in PROFILES:
        raise InputError(f"The profile is quick or full, not {profile!r}.")
    chapters = [find_chapter(name) for name in names] or CHAPTERS
    out = Path(out).resolve()
    with claimed(out, "book"):
        run_chapters(chapters, profile, out, report)
        report("assembling the book")
        site.collect_scorecard(out)
        return site.assemble(out, out)
