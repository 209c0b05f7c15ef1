"""The frozen edition's site, opened from disk in browsers that have no network."""

import json
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import matplotlib
import page_checks as checks
import pytest
from page_checks import DESKTOP, PHONE

from oncotrend.book import lesson
from oncotrend.book.site import page_names
from oncotrend.plots.sliders import Panel, with_slider

IN_MAKE_TEST = "notebooks/lesson-smoothing"  # it has code, equations, a program and a slider
# axe-core's rules read the document, which is the same in both browsers, and take most of the time.
AXE_IN_FIREFOX = ["book/index", IN_MAKE_TEST]
ALWAYS_IN_FIREFOX = [*AXE_IN_FIREFOX, "notebooks/forecast", "book/scorecard", "docs/commands"]
FIREFOX_PAGES = [
    pytest.param(name, marks=pytest.mark.browser if name in ALWAYS_IN_FIREFOX else pytest.mark.slow)
    for name in page_names()
]
CHROMIUM_PAGES = [
    pytest.param(name, marks=pytest.mark.xdist_group("frozen"))
    if name == IN_MAKE_TEST
    else pytest.param(name, marks=pytest.mark.browser)
    for name in [*page_names(), "search"]
]


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport=DESKTOP, offline=True)
    yield page
    page.close()


@pytest.fixture(scope="module")
def tab(browser):
    """One tab for all the pages, which compiles their scripts once. Also its list of errors."""
    page = browser.new_page(offline=True)
    errors = []
    page.on("requestfailed", lambda request: errors.append(f"not loaded: {request.url}"))
    page.on("pageerror", lambda error: errors.append(str(error)))
    yield page, errors
    page.close()


def open_page(page, site, name):
    """Open a page, and wait for its equations and its sliders."""
    page.goto((site / f"{name}.html").as_uri())
    page.evaluate(
        """async () => {
            await window.MathJax?.startup?.promise;
            for (let k = 0; k < 300 && window.Bokeh && !Bokeh.documents[0]?.is_idle; k++) {
                await new Promise(resolve => setTimeout(resolve, 100));
            }
        }"""
    )


def broken_content(page):
    faults = page.evaluate(
        """() => [
            ...document.querySelectorAll("mjx-merror, .math:not(:has(mjx-container))"),
            ...[...document.images].filter(image => !image.naturalWidth || !image.alt),
        ].map(element => `not shown properly: ${element.outerHTML.slice(0, 120)}`)"""
    )
    text = page.evaluate("document.querySelector('main').innerText")
    stray = re.findall(r"\$[^$\n]*\\.*|\\[(\[].*|.*(?<!np\.)\bnan\b.*|.*Warning:.*", text)
    return faults + [f"stray text: {line}" for line in stray]


def broken_links(page):
    faults = []
    texts = {}
    for link in map(urlsplit, set(page.evaluate("[...document.links].map(a => a.href)"))):
        if link.scheme == "file":
            path = Path(unquote(link.path))
            if not path.is_file():
                faults.append(f"a link to no file: {path.name}")
            elif link.fragment:
                texts[path] = texts.get(path) or path.read_text("utf-8")
                if f'id="{unquote(link.fragment)}"' not in texts[path]:
                    faults.append(f"a link to no place: {path.name}#{link.fragment}")
    return faults


def faults_in_both_themes(page):
    faults = []
    for theme in ("light", "dark"):
        checks.set_theme(page, theme)
        faults += [f"{theme}: {fault}" for fault in checks.low_contrast(page)]
    return faults


def faults_on_a_phone(page):
    page.set_viewport_size(PHONE)
    faults = checks.lost_first_columns(page)
    if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
        faults.append("the page is wider than the screen")
    return faults


def axe_violations(page):
    """The thousands of elements that colour code and draw formulas only slow axe-core down."""
    page.evaluate(
        """document.querySelectorAll("pre, mjx-math[aria-hidden]")
            .forEach(element => { element.textContent = element.textContent; })"""
    )
    return checks.axe_violations(page)


@pytest.mark.parametrize("name", CHROMIUM_PAGES)
def test_a_page_in_chromium(site, tab, name):
    page, errors = tab
    errors.clear()
    page.set_viewport_size(DESKTOP)
    open_page(page, site, name)
    faults = checks.lost_in_print(page)
    checks.unfold(page)
    faults += broken_content(page) + broken_links(page) + checks.repeated_ids(page)
    faults += checks.crowded_cells(page) + faults_in_both_themes(page)
    if page.locator("div.math").count():  # the PDF's text shows the other parts, but no equation
        faults += checks.too_wide_for_paper(page)
    faults += faults_on_a_phone(page)
    page.set_viewport_size(DESKTOP)
    faults += axe_violations(page) + checks.failed_downloads(page) + errors
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("name", FIREFOX_PAGES)
def test_a_page_in_firefox(site, firefox, name):
    firefox.set_viewport_size(DESKTOP)
    open_page(firefox, site, name)
    faults = checks.lost_in_print(firefox)
    checks.unfold(firefox)
    faults += broken_content(firefox) + checks.crowded_cells(firefox)
    faults += faults_in_both_themes(firefox) + faults_on_a_phone(firefox)
    if name in AXE_IN_FIREFOX:
        faults += axe_violations(firefox)
    for kind in ("ipynb", "md", "csv", "stan"):
        faults += checks.failed_downloads(firefox, f"a[download$='.{kind}']", most=1)
    assert not faults, "\n".join(faults)


@pytest.mark.browser
def test_a_dark_page_is_printed_dark_on_white_and_then_restored(site, page):
    open_page(page, site, IN_MAKE_TEST)
    checks.set_theme(page, "dark")
    state = """() => [getComputedStyle(document.querySelector("article p")).color,
        document.querySelectorAll("details[open]").length]"""
    on_screen = page.evaluate(state)
    page.evaluate(f"addEventListener('beforeprint', () => {{ window.onPaper = ({state})(); }})")
    page.pdf()
    ink, unfolded = page.evaluate("onPaper")
    assert max(map(int, re.findall(r"\d+", ink))) < 80
    assert unfolded > 0
    assert page.evaluate(state) == on_screen


@pytest.mark.browser
@pytest.mark.parametrize(
    ("topic", "moves"),
    [("identification", [True, True, True, False]), ("smoothing", [True]), ("projections", [True])],
)
def test_a_slider_works_by_keyboard_and_says_its_value(site, page, topic, moves):
    open_page(page, site, f"notebooks/lesson-{topic}")
    lines = """() => [...Bokeh.index.roots[0].model.references()]
        .filter(model => model.glyph?.type == "Line").map(line => line.data_source.data.y)"""
    slider = page.get_by_role("slider", name="Slider of the figure").first
    title = page.locator(".bk-slider-title").first
    slider.wait_for()
    lines_before, title_before = page.evaluate(lines), title.inner_text()
    assert slider.get_attribute("aria-valuetext") == title_before
    slider.press("ArrowRight")
    assert slider.get_attribute("aria-valuetext") == title.inner_text() != title_before
    assert [a != b for a, b in zip(lines_before, page.evaluate(lines), strict=True)] == moves


@pytest.mark.browser
def test_the_first_finding_links_to_its_figure(site, page):
    open_page(page, site, "book/index")
    page.get_by_role("link", name="See the forecast").click()
    page.wait_for_url("**/apc.html#*")
    page.evaluate("() => MathJax.startup.promise")
    page.wait_for_function(
        """() => {
            const figure = document.getElementById("forecast-and-outcome").getBoundingClientRect();
            return figure.top >= 0 && figure.bottom <= innerHeight;
        }"""
    )


@pytest.mark.browser
def test_a_lessons_menu_says_which_notebook_has_the_solutions(site, page):
    open_page(page, site, IN_MAKE_TEST)
    for words, has_blanks in (("without solutions", True), ("with solutions", False)):
        page.get_by_role("button", name="Download this page").hover()
        with page.expect_download() as started:
            page.get_by_role("link", name=f"Notebook {words}").click()
        cells = json.loads(started.value.path().read_text("utf-8"))["cells"]
        assert any("# Your answer" in "".join(cell["source"]) for cell in cells) == has_blanks


@pytest.mark.browser
def test_search_finds_pages_and_quotes_them_without_latex(site, page):
    page.goto((site / "search.html").as_uri() + "?q=frailty")
    result = page.locator("ul.search li:has(a[href*='notebooks/pbee.html'])").first
    assert "frailt" in result.locator("p").inner_text().lower()
    page.get_by_text("Search finished").wait_for()
    assert page.locator("ul.search a[href*='lesson-rates']").count() == 0
    assert page.locator("ul.search li").first.locator("p").count() == 1
    assert faults_in_both_themes(page) == []
    passages = page.evaluate("Object.values(searchTexts).flat().map(([, text]) => text)")
    titles = page.evaluate("Object.keys(Search._index.alltitles)")
    assert any("σ" in passage for passage in passages)
    assert [text for text in passages + titles if re.search(r"\\[(\[]|\\[a-z]+\{", text)] == []


@pytest.mark.browser
@pytest.mark.parametrize(("menu", "link"), [("primary", "Glossary"), ("secondary", "Exercises")])
def test_the_menus_open_on_a_phone(site, page, menu, link):
    page.set_viewport_size(PHONE)
    page.goto((site / "notebooks" / "atlas.html").as_uri())
    page.locator(f"button.{menu}-toggle:visible").click()
    page.locator("dialog[open]").get_by_role("link", name=link).click()
    page.wait_for_url(re.compile(link.lower()))


@pytest.mark.browser
def test_a_slider_in_jupyter_brings_its_scripts_and_says_its_value(page, monkeypatch):
    outputs = []
    monkeypatch.setattr(lesson, "display", lambda output, **_: outputs.append(output))
    frames = [{"x": [0, 1], "y": [0, slope]} for slope in (1, 2)]
    layout = with_slider([Panel("x", "y", (0, 2), frames)], ["Slope 1", "Slope 2"])
    with matplotlib.rc_context():  # a lesson sets the style of all figures
        lesson.Lesson("tiny").playable("line", layout, "A line.", 'A "rising" line.')
    page.set_content(outputs[0]["text/html"])
    slider = page.frame_locator("iframe").get_by_role("slider", name='A "rising" line.')
    slider.press("ArrowRight")
    assert slider.get_attribute("aria-valuetext") == "Slope 2"
