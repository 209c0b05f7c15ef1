"""Each check of a page passes a sound one, and finds the fault that it is for."""

from functools import partial

import page_checks as checks
import pytest

from oncotrend.locations import ASSETS

pytestmark = pytest.mark.browser

STATIC = (ASSETS / "book" / "_static").as_uri()
ROWS = "".join(
    "<tr>" + "".join(f"<td>{row}.{column}78</td>" for column in range(10, 22)) + "</tr>"
    for row in range(50)
)
SOUND = f"""<!doctype html><html lang="en"><title>A page</title>
<link rel="stylesheet" href="{STATIC}/oncotrend.css"><script src="{STATIC}/site.js"></script>
<h1 id="title">Rates</h1><a download="rates.txt" href="rates.txt">Save</a>
<details><summary>Code</summary><pre>rate = deaths / person_years</pre></details>
<figure class="ot-table"><figcaption>Fifty areas</figcaption>
<div class="ot-scroll ot-long" tabindex="0"><table><tbody>{ROWS}</tbody></table></div></figure>
"""


def style(selector, *declarations):
    return f"<style>{selector} {{ {' !important; '.join(declarations)} !important; }}</style>"


DOWNLOADS = partial(checks.failed_downloads, seconds=4)
WIDE = style("table", "min-width: 3000px")
FAULTS = {
    "pale caption": (checks.low_contrast, style("figcaption", "color: #ccc"), "<figcaption"),
    "black band": (checks.low_contrast, style(":root", "--pst-color-background: #111"), "<td"),
    "long table": (
        checks.lost_in_print,
        style(".ot-long", "max-height: 9rem", "overflow: auto"),
        "rows are not printed",
    ),
    "wide table": (checks.lost_in_print, WIDE, "rows are not printed"),
    "parted caption": (checks.lost_in_print, style("figcaption", "break-after: page"), "parted"),
    "hidden code": (checks.lost_in_print, style("pre", "display: none"), "lines of code"),
    "beyond the paper": (checks.too_wide_for_paper, WIDE, "too wide"),
    "first column": (checks.lost_first_columns, style("td", "position: static"), "scrolls away"),
    "no padding": (checks.crowded_cells, style("td", "padding: 0"), "run together"),
    "same id": (checks.repeated_ids, '<p id="title">Again</p>', "title"),
    "nameless slider": (
        checks.axe_violations,
        '<div role="slider" tabindex="0" aria-valuenow="1">o</div>',
        "aria-input-field-name",
    ),
    "plain link": (
        DOWNLOADS,
        "<script>addEventListener('click', event => event.stopPropagation(), true)</script>",
        "not saved",
    ),
}


@pytest.mark.parametrize(("check", "fault", "words"), FAULTS.values(), ids=FAULTS)
def test_a_check_finds_its_fault(browser, tmp_path, check, fault, words):
    (tmp_path / "rates.txt").write_bytes(b"0.78")
    (tmp_path / "rates.txt.js").write_text('saveDownload("0.78")')
    page = browser.new_page(viewport=checks.PHONE, offline=True)
    findings = []
    for name, html in {"sound.html": SOUND, "faulty.html": SOUND + fault}.items():
        (tmp_path / name).write_text(html)
        page.goto((tmp_path / name).as_uri())
        findings.append(check(page))
    page.close()
    assert findings[0] == []
    assert words in " ".join(findings[1])
