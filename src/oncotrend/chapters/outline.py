"""A report's outline, which is its chapter's notebook.

A report has the notebook's prose, and each section that a cell shows with `sections.NAME(…)`.
"""

import ast
import functools
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from oncotrend.chapters.catalogue import LEFT_OUT
from oncotrend.report.blocks import Block, Markdown

Subject = TypeVar("Subject")


def section(
    make: Callable[[Subject], Iterable[Block]],
) -> Callable[[Subject | None], list[Block]]:
    """Turn a function that yields blocks into a section of a page.

    The function takes a chapter's results, or its publication. That object keeps the blocks, so
    a page and its report draw each figure once. A section of None is empty, which is how the
    publication's cells do nothing on a user's data.
    """

    @functools.wraps(make)
    def blocks(subject: Subject | None) -> list[Block]:
        if subject is None:
            return []
        made = vars(subject).setdefault("_sections", {})
        if make not in made:
            made[make] = list(make(subject))
        return made[make]

    return blocks


def _tags(cell: dict[str, Any]) -> set[str]:
    return set(cell["metadata"].get("tags", []))


def _sections_in(code: str) -> list[str]:
    uses = [
        node
        for node in ast.walk(ast.parse(code))
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "sections"
    ]
    return [node.attr for node in sorted(uses, key=lambda node: (node.lineno, node.col_offset))]


def outline(notebook: Path) -> list[Markdown | str]:
    """Return a report's prose and the names of its sections, in order.

    The first cell, which is the title, is left out, and cells tagged `appendix` come last.
    """
    cells = json.loads(notebook.read_text("utf-8"))["cells"][1:]
    cells = [cell for cell in cells if not LEFT_OUT & _tags(cell)]
    parts: list[Markdown | str] = []
    for cell in sorted(cells, key=lambda cell: "appendix" in _tags(cell)):
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            parts.append(Markdown(source))
        elif cell["cell_type"] == "code":
            parts += _sections_in(source)
    return parts
