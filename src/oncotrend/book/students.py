"""The lessons as notebooks to work in."""

import re
from collections.abc import Callable
from pathlib import Path

import nbformat

from oncotrend.atomic import replacing_file
from oncotrend.chapters.catalogue import CHAPTERS, Chapter

LESSONS = [chapter for chapter in CHAPTERS if chapter.name.startswith("lesson-")]
# A student may already have work in a file of this number, so the number does not change.
_FIXED_NUMBERS = {"lesson-project": 12}


def file_name(name: str) -> str:
    """Return the name of a lesson's file in a student's folder."""
    position = [lesson.name for lesson in LESSONS].index(name) + 1
    number = _FIXED_NUMBERS.get(name, position)
    return f"{number:02}-{name.removeprefix('lesson-')}.ipynb"


def _relinked(link: re.Match[str]) -> str:
    """Other lessons lie beside this one, and the book's pages do not."""
    text, target = link.groups()
    if target.startswith("lesson-"):
        return f"[{text}]({file_name(target)})"
    return text


def for_students(lesson: Chapter, solutions: bool = False) -> nbformat.NotebookNode:
    """Return a lesson with its drawing cells folded, and an empty cell for each solution."""
    notebook = nbformat.read(lesson.notebook, 4)
    for cell in notebook.cells:
        tags = set(cell.metadata.get("tags", []))
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"\[([^\]]+)\]\((?!http)([^)]+)\)", _relinked, cell.source)
        elif "hide-cell" in tags and not solutions:
            cell.source, cell.metadata = "# Your answer", nbformat.NotebookNode()
        elif tags & {"hide-cell", "remove-input", "remove-cell"}:
            cell.metadata["jupyter"] = {"source_hidden": True}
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
