"""Checks of a page that is open in a browser: the book's, a report, or the local page.

Each takes a Playwright page and returns its faults as sentences, so a test asserts `== []`.
Call `unfold` first, so that folded parts are checked too; `lost_in_print` needs them folded.
"""

import json
import os
import re
import shutil
import subprocess
import tempfile
import time
import unicodedata
from functools import partial
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from playwright.sync_api import TimeoutError as BrowserTimeoutError

PHONE = {"width": 390, "height": 800}
DESKTOP = {"width": 1280, "height": 900}
PAPER = {"width": 672, "height": 960}  # A4 less margins of 16 mm, in pixels
WCAG = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"]
_SCRIPT = Path(__file__).with_suffix(".js").read_text("utf-8")


def installed(*commands):
    """Return the path of the first of the commands that is installed, or else skip the test."""
    for command in commands:
        if path := shutil.which(command):
            return path
    if os.environ.get("ONCOTREND_TEST_BROWSER") == "required":
        pytest.fail(f"{commands[0]} is not installed")
    pytest.skip(f"{commands[0]} is not installed")


def _in_page(page, check):
    return page.evaluate(f"() => {{ {_SCRIPT}; return pageChecks.{check}(); }}")


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach(part => { part.open = true; })")


def set_theme(page, theme):
    """Switch the book to "light" or "dark" at once, without the colours' slow change."""
    page.evaluate(
        """theme => {
            const style = document.head.appendChild(document.createElement("style"));
            style.textContent = "* { transition: none !important; }";
            Object.assign(document.documentElement.dataset, {theme, mode: theme});
        }""",
        theme,
    )


def low_contrast(page):
    """Text below WCAG's level AA. Unlike axe-core, this also judges text over a gradient."""
    return _in_page(page, "lowContrast")


def repeated_ids(page):
    return _in_page(page, "repeatedIds")


def lost_first_columns(page):
    """Tables that scroll sideways at the page's present width, and lose their first column."""
    return _in_page(page, "lostFirstColumns")


def crowded_cells(page):
    """Tables in which the texts of two neighbouring cells touch."""
    return _in_page(page, "crowdedCells")


def axe_violations(page):
    """What axe-core finds against WCAG 2.1 AA, but for contrast, which `low_contrast` checks."""
    axe = files("axe_playwright_python").joinpath("axe.min.js").read_text("utf-8")
    page.evaluate(f"() => {{ {axe}\n}}")
    options = {
        "runOnly": WCAG,
        "rules": {"color-contrast": {"enabled": False}},
        "resultTypes": ["violations"],
        "preload": False,
    }
    return page.evaluate(
        """async options => (await axe.run(options)).violations.map(rule =>
            `${rule.id}, ${rule.nodes.length} times: ${rule.nodes[0].html.slice(0, 160)}`)""",
        options,
    )


def _squeezed(text):
    """Return the text without spaces and ligatures, which a PDF sets in its own way.

    East Asian characters go too, because a computer may have no font for them.
    """
    text = re.sub(r"[\s\x00\u00ad\u200b\u2e80-\ud7ff\uff00-\uffff]", "", text)
    return unicodedata.normalize("NFKC", text)


def printed_sheets(page, pdf=None):
    """Print the page on A4, to the file `pdf` if that is given. Return each sheet's text."""
    pdftotext = installed("pdftotext")
    with tempfile.TemporaryDirectory() as folder:
        pdf = pdf or Path(folder) / "page.pdf"
        page.pdf(path=pdf, format="A4")
        text = subprocess.run([pdftotext, "-raw", pdf, "-"], capture_output=True, check=True).stdout
    sheets = []
    for number, sheet in enumerate(text.decode().split("\f")[:-1], start=1):
        sheets.append(_squeezed(re.sub(rf"\A{number}\n|\n{number}\s*\Z", "", sheet)))
    return sheets


def _end_of(pieces, text, start=0):
    """Return where the pieces end if they follow each other in the text, or else None."""
    for piece in map(_squeezed, pieces):
        position = text.find(piece, start)
        if position < 0:
            return None
        start = position + len(piece)
    return start


def _table_faults(table, sheets):
    text = "".join(sheets)
    rows = table["head"] + table["rows"]
    position = _end_of(table["caption"], text)
    if position is None:
        return [f"the caption is not printed: {table['name']}"]
    lost = []
    for row in rows:
        end = _end_of(row, text, position)
        if end is None:
            lost.append(row)
        else:
            position = end
    if lost:
        return [f"{len(lost)} of {len(rows)} rows are not printed whole, as {lost[0]}"]
    opening = [piece for row in [table["caption"], *table["rows"][:1]] for piece in row]
    if all(_end_of(opening, sheet) is None for sheet in sheets):
        return [f"the caption is parted from its table: {table['caption'][0][:60]}"]
    return []


def lost_in_print(page, pdf=None):
    """Print a real PDF, and look in it for every row of every table, and every line of code."""
    content = _in_page(page, "printedContent")
    sheets = printed_sheets(page, pdf)
    faults = [fault for table in content["tables"] for fault in _table_faults(table, sheets)]
    text = "".join(sheets)
    if lost := [line for line in content["code"] if _squeezed(line) not in text]:
        faults.append(f"{len(lost)} lines of code are not printed whole, as {lost[0]!r}")
    return faults


def too_wide_for_paper(page):
    """Tables, code, pictures and equations that the paper cuts off. It needs Chromium."""
    size = page.viewport_size
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.set_viewport_size(PAPER)
    page.emulate_media(media="print")
    faults = _in_page(page, "cutOff")
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    page.emulate_media(media="null")
    page.set_viewport_size(size)
    return faults


def _download(page, click, seconds):
    """Call `click`. Return the name and the contents of the file that it saves, or None."""
    if hasattr(page, "download"):  # firefox.FirefoxPage
        return page.download(click, seconds)
    try:
        with page.expect_download(timeout=1000 * seconds) as started:
            click()
    except BrowserTimeoutError:
        return None
    return started.value.suggested_filename, started.value.path().read_bytes()


def failed_downloads(page, selector="a[download]", most=None, seconds=15):
    """Click the links, or the first `most`. Each must save the very file that it points to."""
    links = f"[...document.querySelectorAll({json.dumps(selector)})]"
    targets = page.evaluate(f"{links}.map(link => [link.href, link.download])")
    positions = {address: (position, name) for position, (address, name) in enumerate(targets)}
    faults = []
    for count, (address, (position, name)) in enumerate(list(positions.items())[:most]):
        if count and count % 10 == 0:
            time.sleep(1.1)  # Chromium starts ten downloads a second at most
        original = Path(url2pathname(urlsplit(address).path))
        saved = _download(page, partial(page.evaluate, f"{links}[{position}].click()"), seconds)
        if saved is None:
            return [*faults, f"{original.name} is not saved"]  # the browser may have left the page
        if saved != (name or original.name, original.read_bytes()):
            faults.append(f"{original.name} is saved with another name or other contents")
    return faults
