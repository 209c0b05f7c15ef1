"""Blocks as HTML."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from oncotrend.plots.style import NARROW
from oncotrend.report import blocks, markup, scorecard
from oncotrend.report.checks import Check, Compared
from oncotrend.report.engines import title_of
from oncotrend.report.notes import boxes_of
from oncotrend.report.text import escape, escape_xml, minus_signs, one_line
from oncotrend.tables.labels import listing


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


def markdown_html(source: str) -> str:
    """Return Markdown as HTML, with its equations as MathML."""
    # A long equation scrolls on a phone, so the keyboard must be able to reach it.
    focusable = '<div class="math block" role="group" aria-label="Equation" tabindex="0">'
    html = _MARKDOWN.render(source).replace('<div class="math block">', focusable)
    return re.sub(r"<th\b", '<th scope="col"', html)


def note_html(note: blocks.Note) -> str:
    return markup.box("warning" if note.warning else "note", escape(note.heading), note.sentences)


def statements_html(answer: blocks.Answer) -> str:
    """Return an answer's sentences, and its warnings in a box."""
    html = markup.bullets(map(minus_signs, answer.sentences))
    if answer.warnings:
        html += markup.box("warning", "Take care", answer.warnings)
    return html


def answer_table_html(answer: blocks.Answer) -> str:
    return markup.captioned_table("answer", answer.caption, answer.rows, answer.columns)


def _numbers_html(numbers: Sequence[Compared]) -> str:
    """Return a folded table of a check's numbers, each with the printed one and its result."""
    rows = pd.DataFrame(numbers)
    rows["result"] = rows["holds"].map({True: "✓ holds", False: "✗ fails"})
    columns = {
        "Number": "{label}",
        "Ours": "{ours:>}",
        "Printed": "{printed:>}",
        "Allowed": "{allowed:>}",
        "Result": "{result}",
    }
    summary = f"The {len(rows)} numbers"
    table = markup.table_html(rows, columns, summary)
    return f"<details><summary>{summary}</summary>{table}</details>"


def _details_html(block: blocks.Verdicts, checks: Sequence[Check]) -> str:
    sentences = scorecard.details(block.data, checks, block.note)
    parts = [f"<p>{escape(minus_signs(sentence))}</p>" for sentence in sentences]
    if block.data != "stand-in":
        for position, check in enumerate(checks):
            if check.numbers:
                parts[position] += _numbers_html(check.numbers)
    return "".join(parts)


def _verdicts_html(block: blocks.Verdicts) -> str:
    """Items with the same verdict for the same reasons share a box."""
    titles_by_verdict: dict[tuple[str, str], list[str]] = {}
    for item, checks in block.checks.items():
        verdict = scorecard.verdict(block.data, checks)
        label = scorecard.label(verdict, scorecard.basis(block.data, checks))
        details = _details_html(block, checks)
        titles_by_verdict.setdefault((label, details), []).append(scorecard.item_title(item))
    return "".join(
        markup.html_box("verdict", f"{listing(titles)} {markup.badge(label)}", details)
        for (label, details), titles in titles_by_verdict.items()
    )


class Renderer:
    """Turns the blocks of one page into HTML, in the order in which the page has them.

    A caption names its engine only if that differs from the one named last. In a report, a wide
    figure has a frame in which it scrolls on a phone; `in_notebook`, it has none.
    """

    def __init__(self, in_notebook: bool = False) -> None:
        self._in_notebook = in_notebook
        self._named_engines: list[str] = []

    def html(self, block: blocks.Block) -> str:
        """Return a block's HTML, which is empty for one that is only saved."""
        match block:
            case blocks.Text() | blocks.Opening():
                return f"<p>{escape(minus_signs(one_line(block.text)))}</p>"
            case blocks.Markdown():
                return markdown_html(block.source)
            case blocks.Note() | blocks.Data() | blocks.Methods():
                return "".join(map(note_html, boxes_of(block)))
            case blocks.Table():
                return self._table(block)
            case blocks.Figure():
                return self._figure(block)
            case blocks.Drawing():
                content = block.html + self._caption(block)
                return f'<figure class="ot-figure" id="{block.name}">{content}</figure>'
            case blocks.Answer():
                return statements_html(block) + answer_table_html(block)
            case blocks.Verdicts():
                return _verdicts_html(block)
            case blocks.Saved() | blocks.Files():
                return ""

    def _caption(self, block: blocks.Table | blocks.Figure | blocks.Drawing, more: str = "") -> str:
        text = one_line(block.caption + more)
        engines = list(dict.fromkeys(map(title_of, block.made_by)))
        if engines and engines != self._named_engines:
            self._named_engines = engines
            text += f" Engine: {listing(engines)}."
        if title := scorecard.item_title(block.name):
            return f"<figcaption><strong>{title}.</strong> {escape(text)}</figcaption>"
        return f"<figcaption>{escape(text)}</figcaption>"

    def _table(self, block: blocks.Table) -> str:
        rows = block.rows if block.shown is None else block.shown
        content = self._caption(block) + markup.table_html(rows, block.columns, block.caption)
        return f'<figure class="ot-table" id="{block.name}">{content}</figure>'

    def _figure(self, block: blocks.Figure) -> str:
        remark = ""
        if block.undrawn_characters:
            remark = (
                f" No font on this computer has {block.undrawn_characters[:20]}; "
                f"{block.name}.svg has the text."
            )
        address = markup.png_address(block.png)
        attributes = f'alt="{escape_xml(block.alt)}" src="{address}"'
        if block.figure.get_figwidth() <= NARROW:
            # Any wider, its text would be much larger than the page's.
            image = f'<img class="ot-narrow" style="max-width:min(100%,42rem)" {attributes}>'
        elif self._in_notebook:
            image = f"<img {attributes}>"
        else:
            image = markup.scroll_region(f"<img {attributes}>", block.caption, "ot-wide")
        content = image + self._caption(block, remark)
        return f'<figure class="ot-figure" id="{block.name}">{content}</figure>'
