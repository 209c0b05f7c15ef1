"""The plain text from which the search page quotes.

Sphinx's own quotations hold raw LaTeX, and need a web server.
"""

import html
import json
import re
from pathlib import Path

from bs4 import Tag
from bs4.element import PageElement
from latex2mathml.converter import convert

from oncotrend.book.finishing.page import BuiltPage
from oncotrend.report.text import one_line

SCRIPT = "_static/search-texts.js"
_NEEDS_LAYOUT = re.compile(r"<m(frac|sub|sup|sqrt|root|over|under|table)|\\")

Paragraphs = list[tuple[str, str]]  # the id of the section, and the text


def plain_formula(latex: str) -> str:
    r"""Return a formula as text if one line of characters can show it, or else a placeholder.

    >>> plain_formula(r"\sigma = 2"), plain_formula(r"\frac{1}{2}")
    ('σ=2', '[formula]')
    """
    mathml = convert(latex)
    if _NEEDS_LAYOUT.search(mathml):
        return "[formula]"
    return html.unescape(re.sub("<[^>]+>", "", mathml))


def _text(node: PageElement) -> str:
    if not isinstance(node, Tag):
        return str(node)
    if "math" in node.get_attribute_list("class"):
        return plain_formula(node.get_text().strip()[2:-2])  # without its delimiters
    return "".join(map(_text, node.children))


def paragraphs(page: BuiltPage) -> Paragraphs:
    texts = []
    for paragraph in page.article.select("p:not(.admonition-title, .ot-download), figcaption, dd"):
        section = paragraph.find_parent("section")
        if section and not paragraph.find("p"):
            texts.append((str(section["id"]), one_line(_text(paragraph))))
    return texts


def write(site: Path, texts: dict[str, Paragraphs]) -> None:
    """Write the texts of all pages, and make the search page quote from them."""
    (site / SCRIPT).write_text(f"const searchTexts = {json.dumps(texts)};\n", "utf-8")
    page = site / "search.html"
    scripts = f'<script src="{SCRIPT}"></script><script src="_static/quotations.js"></script>'
    page.write_text(page.read_text("utf-8").replace("</head>", f"{scripts}</head>"), "utf-8")
