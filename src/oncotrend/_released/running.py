"""The steps of `oncotrend run` as older programs call them."""

from collections.abc import Mapping
from typing import Any

import nbformat

from oncotrend._released.inputs import Inputs
from oncotrend._released.wording import Wording
from oncotrend.book.run import notebook_parameters
from oncotrend.chapters.catalogue import Chapter
from oncotrend.report.document import document, heading
from oncotrend.report.rendering import markdown_html
from oncotrend.report.text import plain


def defaults(chapter: Chapter) -> dict[str, Any]:
    if chapter.lesson:
        return {"profile": "quick", "seed": 1, "results": None}
    return dict(vars(chapter.module("options").Options()))


def checked(chapter: Chapter, given: Mapping[str, Any]) -> dict[str, Any]:
    return notebook_parameters(chapter, given)


def inputs_of(parameters: Mapping[str, Any]) -> Inputs:
    others = (parameters.get(name) for name in ("population", "select", "reading"))
    return Inputs(parameters["data"], *others)


def render(title: str, notebook: nbformat.NotebookNode) -> str:
    """Return the report of an executed notebook, which marks its answer in its outputs."""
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
            parts.append(markdown_html(words(cell.source)))
        parts += [_html(output) for output in cell.get("outputs", []) if output not in lead]
    return document(about.get("title") or title, parts)


def _html(output: nbformat.NotebookNode) -> str:
    shown = output.get("data", {})
    return shown.get("text/html") or markdown_html(shown.get("text/markdown", ""))
