"""The local page in Chromium. The browser is running already, as a user's is."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.apc import national
from benchmarks.harness import Result, benchmark, timed

_FINDING_A_FILE_SECONDS = 3


@contextmanager
def _opened() -> Iterator[tuple[float, Page]]:
    """Start the command. Yield the time until its page can be used, and the page."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        command = [sys.executable, "-m", "oncotrend.cli", "app", "--port", "0", "--no-browser"]
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                lines = (re.search(r"http://\S+", line) for line in server.stdout)
                page.goto(next(filter(None, lines))[0])
                _wait_for(page, "#run")
                yield time.perf_counter() - start, page
            finally:
                server.terminate()


def _wait_for(page: Page, selector: str) -> None:
    """Look often, where Playwright's own waiting would add up to half a second."""
    while not page.locator(selector).count():
        page.wait_for_timeout(10)


def _shown(page: Page, file: Path, selector: str) -> float:
    def drop() -> None:
        page.locator("[data-upload=data]").set_input_files(file)
        _wait_for(page, selector)

    return timed(drop)[0]


@benchmark("`app`: from the command to a page that can be used", seconds=3)
def start() -> Result:
    with _opened() as (seconds, _):
        return Result(seconds)


@benchmark("`app`: from the drop to the table, its account and its plot", seconds=2)
def preview() -> Result:
    rows, name = national()
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(file := Path(folder, "deaths.csv"), index=False)
        with _opened() as (_, page):
            at_once = _shown(page, file, "#preview img")
        with _opened() as (_, page):
            time.sleep(_FINDING_A_FILE_SECONDS)
            seconds = _shown(page, file, "#preview img")
            note = (
                f"{name}, 18 ages × 50 years, dropped {_FINDING_A_FILE_SECONDS} s after the page "
                f"opened; {at_once:.1f} s if dropped at once, while libraries load"
            )
            inputs = Path(os.environ.get("ONCOTREND_TEST_INPUTS", ""))
            if (registry := inputs / "registry" / "scotland-incidence.csv").exists():
                asked = _shown(page, registry, ".control.open")
                note += f"; {asked:.1f} s to the questions on Scotland's 16,150 rows"
    return Result(seconds, note)
