"""Links that save a file, also when the site is opened from disk.

From disk, a browser shows a linked file instead of saving it, and lets a page read no file but a
script. So each file gets a script beside it that holds its text, which `_static/site.js` saves.
"""

import json
from pathlib import Path

from oncotrend.book.finishing.page import BuiltPage, element
from oncotrend.book.students import LESSONS, file_name
from oncotrend.report.text import escape_xml

FOLDER = "_downloads"


def write(site: Path, name: str, content: bytes) -> str:
    """Put a file among the site's downloads, and return its path in the site."""
    path = site / FOLDER / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return f"{FOLDER}/{name}"


def link(page: BuiltPage, path: str, saved_as: str, text: str, classes: str = "") -> str:
    """Return the HTML of a link that saves a file of the site."""
    return (
        f'<a class="{classes or "reference"}" download="{escape_xml(saved_as)}" '
        f'href="{escape_xml(page.address(path))}">{escape_xml(text)}</a>'
    )


def label_menu(page: BuiltPage) -> None:
    """Make the menu at the top of the page save its files, and say what each one holds."""
    for button in page.html.select(".btn-download-source-button"):
        source = str(button["href"]).removeprefix(page.address(""))
        path = Path(source)
        if path.stem in {lesson.name for lesson in LESSONS} and path.suffix == ".ipynb":
            for_students = file_name(path.stem)
            choices = [
                (f"_static/students/{for_students}", for_students, "Notebook without solutions"),
                (source, f"{path.stem}-solutions.ipynb", "Notebook with solutions and results"),
            ]
        elif path.suffix == ".ipynb":
            choices = [(source, path.name, "Notebook with solutions and results")]
        else:
            choices = [(source, path.name, "This page as Markdown")]
        links = (link(page, *choice, "btn btn-sm dropdown-item") for choice in choices)
        button.find_parents("li")[0].replace_with(*(element(f"<li>{a}</li>") for a in links))
    for button in page.html.select(".btn-download-pdf-button"):
        button.string = "Print, or save as PDF"


def write_scripts(page: BuiltPage) -> None:
    """Write the script for each file that the page offers."""
    for offer in page.html.select("a[download]"):
        path = page.path.parent / str(offer["href"])
        text = json.dumps(path.read_bytes().decode())
        path.with_name(f"{path.name}.js").write_text(f"saveDownload({text});\n", "utf-8")
