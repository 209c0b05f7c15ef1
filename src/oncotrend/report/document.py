"""A report: one HTML file that needs no network and runs no script."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from oncotrend.locations import ASSETS
from oncotrend.report.blocks import Answer, Block, Drawing, Figure
from oncotrend.report.rendering import Renderer, answer_table_html, statements_html
from oncotrend.report.text import escape, escape_xml


@dataclass(frozen=True)
class Report:
    """All that a report holds. `title` is the data's, and may be empty."""

    title: str
    chapter_title: str
    answer: Answer
    blocks: Sequence[Block]

    @property
    def lead_figure(self) -> Figure | Drawing:
        """The figure that the answer names."""
        figures = {b.name: b for b in self.blocks if isinstance(b, Figure | Drawing)}
        return figures[self.answer.figure]

    def parts(self) -> list[str]:
        """Return the pieces of HTML under the heading. The answer comes first, with its figure."""
        renderer = Renderer()
        lead_figure = self.lead_figure
        return [
            '<section class="ot-answer">',
            statements_html(self.answer),
            renderer.html(lead_figure),
            answer_table_html(self.answer),
            "</section>",
            *(renderer.html(block) for block in self.blocks if block is not lead_figure),
        ]

    def html(self) -> str:
        parts = [heading(self.title, self.chapter_title), *self.parts()]
        return document(self.title or self.chapter_title, parts)


@functools.cache
def _style() -> str:
    files = ASSETS / "book" / "_static" / "oncotrend.css", Path(__file__).with_name("report.css")
    return "".join(file.read_text("utf-8") for file in files)


def heading(title: str, chapter: str) -> str:
    """Return the data's own title over the chapter's, or else the chapter's alone."""
    if not title:
        return f"<h1>{escape(chapter)}</h1>"
    return f'<h1>{escape(title)}</h1><p class="ot-subtitle">{escape(chapter)}</p>'


def document(title: str, parts: Iterable[str]) -> str:
    """Return a page made of pieces of HTML."""
    body = "\n".join(filter(None, parts))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape_xml(title)}</title><style>{_style()}</style></head>\n"
        f"<body><main>{body}</main></body></html>\n"
    )
