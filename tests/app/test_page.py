"""The local page in Chromium, from the upload to the download."""

import shlex
import subprocess
import sys
import time
import zipfile

import nbformat
import page_checks
import pandas as pd
import psutil
import pytest
from local_page import PATIENCE, Tab, started
from playwright.sync_api import expect
from support import oncotrend

from oncotrend.locations import ASSETS

pytestmark = pytest.mark.browser

LUNG = ASSETS / "data" / "denmark-lung.csv"
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def server(tmp_path, fresh_cache):
    with started(tmp_path) as server:
        yield server


@pytest.fixture
def two_groups(save):
    """Danish men's real cases, and a made-up group with half as many, under an awkward label."""
    rows = pd.read_csv(LUNG).query("year_from >= 1963 and year_to <= 1992")
    other = rows.assign(cases=rows["cases"] // 2, site=MARKUP)
    return save(pd.concat([rows.assign(site="Lung"), other]), f"{MARKUP}.csv")


def unpacked(tab, folder):
    with zipfile.ZipFile(tab.download(folder / "download.zip")) as archive:
        archive.extractall(folder / "unpacked")
    return folder / "unpacked"


def tables(folder):
    found = {path.name: path.read_bytes() for path in (folder / "results").glob("*.csv")}
    assert len(found) > 3
    return found


def descendants(server):
    """Wait until the run has a kernel, and return its processes."""
    deadline = time.monotonic() + PATIENCE / 1000
    while len(children := psutil.Process(server.process.pid).children(recursive=True)) < 2:
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return children


def alive(processes):
    return [p for p in processes if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]


def test_from_upload_to_download_with_the_commands_numbers(
    server, browser, two_groups, tmp_path, fresh_cache
):
    tab = Tab(browser, server.address)
    tab.give("data", two_groups)
    tab.reads("site has several values")
    assert page_checks.axe_violations(tab.page) == []
    tab.choose("site", MARKUP)
    tab.reads("The table has been read")
    tab.says("#preview", "Account of")
    tab.says("#questions", "Needs at least 5 areas (the table has 1)")
    expect(tab.page.locator("#question-atlas")).to_be_disabled()
    tab.ask("apc")
    tab.choose("Standard", "The European standard of 2013")
    tab.control("Horizon").fill("15")  # without Enter: leaving the field sends it
    tab.press("Run")
    tab.says("#progress", "%")
    tab.says("#progress", "The report is ready.")
    report = tab.page.frame_locator("iframe")
    expect(report.locator("h1")).to_contain_text(MARKUP, timeout=PATIENCE)
    assert report.locator("img").first.evaluate("image => image.naturalWidth")
    assert not list(fresh_cache.rglob("*.nc"))  # fits hold the data

    folder = unpacked(tab, tmp_path)
    flags = ["--select", f"site={MARKUP}", "--horizon", 15, "-p", "standard", "europe2013"]
    assert oncotrend("run", "apc", two_groups, *flags, "--out", tmp_path / "own").returncode == 0
    assert tables(folder) == tables(tmp_path / "own")
    assert (folder / "results" / "recipe.yaml").exists()
    cells = nbformat.read(folder / "notebook.ipynb", 4).cells
    assert all(cell.execution_count for cell in cells if cell.cell_type == "code")
    assert "oncotrend-app-" not in str(cells)
    assert (folder / "command.txt").read_text().strip() == tab.page.inner_text("#command")

    page_checks.unfold(tab.page)
    assert page_checks.axe_violations(tab.page) == []
    assert page_checks.low_contrast(tab.page) == []
    tab.page.set_viewport_size({"width": 390, "height": 800})
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= 390
    assert tab.faults == []


def test_by_keyboard_alone_and_the_zip_repeats_it(server, browser, two_groups, tmp_path):
    tab = Tab(browser, server.address)
    page, keyboard = tab.page, tab.page.keyboard

    def tab_to(target):
        target.wait_for()
        for _ in range(60):
            keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        raise AssertionError(f"The keyboard does not reach {target}.")

    # Playwright needs a moment before it catches the dialog, so it is told early.
    page.on("filechooser", lambda chooser: chooser.set_files(two_groups))
    page.wait_for_timeout(500)
    tab_to(page.locator("[data-upload=data]"))
    keyboard.press("Space")
    tab.reads("site has several values")
    tab_to(tab.control("site"))
    keyboard.type("Lung")
    tab.reads("The table has been read")
    expect(tab.control("site")).to_be_focused()  # though the form has been redrawn
    tab_to(page.locator("#question-apc"))
    keyboard.press("ArrowDown")
    tab_to(tab.control("Max joinpoints"))
    keyboard.type("0")
    tab_to(page.locator("#run"))
    keyboard.press("Enter")
    tab.says("#progress", "The report is ready.")
    expect(page.locator("#run")).to_be_focused()
    tab_to(page.locator("#zip"))
    with page.expect_download() as download:
        keyboard.press("Enter")
    with zipfile.ZipFile(download.value.path()) as archive:
        archive.extractall(folder := tmp_path / "unpacked")

    program, *words = shlex.split((folder / "command.txt").read_text())
    assert program == "oncotrend" and "max_joinpoints" in words
    assert oncotrend(*words, cwd=folder).returncode == 0
    assert tables(folder / "repeated") == tables(folder)
    (folder / "repeated").rename(folder / "by-command")
    subprocess.run([sys.executable, "repeat.py"], cwd=folder, check=True)
    assert tables(folder / "repeated") == tables(folder)
    assert tab.faults == []


def test_reloads_second_tabs_and_failures_lose_nothing(server, browser, two_groups):
    tab = Tab(browser, server.address)
    dropped = tab.page.evaluate_handle(
        """text => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], "dropped.csv"));
            return transfer;
        }""",
        two_groups.read_text(),
    )
    tab.page.dispatch_event("h1", "drop", {"dataTransfer": dropped})
    tab.choose("site", "Lung")
    tab.ask("apc")
    tab.type("Horizon", "500")
    second = Tab(browser, server.address)
    expect(second.control("Horizon")).to_have_value("500", timeout=PATIENCE)
    second.press("Run")
    tab.says("#progress", "The horizon is a whole number of years from 0 to 60")
    assert "Traceback" not in tab.page.inner_text("main")

    second.type("Horizon", "5")
    expect(tab.control("Horizon")).to_have_value("5", timeout=PATIENCE)
    tab.press("Run")
    processes = descendants(server)
    tab.page.reload()
    tab.says("#progress", "…")
    tab.press("Cancel")
    second.says("#progress", "The run was cancelled.")
    assert alive(processes) == []
    expect(tab.control("site")).to_have_value("=Lung")

    tab.press("Run")
    processes = descendants(server)
    printed = server.stop()
    assert (server.process.returncode, "Traceback" in printed) == (0, False)
    assert alive(processes) == []
    assert list(server.temporary.iterdir()) == []
    expect(tab.page.locator("#disconnected")).to_be_visible()


def test_many_strata_have_their_pages(server, browser, two_groups, tmp_path):
    tab = Tab(browser, server.address)
    tab.give("data", two_groups)
    tab.choose("site", "Each on its own")
    tab.reads("The first of 2 strata")
    tab.ask("joinpoint")
    tab.press("Run")
    tab.says("#progress", "The report is ready.")
    report = tab.page.frame_locator("iframe")
    report.locator("#overview th button").first.click()
    report.locator("#overview").get_by_role("link", name="Lung").click()
    report.get_by_role("link", name="All strata").click()
    expect(report.locator("#overview th[aria-sort]")).to_have_count(1)
    assert len(pd.read_csv(unpacked(tab, tmp_path) / "results" / "strata.csv")) == 2
    outside = tab.page.url + "runs/1/report/%2e%2e%2farguments.json"
    assert tab.page.request.get(outside).status == 404
    tab.choose("site", "Lung")
    tab.says("#progress", "from earlier files or choices")
    assert tab.faults == []


def test_a_map_cannot_point_to_a_file_that_was_not_given(server, browser, save):
    tab = Tab(browser, server.address)
    tab.press("Prostate cancer in Spain's provinces")
    tab.says("#preview", "The map has all 50 areas")
    pointer = (
        '<OGRVRTDataSource><OGRVRTLayer name="spain-provinces"><SrcDataSource>'
        f"{ASSETS / 'data' / 'spain-provinces.geojson'}"
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    tab.give("map", save(pointer, "pointer.shp"))
    tab.says("#preview", "pointer.shp: cannot be read as a map")
