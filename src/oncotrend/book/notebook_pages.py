"""What the site adds to an executed notebook before it becomes a page."""

from pathlib import Path

import nbformat

from oncotrend.book.students import file_name
from oncotrend.chapters.catalogue import Chapter


def offer_download(executed: Path, lesson: Chapter) -> None:
    """Add a link to the student's notebook under the heading of a built lesson's exercises."""
    notebook = nbformat.read(executed, 4)
    link = (
        f'<p><a download href="../_static/students/{file_name(lesson.name)}">This lesson as a '
        "notebook, without the solutions</a></p>"
    )
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = cell.source.replace("## Exercises\n", f"## Exercises\n\n{link}\n")
    nbformat.write(notebook, executed)
