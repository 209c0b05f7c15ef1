"""A reader's report: one HTML file that needs no network and runs no script."""

import functools
import html
from collections.abc import Iterable
from typing import Any

import nbformat
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from oncotrend.compendium.text import escape, plain
from oncotrend.compendium.wording import Wording
from oncotrend.locations import ASSETS, PACKAGE


def _mathml(latex: str, options: dict[str, Any]) -> str:
    display = "block" if options["display_mode"] else "inline"
    if r"\begin{aligned}" not in latex:
        return convert(latex, display=display)
    # Each line of an aligned block is set on its own.
    lines = latex.replace(r"\begin{aligned}", "").replace(r"\end{aligned}", "").split("\\\\")
    return "".join(
        convert(line.replace("&&", r"\qquad ").replace("&", ""), display=display) for line in lines
    )


_MARKDOWN = (
    MarkdownIt("commonmark", {"html": False})
    .enable("table")
    .use(dollarmath_plugin, renderer=_mathml)
)


@functools.cache
def _style() -> str:
    files = ASSETS / "book" / "_static" / "oncotrend.css", PACKAGE / "compendium" / "report.css"
    return "".join(file.read_text("utf-8") for file in files)


def heading(title: str, chapter: str) -> str:
    """The data's own title over the chapter's, or else the chapter's alone."""
    under = f'<p class="ot-subtitle">{escape(chapter)}</p>' if title else ""
    return f"<h1>{escape(title or chapter)}</h1>{under}"


def document(title: str, parts: Iterable[str]) -> str:
    """A page from pieces of HTML."""
    body = "\n".join(parts)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{html.escape(title)}</title><style>{_style()}</style></head>\n"
        f"<body><main>{body}</main></body></html>\n"
    )


def render(title: str, notebook: nbformat.NotebookNode) -> str:
    """An executed notebook's prose and results, without its code.

    The answer comes first, with its figure, and cells tagged `appendix` come last.
    """
    cells = sorted(notebook.cells, key=lambda cell: "appendix" in cell.metadata.get("tags", []))
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    lead = [output for output in outputs if "oncotrend" in output.get("metadata", {})]
    about = lead[0].metadata.oncotrend if lead else {}
    start = f'<figure class="ot-figure" id="{about.get("figure")}"'
    lead[1:1] = [o for o in outputs if o.get("data", {}).get("text/html", "").startswith(start)]
    words = Wording(plain(about.get("outcome", "deaths")))
    parts = [heading(about.get("title", ""), title)]
    if lead:
        parts += ['<section class="ot-answer">', *map(_html, lead), "</section>"]
    for cell in cells:
        if cell.cell_type == "markdown" and cell.source != f"# {title}":
            parts.append(_MARKDOWN.render(words(cell.source)))
        parts += [_html(output) for output in cell.get("outputs", []) if output not in lead]
    return document(about.get("title") or title, parts)


def _html(output: nbformat.NotebookNode) -> str:
    shown = output.get("data", {})
    return shown.get("text/html") or _MARKDOWN.render(shown.get("text/markdown", ""))
