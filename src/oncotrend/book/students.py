"""The lessons as notebooks to work in."""

import re
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import nbformat

from oncotrend.atomic import replacing_file
from oncotrend.book.glossary import Entry, read_entries
from oncotrend.chapters.catalogue import CHAPTERS, Chapter

LESSONS = [chapter for chapter in CHAPTERS if chapter.name.startswith("lesson-")]
# A student may already have work in a file of this number, so the number does not change.
_FIXED_NUMBERS = {"lesson-project": 12}
_HIDDEN = {"hide-cell", "remove-input", "remove-cell"}
# Mathematics and code are matched too, so that brackets inside them are not taken for links.
_MATH_CODE_OR_LINK = re.compile(
    r"\$\$[^$]+\$\$|\$[^$]+\$|`[^`]+`|\[(?P<text>[^\]]+)\]\((?!http)(?P<target>[^)]+)\)"
)


def file_name(name: str) -> str:
    """Return the name of a lesson's file in a student's folder."""
    position = [lesson.name for lesson in LESSONS].index(name) + 1
    number = _FIXED_NUMBERS.get(name, position)
    return f"{number:02}-{name.removeprefix('lesson-')}.ipynb"


class _Links:
    """Rewrites the book's links for a folder that has only the lessons, and notes the terms."""

    def __init__(self, notebook: nbformat.NotebookNode) -> None:
        self.glossary = read_entries()
        self.linked_terms: set[str] = set()
        prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        self.lesson_headings = set(re.findall(r"^#+ (.+)$", prose, re.MULTILINE))

    def heading(self, entry: Entry) -> str:
        """Return the heading of a term's definition, which must differ from the lesson's own."""
        if entry.term in self.lesson_headings:
            return f"{entry.term} in brief"
        return entry.term

    def rewrite(self, text: str) -> str:
        return _MATH_CODE_OR_LINK.sub(self._rewrite_match, text)

    def _rewrite_match(self, match: re.Match[str]) -> str:
        text, target = match["text"], match["target"]
        if target is None:
            return match[0]
        path, _, anchor = target.partition("#")
        page = PurePosixPath(path).stem
        if page.startswith("lesson-"):
            return f"[{text}]({file_name(page)})"
        if page == "glossary" and anchor in self.glossary:
            self.linked_terms.add(anchor)
            entry = self.glossary[anchor]
            heading_id = self.heading(entry).replace(" ", "-")  # as Jupyter makes it
            tooltip = entry.definition.replace("*", "").replace('"', "'")
            return f'[{text}](#{heading_id} "{tooltip}")'
        return text


def _definitions(links: _Links) -> nbformat.NotebookNode:
    """Return a cell with the glossary's definition of each term that the lesson links to."""
    paragraphs = ["## Terms used in this lesson"]
    for anchor, entry in links.glossary.items():
        if anchor in links.linked_terms:
            paragraphs += [f"### {links.heading(entry)}", entry.definition]
    return nbformat.v4.new_markdown_cell("\n\n".join(paragraphs), id="terms")


def _without_solutions(cells: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """Empty each solution, and drop the hidden cells after it, which explain its result."""
    kept = []
    follows_solution = False
    for cell in cells:
        tags = set(cell.metadata.get("tags", []))
        if follows_solution and tags & _HIDDEN:
            continue
        follows_solution = cell.cell_type == "code" and "hide-cell" in tags
        if follows_solution:
            cell.source = "# Your answer"
            cell.metadata = nbformat.NotebookNode()
        kept.append(cell)
    return kept


def for_students(lesson: Chapter, solutions: bool = False) -> nbformat.NotebookNode:
    """Return a lesson that can be used without the book.

    Its drawing cells are folded, and it ends with the definitions of its terms. Each solution is
    replaced by an empty cell, unless `solutions` is true.
    """
    notebook = nbformat.read(lesson.notebook, 4)
    if not solutions:
        notebook.cells = _without_solutions(notebook.cells)
    links = _Links(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = links.rewrite(cell.source)
        elif _HIDDEN.intersection(cell.metadata.get("tags", [])):
            cell.metadata["jupyter"] = {"source_hidden": True}
    if links.linked_terms:
        notebook.cells.append(_definitions(links))
    return notebook


def copy_lessons(folder: Path, solutions: bool, report: Callable[[str], None]) -> Path:
    """A file that is there already may hold a student's work, and is left alone."""
    for lesson in LESSONS:
        if (path := folder / file_name(lesson.name)).exists():
            report(f"{path.name} is there already, and was left as it is.")
            continue
        with replacing_file(path) as scratch:
            nbformat.write(for_students(lesson, solutions), scratch)
    return folder
